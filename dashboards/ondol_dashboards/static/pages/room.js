// Room: its state, its setpoint, boost and off, open findings, history and forecast, schedule and floor.

import { facts } from "../components/facts.js";
import { findingList } from "../components/finding-list.js";
import { floorSection } from "../components/floor-section.js";
import { icon } from "../components/icon.js";
import { roomHistory } from "../components/room-history.js";
import { roomModes } from "../components/room-modes.js";
import { roomState } from "../components/room-state.js";
import { scheduleEditor } from "../components/schedule-editor.js";
import { setpointControl } from "../components/setpoint.js";
import { h } from "../lib/dom.js";
import { capitalised, power, temperature } from "../lib/format.js";
import { byUrgency } from "../lib/verdict.js";

export function roomPage(parameters) {
  const name = parameters.get("name") ?? "";
  const state = roomState();
  const control = setpointControl(name);
  const figures = facts({
    "Floor surface": (zone) => temperature(zone.surface),
    Underfoot: (zone) => capitalised(zone.feel ?? "–"),
    "Heat, estimated": (zone) => power(zone.heat),
  });
  const modes = roomModes(name);
  const findings = findingList();
  const history = roomHistory(name);
  const schedule = scheduleEditor(name);
  const floor = floorSection(name);
  const readings = h("div", { class: "readings" }, state.air, state.chip);
  const now = h(
    "section",
    { class: "card room-now" },
    h("h2", { class: "unseen" }, "Now"),
    h("div", { class: "room-present" }, readings, state.reason, state.mode),
    figures.element,
    control.element,
  );
  const lower = h("div", { class: "room-lower" }, floor.element, modes.element);
  const content = h("div", { class: "stack" }, now, findings.element, history.element, schedule.element, lower);
  const unknown = h("p", { class: "card empty" }, "This home has no room of that name.");

  return {
    title: name || "Room",
    element: h(
      "div",
      {},
      h("a", { class: "more back", href: "#/" }, icon("left"), "All rooms"),
      h("h1", { class: "page-title", tabindex: -1 }, h("bdi", { class: "name" }, name || "Room")),
      unknown,
      content,
    ),
    update(home) {
      const zone = home.zones.find((candidate) => candidate.name === name);
      unknown.hidden = Boolean(zone);
      content.hidden = !zone;
      if (!zone) return;
      state.update(zone, home, now);
      figures.update(zone);
      control.update(zone, home);
      modes.update(zone, home);
      const own = home.findings.filter((finding) => finding.zone === name);
      const causes = home.findings.filter((other) => other.zone !== name && own.some(({ cause }) => cause === other.id));
      findings.update(byUrgency([...own, ...causes]), home);
      history.update(zone, home);
      schedule.update(zone);
      floor.update(zone, home);
    },
    close: history.close,
  };
}
