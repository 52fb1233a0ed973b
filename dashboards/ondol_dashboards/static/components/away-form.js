// The dialog that starts or plans an absence. Its dates are on the home's clock, wherever the browser is.

import { put } from "../lib/api.js";
import { h, setText } from "../lib/dom.js";
import { degrees, setpointScale, toCelsius, unit } from "../lib/format.js";
import { DAY, fromFieldValue, HOUR, toFieldValue } from "../lib/time.js";
import { labelled } from "./form.js";
import { sender } from "./sender.js";

const USUAL_SETPOINT = 15; // °C

/** `saved` gets the rooms as they are after the change. */
export function awayForm(saved) {
  let site;
  const status = sender();
  const rooms = h("select");
  const start = h("input", { type: "datetime-local" });
  const until = h("input", { type: "datetime-local", required: "" });
  const setpoint = h("input", { type: "number", required: "", ...setpointScale(), value: degrees(USUAL_SETPOINT) });
  const note = h("p", { class: "quiet" });
  const element = h(
    "dialog",
    { class: "card", "aria-labelledby": "away-title" },
    h(
      "form",
      { class: "stack", onsubmit: save },
      h("h2", { id: "away-title" }, "Going away"),
      labelled("Rooms", rooms),
      labelled("Leaving, if not now", start),
      labelled("Warm again by", until),
      labelled(`Meanwhile keep at, ${unit()}`, setpoint),
      note,
      status.element,
      h(
        "div",
        { class: "controls" },
        h("button", { class: "button main" }, "Save"),
        h("button", { type: "button", class: "button", onclick: () => element.close() }, "Cancel"),
      ),
    ),
  );

  async function save(event) {
    event.preventDefault();
    const away = {
      setpoint: toCelsius(setpoint.valueAsNumber),
      start: start.value ? fromFieldValue(start.value, site) : null,
      until: fromFieldValue(until.value, site),
    };
    const zones = await status.send(() => put("zones/away", { zone: rooms.value || null, away }));
    if (!zones) return;
    element.close();
    saved(zones);
  }

  return {
    element,
    open(zones, latestSite) {
      site = latestSite;
      const names = zones.map(({ name }) => h("option", { value: name }, name));
      rooms.replaceChildren(h("option", { value: "" }, "Whole home"), ...names);
      start.value = "";
      until.value = toFieldValue(site.now + 2 * DAY + HOUR, site).replace(/\d\d$/, "00");
      const place = site.timezone.replaceAll("_", " ");
      setText(note, `Times are those at home (${place}). Heating starts early, to be warm when you return.`);
      status.show("");
      element.showModal();
    },
  };
}
