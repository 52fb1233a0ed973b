"""Samples that came from a log. They belong to a node of their own, so that nothing takes them for news."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from sqlite3 import Connection

NODE = "(imported)"
WITHDRAWN = "import undone"  # as a model's basis, which is then no zone's
SHARED = ("outdoor", "supply", "flow", "pump", "solar")
OWN = ("air", "floor", "return", "setpoint", "valve", "opening", "heat")
# A condition on `samples s`.
IS_LIVE = f"+s.boot NOT IN (SELECT id FROM boots WHERE node = '{NODE}')"

_READINGS = "readings r JOIN samples s ON s.id = r.sample WHERE r.zone = (SELECT id FROM zones WHERE name = ?)"


@dataclass(frozen=True)
class Import:
    """One run of `ondol import` that added samples. `stretches` has the start and end of each, by zone."""

    id: int
    boot: int
    made: int
    files: str | None
    undone: int | None
    stretches: dict[str, list[tuple[int, int]]]


def list_imports(db: Connection) -> list[Import]:
    """Every import, oldest first."""
    query = "SELECT i.id, i.boot, b.started, files, undone FROM imports i JOIN boots b ON b.id = i.boot ORDER BY i.id"
    found = {
        number: Import(number, boot, made, files, undone, {}) for number, boot, made, files, undone in db.execute(query)
    }
    query = "SELECT import, name, start, end FROM imported_stretches JOIN zones z ON z.id = zone ORDER BY start"
    for number, zone, start, end in db.execute(query):
        found[number].stretches.setdefault(zone, []).append((start, end))
    return list(found.values())


def stored_spans(db: Connection, zone: str) -> list[tuple[int, int]]:
    """The start and end of each of a zone's samples, by their end."""
    return db.execute(f"SELECT r.time - max(s.span, 1), r.time FROM {_READINGS} ORDER BY r.time", (zone,)).fetchall()


def totalled_hours(db: Connection, zone: str) -> list[tuple[int, int]]:
    """The start of each of a zone's hourly totals, and the seconds that it counts."""
    query = "SELECT start, seconds FROM hours WHERE zone = (SELECT id FROM zones WHERE name = ?)"
    return db.execute(query, (zone,)).fetchall()


def last_live_time(db: Connection, zone: str) -> int | None:
    """The time of the latest sample that a node sent of a zone."""
    row = db.execute(f"SELECT r.time FROM {_READINGS} AND {IS_LIVE} ORDER BY r.time DESC LIMIT 1", (zone,)).fetchone()
    return row[0] if row else None


def add_import(db: Connection, now: int, files: str, stretches: Mapping[str, Iterable[Sequence[int]]]) -> Import:
    """Record an import that is to fill these stretches, inside the caller's transaction."""
    query = "INSERT INTO boots (node, boot, started) SELECT ?, coalesce(max(id), 0), ? FROM boots"
    boot = db.execute(query, (NODE, now)).lastrowid
    number = db.execute("INSERT INTO imports (boot, files) VALUES (?, ?)", (boot, files)).lastrowid
    for zone, own in stretches.items():
        db.execute("INSERT OR IGNORE INTO zones (name) VALUES (?)", (zone,))
        db.executemany(
            "INSERT INTO imported_stretches VALUES (?, (SELECT id FROM zones WHERE name = ?), ?, ?)",
            ((number, zone, start, end) for start, end in own),
        )
    return list_imports(db)[-1]


def add_rows(
    db: Connection, into: Import, samples: Iterable[Sequence[object]], readings: Iterable[Sequence[object]]
) -> None:
    """Store samples (number from 0, time, span, *SHARED) and readings (number, zone, time, *OWN), scaled as stored."""
    first = db.execute("SELECT coalesce(max(id), 0) + 1 FROM samples").fetchone()[0]
    db.executemany(
        f"INSERT INTO samples (id, seq, boot, alarms, lost, time, span, {', '.join(SHARED)})"
        f" VALUES ({first} + ?1, {first} + ?1, {into.boot}, 0, 0, ?, ?{', ?' * len(SHARED)})",
        samples,
    )
    own = ", ".join(f'"{name}"' for name in OWN)
    db.executemany(
        f"INSERT INTO readings (sample, zone, lost, rejected, time, {own})"
        f" VALUES ({first} + ?, (SELECT id FROM zones WHERE name = ?), 0, 0, ?{', ?' * len(OWN)})",
        readings,
    )


