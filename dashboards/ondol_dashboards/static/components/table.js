// Tables whose first column names their rows. `show(headings, rows)` takes cells of text or elements.
import { h, setChildren } from "../lib/dom.js";
import { MISSING } from "../lib/format.js";

function table(attributes, headings, rows) {
  const labels = headings.slice(1).map((heading) => heading.textContent ?? heading);
  const cell = (content, index) => h("td", { "data-label": labels[index] }, content ?? MISSING);
  const row = ([name, ...cells]) => h("tr", {}, h("th", { scope: "row" }, name), ...cells.map(cell));
  const head = h("tr", {}, ...headings.map((heading) => h("th", { scope: "col" }, heading)));
  return h("table", attributes, h("thead", {}, head), h("tbody", {}, ...rows.map(row)));
}

/** For figures. One too wide for the screen scrolls by itself, also by keyboard. */
export function dataTable(label) {
  const element = h("div", { class: "table", role: "group", tabindex: 0, "aria-label": label });
  return { element, show: (headings, rows) => setChildren(element, [table({}, headings, rows)]) };
}

/** For rows with words in them: on a phone each row becomes a block of labelled cells. */
export function stackedTable(label) {
  const element = h("div", { class: "stacked" });
  return {
    element,
    show(headings, rows) {
      element.hidden = rows.length === 0;
      setChildren(element, [table({ "aria-label": label }, headings, rows)]);
    },
  };
}

export function roomName(name) {
  return h("bdi", { class: "name" }, name);
}
