// Findings: what is wrong now, what is not being checked, and what has cleared.

import { findingList } from "../components/finding-list.js";
import { get } from "../lib/api.js";
import { h, setText } from "../lib/dom.js";
import { follower } from "../lib/follow.js";
import { byUrgency } from "../lib/verdict.js";

const PAGE_LENGTH = 10;
const REFRESH_MS = 30000; // catches a finding that came and went between two polls

export function findingsPage() {
  let home = null;
  let cleared = new Map();

  const lists = { open: findingList({ unfolded: true }), cleared: findingList() };
  const noneOpen = h("p", { class: "card empty" });
  const noneCleared = h("p", { class: "card empty" }, "Loading…");
  const older = h("button", { type: "button", class: "button", hidden: true, onclick: showOlder }, "Show older");
  const coverage = h("p", {}, "Loading…");
  const unchecked = h("ul", { class: "unchecked" });

  const failed = (error) => setText(noneCleared, error.message);
  const askCleared = (offset) => get("findings/cleared", { offset, limit: PAGE_LENGTH + 1 });
  const followCleared = follower(REFRESH_MS, showNewest, failed);
  const followChecks = follower(REFRESH_MS, showChecks, (error) => setText(coverage, error.message));

  function showNewest(page) {
    // If none of them is known, others may lie between these and the ones shown.
    const joins = page.slice(0, PAGE_LENGTH).some((finding) => cleared.has(finding.id));
    if (!joins) cleared = new Map();
    add(page, cleared.size <= PAGE_LENGTH);
  }

  function showOlder() {
    askCleared(cleared.size).then((page) => add(page, true), failed);
  }

  function add(page, isOldest) {
    for (const finding of page.slice(0, PAGE_LENGTH)) cleared.set(finding.id, finding);
    if (isOldest) older.hidden = page.length <= PAGE_LENGTH;
    lists.cleared.update(
      [...cleared.values()].sort((a, b) => b.cleared - a.cleared || b.id - a.id),
      home,
    );
    setText(noneCleared, cleared.size === 0 ? "Findings move here by themselves once their cause has gone." : "");
  }

  function showChecks(checks) {
    const lacking = checks.filter((check) => !check.made);
    const made = `${checks.length - lacking.length} of ${checks.length} checks are being made.`;
    setText(
      coverage,
      lacking.length ? `${made} These faults would go unnoticed:` : `All ${checks.length} checks are being made.`,
    );
    unchecked.replaceChildren(...byMissingSensor(lacking, home.zones.length));
  }

  const section = (title, ...children) =>
    h("section", { class: "stack finding-group", "aria-label": title }, h("h2", {}, title), ...children);
  return {
    title: "Findings",
    element: h(
      "div",
      { class: "narrow" },
      h("h1", { class: "page-title", tabindex: -1 }, "Findings"),
      section("Open", noneOpen, lists.open.element),
      section("Checks", h("div", { class: "card panel" }, coverage, unchecked)),
      section("Cleared", noneCleared, lists.cleared.element, older),
    ),
    update(latest) {
      home = latest;
      lists.open.update(byUrgency(home.findings), home);
      setText(noneOpen, home.findings.length === 0 ? nothingOpen(home) : "");
      const open = String(home.findings.map((finding) => finding.id));
      for (const { id } of home.findings) cleared.delete(id); // it has returned
      followCleared(open, () => askCleared(0));
      followChecks(open, () => get("checks"));
    },
  };
}

function nothingOpen({ lost, site }) {
  if (lost) return "Nothing was open when contact was lost.";
  if (site.unheard.length > 0) return `Nothing can be said of ${site.unheard.join(", ")}: there is no fresh reading.`;
  return "Nothing needs a look.";
}

/** An item for each thing that is missing in the same rooms, with the checks that need it. */
function byMissingSensor(checks, roomCount) {
  const groups = new Map();
  for (const { title, missing } of checks) {
    const zones = checks
      .filter((check) => check.title === title && check.missing === missing)
      .map((check) => check.zone);
    const where =
      zones[0] == null
        ? ""
        : roomCount > 1 && zones.length === roomCount
          ? " in every room"
          : ` in ${zones.join(", ")}`;
    const lack = `Needs ${missing}${where}.`;
    groups.set(lack, (groups.get(lack) ?? new Set()).add(title));
  }
  return [...groups].map(([lack, titles]) =>
    h("li", {}, h("h3", {}, [...titles].join(" · ")), h("p", { class: "quiet" }, lack)),
  );
}
