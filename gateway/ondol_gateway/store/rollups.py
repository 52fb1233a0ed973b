"""Totals for each zone's hours and local days, so that a long range is read without its samples.

They can be made again as far as the samples are kept. Writes run inside the caller's transaction.
"""

from collections.abc import Iterable, Sequence
from sqlite3 import Connection
from typing import Any, Literal

from ondol_gateway.store.pruning import horizon
from ondol_gateway.store.samples import SCALES

MEANS = ("air", "floor", "setpoint", "valve", "supply", "return", "outdoor", "heat")
# `moment` is the sum of seconds × their time after `start`. The last three are in joules. Each of MEANS has the sum
# of its stored number × seconds, and the seconds for which it was known.
TOTALS = (
    *("seconds", "moment", "counted_s", "metered_s", "estimated", "metered", "bought"),
    *(f"{name}_{part}" for name in MEANS for part in ("sum", "s")),
)
SAMPLE_COLUMNS = ("id", "time", "span", "supply", "outdoor", "flow", "pump")
READING_COLUMNS = ("air", "floor", "setpoint", "valve", "return", "heat", "opening")

_OF_ZONE = "zone = (SELECT id FROM zones WHERE name = :zone)"
_STORED = ", ".join([*(f"s.{name}" for name in SAMPLE_COLUMNS), *(f'r."{name}"' for name in READING_COLUMNS)])


def progress(db: Connection) -> tuple[int, str, str]:
    """The last sample that the totals hold, and digests of the site file's zones and prices when they were made."""
    sample, basis, pricing = db.execute("SELECT sample, basis, pricing FROM rolled_up").fetchone()
    return sample, basis, pricing


def start_again(db: Connection, basis: str, zones: Iterable[str]) -> None:
    """Drop the totals, to be made afresh. The days are settled again of the hours that stay.

    Those are the hours whose samples may be gone, and those of other zones than `zones`, whose area is not known.
    """
    db.execute("UPDATE pruned SET counted = max(counted, (SELECT sample FROM rolled_up))")
    kept = horizon(db)
    db.executemany(f"DELETE FROM hours WHERE {_OF_ZONE} AND start >= :kept", ({"zone": z, "kept": kept} for z in zones))
    for later in (0, 43200, 86399):  # in another time zone, the hours of one day fall on two
        db.execute("INSERT OR IGNORE INTO unsettled SELECT DISTINCT start + ? FROM days", (later,))
    db.execute("DELETE FROM days")
    db.execute("UPDATE rolled_up SET sample = 0, basis = ?", (basis,))


def counted_before(db: Connection) -> int:
    """The last sample that the hours that were kept held when the totals were last dropped."""
    return int(db.execute("SELECT counted FROM pruned").fetchone()[0])


def price_again(db: Connection, pricing: str) -> None:
    """Mark every day as unsettled."""
    db.execute("INSERT OR IGNORE INTO unsettled SELECT DISTINCT start FROM days")
    db.execute("UPDATE rolled_up SET pricing = ?", (pricing,))


def spans_after(db: Connection, sample: int, limit: int) -> list[tuple[int, int]]:
    """The number and span of the samples that arrived next."""
    return db.execute("SELECT id, span FROM samples WHERE id > ? ORDER BY id LIMIT ?", (sample, limit)).fetchall()


def zone_ids(db: Connection) -> dict[str, int]:
    """The number of each zone that has history."""
    return dict(db.execute("SELECT name, id FROM zones"))


def stored_readings(db: Connection, after: int, until: int) -> list[tuple[Any, ...]]:
    """Rows of (zone number, *SAMPLE_COLUMNS, *READING_COLUMNS), as stored, for these samples."""
    return db.execute(
        f"SELECT z.id, {_STORED} FROM samples s CROSS JOIN zones z CROSS JOIN readings r"
        " WHERE s.id > ? AND s.id <= ? AND r.zone = z.id AND r.time = s.time AND r.sample = s.id",
        (after, until),
    ).fetchall()


def readings_during(
    db: Connection, zones: Sequence[str], start: int, end: int, last_sample: int = 2**62
) -> list[tuple[Any, ...]]:
    """As `stored_readings`, of these zones after the time `start` and up to `end`."""
    return db.execute(
        f"SELECT z.id, {_STORED} FROM zones z CROSS JOIN readings r CROSS JOIN samples s"
        f" WHERE z.name IN ({', '.join('?' * len(zones))}) AND r.zone = z.id AND r.time > ? AND r.time <= ?"
        " AND s.id = r.sample AND s.id <= ?",
        (*zones, start, end, last_sample),
    ).fetchall()


