"""Findings, kept in memory and written behind, so that an alarm never depends on the disk."""

import sqlite3
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple

from ondol_gateway.store.database import Database

KEPT_CLEARED = 100  # stay in memory once written, so that their end can be announced whatever the disk does
FIRST_UNSTORED_ID = 10**9  # above any stored one, for when those cannot be read


class FindingRow(NamedTuple):
    """A row of the table `findings`, which schema.py explains."""

    id: int
    code: str
    zone: str | None
    subject: str | None
    raised: int
    severity: str
    message: str
    advice: str | None
    wording: str | None
    stated: int
    evidence: str
    clear_after: int
    cleared: int | None = None
    kwh_per_day: float | None = None
    cost_per_day: float | None = None
    kwh: float | None = None
    cost: float | None = None
    acknowledged: bool = False
    snoozed_until: int | None = None
    wakings: int = 0
    times: int = 1
    recurred: int | None = None
    cause: int | None = None


_COLUMNS = ", ".join(FindingRow._fields)


def select_findings(db: sqlite3.Connection, clause: str = "1 ORDER BY id", *values: float) -> list[FindingRow]:
    """The findings that are on disk; by default all, oldest first."""
    return list(map(FindingRow._make, db.execute(f"SELECT {_COLUMNS} FROM findings WHERE {clause}", values)))


class FindingStore:
    """Any thread may read. Changes are made under the gateway's lock, show at once, and reach the disk in `save`.

    Where the disk cannot be read, the answer is what is in memory: every open finding, and those lately cleared.
    """

    def __init__(self, database: Database) -> None:
        self.database = database
        self._held: dict[int, FindingRow] = {}  # replaced and never changed, as other threads read it unlocked
        self._unsaved: set[int] = set()
        self._unreadable: sqlite3.Error | None = None
        self._read_error: sqlite3.Error | None = None
        try:
            self._held = {row.id: row for row in select_findings(database.writer, "cleared IS NULL ORDER BY id")}
            self._last_id = self._last_stored_id()
        except sqlite3.Error as error:
            self._unreadable, self._last_id = error, FIRST_UNSTORED_ID - 1

    def open(self) -> list[FindingRow]:
        """The open findings, oldest first."""
        return sorted(row for row in self._held.values() if row.cleared is None)

    def get(self, number: int) -> FindingRow | None:
        """The finding with this id, if there is one."""
        return self._held.get(number) or next(iter(self._read("id = ?", number)), None)

    def during(self, start: float, end: float, limit: int | None, offset: int) -> list[FindingRow]:
        """A page of those that were open at some time from `start` to `end`, oldest first."""

        def wanted(row: FindingRow) -> bool:
            return row.raised <= end and (row.cleared is None or row.cleared >= start)

        clause = "raised <= ? AND (cleared IS NULL OR cleared >= ?) ORDER BY id"
        stop = offset + limit if limit else None
        return sorted(self._merged(wanted, stop, clause, end, start), key=lambda row: row.id)[offset:stop]

    def cleared(self, limit: int, offset: int) -> list[FindingRow]:
        """A page of the cleared findings, the last to clear first."""
        clause = "cleared IS NOT NULL ORDER BY cleared DESC, id DESC"
        rows = self._merged(lambda row: row.cleared is not None, offset + limit, clause)
        return sorted(rows, key=lambda row: (row.cleared, row.id), reverse=True)[offset : offset + limit]

    def add(self, **fields: Any) -> int:
        """Make a finding, and return the id that it keeps for good."""
        with suppress(sqlite3.Error):
            self._last_id = max(self._last_id, self._last_stored_id())
        self._last_id += 1
        self._put(FindingRow(self._last_id, **fields))
        return self._last_id

    def change(self, number: int, **fields: Any) -> None:
        """Set some fields of an open finding."""
        self._put(self._held[number]._replace(**fields))

    def reopen(self, row: FindingRow, **fields: Any) -> None:
        """Open a cleared finding again, and set some of its fields."""
        self._put(row._replace(cleared=None, **fields))

    def save(self) -> None:
        """Write what has changed. After an sqlite3.Error it is all still to be written."""
        if self._unreadable:  # writing might double a finding that is open on disk
            raise self._unreadable.with_traceback(None)
        if self._unsaved:
            with self.database.writer as db:
                query = f"REPLACE INTO findings ({_COLUMNS}) VALUES ({', '.join('?' * len(FindingRow._fields))})"
                db.executemany(query, [self._held[number] for number in sorted(self._unsaved)])
            self._unsaved.clear()
            past = sorted((row.cleared, row.id) for row in self._held.values() if row.cleared is not None)
            dropped = {number for _, number in past[:-KEPT_CLEARED]}
            self._held = {number: row for number, row in self._held.items() if number not in dropped}

    def raise_read_error(self) -> None:
        """Raise, once, the sqlite3.Error that a reader was last spared."""
        error, self._read_error = self._read_error, None
        if error:
            raise error

    def _put(self, row: FindingRow) -> None:
        self._held = self._held | {row.id: row}
        self._unsaved.add(row.id)

    def _last_stored_id(self) -> int:
        return int(self.database.writer.execute("SELECT coalesce(max(id), 0) FROM findings").fetchone()[0])

    def _merged(
        self, wanted: Callable[[FindingRow], bool], count: int | None, clause: str, *values: float
    ) -> list[FindingRow]:
        held = self._held
        stored = self._read(f"{clause} LIMIT ?", *values, -1 if count is None else count + len(held))
        return [row for row in ({row.id: row for row in stored} | held).values() if wanted(row)]

    def _read(self, clause: str, *values: float) -> list[FindingRow]:
        try:
            with self.database.reader() as db:
                return select_findings(db, clause, *values)
        except sqlite3.Error as error:
            self._read_error = error
            return []


def heat_reference(db: sqlite3.Connection, zone: str, basis: str) -> tuple[int, str] | None:
    """The time and JSON of what a zone's heat loss is held against, if there is one for this construction."""
    query = "SELECT time, memory FROM heat_references WHERE zone = ? AND basis = ?"
    return next(iter(db.execute(query, (zone, basis)).fetchall()), None)


def save_heat_reference(db: sqlite3.Connection, zone: str, basis: str, time: int, memory: str) -> None:
    """Replace a zone's `heat_reference`."""
    with db:
        db.execute("REPLACE INTO heat_references VALUES (?, ?, ?, ?)", (zone, basis, time, memory))
