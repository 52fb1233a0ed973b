// Small charts in plain SVG, drawn at the width they get. Their colours are in styles/panels.css.

import { number } from "../lib/amounts.js";
import { h, svg } from "../lib/dom.js";

const MARGIN = { left: 44, right: 10, top: 22, bottom: 22 };

/**
 * `show({label, unit, x, y, marks, draw})`: `x` and `y` are the ranges to include, `marks(most)` gives the x axis'
 * `{at, label}` (by default round numbers), and `draw(toX, toY)` the shapes. `label` stands in for the picture.
 */
export function smallChart(height) {
  const picture = svg("svg", { role: "img", height });
  const element = h("div", { class: "small-chart" }, picture);
  let shown = null;

  function paint() {
    const width = element.clientWidth;
    if (!shown || width === 0) return;
    const levels = roundSteps(...shown.y, Math.max(2, height / 55));
    const toX = scale(shown.x, [MARGIN.left, width - MARGIN.right]);
    const toY = scale([levels[0].at, levels.at(-1).at], [height - MARGIN.bottom, MARGIN.top]);
    const most = Math.max(2, (width - MARGIN.left) / 64);
    const marks = shown.marks?.(most) ?? roundSteps(...shown.x, most);
    const text = (x, y, anchor, words) => svg("text", { x, y, "text-anchor": anchor }, words);
    picture.setAttribute("aria-label", shown.label);
    picture.replaceChildren(
      text(0, 10, "start", shown.unit),
      ...levels.flatMap(({ at, label }) => [
        svg("path", { class: "grid", d: `M${MARGIN.left} ${toY(at)}H${width - MARGIN.right}` }),
        text(MARGIN.left - 6, toY(at) + 4, "end", label),
      ]),
      ...marks
        .filter(({ at }) => at >= shown.x[0] && at <= shown.x[1])
        .map(({ at, label }) => text(Math.min(toX(at), width - 3.3 * label.length), height - 5, "middle", label)),
      ...shown.draw(toX, toY),
    );
  }

  new ResizeObserver(paint).observe(element);
  return {
    element,
    show(chart) {
      shown = chart;
      paint();
    },
  };
}

/** An entry of a legend, whose sample takes its look from the class of what it stands for. */
export function key(look, ...words) {
  return h("li", {}, h("span", { class: `key ${look}` }), h("span", {}, ...words));
}

/** An entry for a line of a CSS `colour`. */
export function lineKey(name, colour) {
  const entry = key("line", name);
  entry.firstChild.style.color = colour;
  return entry;
}

function scale([low, high], [from, to]) {
  return (value) => Math.round((from + ((value - low) / (high - low || 1)) * (to - from)) * 10) / 10;
}

/** About `most` round values that enclose a range. */
function roundSteps(low, high, most) {
  const rough = (high - low || 1) / most;
  const power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough);
  const first = Math.floor(low / step);
  const length = Math.max(1, Math.ceil(high / step) - first) + 1;
  const digits = Math.max(0, -Math.floor(Math.log10(step)));
  return Array.from({ length }, (_, index) => (first + index) * step).map((at) => ({ at, label: number(at, digits) }));
}
