// The record of the pressure test.

import { checkField, form, numberField, selectField, textField } from "../../components/form.js";
import { flag } from "../../components/panel.js";
import { stackedTable } from "../../components/table.js";
import { h } from "../../lib/dom.js";

export function stepPanel({ act }) {
  const bar = (label, options) => numberField(label, { unit: "bar", min: 0, max: 25, required: true, ...options });
  const hours = (label) => numberField(label, { unit: "hours", min: 0, required: true });
  const limits = {
    min_pressure: bar("Lowest pressure"),
    max_pressure: bar("Highest pressure"),
    min_hours: hours("Shortest test"),
    max_drop: bar("Largest drop"),
  };
  const medium = selectField("Medium", { water: "Water", air: "Air" });
  const record = form({
    fields: {
      medium,
      pressure: bar("Test pressure"),
      hours: hours("Duration"),
      drop: bar("Pressure drop"),
      who: textField("Tested by", { required: true, maxlength: 200 }),
      day: textField("Date, if not today", { type: "date" }),
      leaks: checkField("A leak was seen"),
      remarks: textField("Remarks", { lines: 2, maxlength: 4000 }),
      ...limits,
    },
    more: Object.keys(limits),
    moreLabel: "Limits",
    submit: "Record the test",
    send: (values) => act("record", values),
  });
  const tests = stackedTable("Tests on record");
  let usual = null;

  function offerLimits() {
    for (const [name, field] of Object.entries(limits)) field.value = medium.value === "water" ? usual[name] : null;
  }
  medium.input.addEventListener("change", offerLimits);

  const advice = "Test before the pipes are covered, and enter what your gauge showed. The pipe maker's limits come first; for air there are no defaults.";
  return {
    element: h("div", { class: "stack" }, h("p", {}, advice), record.element, tests.element),
    update(view) {
      if (!usual) {
        usual = view.water_limits;
        offerLimits();
      }
      tests.show(
        ["Date", "Tested by", "Test", "Drop", "Verdict"],
        view.tests.map((test) => [
          test.day,
          test.who,
          `${test.pressure} bar of ${test.medium} for ${test.hours} h`,
          `${test.drop} bar`,
          test.objections.length > 0 ? flag("bad", "Failed") : flag("good", "Passed"),
        ]),
      );
    },
  };
}
