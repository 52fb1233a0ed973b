// The readings behind a finding: a small chart for each unit, with the moment at which it was raised.

import { number } from "../lib/amounts.js";
import { get } from "../lib/api.js";
import { h, setText, svg } from "../lib/dom.js";
import { follower } from "../lib/follow.js";
import { degrees, unit } from "../lib/format.js";
import { ticks } from "../lib/time.js";
import { key, smallChart } from "./small-chart.js";

const REFRESH_MS = 60000;
const COLOURS = 6;
// As in the room's own chart, where it has them.
const USUAL_COLOUR = { air: 0, floor: 1, outdoor: 2, return: 2, supply: 3, valve: 4 };

/** Returns `{element, update(finding, site)}`. */
export function evidenceChart() {
  let context = null;
  const note = h("p", { class: "quiet" }, "Loading the readings…");
  const charts = h("div");
  const follow = follower(REFRESH_MS, show, (error) => setText(note, `No chart. ${error.message}`));

  function show({ time, series }) {
    setText(note, series.length ? "" : "There are no readings to show.");
    const styled = series.map((one) => ({
      ...one,
      ...(one.unit === "°C" && { unit: unit(), values: one.values.map(degrees) }),
    }));
    const temperaturesFirst = (a, b) => (b === unit()) - (a === unit());
    const units = [...new Set(styled.map((one) => one.unit))].sort(temperaturesFirst);
    const lines = (name) => withStyles(styled.filter((one) => one.unit === name));
    charts.replaceChildren(...units.flatMap((name, index) => plot(time, lines(name), index ? 100 : 160, context)));
  }

  return {
    element: h("div", { class: "evidence" }, charts, note),
    update(finding, site) {
      context = { finding, site };
      follow(`${finding.cleared} ${finding.severity} ${finding.count}`, () => get(`findings/${finding.id}/evidence`));
    },
  };
}

/** Each role keeps its colour from one finding to the next, unless another line of the chart has it. */
function withStyles(lines) {
  const free = new Set(Array(COLOURS).keys());
  return lines.map((line, index) => {
    if (line.role === "setpoint") return { ...line, look: "line dashed" };
    const colour = free.has(USUAL_COLOUR[line.role]) ? USUAL_COLOUR[line.role] : ([...free][0] ?? index % COLOURS);
    free.delete(colour);
    return { ...line, look: `line line-${colour}` };
  });
}

function plot(time, lines, height, { finding, site }) {
  const chart = smallChart(height);
  const ranges = lines.map(({ values }) => values.filter((value) => value != null)).map(rangeOf);
  const [low, high] = rangeOf(ranges.flat());
  const window = { start: time[0], end: Math.max(time.at(-1), finding.last_raised) };
  const spoken = lines.map(
    ({ label, unit }, at) => `${label} from ${ranges[at].map((end) => number(end, 1)).join(" to ")} ${unit}`,
  );
  chart.show({
    label: spoken.join("; "),
    unit: lines[0].unit,
    x: [window.start, window.end],
    y: lines[0].unit === "%" ? [0, 100] : [low, Math.max(high, low + 1)],
    marks: (most) => ticks(window, most, site).map(({ time, label }) => ({ at: time, label })),
    draw: (x, y) => [
      ...(finding.last_raised >= window.start
        ? [svg("path", { class: "raised", d: `M${x(finding.last_raised)} 16V${height - 22}` })]
        : []),
      ...lines.map(({ look, values }) => {
        // "h0" gives a reading between two gaps its dot.
        const step = (value, row) =>
          values[row - 1] == null ? `M${x(time[row])} ${y(value)}h0` : `L${x(time[row])} ${y(value)}`;
        return svg("path", {
          class: look,
          d: values.map((value, row) => (value == null ? "" : step(value, row))).join(""),
        });
      }),
    ],
  });
  const keys = lines.map(({ look, label }) => key(look, h("bdi", {}, label)));
  return [chart.element, h("ul", { class: "keys" }, ...keys, ...(height > 100 ? [key("raised", "Reported")] : []))];
}

function rangeOf(values) {
  return [Math.min(...values), Math.max(...values)];
}
