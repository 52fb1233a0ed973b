// A room's weekly schedule. Edits make a draft, which reaches the gateway only on Save.

import { get, put } from "../lib/api.js";
import { h, keyedList, setAttributes, setText } from "../lib/dom.js";
import { steppedSetpoint, temperature } from "../lib/format.js";
import { freeHours, mistakes } from "../lib/week.js";
import { periodFields } from "./period-fields.js";
import { sender } from "./sender.js";
import { weekChart } from "./week-chart.js";

const MOST_PERIODS = 28;
const SETBACK_K = 2;
const REFRESH_MS = 20000; // someone else may change it

const drafts = new Map(); // by room; they outlive the page, so that a look at another one loses nothing
addEventListener("beforeunload", (event) => drafts.size > 0 && event.preventDefault());

export function scheduleEditor(name) {
  let saved = null; // the gateway's answer
  let periods = [];
  let usual = null;
  let asked = -Infinity;

  const status = sender();
  const week = weekChart((index) => focusOn(index, "[type=time]"));
  const intro = h("p", { class: "quiet" }, "Loading…");
  const list = h("div", { class: "periods" });
  const fields = (period) => periodFields(period, edited, () => remove(period));
  const showPeriods = keyedList(list, (period) => period, fields);
  const button = (label, onclick) => h("button", { type: "button", class: "button", onclick }, label);
  const add = button("Add a period", addPeriod);
  const save = h("button", { class: "button main" }, "Save schedule");
  const discard = button("Discard changes", () => showSaved(saved, "Changes discarded."));
  const restore = button("Use the installed schedule", () => send(null));
  const actions = h("div", { class: "controls" }, add, save, discard, restore);
  const editor = h("form", { class: "stack", onsubmit: submit }, list, actions, status.element);
  const body = h("div", { class: "schedule-body", hidden: true }, week.element, editor);

  function focusOn(index, field) {
    list.children[index].querySelector(field).focus();
  }

  function addPeriod() {
    if (periods.length >= MOST_PERIODS) return status.show(`A room can have ${MOST_PERIODS} periods.`, true);
    periods.push({ ...freeHours(periods), setpoint: steppedSetpoint(usual - SETBACK_K, 0) });
    edited();
    focusOn(periods.length - 1, "input");
  }

  function remove(period) {
    periods.splice(periods.indexOf(period), 1);
    add.focus();
    edited();
  }

  function edited() {
    drafts.set(name, periods);
    status.show("Not saved yet.");
    render();
  }

  function submit(event) {
    event.preventDefault();
    const wrong = mistakes(periods).findIndex(Boolean);
    if (wrong >= 0) {
      status.show(`Not saved. Put period ${wrong + 1} right first.`, true);
      focusOn(wrong, "input");
    } else if (drafts.has(name)) send(periods);
  }

  async function send(schedule) {
    const sent = JSON.stringify(periods);
    const answer = await status.send(() => put("zones/schedule", { zone: name, schedule }));
    if (!answer) return;
    asked = performance.now();
    saved = answer;
    if (JSON.stringify(periods) === sent) showSaved(answer, "Saved.");
    else edited();
  }

  /** Drops the draft for the gateway's schedule. The focus moves to Save if what held it has gone. */
  function showSaved(answer, words) {
    const focused = editor.contains(document.activeElement) && document.activeElement;
    drafts.delete(name);
    take(answer);
    status.show(words);
    if (focused && !focused.offsetParent) save.focus();
  }

  function take(answer) {
    saved = answer;
    if (drafts.has(name)) {
      if (periods !== drafts.get(name)) status.show("Not saved yet.");
      periods = drafts.get(name);
    } else if (JSON.stringify(periods) !== JSON.stringify(answer.schedule)) periods = structuredClone(answer.schedule);
    render();
  }

  function render() {
    const wrong = mistakes(periods);
    const when = periods.length > 0 ? "outside these periods" : "all week. Add a period for other temperatures";
    setText(intro, `The room is kept at ${temperature(usual)} ${when}. Heating starts early, to be warm on time.`);
    body.hidden = false;
    week.update(periods, usual, wrong);
    showPeriods(periods, { periods, wrong });
    setAttributes(save, { "aria-disabled": !drafts.has(name) && "true" });
    discard.hidden = !drafts.has(name);
    restore.hidden = saved.from_file || drafts.has(name);
  }

  async function refresh() {
    const mine = (asked = performance.now());
    try {
      const answer = await get("zones/schedule", { zone: name });
      if (asked === mine) take(answer);
    } catch (error) {
      asked = -Infinity;
      if (!saved) setText(intro, error.message);
    }
  }

  const heading = h("h2", {}, "Weekly schedule");
  return {
    element: h("section", { class: "card room-panel", "aria-label": "Weekly schedule" }, heading, intro, body),
    update(zone) {
      const moved = usual !== zone.day_setpoint;
      usual = zone.day_setpoint;
      if (saved && moved) render();
      if (performance.now() - asked > REFRESH_MS) refresh();
    },
  };
}
