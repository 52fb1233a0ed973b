// When the screed will be ready to cover: the estimate, its chart, and the conditions it is made for.

import { form, numberField, selectField, textField } from "../../components/form.js";
import { lineKey, smallChart } from "../../components/small-chart.js";
import { h, setText, svg } from "../../lib/dom.js";
import { inUnits } from "../../lib/format.js";
import { BINDERS, given } from "./heating.js";

const COLOURS = { "Estimate and range": "var(--cold)", Measured: "var(--heat)", Limit: "var(--good)" };

function picture({ band, readings, limit }) {
  const [estimated, measured, allowed] = Object.values(COLOURS);
  const last = band.at(-1)[0];
  return {
    label: "Estimated and measured moisture since laying",
    unit: "CM-%, over the days since laying",
    x: [0, last],
    y: [0, Math.max(limit, ...band.map((row) => row[3]), ...readings.map(([, value]) => value))],
    draw(toX, toY) {
      const along = (rows, column) => rows.map((row) => `${toX(row[0])} ${toY(row[column])}`).join("L");
      return [
        svg("path", { d: `M${along(band, 1)}L${along([...band].reverse(), 3)}Z`, fill: estimated, opacity: 0.2 }),
        svg("path", { d: `M${along(band, 2)}`, fill: "none", stroke: estimated, "stroke-width": 2 }),
        svg("path", { d: `M${toX(0)} ${toY(limit)}H${toX(last)}`, stroke: allowed, "stroke-width": 2, "stroke-dasharray": "5 4" }),
        ...readings.map(([day, value]) => svg("circle", { cx: toX(day), cy: toY(value), r: 4, fill: measured })),
      ];
    },
  };
}

export function estimatePanel(act) {
  const fields = {
    air: numberField("Room air", { unit: "°C" }),
    humidity: numberField("Room humidity", { unit: "%", min: 10, max: 95, hint: "As airing keeps it, day and night." }),
    laid: textField("Laying date", { type: "date" }),
    binder: selectField("Kind of screed", BINDERS),
    thickness_mm: numberField("Depth of screed", { unit: "mm", min: 10, max: 300 }),
  };
  const conditions = form({ fields, send: (values) => act("estimate", given(values)), submit: "Estimate", main: false });
  const [text, caveat, basis] = [h("span"), h("strong"), h("p", { class: "quiet" })];
  const chart = smallChart(200);
  const legend = Object.entries(COLOURS).map(([name, colour]) => lineKey(name, colour));
  const figure = h("div", {}, chart.element, h("ul", { class: "keys" }, ...legend));
  const folded = h("details", {}, h("summary", {}, "Climate and screed"), conditions.element);
  return {
    element: h("div", { class: "stack" }, h("h3", {}, "When it will be dry"), h("p", {}, text, " ", caveat), figure, basis, folded),
    update({ estimate, conditions: known }) {
      conditions.fill(given(known));
      setText(text, estimate.text);
      setText(caveat, estimate.caveat);
      setText(basis, inUnits(estimate.basis));
      figure.hidden = estimate.band.length === 0;
      if (!figure.hidden) chart.show(picture(estimate));
    },
  };
}
