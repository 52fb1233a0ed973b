"""Reading samples back, in their physical units. Columns are named as in `samples.SCALES`."""

from collections.abc import Sequence
from sqlite3 import Connection, Cursor
from typing import Any

import msgspec

from ondol_gateway.store.imported import IS_LIVE
from ondol_gateway.store.reports import ZoneReport
from ondol_gateway.store.samples import SCALES
from ondol_node.reasons import REASONS

_JOINED = "readings r JOIN samples s ON s.id = r.sample"
_OF_ZONE = "r.zone = (SELECT id FROM zones WHERE name = :zone)"
_IN_RANGE = f"{_OF_ZONE} AND r.time BETWEEN :start AND :end"


def _physical(columns: Sequence[str], template: str = "{}") -> str:
    return ", ".join(template.format(f'"{name}" / {SCALES[name]}.0') for name in columns)


def first_time(db: Connection, zone: str) -> int | None:
    """When a zone's history begins, counting what only the totals still hold."""
    removed = db.execute(f"SELECT first FROM pruned_readings r WHERE {_OF_ZONE} ORDER BY last LIMIT 1", {"zone": zone})
    row = db.execute(f"SELECT r.time FROM readings r WHERE {_OF_ZONE} ORDER BY r.time LIMIT 1", {"zone": zone})
    return min((time for (time,) in (*removed, *row)), default=None)


def last_report(db: Connection, zone: str) -> tuple[int, ZoneReport] | None:
    """The time and readings of the latest sample that a node sent of a zone."""
    names = ("air", "floor", "return", "surface", "setpoint", "valve", "opening", "heat")
    row = db.execute(
        f"SELECT r.time, reason, {_physical(names)} FROM {_JOINED} WHERE {_OF_ZONE} AND {IS_LIVE}"
        " ORDER BY r.time DESC LIMIT 1",
        {"zone": zone},
    ).fetchone()
    if row is None:
        return None
    time, reason, *values = row
    fields = dict(zip(names, values, strict=True), reason=dict(enumerate(REASONS)).get(reason))
    return time, msgspec.convert(fields, ZoneReport)


def zone_rows(db: Connection, zone: str, columns: Sequence[str], start: int, end: int) -> list[tuple[Any, ...]]:
    """Rows of (time, *columns), one for each time. Samples that share a time are averaged."""
    return db.execute(
        f"SELECT r.time, {_physical(columns, 'avg({})')} FROM {_JOINED} WHERE {_IN_RANGE} GROUP BY r.time ORDER BY 1",
        {"zone": zone, "start": start, "end": end},
    ).fetchall()


def part_width(start: int, end: int, points: int) -> int:
    """Seconds in each of the parts of a range over which `zone_means` takes a mean."""
    return (end - start) // points + 1


def zone_means(
    db: Connection, zone: str, columns: Sequence[str], start: int, end: int, points: int
) -> list[tuple[Any, ...]]:
    """At most `points` rows of (time, *columns): the means over equal parts of the range that hold samples."""
    width = part_width(start, end, points)
    query = f"SELECT CAST(avg(r.time) AS INTEGER), {_physical(columns, 'round(avg({}), 3)')} FROM {_JOINED}"
    query += f" WHERE {_IN_RANGE}"
    # A range scan for each part needs no sorting, as GROUP BY on a computed part would.
    parts = ({"zone": zone, "start": at, "end": min(at + width - 1, end)} for at in range(start, end + 1, width))
    return [row for part in parts if (row := db.execute(query, part).fetchone())[0] is not None]


def next_time(db: Connection, start: int, zone: str | None) -> int | None:
    """The time of the first reading from `start` on, of one zone or of any."""
    time: int | None = db.execute(
        "SELECT min((SELECT min(time) FROM readings WHERE zone = z.id AND time >= ?)) FROM zones z"
        " WHERE z.name = coalesce(?, z.name)",
        (start, zone),
    ).fetchone()[0]
    return time


def rows_between(
    db: Connection, columns: Sequence[str], start: int, end: int, zone: str | None
) -> list[tuple[Any, ...]]:
    """The readings of one zone or of all, as (time, zone, *columns), in order of time."""
    return db.execute(
        f"SELECT r.time, z.name, {_physical(columns)} FROM zones z CROSS JOIN {_JOINED}"
        " WHERE z.name = coalesce(?, z.name) AND r.zone = z.id AND r.time BETWEEN ? AND ?"
        " ORDER BY r.time, z.name, r.sample",
        (zone, start, end),
    ).fetchall()


def rejected_since(db: Connection, zone: str, start: int) -> int:
    """How many of a zone's readings its node has thrown out as implausible since a time."""
    query = f"SELECT total(rejected) FROM readings r WHERE {_OF_ZONE} AND r.time > :start"
    return int(db.execute(query, {"zone": zone, "start": start}).fetchone()[0])


def newest_sample(db: Connection) -> int:
    """The number of the sample stored last, or 0. Numbers rise in the order of arrival."""
    return int(db.execute("SELECT coalesce(max(id), 0) FROM samples").fetchone()[0])


def oldest_sample(db: Connection) -> int:
    """The lowest number of a sample that is still stored, or 0."""
    return int(db.execute("SELECT coalesce(min(id), 0) FROM samples").fetchone()[0])


def sample_before_last(db: Connection, seconds: int) -> int:
    """The number of the last live sample that is more than `seconds` older than the one stored last, or 0."""
    row = db.execute(
        f"SELECT id FROM samples s WHERE {IS_LIVE}"
        f" AND time < (SELECT time FROM samples s WHERE {IS_LIVE} ORDER BY id DESC LIMIT 1) - ?"
        " ORDER BY id DESC LIMIT 1",
        (seconds,),
    ).fetchone()
    return row[0] if row else 0


def readings_by_sample(db: Connection, zones: Sequence[str], columns: Sequence[str], after: int, until: int) -> Cursor:
    """Rows of (sample, zone, time, span, alarms, *columns, rejected, any lost, reason), live ones after `after`."""
    # CROSS JOIN fixes the order, so that each reading is found by its whole key and nothing is sorted.
    return db.execute(
        f"SELECT s.id, z.name, s.time, s.span, s.alarms, {_physical(columns)}, r.rejected, r.lost != 0, r.reason"
        " FROM samples s CROSS JOIN zones z CROSS JOIN readings r"
        f" WHERE s.id > ? AND s.id <= ? AND {IS_LIVE} AND z.name IN ({', '.join('?' * len(zones))})"
        " AND r.zone = z.id AND r.time = s.time AND r.sample = s.id ORDER BY s.id",
        (after, until, *zones),
    )


def boots_by_sample(db: Connection, node: str, after: int, until: int) -> Cursor:
    """Rows of (boot, its start, the time of its last sample), for a node's samples after `after`."""
    return db.execute(
        "SELECT b.id, b.started, max(s.time) FROM samples s CROSS JOIN boots b"
        " WHERE s.id > ? AND s.id <= ? AND b.id = s.boot AND b.node = ? GROUP BY b.id",
        (after, until, node),
    )