def sample_runs(db: Connection, of: Import, size: int) -> list[tuple[int, int]]:
    """The import's remaining samples, as the number before each run and the last in it."""
    first, last = db.execute("SELECT min(id), max(id) FROM samples WHERE boot = ?", (of.boot,)).fetchone()
    return [(after, min(after + size, last)) for after in range(first - 1, last, size)] if last else []


def remove_rows(db: Connection, of: Import, now: int) -> None:
    """Delete an import's samples and mark it as undone, inside the caller's transaction."""
    for zone, stretches in of.stretches.items():
        db.execute(
            "DELETE FROM readings WHERE zone = (SELECT id FROM zones WHERE name = ?) AND time BETWEEN ? AND ?"
            " AND (SELECT boot FROM samples WHERE id = sample) = ?",
            (zone, stretches[0][0], stretches[-1][1], of.boot),
        )
        for start, end in stretches:
            _forget_expired(db, zone, start, end)
    # The newest sample stays, empty: SQLite would give its number out again, to one that the totals and the mirror
    # would then take for seen.
    db.execute("DELETE FROM samples WHERE boot = ? AND id < (SELECT max(id) FROM samples)", (of.boot,))
    db.execute(f"UPDATE samples SET {', '.join(f'{name} = NULL' for name in SHARED)} WHERE boot = ?", (of.boot,))
    db.execute("UPDATE imports SET undone = ? WHERE id = ?", (now, of.id))


def _forget_expired(db: Connection, zone: str, start: int, end: int) -> None:
    """Or a node's late sample of this time would be taken for a repeat."""
    touched = "FROM pruned_readings WHERE zone = (SELECT id FROM zones WHERE name = ?) AND last > ? AND first <= ?"
    stretches = db.execute(f"SELECT zone, first, last {touched}", (zone, start, end)).fetchall()
    db.execute(f"DELETE {touched}", (zone, start, end))
    parts = [(number, *part) for number, first, last in stretches for part in ((first, start), (end + 1, last))]
    db.executemany("INSERT INTO pruned_readings (zone, first, last) SELECT ?1, ?2, ?3 WHERE ?2 <= ?3", parts)


def drop_hours(db: Connection, zone: str, starts: Sequence[int], first: int, last: int) -> None:
    """Delete these hours of a zone, and have its days from `first` to `last` settled again."""
    of_zone = "zone = (SELECT id FROM zones WHERE name = ?)"
    db.executemany(f"DELETE FROM hours WHERE {of_zone} AND start = ?", ((zone, start) for start in starts))
    days, values = f"FROM days WHERE {of_zone} AND start BETWEEN ? AND ?", (zone, first - 2 * 86400, last)
    db.execute(f"INSERT OR IGNORE INTO unsettled SELECT start {days}", values)
    db.execute(f"DELETE {days}", values)


def withdraw_models(db: Connection, of: Import, zone: str, made_until: int) -> int:
    """Put the import's models of a zone out of use, and the gateway's own from then to `made_until`. Counts them."""
    return db.execute(
        "UPDATE models SET basis = :withdrawn, adopted = 0, pinned = 0"
        " WHERE zone = :zone AND origin = 'calibration' AND basis != :withdrawn AND (created = :made OR"
        " created BETWEEN :made AND :until AND created NOT IN (SELECT started FROM boots WHERE node = :node))",
        {"withdrawn": WITHDRAWN, "zone": zone, "made": of.made, "until": made_until, "node": NODE},
    ).rowcount


def is_mirrored(db: Connection, after: int) -> bool:
    """Whether a mirror has been sent a sample later than this one."""
    return bool(db.execute("SELECT 1 FROM mirror WHERE json_extract(position, '$.sample') > ?", (after,)).fetchone())
