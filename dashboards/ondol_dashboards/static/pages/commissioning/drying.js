// Screed drying: the programme, and the moisture readings that decide the step.

import { actionButton, form, numberField, selectField, textField } from "../../components/form.js";
import { stackedTable } from "../../components/table.js";
import { h } from "../../lib/dom.js";
import { moment } from "../../lib/time.js";
import { estimatePanel } from "./drying-estimate.js";
import { BINDERS, given, stepPanel as programmePanel } from "./heating.js";

export function stepPanel({ act }) {
  const programme = programmePanel({ act });
  const fields = {
    place: textField("Place", { required: true, maxlength: 100, hint: "The last reading at each place counts." }),
    moisture: numberField("Moisture", { unit: "CM-%", required: true, min: 0, max: 20 }),
    binder: selectField("Binder of the sample", BINDERS),
    limit: numberField("Limit", { unit: "CM-%", max: 5, hint: "The covering's maker decides." }),
  };
  const send = async (values) => {
    await act("measure", given(values));
    fields.moisture.value = null;
  };
  const measure = form({ fields, send, submit: "Record the reading" });
  let limits = {};
  fields.binder.input.addEventListener("input", () => (fields.limit.value = limits[fields.binder.value]));
  const readings = stackedTable("Moisture readings");
  const estimate = estimatePanel(act);
  const moisture = [h("h3", {}, "Moisture"), readings.element, measure.element];
  return {
    element: h("div", { class: "stack" }, programme.element, ...moisture, estimate.element),
    update(view, home) {
      programme.update(view, home);
      estimate.update(view);
      limits = view.limits;
      measure.fill({ binder: view.binder });
      measure.fill({ limit: limits[fields.binder.value] });
      const row = (reading, index) => [
        reading.place,
        moment(reading.time, home.site),
        `${reading.moisture} CM-%`,
        `${reading.dry ? "Dry" : "Too wet"}: the limit is ${reading.limit}`,
        reading.withdrawn ? "Withdrawn" : actionButton("Withdraw", () => act("withdraw", { number: index + 1 })),
      ];
      readings.show(["Place", "Taken", "Moisture", "Result", "Entry"], view.readings.map(row));
    },
  };
}
