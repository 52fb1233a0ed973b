// Downloads the history of chosen local days as CSV. The browser streams it to a file.

import { daysLater } from "../lib/amounts.js";
import { h, setText } from "../lib/dom.js";
import { fromFieldValue, toFieldValue } from "../lib/time.js";
import { labelled } from "./form.js";

export function exportForm({ site, zones }) {
  const today = toFieldValue(site.now, site).slice(0, 10);
  const date = (value) => h("input", { type: "date", value, required: true, min: "1970-01-02", max: "2200-01-01" });
  const [from, to] = [date(daysLater(today, -6)), date(today)];
  const room = h("select", {}, h("option", {}, "All rooms"), ...zones.map(({ name }) => h("option", {}, name)));
  const problem = h("p", { class: "sent problem", role: "alert" });
  const midnight = (day) => fromFieldValue(`${day}T00:00`, site);

  function download(event) {
    event.preventDefault();
    setText(problem, from.value > to.value ? "The first day is after the last." : "");
    if (problem.textContent) return;
    const query = new URLSearchParams({ start: midnight(from.value), end: midnight(daysLater(to.value, 1)) - 1 });
    if (room.selectedIndex > 0) query.set("zone", zones[room.selectedIndex - 1].name);
    h("a", { href: `api/export.csv?${query}`, download: "" }).click();
  }

  const button = h("button", { class: "button main" }, "Download CSV");
  const fields = [labelled("First day", from), labelled("Last day", to), labelled("Rooms", room)];
  return h("form", { class: "controls export", onsubmit: download }, ...fields, button, problem);
}
