"""Keeps InfluxDB up to date with the record, from a thread of its own."""

import logging
from contextlib import closing
from functools import partial
from typing import TYPE_CHECKING, Any

from ondol_gateway.integrations.feed import Feed
from ondol_gateway.site import Site
from ondol_gateway.site.influxdb import InfluxSettings
from ondol_gateway.store.database import Database
from ondol_gateway.store.mirror import Cursor, load_cursor, save_cursor, target_of

if TYPE_CHECKING:
    from ondol_gateway.integrations.influx.batches import Batch
    from ondol_gateway.integrations.influx.writer import Refusal

EVERY_S = 60  # between writes once caught up, and between attempts in an outage

_log = logging.getLogger(__name__)


class Mirror(Feed):
    """The cursor moves only after the server has answered. A point written twice overwrites itself."""

    name = kind = "influxdb"
    consequence = "InfluxDB is not being updated. Heating goes on, and the history will be sent when it is back"

    def __init__(self, site: Site, settings: InfluxSettings, database: Database) -> None:
        super().__init__()
        self._site, self._settings, self._database = site, settings, database
        self._target = target_of(site, settings)
        self._cursor = load_cursor(database.writer, self._target)
        self._attempted: int | None = None  # None: due at once
        self._behind: int | None = None
        self._refused = 0
        self._refusal: str | None = None

    def poll(self, now: int) -> None:
        if self._attempted is None or not 0 <= now - self._attempted < EVERY_S:
            self._attempted = now
            self._begin(partial(self._send, self._cursor, now), self._advance)

    def is_fresh(self, now: int) -> bool:
        return self.updated is not None and abs(now - self.updated) <= 3 * EVERY_S

    def status(self) -> dict[str, Any]:
        """Also the samples left after the last batch, and the lines refused since the gateway started."""
        return super().status() | {"behind": self._behind, "refused": self._refused, "refusal": self._refusal}

    def _send(self, cursor: Cursor, now: int) -> "tuple[Batch, Refusal]":
        # influxdb-client is slow to import and large, so only homes that use it load it, and on this thread.
        from ondol_gateway.integrations.influx.batches import line, next_batch
        from ondol_gateway.integrations.influx.writer import InfluxWriter

        with self._database.reader() as db:
            batch = next_batch(db, self._site, cursor, now)
        with closing(InfluxWriter(self._settings)) as writer:
            return batch, writer.write(batch.lines, line("probe", now, {"site": self._site.id}, {"ok": 1}))

    def _advance(self, outcome: "tuple[Batch, Refusal]", now: int) -> None:
        batch, refusal = outcome
        self.updated, self._behind = now, batch.samples_behind
        if refusal.lines:
            if not self._refused:
                _log.warning("InfluxDB refused %d lines, which are left out: %s", *refusal)
            self._refused += refusal.lines
            self._refusal = refusal.reason
        if batch.more:
            self._attempted = None
        if batch.cursor != self._cursor:
            self._cursor = batch.cursor
            save_cursor(self._database.writer, self._target, batch.cursor)
