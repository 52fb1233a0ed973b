"""Lets old samples go, where the site file asks for it.

It counts days on record, so a pause or a clock that leaps ahead does not empty the history. A sample stays while it is
not in the totals, has not reached the InfluxDB mirror, or is from three days before an open finding's evidence or
later. One that comes again after it has gone is acknowledged and not counted, unless it fills a gap.
"""

from collections.abc import Callable
from sqlite3 import Connection

from ondol_gateway.site import Site
from ondol_gateway.store import history, pruning, rollups
from ondol_gateway.store.mirror import load_cursor, target_of

EVERY_S = 6 * 3600
STEP_SAMPLES, STEP_SEARCHED = 300, 20_000  # one step's work, between the nodes' messages


class Retention:
    """Goes through the samples every few hours, a step at a time. Its methods run under the gateway's lock."""

    activity = "removing old samples"

    def __init__(self, site: Site, db: Connection, paused: Callable[[], bool], chart_lead_s: int) -> None:
        self._site, self._db, self._paused = site, db, paused
        self._lead_s = chart_lead_s  # how long before its evidence a finding's chart begins
        self._last = 0
        self._cutoff = 0
        self._searched: int | None = None  # the last sample looked at, while a pass is under way

    def next_due(self, now: int) -> int | None:
        if self._site.history.keep_days is None or self._paused():
            return None
        return now if self._searched is not None or now < self._last else self._last + EVERY_S

    def run(self, now: int) -> None:
        """Remove a bounded number of samples, in one transaction."""
        after, self._searched, self._last = self._searched, None, now  # an error ends the pass
        with self._db as db:
            if after is None:
                after, self._cutoff = 0, self._find_cutoff(now)
            last = self._last_dispensable()
            until = min(last, max(after, history.oldest_sample(db) - 1) + STEP_SEARCHED)
            if old := pruning.old_samples(db, self._cutoff, after, until, STEP_SAMPLES):
                pruning.remove(db, old, self._cutoff)
        searched = old[-1] if len(old) == STEP_SAMPLES else until
        self._searched = searched if searched < last else None

    def _find_cutoff(self, now: int) -> int:
        """A local midnight. Days are counted on record, so a clock that leaps ahead or a long pause costs nothing."""
        cutoff = pruning.recorded_day(self._db, now, self._site.history.keep_days or 0) or 0
        [since] = self._db.execute(
            "SELECT min(json_extract(evidence, '$.since')) FROM findings WHERE cleared IS NULL"
        ).fetchone()
        if since is not None and since - self._lead_s <= cutoff:
            return pruning.recorded_day(self._db, since - self._lead_s - 1, 0) or 0
        return cutoff

    def _last_dispensable(self) -> int:
        """The last sample that is in the totals and the mirror."""
        done = rollups.progress(self._db)[0]
        if done < rollups.counted_before(self._db):  # the horizon must stand still while the totals are made again
            return 0
        limits = [done, history.newest_sample(self._db) - 1]  # SQLite would give the newest one's number out again
        if self._site.influxdb:
            limits.append(load_cursor(self._db, target_of(self._site, self._site.influxdb)).sample)
        return min(limits)
