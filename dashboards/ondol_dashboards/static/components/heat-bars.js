// Heat for each day, or for each month of a long period: what went into the room, and what went downwards.

import { dateInWords, energy, money, total } from "../lib/amounts.js";
import { h, svg } from "../lib/dom.js";
import { percent } from "../lib/format.js";
import { key, smallChart } from "./small-chart.js";
import { dataTable, roomName } from "./table.js";

const MOST_BARS = 62;
const WHOLE = 0.9;

/** The totals of a room or the home over the days numbered `days`. */
export function totals(subject, days = [...subject.heat.keys()]) {
  const sum = (read) => total(days.map(read));
  const [heat, downward, bought, cost, unpriced, covered] = [
    "heat",
    "downward",
    "bought",
    "cost",
    "unpriced",
    "covered",
  ].map((name) => sum((day) => subject[name][day]));
  const metered = covered ? sum((day) => subject.metered[day] * subject.covered[day]) / covered : null;
  const priced = !(unpriced > 0 && unpriced > 0.999 * bought);
  return { heat, downward, bought, cost: priced ? cost : null, unpriced, metered, covered: covered / days.length };
}

/** Where a figure of heat comes from. */
export function origin({ metered }) {
  if (metered == null) return "No readings";
  return metered >= WHOLE ? "Metered" : metered < 0.005 ? "Estimated" : `${percent(metered)} metered`;
}

export function heatBars() {
  const chart = smallChart(290);
  const table = dataTable("Heat by room and date");
  const legend = h(
    "ul",
    { class: "keys" },
    key("upward", "Into the room, metered"),
    key("upward estimated", "Into the room, estimated"),
    key("downward", "Lost downwards, estimated"),
  );
  const figures = h("details", {}, h("summary", {}, "Figures for every room"), table.element);
  return {
    element: h("div", { class: "stack" }, chart.element, legend, figures),
    show(report, subject) {
      const periods = periodsOf(report.dates);
      const bars = periods.map((period) => ({ ...period, ...totals(subject, period.days) }));
      const highest = bars.reduce((a, b) => (b.heat > a.heat ? b : a));
      chart.show({
        label: `Bars of heat. The highest is ${energy(highest.heat)}, for ${highest.label}. The figures follow.`,
        unit: `kWh a ${report.dates.length > MOST_BARS ? "month" : "day"}`,
        x: [-0.5, bars.length - 0.5],
        y: [0, highest.heat || 1],
        marks: (most) =>
          bars
            .map(({ label }, at) => ({ at, label }))
            .filter(({ at }) => (bars.length - 1 - at) % Math.ceil(bars.length / most) === 0),
        draw: (x, y) => bars.flatMap((bar, at) => (bar.heat == null ? [] : [drawBar(bar, at, x, y, report)])),
      });
      const rows = periods.toReversed().flatMap(({ label, days }) => {
        const home = totals(report.home, days);
        if (home.heat == null) return [];
        const rooms = report.zones.map((zone) => energy(totals(zone, days).heat));
        return [
          [label, energy(home.heat), money(home.cost, report.currency), origin(home), percent(home.covered), ...rooms],
        ];
      });
      table.show(
        ["Date", "Home", "Cost", "Heat is", "On record", ...report.zones.map(({ name }) => roomName(name))],
        rows,
      );
    },
  };
}

function periodsOf(dates) {
  if (dates.length <= MOST_BARS) return dates.map((date, day) => ({ label: dateInWords(date), days: [day] }));
  const months = [...new Set(dates.map((date) => date.slice(0, 7)))];
  return months.map((month) => ({
    label: dateInWords(month, { month: "short", year: "numeric" }),
    days: [...dates.keys()].filter((day) => dates[day].startsWith(month)),
  }));
}

function drawBar(bar, at, x, y, { currency }) {
  const part = (look, from, to) =>
    svg("rect", { class: look, x: x(at - 0.36), width: x(0.72) - x(0), y: y(to), height: y(from) - y(to) });
  const down = bar.downward ?? 0;
  const words = [energy(bar.heat), origin(bar).toLowerCase(), `${energy(bar.downward)} downwards`];
  if (bar.cost != null) words.push(money(bar.cost, currency));
  if (bar.covered < WHOLE) words.push(`${percent(bar.covered)} on record`);
  return svg(
    "g",
    { class: "bar" },
    svg("title", {}, `${bar.label}: ${words.join(", ")}`),
    part("downward", 0, down),
    part(bar.metered >= WHOLE ? "upward" : "upward estimated", down, bar.heat),
  );
}
