// Home: one verdict, away, and a card for each room.

import { awayBar } from "../components/away.js";
import { facts } from "../components/facts.js";
import { icon, toneMark } from "../components/icon.js";
import { roomCard } from "../components/room-card.js";
import { isHeating } from "../components/room-state.js";
import { h, keyedList, setText } from "../lib/dom.js";
import { MISSING, power, temperature } from "../lib/format.js";
import { verdict } from "../lib/verdict.js";

export function homePage() {
  const mark = toneMark();
  const headline = h("h1", { tabindex: -1, "aria-live": "polite" });
  const detail = h("p");
  const advice = h("span");
  const step = h("p", { class: "next-step" }, h("b", {}, "What to do: "), advice);
  const link = h("a", { class: "more", href: "#/findings" }, "See the findings", icon("right"));
  const begin = h("a", { class: "more for-installer", href: "#/commissioning" }, "Start commissioning", icon("right"));
  const summary = facts({
    Indoors: (zones) => temperature(meanAir(zones)),
    "Rooms heating": roomsHeating,
    "Heat, estimated": (zones) => power(totalHeat(zones)),
  });
  const rooms = h("section", { class: "rooms", "aria-label": "Rooms" });
  const showRooms = keyedList(rooms, (zone) => zone.name, roomCard);
  const words = h("div", { class: "verdict-words" }, headline, detail, step, link, begin);
  const top = h("section", { class: "verdict" }, mark.element, words, summary.element);
  const away = awayBar();

  return {
    title: "Home",
    element: h("div", {}, top, away.element, rooms),
    update(home) {
      const said = verdict(home);
      mark.update(said.tone);
      setText(headline, said.headline);
      setText(detail, said.detail);
      setText(advice, said.advice);
      step.hidden = !said.advice;
      link.hidden = home.findings.length === 0;
      begin.hidden = home.zones.length > 0;
      summary.element.hidden = away.element.hidden = !begin.hidden;
      summary.update(home.zones);
      if (begin.hidden) away.update(home);
      showRooms(home.zones, home);
    },
  };
}

/** Of those that report: a silent controller's rooms may well be heating. */
function roomsHeating(zones) {
  const fresh = zones.filter((zone) => !zone.stale);
  return fresh.length > 0 ? `${fresh.filter(isHeating).length} of ${fresh.length}` : MISSING;
}

/** Weighted by floor area, over the rooms with a fresh reading. */
function meanAir(zones) {
  const fresh = zones.filter((zone) => !zone.stale && zone.air != null);
  return fresh.length > 0 ? sum(fresh, (zone) => zone.air * zone.area) / sum(fresh, (zone) => zone.area) : null;
}

/** Unknown unless every room counts: a part would pass for the whole. */
function totalHeat(zones) {
  return zones.every((zone) => !zone.stale && zone.heat != null) ? sum(zones, (zone) => zone.heat) : null;
}

function sum(zones, read) {
  return zones.reduce((total, zone) => total + read(zone), 0);
}
