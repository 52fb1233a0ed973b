// Set up: the site file's form, finding probes by hand, and forcing outputs.

import { actionButton, form, numberField, selectField } from "../../components/form.js";
import { stackedTable } from "../../components/table.js";
import { h, setChildren, setText } from "../../lib/dom.js";
import { capitalised, difference, sentence, temperature } from "../../lib/format.js";
import { siteForm } from "./setup/site-form.js";

const ROLES = { air: "Room air", floor: "Floor", return: "Loop return", supply: "Supply", outdoor: "Outdoor" };
const clock = (seconds) => `${Math.floor(seconds / 60)}:${String(seconds % 60).padStart(2, "0")}`;
const rooms = (view) => view.nodes.flatMap((node) => node.rooms);
const named = (fields, prefix) => {
  for (const [name, { input }] of Object.entries(fields)) input.name = `${prefix}.${name}`;
  return fields;
};
const section = (title, about, ...content) =>
  h("section", { class: "stack", "aria-label": title }, h("h2", {}, title), h("p", { class: "quiet" }, about), ...content);

export function stepPanel({ act }) {
  const site = siteForm(act);
  const [screed, probes, outputs] = [curing(act), probeSearch(act), forcing(act)];
  const problem = h("p", { class: "problem", role: "alert" });
  const reread = actionButton("Read the file again", () => act("reload"));
  const doubts = h("ul", { "aria-label": "Warnings" });
  const confirm = actionButton("Set-up is complete", () => act("confirm"), { main: true });
  return {
    element: h("div", { class: "stack setup" }, problem, reread, screed.element, site.element, doubts, probes.element, outputs.element, confirm),
    update(view, home) {
      const { file } = view;
      const changed = file?.changed_on_disk && `${file.name} was changed on disk. Read it again before you save.`;
      setText(problem, file ? changed || file.problem || "" : "This gateway has no site file, so its rooms cannot be changed.");
      reread.hidden = !changed && !file?.problem;
      site.element.hidden = !file;
      if (file) site.update(view);
      const empty = view.nodes.length === 0;
      const offline = view.nodes.filter((node) => !node.online).map((node) => `node ${node.id} is not online; a new one needs "ondol node install"`);
      const warnings = empty ? [] : [...offline, ...view.doubts].map((doubt) => sentence(doubt, home));
      setChildren(doubts, warnings.map((words) => h("li", {}, words)));
      doubts.hidden = warnings.length === 0;
      probes.element.hidden = empty || !file;
      outputs.element.hidden = empty;
      confirm.hidden = empty || view.state === "passed";
      screed.update(view);
      probes.update(view, home);
      outputs.update(view, home);
    },
  };
}

function curing(act) {
  const about = h("p");
  const hold = actionButton("Keep the rooms off", () => act("curing", { curing: true }));
  const release = actionButton("Let the rooms heat", () => act("curing", { curing: false }));
  // The two change places, so the one that heats is folded away from a double tap.
  const cured = h("details", {}, h("summary", {}, "The screed has had its functional heating"), release);
  return {
    element: h("section", { class: "stack", "aria-label": "New screed" }, h("h2", {}, "New screed?"), about, hold, cured),
    update(view) {
      const warning = "A room heats as soon as its node runs, which can crack a screed that has not cured.";
      setText(about, view.curing ? "The rooms are kept off, and so is any that you add. Frost protection stays on." : warning);
      hold.hidden = view.curing;
      cured.hidden = !view.curing;
      if (!view.curing) cured.open = false;
    },
  };
}

function probeSearch(act) {
  const fields = named({ role: selectField("Probe's role", ROLES), room: selectField("Probe's room", []), node: selectField("Probe's node", []) }, "identify");
  const ofNode = () => ["supply", "outdoor"].includes(fields.role.value);
  const showFields = () => {
    fields.room.element.hidden = ofNode();
    fields.node.element.hidden = !ofNode();
  };
  fields.role.input.addEventListener("input", showFields);
  showFields();
  const send = ({ role, room, node }) => act("identify", ofNode() ? { role, node } : { role, room });
  const start = form({ fields, submit: "Identify probe", main: false, send });
  const verdict = h("p", { role: "status" });
  const use = actionButton("Use this probe", () => act("assign"), { main: true });
  const cancel = actionButton("Stop looking", () => act("cancel"));
  const table = stackedTable("Probes");
  const about = "Choose its place, start, and then warm the probe in your hand.";
  return {
    element: section("Identify a probe", about, start.element, verdict, h("div", { class: "controls" }, use, cancel), table.element),
    update(view, home) {
      const { search } = view;
      fields.room.offer(rooms(view).map((name) => [name, name]));
      fields.node.offer(view.nodes.map(({ id }) => [id, id]));
      setText(verdict, search ? sentence(search.words, home) : "");
      use.hidden = !search?.found;
      cancel.hidden = !search;
      const rising = (search?.probes ?? []).toSorted((a, b) => b.rise - a.rise).slice(0, 3);
      table.show(["Rose most", "Now", "Rise", "Place"], rising.map((p) => [p.id, temperature(p.value), difference(p.rise), p.place ?? "none yet"]));
    },
  };
}

function forcing(act) {
  const switched = (label) => selectField(label, { "": "Automatic", on: "On", off: "Off" });
  const fields = named(
    {
      room: selectField("Valve to force", []),
      position: selectField("Valve's position", { open: "Open", shut: "Shut" }),
      pump: switched("Force the pump"),
      demand: switched("Force the heat demand"),
      supply: numberField("Force the supply", { unit: "°C", hint: "Automatic if empty" }),
      minutes: numberField("Minutes", { value: 10, min: 1, max: 60, step: 1, required: true }),
    },
    "force",
  );
  const EVERY = " all"; // no room's name begins with a space
  let names = [];
  function send({ room, position, pump, demand, supply, minutes }) {
    const chosen = room === EVERY ? names : room ? [room] : [];
    const valves = Object.fromEntries(chosen.map((name) => [name, position === "open"]));
    return act("force", { valves, pump: pump && pump === "on", demand: demand && demand === "on", supply, minutes });
  }
  const start = form({ fields, submit: "Force", main: false, send });
  const countdown = h("b", { role: "timer" });
  const table = stackedTable("Forced outputs");
  const running = h("div", { class: "stack" }, countdown, table.element, actionButton("Stop forcing", () => act("release"), { main: true }));
  const about = "It ends by itself. The floor, supply and frost limits stay in force, and the pump waits for an open loop.";
  return {
    element: section("Force an output", about, start.element, running),
    update(view, home) {
      names = rooms(view);
      fields.room.offer([["", "None"], ...names.map((name) => [name, name]), [EVERY, "Every valve"]]);
      fields.supply.element.hidden = !view.controls_supply;
      running.hidden = !view.force;
      if (!view.force) return;
      setText(countdown, `${clock(view.force.left_s)} left`);
      const row = ({ output, wanted, state, words }) => [output, sentence(wanted, home), capitalised(state), sentence(words, home)];
      table.show(["Output", "Wanted", "State", "The node"], view.force.outputs.map(row));
    },
  };
}
