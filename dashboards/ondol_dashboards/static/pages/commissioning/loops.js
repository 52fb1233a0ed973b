// The loop check: start it, watch the verdicts come in, and put crossings right.

import { actionButton, form, numberField } from "../../components/form.js";
import { stackedTable } from "../../components/table.js";
import { h, setChildren, setText } from "../../lib/dom.js";
import { inUnits } from "../../lib/format.js";
import { moment } from "../../lib/time.js";

const PARTS = { actuator: "Actuator", return: "Return probe", floor: "Floor probe", room: "Room" };
const QUIET = ["confirmed", "absent", "inconclusive"];

export function stepPanel({ act }) {
  const about = h(
    "p",
    {},
    "Heats the loops in a pattern for some hours, and sees which rooms and probes follow which output. " +
      "A room is wherever its air sensor is, so identify those under Set up first. Keep doors and windows shut.",
  );
  const progress = h("p", {});
  const table = stackedTable("Verdicts");
  const byHand = h("ol", { "aria-label": "Exchanges to make at the node, in this order" });
  const advice = h("p", {});
  const correct = actionButton("Correct the mapping", () => act("correct", {}), { main: true });
  const stop = actionButton("Stop the check", () => act("stop", {}));
  const hours = numberField("Give up after", { value: 24, min: 2, max: 36, unit: "h", required: true });
  const start = form({ fields: { hours }, more: ["hours"], submit: "Start the check", send: (body) => act("start", body) });
  return {
    element: h("div", { class: "stack" }, about, progress, table.element, byHand, advice, correct, stop, start.element),
    update(view, home) {
      const running = view.state === "running";
      const cell = ({ verdict, text }) =>
        running && verdict === "inconclusive" ? "not yet known" : QUIET.includes(verdict) ? text : h("strong", {}, text);
      const rows = view.zones.map((row) => [row.name, ...Object.keys(PARTS).map((part) => cell(row[part]))]);
      table.show(["Listed as", ...Object.values(PARTS)], rows);
      const heating = view.on?.length ? `Outputs on: ${view.on.join(", ")}.` : "All outputs are resting.";
      setText(progress, running ? `${heating} Ends by ${moment(view.until, home.site)} at the latest.` : "");
      setChildren(byHand, view.by_hand.map((line) => h("li", {}, line)));
      setText(advice, inUnits(view.advice.join(" ")));
      for (const element of [progress, byHand, advice]) element.hidden = !element.textContent;
      correct.hidden = !view.can_correct;
      stop.hidden = !running;
      start.element.hidden = running;
      start.button.classList.toggle("main", !view.can_correct);
      setText(start.button, view.started ? "Run the check again" : "Start the check");
    },
  };
}
