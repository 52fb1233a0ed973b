"""What a target has been told of each finding, kept in memory and written behind, as the findings are."""

import sqlite3
from contextlib import suppress
from typing import NamedTuple

from ondol_gateway.store.findings import FindingStore


class Told(NamedTuple):
    """The worst severity that was sent, or None if nothing was, and the finding's `wakings` then."""

    severity: str | None = None
    wakings: int = 0


class NotificationStore:
    """Change `told`, which is by the finding's id, and then `save`."""

    def __init__(self, findings: FindingStore, target: str) -> None:
        self._findings, self._target = findings, target
        self._saved: dict[int, Told] = {}
        with suppress(sqlite3.Error):  # better told twice than never; `save` meets the same error, and raises it
            query = "SELECT finding, severity, wakings FROM notified WHERE target = ?"
            self._saved = {row[0]: Told(*row[1:]) for row in findings.database.writer.execute(query, (target,))}
        self.told = dict(self._saved)

    def save(self) -> None:
        """Write what has changed. After an sqlite3.Error it is all still to be written."""
        if self.told == self._saved:
            return
        self._findings.save()  # first, or after a crash a new finding could get an id that counts as told
        with self._findings.database.writer as db:
            db.execute("DELETE FROM notified WHERE target = ?", (self._target,))
            db.executemany(
                "INSERT INTO notified (target, finding, severity, wakings) VALUES (?, ?, ?, ?)",
                [(self._target, number, *told) for number, told in self.told.items()],
            )
        self._saved = dict(self.told)
