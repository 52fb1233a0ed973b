// The installer's guided flow. Each step's own part is the module of its name in commissioning/.

import { form, textField } from "../components/form.js";
import { icon, toneMark } from "../components/icon.js";
import { get, post } from "../lib/api.js";
import { h, keyedList, setAttributes, setText } from "../lib/dom.js";
import { sentence } from "../lib/format.js";
import { pollNow, expectPause } from "../lib/live.js";
import { address } from "../lib/router.js";

const STATES = {
  to_do: ["unknown", "To do"],
  running: ["info", "In progress"],
  passed: ["good", "Passed"],
  failed: ["bad", "Failed"],
  skipped: ["warn", "Skipped"],
};
const stepAddress = (step) => address("/commissioning", { step: step.name });

export function commissioningPage(parameters) {
  const name = parameters.get("step");
  const path = `commissioning/${encodeURIComponent(name)}`;
  const place = h("p", { class: "quiet" });
  const heading = h("h1", { tabindex: -1 }, "Commissioning");
  const state = h("span", { class: "flag" });
  const summary = h("p", { role: "status" });
  const problem = h("p", { class: "problem", role: "alert" });
  const list = h("ol", { class: "card steps", "aria-label": "Steps", hidden: "" });
  const showSteps = keyedList(list, (step) => step.name, stepLink);
  const body = h("div", { class: "card panel", hidden: "" });
  const skipForm = form({
    fields: { reason: textField("Why it is left out", { required: true, lines: 2, maxlength: 500, hint: "The report says so." }) },
    submit: "Skip it",
    main: false,
    send: (values) => act("skip", values),
  });
  const skip = h("details", { class: "card panel", hidden: "" }, h("summary", {}, "Skip this step"), skipForm.element);
  const [back, next] = [h("a", { class: "more" }), h("a", { class: "more" })];
  const onward = h("div", { class: "onward" }, back, next);
  let home, panel;
  let question = 0; // an answer counts only if nothing has been asked or changed since
  let polling = false;

  async function act(action, values = {}) {
    question++;
    expectPause(); // an action may change the site file, upon which the gateway reloads
    const view = await post(`${path}/${action}`, values);
    question++;
    showStep(view);
    pollNow();
    return view;
  }

  async function refresh() {
    const asked = ++question;
    try {
      const [steps, view] = await Promise.all([get("commissioning"), name && get(path)]);
      if (view && !panel) {
        const { stepPanel } = await import(`./commissioning/${view.name}.js`);
        panel ??= stepPanel({ act, refresh });
        if (!body.firstChild) body.append(panel.element);
      }
      if (asked !== question) return;
      setText(problem, "");
      showList(steps);
      if (view) showStep(view);
    } catch (error) {
      // A gateway that reloads or is gone leaves the page as it is, with what has been typed; the shell tells of it.
      const passing = error.status === 503 || (error.status === undefined && error.constructor === Error);
      if (!passing) setText(problem, sentence(error.message, home));
    }
  }

  function showList(steps) {
    list.hidden = false;
    showSteps(steps, { home, current: name });
    const at = steps.findIndex((step) => step.name === name);
    if (at < 0) {
      const open = steps.filter((step) => step.state !== "passed" && step.state !== "skipped");
      setText(summary, `${steps.length - open.length} of ${steps.length} steps are done.`);
      return point(next, open[0], "Go on with ");
    }
    const all = h("a", { href: "#/commissioning" }, "Commissioning");
    const words = ` · step ${at + 1} of ${steps.length}`;
    if (!place.textContent.endsWith(words)) place.replaceChildren(all, words);
    point(back, steps[at - 1], "Back: ");
    point(next, steps[at + 1], "Next: ");
  }

  function point(link, step, words) {
    const text = step ? words + step.title : "";
    setAttributes(link, { href: step ? stepAddress(step) : null });
    if (link.textContent === text) return;
    link.replaceChildren(...(!step ? [] : link === back ? [icon("left"), text] : [text, icon("right")]));
  }

  function showStep(view) {
    const [tone, words] = STATES[view.state];
    setText(heading, view.title);
    setText(state, words);
    state.dataset.tone = tone;
    setText(summary, summaryOf(view, home));
    skip.hidden = view.state !== "to_do";
    body.hidden = false;
    panel.update(view, home);
  }

  const header = h("header", {}, place, heading, state, summary, problem);
  const main = h("div", { class: "stack" }, body, skip, onward);
  return {
    title: "Commissioning",
    element: h("div", { class: name ? "commissioning" : "commissioning overview" }, header, list, main),
    update(latest) {
      home = latest;
      if (polling) return;
      polling = true;
      refresh().finally(() => (polling = false));
    },
    close: () => panel?.close?.(),
  };
}

/** The reason for skipping is the installer's own text, and stays as typed. */
function summaryOf(step, home) {
  return step.state === "skipped" ? step.summary : sentence(step.summary, home);
}

function stepLink(first) {
  const mark = toneMark();
  const state = h("span", { class: "quiet" });
  const summary = h("span", { class: "quiet summary" });
  const link = h("a", { href: stepAddress(first) }, mark.element, h("span", {}, h("b", {}, first.title), state, summary));
  return {
    element: h("li", {}, link),
    update(step, { home, current }) {
      const [tone, words] = STATES[step.state];
      mark.update(tone);
      setText(state, words);
      setText(summary, summaryOf(step, home));
      setAttributes(link, { "aria-current": step.name === current ? "step" : null });
    },
  };
}
