// A room's temperature, whether its floor is being heated, and why: the parts that its card and its page share.

import { h, setText } from "../lib/dom.js";
import { capitalised, sentence, temperature } from "../lib/format.js";
import { duration, moment } from "../lib/time.js";
import { icon } from "./icon.js";

export function isHeating(zone) {
  return !zone.stale && zone.heating;
}

/** How the floor feels to a bare foot, or "" if that is unknown. */
export function underfoot(zone) {
  return zone.feel ? `${capitalised(zone.feel)} underfoot` : "";
}

/** Four elements to place. `update` also marks `container` with the state, for the styles. */
export function roomState() {
  const activity = h("span");
  const parts = {
    chip: h("span", { class: "chip" }, icon("loop"), activity),
    air: h("p", { class: "air" }),
    reason: h("p", { class: "reason" }),
    mode: h("p", { class: "flag mode", "data-tone": "info" }),
  };
  return {
    ...parts,
    update(zone, home, container) {
      const [state, word, reason] = describe(zone, home);
      container.dataset.state = state;
      setText(activity, word);
      setText(parts.air, temperature(zone.air));
      const [why, mode] = [sentence(reason, home), modeInWords(zone, home.site)];
      setText(parts.reason, why === word || why === mode ? "" : why);
      setText(parts.mode, mode);
    },
  };
}

function modeInWords(zone, site) {
  if (zone.mode === "schedule") return "";
  if (zone.mode === "off") return "Off, with frost protection";
  return `${capitalised(zone.mode)} at ${temperature(zone[zone.mode].setpoint)} until ${moment(zone.mode_until, site)}`;
}

function describe(zone, home) {
  if (zone.updated == null) return ["stale", "No data", "Its controller has not reported yet."];
  if (home.lost) return ["stale", "Out of date", "The last reading before contact was lost."];
  if (zone.stale) return ["stale", "Out of date", `Last heard from ${duration(home.site.now - zone.updated)} ago.`];
  if (zone.fault && zone.valve > 0 && !zone.heating) return ["resting", "No heat", zone.reason];
  return isHeating(zone) ? ["heating", "Heating", zone.reason] : ["resting", "Resting", zone.reason];
}
