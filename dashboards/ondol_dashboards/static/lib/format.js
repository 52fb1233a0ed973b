// Quantities as people read them. A missing value is a dash, never a zero.
// The API speaks °C and K; everything shown goes through here into the user's unit. A change of unit or theme
// builds the page afresh, so call these while building or updating a page, never when a module loads.

import { preference } from "./preferences.js";

export const MISSING = "–";
const fahrenheit = () => preference("unit") === "F";
const decimals = (value, digits = 1) => Number(value.toFixed(digits)).toFixed(digits).replace("-", "−");

/** "°C" or "°F". */
export function unit() {
  return `°${preference("unit")}`;
}

/** A temperature as a number in the user's unit, for a chart or a field. */
export function degrees(celsius) {
  return celsius != null && fahrenheit() ? celsius * 1.8 + 32 : celsius;
}

/** A difference of temperatures as a number in the user's unit. */
export function degreesApart(kelvin) {
  return kelvin != null && fahrenheit() ? kelvin * 1.8 : kelvin;
}

/** The inverse of `degrees`, to a hundredth: close enough that 70 °F comes back as 70.0. */
export function toCelsius(shown) {
  return Math.round((fahrenheit() ? (shown - 32) / 1.8 : shown) * 100) / 100;
}

/** "21.5°". */
export function temperature(celsius) {
  return celsius == null ? MISSING : `${decimals(degrees(celsius))}°`;
}

/** "1.5 °C" or "2.7 °F". */
export function difference(kelvin, digits = 1) {
  return kelvin == null ? MISSING : `${decimals(degreesApart(kelvin), digits)} ${unit()}`;
}

/** The setpoints that a user can choose, in the user's unit. */
export function setpointScale() {
  return { min: degrees(5), max: degrees(30), step: fahrenheit() ? 1 : 0.5 };
}

/** The next setpoint up (1) or down (-1) on the user's scale, or the nearest (0). In °C both ways. */
export function steppedSetpoint(celsius, direction) {
  const { min, max, step } = setpointScale();
  const steps = Number(degrees(celsius).toFixed(1)) / step;
  const round = [Math.ceil, Math.round, Math.floor][direction + 1];
  return toCelsius(Math.min(max, Math.max(min, (round(steps) + direction) * step)));
}

const NUMBER = String.raw`[−-]?\d+(?:\.\d+)?`;
const QUANTITY = String.raw`(?<![\w.:])(?:(${NUMBER})( to |–))?(${NUMBER})(\s?)(°C|K)(?!\w)`;

/**
 * A sentence of the gateway's in the user's unit: "18 °C" is a temperature and "2 K" a difference.
 * `names` are left as they are, such as a room called "Cellar 12 °C".
 */
export function inUnits(text, names = []) {
  if (!text || !fahrenheit()) return text;
  const spans = names.filter(Boolean).flatMap((name) => {
    const found = [];
    for (let at = text.indexOf(name); at >= 0; at = text.indexOf(name, at + 1)) found.push([at, at + name.length]);
    return found;
  });
  return text.replace(new RegExp(QUANTITY, "g"), (whole, first, joint, last, space, symbol, at) => {
    const end = at + whole.length;
    if (spans.some(([from, to]) => from <= end - symbol.length - space.length - 1 && end <= to)) return whole;
    const convert = (number) => {
      const value = (symbol === "K" ? degreesApart : degrees)(Number(number.replace("−", "-")));
      return number.includes(".") ? decimals(value) : decimals(value).replace(/\.0$/, "");
    };
    return `${first ? convert(first) + joint : ""}${convert(last)}${space}°F`;
  });
}

export function percent(share) {
  return share == null ? MISSING : `${Math.round(share * 100)} %`;
}

export function power(watts) {
  if (watts == null) return MISSING;
  return Math.abs(watts) < 995 ? `${Math.round(watts / 10) * 10} W` : `${(watts / 1000).toFixed(1)} kW`;
}

export function count(number, noun) {
  return `${number} ${noun}${number === 1 ? "" : "s"}`;
}

/** A code such as `too_cold` as "Too cold". */
export function codeInWords(code) {
  return capitalised(code.replaceAll("_", " "));
}

/** A sentence of the gateway's, ready to show in this home. */
export function sentence(text, { zones }) {
  return capitalised(inUnits(text, zones.map((zone) => zone.name)));
}

export function capitalised(text) {
  return text.charAt(0).toUpperCase() + text.slice(1);
}
