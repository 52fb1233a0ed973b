// Energy, money and calendar dates as people read them. A date is the API's "2025-01-31", which has no time zone.

import { degreesApart, MISSING, unit } from "./format.js";

export function number(value, digits = 0) {
  const options = { minimumFractionDigits: digits, maximumFractionDigits: digits };
  return value == null
    ? MISSING
    : (Number(value.toFixed(digits)) + 0).toLocaleString("en-GB", options).replace("-", "−");
}

export function energy(kwh) {
  return kwh == null ? MISSING : `${number(kwh, Math.abs(kwh) < 100 ? 1 : 0)}\u00a0kWh`;
}

export function money(amount, currency) {
  if (amount == null) return MISSING;
  return amount.toLocaleString("en-GB", { style: "currency", currency, currencyDisplay: "narrowSymbol" });
}

/** W/K, for each degree of the user's unit. */
export function heatLoss(wattsPerKelvin) {
  if (wattsPerKelvin == null) return MISSING;
  const shown = wattsPerKelvin / degreesApart(1);
  return `${number(shown, shown < 10 ? 1 : 0)}\u00a0W/${unit()}`;
}

export function dateInWords(date, options = { day: "numeric", month: "short" }) {
  return new Date(date).toLocaleDateString("en-GB", { ...options, timeZone: "UTC" });
}

export function daysLater(date, days) {
  return new Date(Date.parse(date) + days * 86400000).toISOString().slice(0, 10);
}

/** The sum of the known values, or null if there are none. */
export function total(values) {
  const known = values.filter((value) => value != null);
  return known.length ? known.reduce((sum, value) => sum + value) : null;
}
