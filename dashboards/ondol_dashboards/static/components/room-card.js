// One room on the Home page.

import { h, setAttributes, setText } from "../lib/dom.js";
import { temperature } from "../lib/format.js";
import { address } from "../lib/router.js";
import { byUrgency, isSilenced, toneOf, underCauses } from "../lib/verdict.js";
import { facts } from "./facts.js";
import { icon } from "./icon.js";
import { roomState, underfoot } from "./room-state.js";
import { setpointControl } from "./setpoint.js";
import { sparkline } from "./sparkline.js";

export function roomCard({ name }) {
  const state = roomState();
  const floor = facts({ Floor: (zone) => temperature(zone.surface) });
  const feel = h("p", { class: "feel" });
  const history = sparkline(name);
  const control = setpointControl(name);
  const flag = h("p", { class: "flag" });
  const link = h("a", { href: address("/room", { name }) }, h("bdi", { class: "name" }, name), icon("right"));
  const element = h(
    "article",
    { class: "card room-card", "aria-label": name },
    h(
      "div",
      { class: "room-card-body" },
      h("header", {}, h("h2", {}, link), state.chip),
      h("div", { class: "readings" }, state.air, h("div", {}, floor.element, feel)),
      state.reason,
      state.mode,
      flag,
      history.element,
    ),
    control.element,
  );

  return {
    element,
    update(zone, home) {
      state.update(zone, home, element);
      floor.update(zone);
      setText(feel, underfoot(zone));
      setAttributes(feel, { "data-feel": zone.feel });
      history.update(home);
      control.update(zone, home);
      const own = underCauses(byUrgency(home.findings.filter((finding) => finding.zone === name)));
      const active = own.find((finding) => !isSilenced(finding, home.site));
      setText(flag, (active ?? own[0])?.title ?? "");
      flag.dataset.tone = active ? toneOf(active) : "unknown";
    },
  };
}
