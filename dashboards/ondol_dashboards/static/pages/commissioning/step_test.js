// The step test: its start, its progress, and each room against its design.

import { actionButton, form, numberField } from "../../components/form.js";
import { flag } from "../../components/panel.js";
import { roomName, stackedTable } from "../../components/table.js";
import { number } from "../../lib/amounts.js";
import { h, setText } from "../../lib/dom.js";
import { difference, inUnits, sentence } from "../../lib/format.js";
import { dayAndTime, duration } from "../../lib/time.js";

const ABOUT =
  "Every floor heats and then coasts, and does both again for half as long to check the fitted model. " +
  "Rooms get warmer and cooler than usual, within the safety limits. Keep windows shut, and start in the evening if you can.";

export function stepPanel({ act }) {
  const hours = (label) => numberField(label, { unit: "hours", min: 2, max: 48, required: true });
  const supply = numberField("Supply", { unit: "°C" });
  const start = form({
    fields: { heat_hours: hours("Heat for"), coast_hours: hours("Coast for"), supply },
    submit: "Start the step test",
    send: (values) => act("start", { ...values, supply: supply.element.hidden ? null : values.supply }),
  });
  const source = h("p", { class: "quiet" });
  const progress = h("progress", { "aria-label": "Progress of the test" });
  const remaining = h("p");
  const running = h("div", { class: "stack" }, progress, remaining, actionButton("Stop the test", () => act("stop")));
  const rooms = stackedTable("Each room's result");
  const limits = h("p", { class: "quiet" });

  return {
    element: h("div", { class: "stack" }, h("p", {}, ABOUT), source, running, rooms.element, limits, start.element),
    update(view, home) {
      const { now } = home.site;
      running.hidden = view.state !== "running";
      start.element.hidden = !running.hidden;
      start.fill(view.defaults);
      supply.element.hidden = !view.controls_supply;
      source.hidden = view.controls_supply;
      setText(source, inUnits(`Have the heat source supply about ${view.defaults.supply} °C throughout.`));
      if (!running.hidden) {
        progress.value = Math.min((now - view.start) / (view.end - view.start), 1);
        const end = `It ends in ${duration(view.end - now)}, on ${dayAndTime(view.end, home.site)}. You can leave this page.`;
        setText(remaining, now < view.end ? end : "The rooms are back under their usual control.");
      }
      rooms.show(
        ["Room", "Output", "Downward loss", "Error in the check", "Model"],
        Object.entries(view.rooms).map(([name, room]) => [
          roomName(name),
          figure(room.output, "lower"),
          figure(room.downward, "higher"),
          room.fit && `${difference(room.fit.rmse, 2)}; build-up ${difference(room.fit.prior_rmse, 2)}`,
          sentence(room.model, home),
        ]),
      );
      setText(limits, view.limits.join(" "));
    },
  };
}

function figure(found, bad) {
  if (!found) return "Cannot be told";
  const { measured, uncertainty, design, judgement } = found;
  const tone = { [bad]: "bad", as_designed: "good", unknown: "unknown" }[judgement] ?? "info";
  const words = judgement === "unknown" ? "too uncertain" : judgement.replace("_", " ");
  return h("span", {}, `${number(measured)} ± ${number(uncertainty)} W/m², design ${number(design)} `, flag(tone, words));
}
