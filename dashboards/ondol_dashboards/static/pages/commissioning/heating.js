// A screed programme: the form that starts it, what to set now, its chart, its days and its deviations.

import { actionButton, checkField, form, numberField, selectField, textField } from "../../components/form.js";
import { lineKey, smallChart } from "../../components/small-chart.js";
import { stackedTable } from "../../components/table.js";
import { h, setText, svg } from "../../lib/dom.js";
import { degrees, sentence, temperature, toCelsius, unit } from "../../lib/format.js";
import { DAY, HOUR, moment } from "../../lib/time.js";

export const BINDERS = { cement: "Cement", calcium_sulphate: "Calcium sulphate" };
const LINES = [
  { column: 1, name: "Target", colour: "var(--good)" },
  { column: 2, name: "Supply", colour: "var(--heat)" },
  { column: 4, name: "Air", colour: "var(--cold)" },
];

const listed = (days) => days.map((day) => Number(degrees(day).toFixed(1))).join(", ");

/** The fields that the user filled in. */
export const given = (values) => Object.fromEntries(Object.entries(values).filter(([, value]) => value !== null));

function ownDays(text) {
  const words = text.split(/[\s,;]+/).filter(Boolean);
  const odd = words.find((word) => !Number.isFinite(Number(word)));
  if (odd) throw new Error(`“${odd}” is not a temperature. Write the days as ${listed([25, 25, 35])}.`);
  return words.map((word) => toCelsius(Number(word)));
}

function startForm(act) {
  const heat = (label, hint) => numberField(label, { unit: "°C", hint });
  const fields = {
    binder: selectField("Binder", BINDERS),
    laid: textField("Laid on", { type: "date", required: true }),
    thickness_mm: numberField("Thickness", { unit: "mm", min: 10, max: 300 }),
    peak: numberField("Hottest supply", { unit: "°C", min: 20, max: 55, hint: "The design maximum." }),
    uncovered: checkField("The floors are uncovered", { required: true, hint: "This heat would damage a covering." }),
    days: textField(`Own profile, ${unit()}`, { hint: "A temperature for each day, parted by commas." }),
    waiting_days: numberField("Days to wait after laying", { min: 0, max: 365, step: 1, hint: "Empty for the binder's usual." }),
    tolerance: numberField("Tolerance", { unit: "K" }),
    max_supply: heat("Supply limit", "Empty for a little above the hottest day."),
    max_floor: heat("Floor limit", "Empty for the supply limit."),
    max_air: heat("Air limit"),
  };
  let rooms = new Map();
  const roomList = h("div", { class: "fields" });
  const send = ({ days, peak, ...values }) => {
    const zones = [...rooms].filter(([, field]) => field.value).map(([name]) => name);
    if (zones.length === 0) throw new Error("Choose at least one room.");
    return act("start", given({ ...values, zones, ...(days ? { days: ownDays(days) } : { peak }) }));
  };
  const more = ["days", "waiting_days", "tolerance", "max_supply", "max_floor", "max_air"];
  const made = form({ fields, send, submit: "Start the programme", more, moreLabel: "Profile, limits and rooms" });
  made.element.querySelector("details").append(roomList);
  const usual = h("p", { class: "quiet" });
  return {
    element: h("div", { class: "stack" }, usual, made.element),
    update({ defaults, waiting_days: waits }, home) {
      const { days, zones, waiting_days, ...rest } = defaults;
      made.fill(rest);
      const waiting = `Cement waits ${waits.cement} days after laying, calcium sulphate ${waits.calcium_sulphate}.`;
      setText(usual, `The usual profile for this home, a day at each: ${listed(days)} ${unit()}. ${waiting}`);
      const names = home.zones.map((zone) => zone.name);
      if (JSON.stringify(names) === JSON.stringify([...rooms.keys()])) return;
      rooms = new Map(names.map((name) => [name, checkField(name, { value: zones.includes(name) })]));
      roomList.replaceChildren(...[...rooms.values()].map((field) => field.element));
    },
  };
}

function manifoldPart() {
  const title = h("h3");
  const instruction = h("p", { role: "status" });
  const chart = smallChart(200);
  const legend = LINES.map(({ name, colour }) => lineKey(name, colour));
  const picture = h("div", {}, chart.element, h("ul", { class: "keys" }, ...legend));
  const days = stackedTable("Days");
  return {
    element: h("div", { class: "stack" }, title, instruction, picture, h("details", {}, h("summary", {}, "Each day"), days.element)),
    update(manifold, run, home) {
      setText(title, `${manifold.node}: ${manifold.zones.join(", ")}`);
      setText(instruction, manifold.instruction ? sentence(manifold.instruction.text, home) : "");
      instruction.classList.toggle("problem", manifold.instruction?.verified === false);
      const when = (time) => (time == null ? null : moment(time, home.site));
      days.show(
        ["Day", "Begun", "Target", "Reached", "Mean", "Result"],
        manifold.days.map((d) => [`Day ${d.day}`, when(d.start), temperature(d.target), when(d.reached), temperature(d.mean), d.result]),
      );
      const rows = manifold.chart;
      picture.hidden = rows.length < 2;
      if (picture.hidden) return;
      const values = rows.flatMap((row) => LINES.map(({ column }) => degrees(row[column]))).filter((value) => value != null);
      const path = (column, toX, toY) =>
        rows.map((row, index) => {
          if (row[column] == null) return "";
          const joined = rows[index - 1]?.[column] != null && row[0] - rows[index - 1][0] < 1.5 * HOUR;
          return `${joined ? "L" : "M"}${toX((row[0] - run.started) / DAY)} ${toY(degrees(row[column]))}`;
        });
      chart.show({
        label: "Target, supply and air temperature since the start",
        unit: `${unit()}, over the days since the start`,
        x: [0, Math.max(run.profile.days.length, (rows.at(-1)[0] - run.started) / DAY)],
        y: [Math.min(...values), Math.max(...values)],
        draw: (toX, toY) =>
          LINES.map(({ column, colour }) =>
            svg("path", { d: path(column, toX, toY).join(""), fill: "none", stroke: colour, "stroke-width": 2 }),
          ),
      });
    },
  };
}

export function stepPanel({ act }) {
  const start = startForm(act);
  const manifolds = h("div", { class: "stack" });
  const parts = [];
  const deviations = stackedTable("Deviations");
  const log = h("div", {}, h("h3", {}, "Deviations"), deviations.element);
  const stop = actionButton("Stop the programme", async () => {
    if (confirm("Stop the programme? It can only be started again from its first day.")) await act("stop", {});
  });
  return {
    element: h("div", { class: "stack" }, manifolds, log, stop, start.element),
    update(view, home) {
      const { run } = view;
      const shown = run?.manifolds ?? [];
      if (parts.length !== shown.length) {
        parts.splice(0, parts.length, ...shown.map(manifoldPart));
        manifolds.replaceChildren(...parts.map((part) => part.element));
      }
      shown.forEach((manifold, index) => parts[index].update(manifold, run, home));
      const logged = run?.deviations ?? [];
      const title = (d) => (d.node && shown.length > 1 ? `${d.title} at ${d.node}` : d.title);
      deviations.show(
        ["What", "When", "Details"],
        logged.map((d) => [title(d), `Day ${d.day}, ${moment(d.start, home.site)}`, sentence(d.text, home)]),
      );
      manifolds.hidden = !run;
      log.hidden = logged.length === 0;
      stop.hidden = run?.status !== "running";
      start.element.hidden = !stop.hidden;
      start.update(view, home);
    },
  };
}
