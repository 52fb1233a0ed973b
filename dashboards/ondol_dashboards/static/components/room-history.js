// A room's history running on into its forecast, with the choice of period.

import { get } from "../lib/api.js";
import { h, setAttributes, setText } from "../lib/dom.js";
import { inWords, withForecast } from "../lib/forecast.js";
import { degrees, percent, temperature } from "../lib/format.js";
import { historyFollower, withGaps } from "../lib/history.js";
import { DAY, HOUR } from "../lib/time.js";
import { iconButton } from "./icon.js";
import { timeChart } from "./time-chart.js";

const POINTS = 400;
const FORECAST_REFRESH_MS = 30000;
const NO_FORECAST = { time: [] };
const CORRECTED = "The forecast assumes that the fault lasts, and that the floor gets the heat of the last hours.";
const DOUBT = "The forecast assumes that the heating works, so do not rely on it until the finding has cleared.";
const SPANS = { "6 h": 6 * HOUR, "24 h": DAY, "7 days": 7 * DAY, "30 days": 30 * DAY };
const DEGREES = { format: temperature, scale: degrees, panel: 0 };
const MEAN_AREA = { fill: "tozeroy", line: { width: 0, shape: "vh" } }; // a mean over the interval ending at its row
const SERIES = [
  { ...DEGREES, key: "air", label: "Air", colour: "--air", line: { width: 2.5 }, band: "uncertainty" },
  { ...DEGREES, key: "setpoint", label: "Setpoint", colour: "--quiet", line: { dash: "4px,4px", shape: "hv" } },
  { ...DEGREES, key: "floor", label: "Floor probe", colour: "--heat" },
  { key: "valve", label: "Valve", format: percent, panel: 1, colour: "--valve", ...MEAN_AREA },
  { ...DEGREES, key: "outdoor", label: "Outdoors", colour: "--cold", panel: 2 },
];
const PANELS = [
  { domain: [0.42, 1], ticksuffix: "°", leastRange: 3, nticks: 7 },
  { domain: [0.26, 0.36], range: [0, 1], tickvals: [0, 1], ticktext: ["shut", "open"] },
  { domain: [0, 0.2], ticksuffix: "°", leastRange: 4, nticks: 4 },
];

export function roomHistory(name) {
  let site = null;
  let span = DAY;
  let end = null; // null follows the present
  let past = null; // {rows, window, live}
  let forecast = NO_FORECAST;
  let asked = null; // {at, settings}: the last request for the forecast

  const chart = timeChart(`History of ${name}`, SERIES, PANELS);
  const problem = h("p", { class: "problem", role: "status" });
  const follow = historyFollower(
    name,
    POINTS,
    async (rows, window) => {
      past = { rows: withGaps(rows, window, POINTS), window, live: end === null };
      await show();
      setText(problem, "");
    },
    showError,
  );
  const words = h("p", { class: "quiet chart-words" });
  const doubt = h("p", { class: "problem", hidden: true }, DOUBT);

  function showError(error) {
    setText(problem, `The chart is out of date. ${error.message}`);
  }

  function show() {
    const shown = withForecast(past.rows, past.window, past.live ? forecast : NO_FORECAST);
    const missing = past.live && forecast.time.length === 0 && asked.answered ? " There is no forecast just now." : "";
    setText(words, inWords(shown) + missing);
    return chart.show(shown.rows, shown.window, site);
  }

  async function followForecast(zone, lost) {
    const settings = JSON.stringify([zone.day_setpoint, zone.mode, zone.away, zone.pending, zone.stale, lost]);
    if (asked?.settings === settings && performance.now() - asked.at < FORECAST_REFRESH_MS) return;
    const request = (asked = { settings, at: performance.now() });
    const answer = zone.stale ? NO_FORECAST : await get("forecast", { zone: name }).catch(() => NO_FORECAST);
    if (request !== asked) return;
    request.answered = true;
    forecast = answer;
    if (past) await show().catch(showError);
  }

  const choices = Object.entries(SPANS).map(([label, seconds]) => ({
    seconds,
    button: h("button", { type: "button", onclick: () => look(seconds, end) }, label),
  }));
  const earlier = iconButton("Earlier", "left", () => page(-1));
  const later = iconButton("Later", "right", () => page(1));

  function page(direction) {
    const next = (end ?? site.now) + direction * span;
    look(span, next > site.now - span / 2 ? null : next);
  }

  function look(newSpan, newEnd) {
    [span, end] = [newSpan, newEnd];
    for (const { seconds, button } of choices) setAttributes(button, { "aria-pressed": String(seconds === span) });
    setAttributes(later, { "aria-disabled": end === null && "true" });
    follow({ span, end, now: site.now });
  }

  const spans = h("div", { class: "segments", role: "group", "aria-label": "Period" }, ...choices.map((c) => c.button));
  const tools = h("div", { class: "tools" }, earlier, spans, later);
  const header = h("header", {}, h("h2", {}, "History and forecast"), tools);
  return {
    element: h("section", { class: "card history" }, header, problem, chart.element, words, doubt),
    update(zone, home) {
      site = home.site;
      followForecast(zone, home.lost);
      look(span, end);
      const faulty = home.findings.some((each) => each.upsets_forecast && (each.zone ?? name) === name);
      setText(doubt, zone.fault ? CORRECTED : DOUBT);
      doubt.hidden = !(faulty || zone.fault) || end !== null || forecast.time.length === 0;
    },
    close: chart.close,
  };
}
