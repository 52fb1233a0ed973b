// The control for a room's daytime setpoint. While the user's value is unsaved, polls leave it alone.

import { put } from "../lib/api.js";
import { h, setAttributes, setText } from "../lib/dom.js";
import { capitalised, degrees, inUnits, setpointScale, steppedSetpoint, temperature, toCelsius, unit } from "../lib/format.js";
import { iconButton } from "./icon.js";

const PAUSE_MS = 600; // several taps become one change

export function setpointControl(name) {
  const { min, max } = setpointScale();
  let zone = null;
  let value = null; // what the control stands at, in °C
  let typing = false;
  let timer = null;
  let saving = 0; // changes on their way to the gateway
  let queue = Promise.resolve();
  let settled = 0; // a poll asked before this moment may predate the last change
  let problem = "";

  const input = h("input", {
    role: "spinbutton",
    inputmode: "decimal",
    autocomplete: "off",
    "aria-label": `Setpoint of ${name}, ${unit()}`,
    "aria-valuemin": min,
    "aria-valuemax": max,
    onfocus: () => input.select(),
    oninput: () => (typing = true),
    onblur: finishTyping,
    onkeydown(event) {
      const keys = { ArrowUp: () => step(1), ArrowDown: () => step(-1), Enter: finishTyping, Escape: cancelTyping };
      if (!keys[event.key]) return;
      event.preventDefault();
      keys[event.key]();
    },
  });
  const buttons = [
    iconButton(`Make ${name} cooler`, "minus", () => step(-1)),
    iconButton(`Make ${name} warmer`, "plus", () => step(1)),
  ];
  const label = h("span", { class: "setpoint-label" });
  const status = h("span", { class: "setpoint-status", role: "status" });

  function step(direction) {
    finishTyping();
    choose(steppedSetpoint(value, direction));
  }

  function finishTyping() {
    if (!typing) return;
    typing = false;
    const typed = Number(input.value.replace(",", ".").replace(new RegExp(`°?\\s*${unit()[1]}?\\s*$`, "i"), ""));
    if (typed >= min && typed <= max) return choose(toCelsius(Math.round(typed * 10) / 10));
    problem = `Choose from ${min} to ${max} ${unit()}.`;
    render();
  }

  function cancelTyping() {
    typing = false;
    render();
  }

  function choose(chosen) {
    problem = "";
    if (chosen !== value) {
      value = chosen;
      clearTimeout(timer);
      timer = setTimeout(save, PAUSE_MS);
      addEventListener("pagehide", save);
    }
    render();
  }

  function save() {
    clearTimeout(timer);
    timer = null;
    removeEventListener("pagehide", save);
    const setpoint = value;
    saving += 1;
    // One at a time, so that the last choice is the last to arrive.
    queue = queue.then(async () => {
      try {
        zone = await put("zones/setpoint", { zone: name, setpoint });
        problem = "";
      } catch (error) {
        problem = `Not saved. ${capitalised(inUnits(error.message))}`;
      }
      saving -= 1;
      settled = performance.now();
      render();
    });
  }

  function render() {
    const unsaved = timer !== null || saving > 0;
    if (!unsaved) value = zone.day_setpoint;
    if (!typing && input.value !== temperature(value)) input.value = temperature(value);
    const shown = Number(degrees(value).toFixed(1));
    setAttributes(input, { "aria-valuenow": shown, "aria-valuetext": `${shown} ${unit()}` });
    setAttributes(buttons[0], { "aria-disabled": shown <= min && "true" });
    setAttributes(buttons[1], { "aria-disabled": shown >= max && "true" });

    const waiting = zone.pending && (zone.stale ? "Waiting for the controller" : "On its way…");
    const overridden = zone.mode !== "schedule";
    const scheduled = overridden || Math.abs(zone.setpoint - zone.day_setpoint) > 0.05;
    const schedule = scheduled && (overridden ? "Not in force now" : `Scheduled ${temperature(zone.setpoint)} now`);
    setText(label, scheduled && !unsaved && !waiting ? "Daytime setpoint" : "Setpoint");
    setText(status, problem || (unsaved && "Saving…") || waiting || schedule || "");
    status.classList.toggle("problem", Boolean(problem));
  }

  return {
    element: h(
      "div",
      { class: "setpoint" },
      h("p", {}, label, status),
      h("div", { class: "stepper" }, buttons[0], input, buttons[1]),
    ),
    update(latest, home) {
      if (home.asked >= settled) zone = latest;
      render();
    },
  };
}
