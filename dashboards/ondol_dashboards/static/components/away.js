// The absences in force or planned, and the button for a new one.

import { put } from "../lib/api.js";
import { h, keyedList, setAttributes, setText } from "../lib/dom.js";
import { temperature } from "../lib/format.js";
import { moment } from "../lib/time.js";
import { awayForm } from "./away-form.js";
import { icon } from "./icon.js";
import { sender } from "./sender.js";

export function awayBar() {
  let zones = [];
  let site;
  let changed = 0; // a poll asked before this moment may predate the last change
  const status = sender();
  const form = awayForm(take);
  const open = h("button", { type: "button", class: "button", onclick: () => form.open(zones, site) }, "Going away");
  open.prepend(icon("away"));
  open.setAttribute("aria-haspopup", "dialog");
  const list = h("ul", { class: "absences", "aria-live": "polite" });
  const showAbsences = keyedList(list, (absence) => absence.key, row);
  const render = () => showAbsences(absences(zones, site));

  function take(answer) {
    zones = answer;
    changed = performance.now();
    render();
  }

  async function end({ names, whole }) {
    const answer = await status.send(async () => {
      let latest;
      for (const zone of whole ? [null] : names) latest = await put("zones/away", { zone, away: null });
      return latest;
    });
    if (!answer) return;
    open.focus(); // the button that was pressed is about to go
    take(answer);
    status.show("Away is ended.");
    setTimeout(() => status.element.textContent === "Away is ended." && status.show(""), 5000);
  }

  function row() {
    let shown;
    const words = h("p");
    const button = h("button", { type: "button", class: "button", onclick: () => end(shown) });
    return {
      element: h("li", { class: "card" }, words, button),
      update(absence) {
        shown = absence;
        const who = absence.whole ? "Whole home" : absence.names.join(", ");
        const from = absence.start ? ` from ${moment(absence.start, site)}` : "";
        const action = absence.start ? "Call off" : "End away";
        setText(words, `${who}: away${from} at ${absence.kept}, warm again by ${moment(absence.until, site)}.`);
        setText(button, action);
        setAttributes(button, { "aria-label": `${action}: ${who}` });
      },
    };
  }

  return {
    element: h("section", { class: "away", "aria-label": "Away" }, list, open, status.element, form.element),
    update(home) {
      site = home.site;
      if (home.asked >= changed) zones = home.zones;
      render();
    },
  };
}

/** One for each set of rooms that share their dates. `start` is null once it has begun. */
function absences(zones, site) {
  const groups = new Map();
  for (const zone of zones.filter((each) => each.away)) {
    const start = zone.away.start > site.now ? zone.away.start : null;
    const key = `${start} ${zone.away.until}`;
    if (!groups.has(key)) groups.set(key, { key, start, until: zone.away.until, names: [], setpoints: [] });
    groups.get(key).names.push(zone.name);
    groups.get(key).setpoints.push(zone.away.setpoint);
  }
  return [...groups.values()].map((group) => {
    const ends = new Set([Math.min(...group.setpoints), Math.max(...group.setpoints)].map(temperature));
    return { ...group, whole: group.names.length === zones.length, kept: [...ends].join(" to ") };
  });
}
