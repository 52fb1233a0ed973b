"""From times and prices, as a file or a message gives them, to what is paid per kWh in each quarter of an hour."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from ondol_gateway.control.prices import Quarters, by_quarter
from ondol_gateway.logs.report import LogReport
from ondol_gateway.site.sources import MAX_PRICE, PRICE_UNITS, PriceSettings
from ondol_models.errors import InputError
from ondol_models.network import Vector
from ondol_models.units import DAY

KEPT_BEFORE_S, KEPT_AHEAD_S = 400 * DAY, 14 * DAY

# As `plain_name` spells them, the preferred first.
START_NAMES = (
    "start", "startsat", "starttime", "starttimestamp", "deliverystart", "validfrom", "from", "begin", "von",
)  # fmt: skip
PRICE_NAMES = (
    "total", "valueincvat", "price", "value", "marketprice", "priceperkwh", "entryperarea", "spotprice", "rate",
    "preis", "prijs", "prix", "pris", "precio",
)  # fmt: skip

# A usual price above these, per kWh, is in cents or per MWh.
_DEAREST = dict.fromkeys(("EUR", "USD", "GBP", "CHF", "CAD", "AUD", "NZD"), 3) | dict.fromkeys(
    ("SEK", "NOK", "DKK", "PLN", "RON"), 20
)
_SITE_KEYS = (
    (r"--column price=NAME", "prices.column"),
    (r"--decimal point or --decimal comma", 'prices.decimal = "point" or "comma"'),
    (r"--date-order", "prices.date_order"),
    (r"(give|choose with|check|name its column with) --(unit time|column (time|date))=.*", 'name the times "time"'),
    (r"(for a logger|give --timezone).*", "write the times with their UTC offset"),
    (r"a log is a row of column names, such as \S+", "prices are a row of column names, such as time,price,"),
)


@contextmanager
def in_site_words() -> Iterator[None]:
    """The log reader's advice names command-line options; here the remedy is a key of the site file."""
    try:
        yield
    except InputError as error:
        message = str(error)
        for option, key in _SITE_KEYS:
            message = re.sub(option, key, message)
        raise InputError(message) from None


def unix_seconds(times: np.ndarray) -> Vector:
    """NaN for NaT."""
    seconds: Vector = (times - np.datetime64(0, "s")) / np.timedelta64(1, "s")
    return seconds


def stated_unit(label: str) -> str | None:
    """The unit that a label such as "EUR/MWh" or "ct/kWh" names."""
    if "mwh" in (label := label.lower()):
        return "mwh"
    if re.search(r"(?<![^\W_])(c|ct|cents?|p|pence|öre|øre|ore|snt|rp|gr|¢|c€)[ _]*(/|per|_)[ _]*kwh", label):
        return "cents"
    return "kwh" if re.search(r"(?<![^\W_])([a-z]{3}|[€$£]|kr|euro)[ _]*(/|per|_)[ _]*kwh", label) else None


def as_paid(values: Vector, settings: PriceSettings, stated: str | None, report: LogReport) -> Vector:
    """Per kWh with surcharge and VAT. `stated` is the unit that the source itself names."""
    if stated and settings.unit and stated != settings.unit:
        raise report.error(f'gives its prices in "{stated}", but prices.unit says "{settings.unit}"')
    prices = values * PRICE_UNITS[stated or settings.unit or "kwh"]
    if not len(known := prices[~np.isnan(prices)]):
        raise report.error("holds no prices")
    if abs(known).max() > MAX_PRICE:
        raise report.error(f"holds a price beyond {MAX_PRICE:,.0f} per kWh")
    if not (stated or settings.unit) and (usual := np.median(known)) > _DEAREST.get(settings.currency, MAX_PRICE):
        raise report.error(
            f'{usual:g} {settings.currency} a kWh is unlikely; set prices.unit to "MWh", "cents" or "kWh"'
        )
    return (prices + settings.surcharge) * (1 + settings.vat / 100)


def spread(starts: Vector, ends: Vector, prices: Vector, now: int, report: LogReport) -> Quarters:
    """Each price holds to its end if that is not NaN, else until the next begins, unless that leaves a long gap."""
    order = np.lexsort((prices, starts))
    starts, ends, prices = starts[order], ends[order], prices[order]
    again = np.diff(starts, prepend=np.nan) == 0
    if (clash := again & (abs(np.diff(prices, prepend=np.nan)) > 1e-9)).any():
        raise report.error(f"has two prices for {np.datetime64(int(starts[clash][0]), 's')} UTC; give one area only")
    starts, ends, prices = starts[~again].round(), ends[~again].round(), prices[~again]
    steps = np.diff(starts)
    usual = np.median(steps) if len(steps) else 3600.0
    steps = np.where(steps <= max(DAY, 1.5 * usual), steps, usual)
    ends = np.where(np.isnan(ends), starts + np.append(steps, steps[-1] if len(steps) else usual), ends)
    ends = np.minimum(ends, np.append(starts[1:], np.inf)).clip(max=now + KEPT_AHEAD_S)
    starts = starts.clip(min=now - KEPT_BEFORE_S)
    usable = (ends > starts) & ~np.isnan(prices)
    return by_quarter(starts[usable], ends[usable], prices[usable])
