"""The price of a kWh in each quarter of an hour: ahead for the plan, and stored for the cost of the past."""

from collections.abc import Mapping
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ondol_gateway.site import Site
from ondol_gateway.site.schedule import DAY, WEEK
from ondol_gateway.site.sources import MAX_PRICE, PriceSettings
from ondol_gateway.store import state
from ondol_gateway.store.database import Database
from ondol_models.network import Vector

QUARTER = 900  # s: the day-ahead markets' step, and every time zone is a whole number of them from UTC
QUARTERS_A_DAY = 96
MAX_STEPS = 2000

Quarters = dict[int, float]  # price per kWh, by Unix time // QUARTER


def by_quarter(starts: Vector, ends: Vector, prices: Vector) -> Quarters:
    """The mean price of each quarter that these sorted, separate spans of Unix time touch."""
    first, last = (starts // QUARTER).astype(int), ((ends - 1) // QUARTER).astype(int)
    counts = last - first + 1
    span = np.repeat(np.arange(len(starts)), counts)
    quarter = first[span] + np.arange(len(span)) - np.repeat(np.cumsum(counts) - counts, counts)
    seconds = np.minimum(ends[span], (quarter + 1) * QUARTER) - np.maximum(starts[span], quarter * QUARTER)
    distinct, place = np.unique(quarter, return_inverse=True)
    means = np.bincount(place, seconds * prices[span]) / np.bincount(place, seconds)
    return dict(zip(distinct.tolist(), means.round(8).tolist(), strict=True))


class Tariff:
    """A flat price or a time-of-use table, on the local clock."""

    def __init__(self, settings: PriceSettings, timezone: str) -> None:
        minutes = np.full(WEEK, settings.price, dtype=float)
        for period in settings.periods:
            for day in period.days:
                minutes[(day * DAY + period.start + np.arange(period.minutes)) % WEEK] = period.price
        self._week = minutes.reshape(-1, QUARTER // 60).mean(axis=1).round(8)
        self._zone = ZoneInfo(timezone)

    def of(self, quarters: ArrayLike) -> Vector:
        """The prices of these quarters."""
        utc = pd.DatetimeIndex((np.asarray(quarters, np.int64) * QUARTER).astype("datetime64[s]"), tz="UTC")
        local = utc.tz_convert(self._zone).tz_localize(None).to_numpy().astype(np.int64) // QUARTER
        prices: Vector = self._week[(local + 3 * QUARTERS_A_DAY) % len(self._week)]  # 1970 began on a Thursday
        return prices


class Prices:
    """What is known of prices. `at` is for any thread; the rest runs under the gateway's lock."""

    activity = "keeping prices"

    def __init__(self, site: Site, database: Database) -> None:
        self._database = database
        self._currency = site.prices.currency
        self._tariff = None if site.prices.price is None else Tariff(site.prices, site.timezone)
        self._offered: Quarters = {}  # from two days ago on
        self._unsaved: Quarters = {}
        self._hour_saved: int | None = None

    def hourly(self, now: int, hours: int) -> Vector | None:
        """Means for `hours` hours from the start of the present one. None if the present price is not known.

        An hour without a price repeats the day before, or failing that the hour before.
        """
        first = now // 3600 * 4
        quarters = range(first, first + 4 * hours)
        if (latest := self._offered.get(now // QUARTER)) is None:
            return self._tariff.of(quarters).reshape(hours, 4).mean(axis=1) if self._tariff else None
        prices: Quarters = {}
        for quarter in quarters:
            price = self._offered.get(quarter)
            if price is None and quarter > now // QUARTER:
                price = prices.get(quarter - QUARTERS_A_DAY, self._offered.get(quarter - QUARTERS_A_DAY))
            latest = prices[quarter] = latest if price is None else price
        means: Vector = np.array(list(prices.values())).reshape(hours, 4).mean(axis=1)
        return means

    def at(self, times: ArrayLike) -> Vector:
        """The price at each Unix time as it was then: else by today's table, if there is one, and else NaN."""
        quarters = (np.asarray(times) // QUARTER).astype(np.int64)
        if not len(quarters):
            return np.zeros(0)
        unsaved = dict(self._unsaved)  # first, in case they are saved meanwhile
        known = self._stored(int(quarters.min()), int(quarters.max())) | unsaved
        prices = np.array([known.get(quarter, np.nan) for quarter in quarters.tolist()])
        return np.where(np.isnan(prices), self._tariff.of(quarters), prices) if self._tariff else prices

    def is_offered(self, now: int) -> bool:
        """Whether a file, a topic or the plant has given the present price."""
        return now // QUARTER in self._offered

    def known_until(self, now: int) -> int | None:
        """When the unbroken run of offered prices from `now` on ends."""
        quarter = now // QUARTER
        while quarter in self._offered:
            quarter += 1
        return quarter * QUARTER if quarter > now // QUARTER else None

    def offer(self, prices: Quarters) -> None:
        """Take prices, which replace any for the same quarters."""
        changed = {quarter: price for quarter, price in prices.items() if self._offered.get(quarter) != price}
        self._offered |= changed
        self._unsaved |= changed

    def offer_forecast(self, forecast: Mapping[str, Any]) -> None:
        """Take the `price` list of a plant's forecast {start, step, price}, if it has one that makes sense."""
        try:
            prices = np.array(forecast["price"][:MAX_STEPS], dtype=float)
            start, step = int(forecast["start"]), int(forecast["step"])
        except (KeyError, TypeError, ValueError, OverflowError):
            return
        if prices.ndim == 1 and 0 <= start < 2**33 and 300 <= step <= 6 * 3600:
            usable = np.flatnonzero(abs(prices) <= MAX_PRICE)
            starts = start + float(step) * usable
            self.offer(by_quarter(starts, starts + step, prices[usable]))

    def recall(self, now: int) -> None:
        """Take up again the prices that were stored before a restart."""
        self._offered = self._stored(now // QUARTER - 2 * QUARTERS_A_DAY, 2**33 // QUARTER) | self._offered

    def next_due(self, now: int) -> int:
        return now if self._unsaved or now // 3600 != self._hour_saved else now - now % 3600 + 3600

    def run(self, now: int) -> None:
        """Store the new prices and the table's for this hour, so that a later table does not rewrite the past."""
        if now // 3600 != self._hour_saved:
            self._hour_saved = now // 3600
            oldest = now // QUARTER - 2 * QUARTERS_A_DAY
            self._offered = {quarter: price for quarter, price in self._offered.items() if quarter >= oldest}
            hour = [quarter for quarter in range(now // 3600 * 4, now // 3600 * 4 + 4) if quarter not in self._offered]
            if self._tariff and hour:
                self._unsaved.update(zip(hour, self._tariff.of(hour).tolist(), strict=True))
        if self._unsaved:
            rows = [(quarter * QUARTER, price) for quarter, price in self._unsaved.items()]
            state.save_prices(self._database.writer, self._currency, rows)
            self._unsaved = {}

    def _stored(self, first: int, last: int) -> Quarters:
        with self._database.reader() as db:
            rows = state.load_prices(db, self._currency, first * QUARTER, last * QUARTER)
            return {start // QUARTER: price for start, price in rows}