def add_hours(db: Connection, rows: Sequence[Sequence[int]], last_sample: int) -> None:
    """Add rows of (zone number, start, *TOTALS) to the hours, which then hold every sample up to `last_sample`."""
    db.executemany(
        f"INSERT INTO hours (zone, start, {', '.join(TOTALS)}) VALUES (?, ?{', ?' * len(TOTALS)})"
        f" ON CONFLICT DO UPDATE SET {', '.join(f'{name} = {name} + excluded.{name}' for name in TOTALS)}",
        rows,
    )
    db.executemany("INSERT OR IGNORE INTO unsettled VALUES (?)", {(row[1],) for row in rows})
    db.execute("UPDATE rolled_up SET sample = ?", (last_sample,))


def last_unsettled(db: Connection) -> int | None:
    """The latest time whose day is behind its hours or its prices."""
    time: int | None = db.execute("SELECT max(time) FROM unsettled").fetchone()[0]
    return time


def hours_between(db: Connection, start: int, end: int) -> list[tuple[int, ...]]:
    """Rows of (zone number, start, *TOTALS), for the hours that begin from `start` and before `end`."""
    return db.execute(
        f"SELECT zone, start, {', '.join(TOTALS)} FROM zones z CROSS JOIN hours"
        " WHERE zone = z.id AND start >= ? AND start < ?",
        (start, end),
    ).fetchall()


def hour_rows(db: Connection, columns: Sequence[str], start: int, end: int, zone: str | None) -> list[tuple[Any, ...]]:
    """Rows of (end of the hour, zone, *columns) in order of time. A column that is not among MEANS is empty."""
    means = (f"round(1.0 * {name}_sum / {name}_s / {SCALES[name]}, 3)" if name in MEANS else "NULL" for name in columns)
    return db.execute(
        f"SELECT start + 3600, z.name, {', '.join(means)} FROM zones z CROSS JOIN hours"
        " WHERE z.name = coalesce(?, z.name) AND zone = z.id AND start BETWEEN ? AND ? ORDER BY 1, 2",
        (zone, start - 3600, end - 3600),
    ).fetchall()


def next_hour(db: Connection, start: int, zone: str | None) -> int | None:
    """The first end of an hour on record from `start` on, of one zone or of any."""
    time: int | None = db.execute(
        "SELECT min((SELECT min(start) FROM hours WHERE zone = z.id AND start >= ?)) + 3600 FROM zones z"
        " WHERE z.name = coalesce(?, z.name)",
        (start - 3600, zone),
    ).fetchone()[0]
    return time


def settle_day(db: Connection, start: int, end: int, rows: Iterable[Sequence[float]]) -> None:
    """Replace a day by rows of (zone number, *TOTALS, cost, joules bought at no known price)."""
    db.executemany(
        f"INSERT OR REPLACE INTO days (start, zone, {', '.join(TOTALS)}, cost, unpriced)"
        f" VALUES ({start:d}, ?{', ?' * len(TOTALS)}, ?, ?)",
        rows,
    )
    db.execute("DELETE FROM unsettled WHERE time >= ? AND time < ?", (start, end))


def zone_days(db: Connection, zone: str, columns: Sequence[str], start: int, end: int) -> list[tuple[Any, ...]]:
    """Rows of (start, *columns), for the days that begin from `start` and before `end`."""
    return db.execute(
        f"SELECT start, {', '.join(columns)} FROM days WHERE {_OF_ZONE} AND start >= :start AND start < :end",
        {"zone": zone, "start": start, "end": end},
    ).fetchall()


def zone_means(
    db: Connection, table: Literal["hours", "days"], zone: str, start: int, end: int, points: int
) -> list[tuple[Any, ...]]:
    """At most `points` rows of (time, *MEANS). An hour or a day counts whole, at the middle of its readings."""
    means = ", ".join(f"round(total({name}_sum) / sum({name}_s) / {SCALES[name]}, 3)" for name in MEANS)
    return db.execute(
        f"SELECT CAST(total(middle * seconds) / sum(seconds) AS INTEGER), {means}"
        f" FROM (SELECT *, start + moment / seconds AS middle FROM {table}"
        f" WHERE {_OF_ZONE} AND start BETWEEN :start - 2 * 86400 AND :end)"
        " WHERE middle BETWEEN :start AND :end GROUP BY (middle - :start) / :width ORDER BY 1",
        {"zone": zone, "start": start, "end": end, "width": (end - start) // points + 1},
    ).fetchall()
