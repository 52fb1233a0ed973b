// A list of findings, open or cleared.

import { energy, money } from "../lib/amounts.js";
import { h, keyedList, setText } from "../lib/dom.js";
import { codeInWords, sentence } from "../lib/format.js";
import { address } from "../lib/router.js";
import { dayAndTime, duration } from "../lib/time.js";
import { isSilenced, toneOf, underCauses } from "../lib/verdict.js";
import { evidenceChart } from "./evidence.js";
import { findingActions } from "./finding-actions.js";
import { toneMark } from "./icon.js";
import { roomName } from "./table.js";

/** Returns `{element, update(findings, home)}`. With `unfolded`, findings that need attention show their evidence. */
export function findingList({ unfolded = false } = {}) {
  const element = h("ul", { class: "findings" });
  const create = (finding) => findingItem(finding, unfolded);
  const show = keyedList(element, (finding) => finding.id, create);
  return { element, update: (findings, home) => show(underCauses(findings), home) };
}

function findingItem({ title, zone, cleared }, unfolded) {
  const open = cleared == null;
  let shown = null;
  const mark = toneMark();
  const [message, waste, advice] = [h("p"), h("p", { class: "waste" }), h("span")];
  const when = h("p", { class: "quiet" });
  const effects = h("ul", { class: "consequences" });
  const showEffects = keyedList(effects, (finding) => finding.id, consequenceItem);
  const place =
    zone == null
      ? h("span", { class: "quiet" }, "Whole home")
      : h("a", { href: address("/room", { name: zone }) }, roomName(zone));
  const chart = evidenceChart();
  const showEvidence = () => evidence.open && chart.update(...shown);
  const evidence = h("details", { ontoggle: showEvidence }, h("summary", {}, "Evidence"), chart.element);
  const actions = open ? findingActions() : null;
  const parts = [h("header", {}, h("h3", {}, title), place), when, message, effects, waste];
  if (open) parts.push(h("p", { class: "advice" }, h("strong", {}, "Next step: "), advice), evidence, actions.element);
  else parts.push(evidence);

  return {
    element: h("li", { class: "card finding" }, mark.element, h("div", {}, ...parts)),
    update(finding, home) {
      const { site } = home;
      const aside = isSilenced(finding, site);
      if (!shown) evidence.open = unfolded && !aside;
      shown = [finding, site];
      mark.update(!open ? "good" : aside ? "unknown" : toneOf(finding));
      setText(message, messageInWords(finding, home));
      showEffects(finding.consequences, home);
      setText(advice, sentence(finding.advice, home));
      setText(waste, wasteInWords(finding, site.currency));
      setText(when, `${codeInWords(finding.severity)} · ${courseInWords(finding, site)}`);
      actions?.update(finding, home);
      showEvidence();
    },
  };
}

function consequenceItem() {
  const [message, when] = [h("span"), h("p", { class: "quiet" })];
  return {
    element: h("li", {}, h("p", {}, h("strong", {}, "As a result: "), message), when),
    update(finding, home) {
      setText(message, sentence(finding.message, home));
      setText(when, courseInWords(finding, home.site));
    },
  };
}

function messageInWords(finding, home) {
  return `${finding.cleared == null ? "" : "While it lasted: "}${sentence(finding.message, home)}`;
}

function courseInWords({ raised, last_raised, cleared, count }, site) {
  const lasted = duration((cleared ?? site.now) - last_raised);
  const span = cleared == null ? `open for ${lasted}` : `cleared after ${lasted}`;
  const last = dayAndTime(last_raised, site);
  return `${count > 1 ? `First ${dayAndTime(raised, site)} · last ${last}` : last} · ${span}`;
}

function wasteInWords({ cleared, kwh, cost, kwh_per_day, cost_per_day }, currency) {
  const amount = (heat, price) => `${energy(heat)} of heat${price == null ? "" : ` (${money(price, currency)})`}`;
  if (cleared != null) return kwh >= 0.05 ? `It wasted about ${amount(kwh, cost)}.` : "";
  if (!(kwh_per_day >= 0.05)) return "";
  return `It wastes about ${amount(kwh_per_day, cost_per_day)} a day${kwh >= 0.05 ? `; ${amount(kwh, cost)} so far` : ""}.`;
}
