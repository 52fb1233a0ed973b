// Boost and off for one room. Each has one button that changes its words, so the focus stays where it was.

import { put } from "../lib/api.js";
import { h, setText } from "../lib/dom.js";
import { degreesApart, temperature, unit } from "../lib/format.js";
import { moment } from "../lib/time.js";
import { labelled } from "./form.js";
import { sender } from "./sender.js";

const RISES = { "°C": [1, 2, 3], "°F": [2, 4, 6] };
const HOURS = [1, 2, 3, 4, 6, 8, 12, 24];

export function roomModes(name) {
  let zone, site;
  const status = sender();
  const choice = (values, usual, words) =>
    h("select", {}, ...values.map((value) => h("option", { value, selected: value === usual && "" }, words(value))));
  const rise = choice(RISES[unit()], RISES[unit()][1], (value) => `${value} ${unit()}`);
  const hours = choice(HOURS, 4, (value) => `${value} h`); // a floor needs hours to give anything
  const fields = [labelled("Warmer by", rise), labelled("For", hours)];
  const boost = h("button", { type: "button", class: "button", onclick: toggleBoost });
  const off = h("button", { type: "button", class: "button", onclick: () => change("off", !zone.off) });
  const boostNote = h("p", { class: "quiet", "aria-live": "polite" });
  const offNote = h("p", { class: "quiet", "aria-live": "polite" });

  function toggleBoost() {
    change("boost", zone.boost ? null : { kelvin: rise.value / degreesApart(1), minutes: 60 * hours.value });
  }

  async function change(what, value) {
    const answer = await status.send(() => put(`zones/${what}`, { zone: name, [what]: value }));
    zone = answer ?? zone;
    render();
  }

  function render() {
    for (const field of fields) field.hidden = Boolean(zone.boost);
    setText(boost, zone.boost ? "End boost" : "Start boost");
    setText(off, zone.off ? "Turn on" : "Turn off");
    const aim = zone.boost;
    const running = aim && `Aiming for ${temperature(aim.setpoint)} until ${moment(aim.until, site)}.`;
    setText(boostNote, running || "Above the daytime setpoint for a while. A floor takes hours to follow.");
    const whileOff = zone.boost ? "Off again when the boost ends." : "Off. It is heated only against frost.";
    setText(offNote, zone.off ? whileOff : "For a room out of use. Frost protection stays on.");
  }

  const part = (title, note, ...controls) =>
    h(
      "div",
      { class: "mode-part", role: "group", "aria-label": title },
      h("h2", {}, title),
      note,
      h("div", { class: "controls" }, ...controls),
    );

  return {
    element: h(
      "section",
      { class: "card room-modes" },
      part("Boost", boostNote, ...fields, boost),
      part("Off", offNote, off),
      status.element,
    ),
    update(latest, home) {
      site = home.site;
      if (status.isCurrent(home)) zone = latest;
      render();
    },
  };
}
