// The design for the coldest day, and the measuring run that says which flow meter to turn.

import { actionButton, form, numberField } from "../../components/form.js";
import { stackedTable } from "../../components/table.js";
import { h, setChildren, setText } from "../../lib/dom.js";
import { count, difference, inUnits, power } from "../../lib/format.js";
import { moment } from "../../lib/time.js";

const flow = (litres) => (litres == null ? null : `${litres.toFixed(litres < 1 ? 2 : 1)} l/min`);
const drop = (kelvin) => (kelvin == null ? null : difference(kelvin));

export function stepPanel({ act }) {
  const [headline, applied, progress, byHand] = [h("p"), h("p"), h("p", { role: "status" }), h("p")];
  const [loops, results] = [stackedTable("Design"), stackedTable("Measuring run")];
  const warnings = h("ul");
  const assumptions = form({
    fields: {
      drop: numberField("Drop in the most demanding room", { unit: "K", min: 3, max: 15, required: true }),
      gains: numberField("People and appliances", { unit: "W/m²", min: 0, max: 20, required: true }),
      supply: numberField("Supply", { unit: "°C", min: 22, max: 70, hint: "Empty for the lowest, which has no reserve" }),
    },
    submit: "Work it out again",
    main: false,
    send: (values) => act("design", values),
  });
  const apply = actionButton("Write into the site file", () => act("apply", {}));
  const measure = form({
    fields: { hours: numberField("Hours", { value: 3, min: 2, max: 12, required: true }) },
    submit: "Start measuring",
    send: (values) => act("measure", values),
  });
  const stop = actionButton("Stop measuring", () => act("stop", {}));
  const options = h("details", {}, h("summary", {}, "Assumptions"), assumptions.element);
  const designing = [h("h3", {}, "Design"), headline, loops.element, warnings, options, applied, apply];
  const measuring = [h("h3", {}, "Measuring run"), results.element, byHand, progress, measure.element, stop];

  function showDesign({ supply, outdoor, pump, zones, warnings: warned, assumptions: assumed }) {
    const duty = `The pump must give ${flow(pump.flow)} at ${pump.pressure_kpa} kPa at the manifold.`;
    const design = inUnits(`Supply ${supply} °C at ${outdoor} °C outside. ${duty}`);
    setText(headline, Object.keys(zones).length ? design : "There are no rooms yet. Add them under Set up.");
    loops.show(
      ["Room", "Set each loop to", "Loops", "Load", "Drop", "Pressure loss"],
      Object.entries(zones).map(([name, zone]) => [
        name,
        flow(zone.loop_flow),
        `${count(zone.loops, "loop")} of ${Math.round(zone.loop_length)} m`,
        power(zone.load),
        drop(zone.drop),
        `${zone.pressure_loss_kpa} kPa`,
      ]),
    );
    setChildren(warnings, warned.map((each) => h("li", {}, h("b", {}, `${each.zone}: `), inUnits(each.message))));
    warnings.hidden = warned.length === 0;
    assumptions.fill(assumed);
  }

  return {
    element: h("div", { class: "stack" }, ...designing, ...measuring),
    update(view, home) {
      const running = Boolean(view.run);
      showDesign(view.design);
      const unwritten = "Until it is written, flows that the site file already has are what the run checks.";
      setText(applied, view.applied ? "The site file holds this design." : unwritten);
      const source = view.set_supply_by_hand ? ", and keep the source at about the design supply" : "";
      setText(byHand, `Set the flow meters${source}. The run holds every valve open.`);
      setText(progress, running ? `Measuring until ${moment(view.run.ends, home.site)}.` : "");
      results.show(
        ["Room", "What to do", "Drop", "At design flow", "Flow, about"],
        Object.entries(running ? {} : (view.check?.zones ?? {})).map(([name, zone]) => [
          name,
          zone.advice,
          drop(zone.drop),
          drop(zone.design_drop),
          flow(zone.flow),
        ]),
      );
      apply.hidden = running || view.applied;
      options.hidden = measure.element.hidden = running;
      stop.hidden = progress.hidden = !running;
    },
  };
}
