// Energy: the heat of a period by day and room, where it went, what it cost, and how it follows the weather.

import { facts } from "../components/facts.js";
import { heatBars, origin, totals } from "../components/heat-bars.js";
import { heatLossChart } from "../components/heat-loss.js";
import { iconButton } from "../components/icon.js";
import { flag, panel } from "../components/panel.js";
import { dataTable, roomName } from "../components/table.js";
import { dateInWords, daysLater, energy, heatLoss, money } from "../lib/amounts.js";
import { get } from "../lib/api.js";
import { h, setAttributes, setText } from "../lib/dom.js";
import { follower } from "../lib/follow.js";
import { percent } from "../lib/format.js";

const PERIODS = { "7 days": 7, "30 days": 30, Year: 365 };
const REFRESH_MS = 15000;
const SHARES = "A metered room has its own return probe, and an estimated share of the manifold's flow.";
const BOUGHT = {
  heat_pump: ["electricity", "from the efficiency of a typical air-to-water heat pump at each hour's temperatures"],
  boiler: ["fuel", "for a boiler that is 90 % efficient"],
  district: ["district heat", "without losses on the way"],
};

export function energyPage() {
  let days = 30;
  let last = null; // the period's last date; null follows today
  let report = null;

  const problem = h("p", { class: "problem sent", role: "status" });
  const dates = h("p", { class: "period", "aria-live": "polite" }, "Loading…");
  const room = h("select", { onchange: () => report && show(report) }, h("option", {}, "Whole home"));
  const lengths = Object.entries(PERIODS).map(([label, length]) =>
    h("button", { type: "button", onclick: () => choose(length, last) }, label),
  );
  const earlier = iconButton("Earlier", "left", () => move(-1));
  const later = iconButton("Later", "right", () => move(1));
  const figures = facts({
    Heat: (sums) => energy(sums.heat),
    "Lost downwards, estimated": (sums) => downwards(sums),
    "Cost, estimated": (sums) => money(sums.cost, report.currency),
  });
  const source = h("p");
  const notes = h("p", { class: "quiet" });
  const bars = heatBars();
  const loss = heatLossChart();
  const rooms = dataTable("Totals by room");
  const empty = h("p", { class: "card empty" });
  const content = h(
    "div",
    { class: "stack", hidden: true },
    h("section", { class: "card panel energy-totals", "aria-label": "Totals" }, figures.element, source, notes),
    h("div", { class: "side-by-side" }, panel("Heat", bars.element), panel("Heat loss", loss.element)),
    panel("Rooms", rooms.element, h("p", { class: "quiet" }, SHARES)),
  );

  const follow = follower(REFRESH_MS, show, (error) =>
    setText(problem, `These figures are not current. ${error.message}`),
  );
  const refresh = () => follow(`${days} ${last}`, () => get("energy", { days, ...(last && { last }) }));

  function choose(length, end) {
    [days, last] = [length, end];
    Object.values(PERIODS).forEach((each, at) => setAttributes(lengths[at], { "aria-pressed": String(each === days) }));
    refresh();
  }

  function move(direction) {
    if (!report || (direction < 0 ? earlier : later).hasAttribute("aria-disabled")) return;
    const end = daysLater(last ?? report.today, direction * days);
    choose(days, end < report.today ? end : null);
  }

  function show(latest) {
    report = latest;
    if (room.length === 1) room.append(...report.zones.map(({ name }) => h("option", {}, name)));
    const subject = report.zones[room.selectedIndex - 1] ?? report.home;
    const sums = totals(subject);
    const [first, final] = [report.dates[0], report.dates.at(-1)];
    setText(problem, report.behind ? "Still adding up the history, so some days are missing." : "");
    setText(dates, [first, final].map((date) => dateInWords(date, { dateStyle: "medium" })).join(" to "));
    setAttributes(earlier, { "aria-disabled": report.first && report.first < first ? null : "true" });
    setAttributes(later, { "aria-disabled": final < report.today ? null : "true" });
    content.hidden = sums.heat == null;
    setText(empty, content.hidden ? "No heat is on record for this period." : "");
    if (content.hidden) return;

    figures.update(sums);
    source.replaceChildren(flag(sums.metered > 0.5 ? "good" : "info", origin(sums)), " ", explanation(sums));
    setText(notes, costNotes(sums, report));
    bars.show(report, subject);
    loss.show(report, subject);
    const row = (zone) => {
      const own = totals(zone);
      const losses = [zone.heat_loss.fit?.slope, zone.heat_loss.design].map(heatLoss);
      const amounts = [energy(own.heat), money(own.cost, report.currency), downwards(own)];
      return [roomName(zone.name), ...amounts, energy(own.heat && own.heat / zone.area), origin(own), ...losses];
    };
    const headings = ["Room", "Heat", "Cost", "Lost downwards", "Per m²", "Heat is", "Heat loss", "Design"];
    rooms.show(headings, report.zones.map(row));
  }

  choose(days, last);
  const tools = h("div", { class: "tools" }, earlier, h("div", { class: "segments" }, ...lengths), later);
  return {
    title: "Energy",
    element: h(
      "div",
      { class: "stack" },
      h(
        "header",
        { class: "energy-top" },
        h("div", {}, h("h1", { tabindex: -1 }, "Energy"), dates),
        h("label", { class: "field" }, h("span", { class: "unseen" }, "Room"), room),
        tools,
      ),
      problem,
      empty,
      content,
    ),
    update: refresh,
  };
}

function downwards({ heat, downward }) {
  return heat > 0 && downward != null ? `${energy(downward)} · ${percent(downward / heat)}` : energy(downward);
}

function explanation({ metered }) {
  if (metered < 0.005)
    return "The heat comes from the floors' models. A flow meter with supply and return probes would measure it.";
  const rest = metered < 0.9 ? " The floors' models fill in the rest." : "";
  return `The heat comes from the flow meter and the pipe probes. Each room's share of the flow is estimated.${rest}`;
}

function costNotes({ bought, cost, unpriced }, { source }) {
  const [carrier, basis] = BOUGHT[source];
  const amount = `That took about ${energy(bought)} of ${carrier}, ${basis}.`;
  if (cost == null) return `${amount} For its cost, add [prices] to the site file.`;
  return unpriced > 0.01 * bought ? `${amount} The cost leaves out ${energy(unpriced)} with no known price.` : amount;
}
