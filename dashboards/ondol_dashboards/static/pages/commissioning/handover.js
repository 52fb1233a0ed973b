// The parties to the handover, and the way to the report.

import { form, textField } from "../../components/form.js";
import { stackedTable } from "../../components/table.js";
import { h } from "../../lib/dom.js";
import { address } from "../../lib/router.js";

const STATES = { to_do: "Not done", running: "Not finished", failed: "Failed", skipped: "Skipped" };

export function stepPanel({ act }) {
  const line = (label, options) => textField(label, { maxlength: 200, ...options });
  const parties = form({
    fields: {
      installer: line("Installer", { required: true }),
      company: line("Company"),
      contact: line("Phone or email"),
      customer: line("Customer", { required: true }),
      address: line("Address"),
      supervisor: line("Site supervisor, if any"),
      remarks: textField("Remarks", { lines: 4, maxlength: 4000 }),
    },
    submit: "Save",
    send: (values) => act("record", values),
  });
  const outstanding = stackedTable("Steps that have not passed");
  const warning = h("p", {}, "The report says on its first page that these steps have not passed:");
  const links = h(
    "div",
    { class: "controls" },
    h("a", { class: "button main", href: "api/handover", target: "_blank" }, "Open the report"),
    h("a", { class: "button", href: "api/handover", download: "handover.html" }, "Download it"),
  );
  const hint = h("p", { class: "quiet" }, "Print it, or save it as PDF, from the browser. Then both parties sign.");
  return {
    element: h("div", { class: "stack" }, parties.element, h("h2", {}, "Report"), warning, outstanding.element, links, hint),
    update(view) {
      parties.fill(view.parties);
      warning.hidden = view.outstanding.length === 0;
      const link = (step) => h("a", { href: address("/commissioning", { step: step.name }) }, step.title);
      outstanding.show(["Step", "State"], view.outstanding.map((step) => [link(step), STATES[step.state]]));
    },
  };
}
