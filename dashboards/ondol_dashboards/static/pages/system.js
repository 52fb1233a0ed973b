// System: the controllers, their sensors, the services that the home uses, the rooms' models, and the export.

import { exportForm } from "../components/export-form.js";
import { modelQuality } from "../components/model-quality.js";
import { nodeItem } from "../components/node-list.js";
import { flag, panel } from "../components/panel.js";
import { dataTable, roomName } from "../components/table.js";
import { number } from "../lib/amounts.js";
import { get } from "../lib/api.js";
import { h, keyedList, setChildren, setText } from "../lib/dom.js";
import { follower } from "../lib/follow.js";
import { capitalised, codeInWords, temperature } from "../lib/format.js";
import { dayAndTime } from "../lib/time.js";

const REFRESH_MS = 3000;
const KINDS = {
  "open-meteo": "Open-Meteo",
  plant: "The simulation",
  flat: "A flat price",
  table: "A time-of-use table",
  file: "A file",
  topic: "An MQTT topic",
};
const SOURCE_STATES = {
  ok: ["good", "Working"],
  waiting: ["info", "Waiting"],
  failing: ["warn", "Failing"],
  stale: ["bad", "Out of date"],
  off: ["unknown", "Not set up"],
};
const SENSOR_STATES = { lost: ["bad", "Lost"], distrusted: ["bad", "Doubted"], stale: ["warn", "Out of date"] };

export function systemPage() {
  let home = null;
  const problem = h("p", { class: "sent problem", role: "status" });
  const [nodes, sources] = [h("ul", { class: "rows" }), h("ul", { class: "rows" })];
  const [rooms, manifolds] = [dataTable("Room sensors"), dataTable("Manifold sensors")];
  const models = h("div");
  const showModels = keyedList(models, (zone) => zone.name, modelQuality);
  const note = (words) => h("p", { class: "quiet" }, words);
  const exporting = panel("Export", note("Every stored sample of these days, in °C and with times in UTC."));
  const follow = follower(REFRESH_MS, show, (error) => setText(problem, `This page is not current. ${error.message}`));

  function show([nodeList, sensors, feeds, targets]) {
    const { site } = home;
    setText(problem, site.problems.map((words) => `${capitalised(words)}.`).join(" "));
    setChildren(nodes, nodeList.map((node) => nodeItem(node, home)));
    setChildren(sources, [
      ...["weather", "prices"].map((name) => sourceItem(name, feeds[name], site)),
      ...(feeds.influxdb.state === "off" ? [] : [mirrorItem(feeds.influxdb)]),
      ...targets.map((target) => targetItem(target, site)),
    ]);
    const degrees = (sensor) => reading(sensor, temperature);
    const litres = (sensor) => reading(sensor, (flow) => `${number(flow, 1)} l/min`);
    rooms.show(
      ["Room", "Air", "Floor", "Return", "Rejected, 24 h"],
      sensors.zones.map((zone) => [
        roomName(zone.name),
        ...[zone.air, zone.floor, zone.return].map(degrees),
        number(zone.rejected),
      ]),
    );
    manifolds.show(
      ["Controller", "Outdoors", "Supply", "Flow"],
      sensors.nodes.map((node) => [node.id, degrees(node.outdoor), degrees(node.supply), litres(node.flow)]),
    );
  }

  return {
    title: "System",
    element: h(
      "div",
      { class: "stack" },
      h("h1", { class: "page-title", tabindex: -1 }, "System"),
      problem,
      h(
        "div",
        { class: "side-by-side" },
        h("div", { class: "stack" }, panel("Controllers", nodes), panel("Services", sources)),
        panel("Sensors", rooms.element, manifolds.element),
      ),
      panel(
        "Models",
        note("Each room's model predicts its temperature, and is tested on days that it has not seen."),
        models,
      ),
      exporting,
    ),
    update(latest) {
      if (!home) exporting.append(exportForm(latest));
      home = latest;
      showModels(home.zones, home);
      follow("", () => Promise.all([get("nodes"), get("sensors"), get("sources"), get("notifications")]));
    },
  };
}

function reading({ state, value }, format) {
  if (state === "ok") return format(value);
  return SENSOR_STATES[state]
    ? flag(...SENSOR_STATES[state])
    : h("span", { class: "quiet" }, state === "absent" ? "None" : "Not heard");
}

function sourceItem(name, { kind, state, updated, until, error }, site) {
  const details = [
    kind ? (KINDS[kind] ?? codeInWords(kind)) : `Add [${name}] to the site file to plan with it`,
    updated != null && `updated ${dayAndTime(updated, site)}`,
    until != null && `known until ${dayAndTime(until, site)}`,
  ];
  return serviceItem(capitalised(name), SOURCE_STATES[state], details, error);
}

function mirrorItem({ state, error }) {
  return serviceItem("InfluxDB", SOURCE_STATES[state], ["A copy of the history"], error);
}

function targetItem({ target, last_sent: sent, problem }, site) {
  const state = problem ? SOURCE_STATES.failing : sent == null ? ["unknown", "None sent lately"] : SOURCE_STATES.ok;
  return serviceItem("Notifications", state, [target, sent != null && `last sent ${dayAndTime(sent, site)}`], problem);
}

function serviceItem(title, state, details, error) {
  return h(
    "li",
    {},
    h("header", {}, h("h3", {}, title), flag(...state)),
    h("p", { class: "quiet" }, details.filter(Boolean).join(" · ")),
    h("p", { class: "problem" }, error ?? ""),
  );
}
