// The controllers: whether each is heard, what it warns of, and what it has not taken or not kept.

import { number } from "../lib/amounts.js";
import { h } from "../lib/dom.js";
import { codeInWords, count, percent, temperature } from "../lib/format.js";
import { dayAndTime, duration, moment } from "../lib/time.js";
import { flag } from "./panel.js";

const ALARMS = {
  supply_too_hot: "The supply is too hot, so the floors are shut off.",
  no_clock: "It does not know the time, so it cannot follow the schedule.",
  peer_lost: "It does not hear another controller that it depends on.",
  supply_unguarded: "It has no supply reading to guard the floors with.",
  outputs_lost: "Its relays do not answer.",
  crashed: "It restarted after an error.",
  samples_lost: "It has lost some of its history.",
  low_memory: "It is short of memory.",
};
const DOCUMENTS = {
  node: "its settings",
  hardware: "its wiring",
  zone: "room settings",
  model: "room models",
  weather: "the weather forecast",
  plan: "the heating plan",
  force: "a test",
  survey: "a search for probes",
  screed: "the screed programme",
};

export function nodeItem(node, { site, zones }) {
  // A restarted gateway has heard nobody, but its rooms remember their last reading.
  const readings = zones.filter((zone) => node.zones.includes(zone.name) && zone.updated != null);
  const heard = node.heard ?? (readings.length > 0 ? Math.max(...readings.map((zone) => zone.updated)) : null);
  const status = node.online ? flag("good", "Online") : flag("bad", heard == null ? "Not heard yet" : "Offline");
  const details = [
    heard != null && `Last heard ${moment(heard, site)}`,
    node.started != null && `started ${dayAndTime(node.started, site)}`,
    node.firmware && `firmware ${node.firmware}`,
    node.online && node.pump != null && `pump ${percent(node.pump)}`,
    node.online && node.supply_set != null && `asks for a supply of ${temperature(node.supply_set)}`,
  ];
  const note = (tone, label, words) => h("li", {}, flag(tone, label), " ", words);
  const notes = [
    ...node.alarms.map((alarm) =>
      note("bad", "Alarm", Object.hasOwn(ALARMS, alarm) ? ALARMS[alarm] : codeInWords(alarm)),
    ),
    ...Object.entries(node.refused).map(([name, cause]) => note("bad", "Refused", `${name}: ${cause}`)),
  ];
  if (node.pending.length) notes.push(note("info", "To be delivered", inWords(node.pending)));
  if (node.thinned) notes.push(note("info", "Thinned", thinning(node.thinned, site)));
  if (node.bad_messages) {
    notes.push(
      note("warn", "Unreadable", `${count(node.bad_messages, "message")}. The last: ${node.last_bad_message}`),
    );
  }
  return h(
    "li",
    {},
    h("header", {}, h("h3", {}, node.id), status),
    h("p", {}, node.zones.join(", ")),
    h("p", { class: "quiet" }, details.filter(Boolean).join(" · ")),
    h("ul", { class: "notes" }, ...notes),
  );
}

/** Keys such as `zone/living`, by kind. */
function inWords(keys) {
  const kinds = new Set(keys.map((key) => key.split("/")[0]));
  return [...kinds].map((kind) => DOCUMENTS[kind] ?? kind).join(", ");
}

function thinning({ samples, originals, longest_span, last }, site) {
  const merged = `While out of contact it merged ${number(originals)} samples into ${number(samples)}`;
  return `${merged}, of up to ${duration(longest_span)} each. The last is from ${dayAndTime(last, site)}.`;
}
