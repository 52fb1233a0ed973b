// Labelled fields, and forms and buttons that show when they are busy or refused.
// A field is `{element, input, value}`. Its `value` is as the API has it, whatever unit is shown; empty is null.

import { h, setAttributes, setText } from "../lib/dom.js";
import { capitalised, degrees, degreesApart, inUnits, toCelsius, unit } from "../lib/format.js";

/** A bare control under its label. */
export function labelled(label, control) {
  return h("label", { class: "field" }, h("span", {}, label), control);
}

function field(label, input, hint, read, write) {
  const element = labelled(label, input);
  if (hint) element.append(h("small", {}, hint));
  return {
    element,
    input,
    get value() {
      return read();
    },
    set value(value) {
      write(value);
    },
  };
}

const starting = (made, value) => (value === undefined ? made : Object.assign(made, { value }));
const demanded = (required) => ({ required: required ? "" : null });

/** Options: `value`, `hint`, `required`, `lines`, and any attribute of the input, such as `type: "date"`. */
export function textField(label, { value, hint, required, lines, ...attributes } = {}) {
  const input = h(lines ? "textarea" : "input", { rows: lines, ...demanded(required), ...attributes });
  return starting(field(label, input, hint, () => input.value.trim() || null, (text) => (input.value = text ?? "")), value);
}

/** Options: `value`, `hint`, `required`, `min`, `max`, `step` and `unit`, where "°C" and "K" follow the user's. */
export function numberField(label, { value, hint, required, min, max, step = "any", unit: given } = {}) {
  const same = (number) => number;
  const [show, take] = { "°C": [degrees, toCelsius], K: [degreesApart, (n) => n / degreesApart(1)] }[given] ?? [same, same];
  const shown = (number) => (number == null ? null : Number(show(number).toPrecision(10)));
  const input = h("input", { type: "number", min: shown(min), max: shown(max), step, ...demanded(required) });
  const read = () => (input.value === "" ? null : Number(take(input.valueAsNumber).toPrecision(10)));
  const named = given ? `${label}, ${show === same ? given : unit()}` : label;
  return starting(field(named, input, hint, read, (number) => (input.value = shown(number) ?? "")), value);
}

/** `choices` is `{value: words}` or `[[value, words]]`. `offer(choices)` replaces them and keeps what was chosen. */
export function selectField(label, choices, { value, hint } = {}) {
  const input = h("select", { "aria-label": label });
  const made = field(label, input, hint, () => input.value || null, (chosen) => (input.value = chosen ?? ""));
  let offered;
  made.offer = (next) => {
    const pairs = Array.isArray(next) ? next : Object.entries(next);
    if (offered === JSON.stringify(pairs)) return;
    offered = JSON.stringify(pairs);
    const chosen = input.value;
    input.replaceChildren(...pairs.map(([key, words]) => h("option", { value: key ?? "" }, words)));
    if (pairs.some(([key]) => String(key) === chosen)) input.value = chosen;
  };
  made.offer(choices);
  return starting(made, value);
}

export function checkField(label, { value, hint, required } = {}) {
  const input = h("input", { type: "checkbox", ...demanded(required) });
  const made = field(label, input, hint, () => input.checked, (on) => (input.checked = Boolean(on)));
  made.element.classList.add("check");
  return starting(made, value);
}

/** Runs one piece of work at a time, and says in `element` why it failed. */
function progress(button) {
  const element = h("p", { class: "sent problem", role: "alert" });
  return {
    element,
    async run(work) {
      if (button.hasAttribute("aria-disabled")) return;
      setAttributes(button, { "aria-disabled": "true", "aria-busy": "true" });
      setText(element, "");
      try {
        await work();
      } catch (error) {
        setText(element, capitalised(inUnits(error.message ?? String(error))));
      }
      setAttributes(button, { "aria-disabled": null, "aria-busy": null });
    },
  };
}

/**
 * `fields` maps names to fields, and `send(values)` may throw. Fields named in `more` fold away under `moreLabel`.
 * `fill(values)` sets the fields that the user has not touched, so it is safe at every poll.
 */
export function form({ fields = {}, submit = "Save", send, more = [], moreLabel = "More", main = true }) {
  const entries = Object.entries(fields);
  const touched = new Set();
  for (const [name, { input }] of entries) input.addEventListener("input", () => touched.add(name));
  const grid = (folded) =>
    h("div", { class: "fields" }, ...entries.filter(([name]) => more.includes(name) === folded).map(([, f]) => f.element));
  const button = h("button", { class: main ? "button main" : "button" }, submit);
  const status = progress(button);
  const values = () => Object.fromEntries(entries.map(([name, made]) => [name, made.value]));
  const onsubmit = (event) => {
    event.preventDefault();
    status.run(() => send(values()));
  };
  const folded = h("details", {}, h("summary", {}, moreLabel), grid(true));
  folded.addEventListener("invalid", () => (folded.open = true), true); // or the browser could not show what is wrong
  folded.hidden = more.length === 0;
  return {
    element: h("form", { class: "stack", onsubmit }, grid(false), folded, status.element, h("div", { class: "controls" }, button)),
    button,
    values,
    fill(given) {
      for (const [name, made] of entries) {
        if (given?.[name] !== undefined && !touched.has(name) && made.value !== given[name]) made.value = given[name];
      }
    },
  };
}

/** An element with a button that awaits `work()` and shows what it throws. */
export function actionButton(label, work, { main = false } = {}) {
  const button = h("button", { type: "button", class: main ? "button main" : "button" }, label);
  const status = progress(button);
  button.addEventListener("click", () => status.run(work));
  return h("div", { class: "action" }, button, status.element);
}
