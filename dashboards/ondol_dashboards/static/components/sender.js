// Sends a button's change to the gateway, and says how that went in a line that screen readers announce.

import { h, setText } from "../lib/dom.js";
import { capitalised, inUnits } from "../lib/format.js";
import { pollNow } from "../lib/live.js";

export function sender() {
  const element = h("p", { class: "sent", role: "status" });
  let busy = false;
  let settled = 0;

  function show(text, problem = false) {
    setText(element, text);
    element.classList.toggle("problem", problem);
  }

  return {
    element,
    show,
    /** Whether a poll was asked for after the last change, and so cannot predate it. */
    isCurrent: (home) => home.asked >= settled,
    /** The answer of `request()`, or null if it failed. A press while one is on its way does nothing. */
    async send(request) {
      if (busy) return null;
      busy = true;
      show("Saving…");
      try {
        const answer = await request();
        show("");
        return answer;
      } catch (error) {
        show(`Not saved. ${capitalised(inUnits(error.message))}`, true);
        return null;
      } finally {
        busy = false;
        settled = performance.now();
        pollNow();
      }
    },
  };
}
