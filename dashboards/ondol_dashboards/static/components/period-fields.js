// The fields of one period of a schedule. They write into the period, and then call `changed`.

import { h, setAttributes, setText } from "../lib/dom.js";
import { degrees, setpointScale, steppedSetpoint, toCelsius, unit } from "../lib/format.js";
import { DAY_NAMES, DAYS } from "../lib/week.js";
import { labelled } from "./form.js";
import { iconButton } from "./icon.js";

export function periodFields(period, changed, remove) {
  function set(name, value) {
    period[name] = value;
    changed();
  }

  const boxes = DAYS.map((day, index) =>
    h("input", {
      type: "checkbox",
      "aria-label": DAY_NAMES[index],
      checked: period.days.includes(day) && "",
      onchange: () => set("days", DAYS.filter((_, each) => boxes[each].checked)),
    }),
  );
  const days = boxes.map((box, index) => h("label", {}, box, DAY_NAMES[index].slice(0, 2)));

  // A time field cannot hold 24:00, so an end at midnight shows as 00:00.
  const from = h("input", { type: "time", value: period.from, oninput: () => set("from", from.value) });
  const to = h("input", {
    type: "time",
    value: period.to.replace("24:00", "00:00"),
    oninput: () => set("to", to.value.replace("00:00", "24:00")),
  });

  const { min, max } = setpointScale();
  const shown = () => Number(degrees(period.setpoint).toFixed(1));
  const setpoint = h("input", {
    type: "number",
    required: "",
    min,
    max,
    step: "any",
    value: shown(),
    "aria-label": `Temperature, ${unit()}`,
    oninput: () => setpoint.validity.valid && set("setpoint", toCelsius(setpoint.valueAsNumber)),
    onkeydown(event) {
      const direction = { ArrowUp: 1, ArrowDown: -1 }[event.key];
      if (!direction) return;
      event.preventDefault();
      step(direction);
    },
  });

  function step(direction) {
    set("setpoint", steppedSetpoint(period.setpoint, direction));
    setpoint.value = shown();
  }

  const [cooler, warmer] = [iconButton("Cooler", "minus", () => step(-1)), iconButton("Warmer", "plus", () => step(1))];
  const title = h("h3");
  const note = h("span", { class: "quiet" });
  const discard = h("button", { type: "button", class: "more", onclick: remove }, "Remove");
  const mistake = h("p", { class: "sent problem", role: "status" });
  const element = h(
    "div",
    { class: "period", role: "group" },
    h("header", {}, title, note, discard),
    h("div", { class: "toggles" }, ...days),
    h(
      "div",
      { class: "controls" },
      labelled("From", from),
      labelled("To", to),
      h("div", { class: "stepper" }, cooler, setpoint, warmer),
    ),
    mistake,
  );

  return {
    element,
    update(_, { periods, wrong }) {
      const index = periods.indexOf(period);
      setText(title, `Period ${index + 1}`);
      setText(note, period.to && period.to < period.from ? "ends the next day" : "");
      setText(mistake, wrong[index]);
      setAttributes(element, { "aria-label": title.textContent });
      setAttributes(discard, { "aria-label": `Remove period ${index + 1}` });
    },
  };
}
