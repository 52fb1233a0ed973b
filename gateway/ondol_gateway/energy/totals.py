"""Keeps the hourly and daily totals up with the samples and the prices.

Samples are added in their order of arrival, every six hours and before a query that needs them, so a late one counts
like any other. A price for a past hour has its day costed again. A change of the time zone, the source's kind or
curve, or a zone's name, area or design flow makes all totals again, in short steps between the nodes' messages.
When a fault is found, the samples since it began are taken out of the totals and added again as they were in truth.
"""

import hashlib
import math
from collections.abc import Sequence
from datetime import date, datetime, time, timedelta
from sqlite3 import Connection
from zoneinfo import ZoneInfo

import numpy as np

from ondol_gateway.control.prices import QUARTER, Prices
from ondol_gateway.energy.hours import hour_totals, metered_zones, sum_by
from ondol_gateway.site import Site
from ondol_gateway.store import history, pruning, rollups
from ondol_gateway.store.loop_flows import LoopFlow, save_flows, stored_flows
from ondol_gateway.store.reports import LATEST_TIME
from ondol_models.units import HOUR, JOULES_A_KWH

EVERY_S = 6 * HOUR  # a reader brings the totals up to date itself, so this only keeps that work small
# One step's work, which holds up the nodes' messages for some tens of milliseconds.
STEP_SAMPLES, STEP_SPAN_S, STEP_DAYS = 400, 14 * 86400, 8
METHOD = 2  # of sharing the heat; another makes the totals again

_MOMENT, _SECONDS, _BOUGHT = (rollups.TOTALS.index(name) for name in ("moment", "seconds", "bought"))


def midnight(day: date, timezone: ZoneInfo) -> int:
    """When a local day begins."""
    return int(datetime.combine(day, time(), timezone).timestamp())


def hour_offset(site: Site) -> int:
    """Hours follow the local clock, also where that is half an hour off UTC's: they start this many seconds later."""
    return midnight(date(2025, 1, 1), ZoneInfo(site.timezone)) % HOUR


class EnergyTotals:
    """Adds samples in their order of arrival, so a late one counts like any other, and exactly once.

    Its methods run under the gateway's lock. `behind` is true while a backlog takes more steps.
    """

    activity = "totalling energy"

    def __init__(self, site: Site, db: Connection, prices: Prices) -> None:
        self.behind = False
        self._site, self._db, self._prices = site, db, prices
        self._timezone = ZoneInfo(site.timezone)
        self._offset = hour_offset(site)
        source = site.source
        zones = sorted((name, zone.area, zone.design_flow) for name, zone in site.zones.items())
        curve = (source.kind, source.design_outdoor, source.design_supply)
        self._basis = _digest(site.timezone, curve, zones, sorted(metered_zones(site)), METHOD)
        self._pricing = _digest(site.prices.model_dump_json(include={"currency", "price", "periods"}))
        self._last = 0

    def next_due(self, now: int) -> int:
        """When to take a step although nobody is asking."""
        return now if self.behind or now < self._last else self._last + EVERY_S

    def run(self, now: int) -> None:
        """Take in a bounded number of new samples and prices, in one transaction."""
        self._last, self.behind = now, False
        with self._db as db:
            done, basis, pricing = rollups.progress(db)
            if basis != self._basis:
                rollups.start_again(db, self._basis, self._site.zones)
                done = 0
            if pricing != self._pricing:
                rollups.price_again(db, self._pricing)
            if waiting := rollups.spans_after(db, done, STEP_SAMPLES):
                fitting = int(np.searchsorted(np.cumsum([span for _, span in waiting]), STEP_SPAN_S))
                last = waiting[min(fitting, len(waiting) - 1)][0]
                if again := done < (counted := rollups.counted_before(db)):
                    last = min(last, counted)
                ids, readings = rollups.zone_ids(db), rollups.stored_readings(db, done, last)
                totals = hour_totals(self._site, stored_flows(db), ids, readings, self._offset)
                if again:  # the hours that were kept hold these already
                    dropped, since = {ids.get(name) for name in self._site.zones}, pruning.horizon(db) or -math.inf
                    totals = [row for row in totals if row[0] in dropped and row[1] >= since]
                rollups.add_hours(db, totals, last)
                done = last
            for _ in range(STEP_DAYS):
                if (moment := rollups.last_unsettled(db)) is not None:
                    self._settle(datetime.fromtimestamp(moment, self._timezone).date(), moment)
            more = done < history.newest_sample(db) or rollups.last_unsettled(db) is not None
        self.behind = more

    def record_flows(self, ended: Sequence[LoopFlow], begun: Sequence[LoopFlow]) -> None:
        """Store these, and correct what the totals hold of their time, in one transaction."""
        with self._db as db:
            before = stored_flows(db)
            save_flows(db, ended, begun)
            after, ids, done = stored_flows(db), rollups.zone_ids(db), rollups.progress(db)[0]
            changes = [(flow.zone, flow.end or 0) for flow in ended] + [(flow.zone, flow.start) for flow in begun]
            for zones in self._site.node_zones().values():
                if not (times := [time for zone, time in changes if zone in zones]):
                    continue
                readings = rollups.readings_during(db, zones, max(min(times), pruning.horizon(db)), LATEST_TIME, done)
                old, new = (np.array(hour_totals(self._site, f, ids, readings, self._offset)) for f in (before, after))
                if readings:
                    rollups.add_hours(db, np.column_stack([new[:, :2], (new - old)[:, 2:]]).tolist(), done)
        self.behind = True

    def _settle(self, day: date, moment: int) -> None:
        start, end = (midnight(each, self._timezone) for each in (day, day + timedelta(1)))
        end = max(end, moment + 1)  # where the clocks go back across midnight
        rows = []
        if found := rollups.hours_between(self._db, start, end):
            table = np.array(found)
            zone, hour, totals = table[:, 0], table[:, 1], table[:, 2:].astype(float)
            totals[:, _MOMENT] += totals[:, _SECONDS] * (hour - start)
            price = self._prices.at((hour[:, None] + np.arange(0, HOUR, QUARTER)).ravel()).reshape(-1, 4).mean(axis=1)
            bought = totals[:, _BOUGHT]
            money = [np.nan_to_num(price) * bought / JOULES_A_KWH, np.isnan(price) * abs(bought)]
            rows = np.column_stack(sum_by(zone, np.column_stack([totals, *money]))).tolist()
        rollups.settle_day(self._db, start, end, rows)


def _digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
