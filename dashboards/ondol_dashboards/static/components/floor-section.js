// A cut through a room's floor, coloured by its estimated temperature, with each layer named beside it.

import { get } from "../lib/api.js";
import { h, setText, svg } from "../lib/dom.js";
import { follower } from "../lib/follow.js";
import { capitalised, temperature } from "../lib/format.js";
import { moment } from "../lib/time.js";

const REFRESH_MS = 20000;
const WIDTH = 300;
const SPACINGS = 2;
const LAYER_PX = { perMetre: 1000, least: 40, most: 84 }; // so that every label fits; the pipe keeps its place
const LEAST_RANGE_K = 4;

export function floorSection(name) {
  let site = null;
  let drawn = null;
  const note = h("p", { class: "quiet" }, "Loading…");
  const figure = h("div", { class: "floor-figure" });
  const heading = h("header", {}, h("h2", {}, "Inside the floor"), h("span", { class: "chip plain" }, "Estimated"));
  const element = h("section", { class: "card room-panel", "aria-label": "Inside the floor" }, heading, note, figure);

  const follow = follower(REFRESH_MS, show, (error) => {
    setText(note, `Out of date. ${error.message}`);
    element.dataset.state = "stale";
  });

  function show(floor) {
    const known = floor.field != null;
    const source = known && `Worked out from the floor's layers and the readings at ${moment(floor.time, site)}.`;
    setText(note, source || "Its temperatures are unknown while the room has no fresh readings.");
    if (drawn !== JSON.stringify(floor)) figure.replaceChildren(...draw(floor));
    drawn = JSON.stringify(floor);
    element.dataset.state = known ? "" : "stale";
  }

  return {
    element,
    update(zone, home) {
      site = home.site;
      follow(zone.stale || home.lost, () => get("floor", { zone: name }));
    },
  };
}

function draw(floor) {
  const { least, most, perMetre } = LAYER_PX;
  const heights = floor.layers.map((layer) => Math.round(Math.min(most, Math.max(least, layer.thickness * perMetre))));
  const labels = floor.layers.map((layer, index) => {
    const thickness = h("small", {}, `${Number((layer.thickness * 1000).toFixed(1))} mm`);
    const words = h("span", {}, h("bdi", {}, layerName(layer.name)), " ", thickness);
    const item = h("li", {}, words, " ", h("b", {}, temperature(layer.temperature)));
    item.style.height = `${heights[index]}px`;
    return item;
  });
  const edge = (words, value) =>
    h("p", { class: "floor-edge" }, h("span", {}, words), " ", h("b", {}, temperature(value)));
  const values = floor.field?.temperatures.flat() ?? [];
  const high = Math.max(...values);
  const low = Math.min(...values, high - LEAST_RANGE_K);
  const key = [temperature(low), h("span", { class: "ramp" }), temperature(high)];
  const pipes = `Pipes every ${Math.round(floor.pipe.spacing * 1000)} mm. Not to scale.`;
  return [
    edge("Walking surface", floor.surface),
    picture(floor, heights, (value) => (value - low) / (high - low)),
    h("ol", { "aria-label": "Layers from the top down" }, ...labels),
    edge(`Below: ${floor.below === "heated" ? "a heated room" : floor.below.replace("_", " ")}`, floor.underside),
    h("p", { class: "floor-key quiet" }, ...(floor.field ? [h("span", { "aria-hidden": "true" }, ...key)] : []), pipes),
  ];
}

function layerName(name) {
  return capitalised(name.replaceAll("_", " ").replace(/\b(eps|xps|pir|pur|pvc|osb)\b/g, (word) => word.toUpperCase()));
}

function picture({ layers, pipe, field }, heights, warmth) {
  const totals = (steps) => steps.reduce((sums, step) => [...sums, sums.at(-1) + step], [0]);
  const [depths, faces] = [totals(layers.map((layer) => layer.thickness)), totals(heights)];
  const height = faces.at(-1);
  const pitch = WIDTH / SPACINGS;
  const canvas = h("canvas", { width: WIDTH, height });
  if (field) {
    const context = canvas.getContext("2d");
    const image = context.createImageData(WIDTH, height);
    const stops = ["--floor-cool", "--floor-mild", "--floor-warm"].map(channels);
    const ramp = [0, 1, 2].map((channel) => stops.map((stop) => stop[channel]));
    const across = Array.from({ length: WIDTH }, (_, x) => Math.abs(((x + 0.5) % pitch) / pitch - 0.5) * pipe.spacing);
    const columns = field.x.map((_, column) => field.temperatures.map((row) => row[column]));
    for (let y = 0; y < height; y += 1) {
      const row = columns.map((column) => between(between(y + 0.5, faces, depths), field.depth, column));
      across.forEach((distance, x) => {
        const share = warmth(between(distance, field.x, row));
        image.data.set([...ramp.map((levels) => between(share, [0, 0.5, 1], levels)), 255], 4 * (y * WIDTH + x));
      });
    }
    context.putImageData(image, 0, 0);
  }
  const y = (depth) => between(depth, depths, faces);
  const radius = pipe.diameter / 2;
  const [top, bottom] = [y(pipe.depth - radius), y(pipe.depth + radius)];
  const round = { cy: (top + bottom) / 2, r: (bottom - top) / 2 };
  const place = (index) => `${(100 * (index + 0.5)) / SPACINGS}%`;
  const pipes = Array.from({ length: SPACINGS }, (_, index) => svg("circle", { cx: place(index), ...round }));
  const lines = faces.slice(1, -1).map((face) => svg("line", { x2: "100%", y1: face, y2: face }));
  const outlines = svg("svg", {}, ...lines, ...pipes);
  const element = h("div", { class: "floor-picture", "aria-hidden": "true" }, canvas, outlines);
  element.style.height = `${height}px`;
  return element;
}

/** Red, green and blue of a CSS variable written as #rrggbb. */
function channels(variable) {
  const colour = getComputedStyle(document.documentElement).getPropertyValue(variable);
  return colour.match(/\w\w/g).map((pair) => parseInt(pair, 16));
}

/** Linear interpolation in rising `xs`, held at both ends. */
function between(x, xs, ys) {
  const next = xs.findIndex((each) => each > x);
  if (next <= 0) return ys.at(next);
  return ys[next - 1] + ((ys[next] - ys[next - 1]) * (x - xs[next - 1])) / (xs[next] - xs[next - 1]);
}
