// The one thing to say about the whole home, and the order in which findings matter.

import { count, sentence } from "./format.js";

const NEAR_SETPOINT_K = 0.5;
const TONES = { critical: "bad", warning: "warn", info: "info" };
const URGENCY = ["bad", "warn", "info"];
const DOCTOR = "Run “ondol doctor” on the gateway's computer, which names the cause, or tell your installer.";

export function toneOf(finding) {
  return TONES[finding.severity] ?? "warn";
}

function rank(finding) {
  return URGENCY.indexOf(toneOf(finding));
}

/** The most serious first, then the heating's faults before the sensors' and the disk's, then the newest. */
export function byUrgency(findings) {
  const indirect = ({ code }) => code.startsWith("sensor_") || code === "storage";
  const newer = (a, b) => b.last_raised - a.last_raised;
  return findings.toSorted((a, b) => rank(a) - rank(b) || indirect(a) - indirect(b) || newer(a, b));
}

/** Acknowledged, or snoozed until later. */
export function isSilenced(finding, site) {
  return Boolean(finding.acknowledged) || finding.snoozed_until > site.now;
}

/** Those that are not shown under another of them, each with its `consequences`. One graver than its cause is both. */
export function underCauses(findings) {
  const covered = (finding) => findings.some((other) => other.id === finding.cause && rank(other) <= rank(finding));
  return findings
    .filter((finding) => !covered(finding))
    .map((finding) => ({ ...finding, consequences: findings.filter(({ cause }) => cause === finding.id) }));
}

/** The findings that call for attention, the most serious first. */
export function activeProblems({ findings, site }) {
  const active = (finding) => toneOf(finding) !== "info" && !isSilenced(finding, site);
  return underCauses(byUrgency(findings)).filter(active);
}

/** `{tone, headline, detail, advice}`. All is well only when every room has a fresh reading and nothing is wrong. */
export function verdict(home) {
  const { site, zones, findings, lost } = home;
  const say = (tone, headline, detail, advice = "") => ({
    tone,
    headline,
    detail: sentence(detail, home),
    advice: sentence(advice, home),
  });
  if (lost) {
    const advice = "Check that this device is on the home's network, and that the gateway has power.";
    return say("unknown", "Out of contact", "The controllers do not need the gateway to keep heating.", advice);
  }
  const troubles = `${site.problems.join("; ")}.`;
  const problems = activeProblems(home);
  const alarm = problems.some(({ code, severity }) => severity === "critical" && code !== "storage");
  if (site.problems.length > site.degraded.length && !alarm) {
    return say("bad", "The gateway needs a look", troubles, DOCTOR);
  }

  if (zones.length === 0) return say("info", "No rooms yet", "An installer sets them up, under Commissioning.");

  // A controller that was never installed has not fallen silent, and heats nothing.
  if (zones.every((zone) => zone.updated == null) && problems.every(({ code }) => code === "node_offline")) {
    const advice = `Install a controller with “ondol node install”. Is it installed already? ${DOCTOR}`;
    return say("unknown", "Waiting for the first readings", "No controller has reported yet.", advice);
  }
  if (problems.length > 0) {
    const headline = problems.length === 1 ? "One thing needs a look" : `${problems.length} things need a look`;
    return say(toneOf(problems[0]), headline, problems[0].message, problems[0].advice ?? "");
  }
  const silent = zones.filter((zone) => zone.stale || zone.air == null);
  if (silent.length > 0) {
    const names = silent.map((zone) => zone.name).join(", ");
    return say("unknown", `No fresh reading from ${count(silent.length, "room")}`, `Waiting for ${names}.`);
  }
  // A stale forecast, price or copy comes this late so that it never hides a fault in the heating.
  if (site.degraded.length > 0) return say("warn", "Heating goes on, but not everything works", troubles, DOCTOR);
  const known = underCauses(findings).filter((finding) => toneOf(finding) !== "info").length;
  if (known > 0) {
    const which = known === 1 ? "One finding that you set aside is" : `${known} findings that you set aside are`;
    return say("info", "Nothing new", `${which} still open.`);
  }
  const cool = zones.filter((zone) => zone.air < zone.setpoint - NEAR_SETPOINT_K).length;
  if (cool === 0) return say("good", "All is well", "Every room is as warm as you asked, or warmer.");
  const behind = cool === 1 ? "One room is below its setpoint" : `${cool} rooms are below their setpoints`;
  return say("good", "Nothing needs a look", `${behind}. A floor takes a few hours to warm up.`);
}
