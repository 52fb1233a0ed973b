"""Writing samples. Every function here runs inside the caller's transaction."""

import logging
from collections import defaultdict
from collections.abc import Sequence
from itertools import chain
from sqlite3 import Connection
from typing import NamedTuple

from ondol_gateway.store.pruning import horizon, was_removed
from ondol_gateway.store.reports import Boot, Sample, UnreadableSample
from ondol_node.messages import STEP_S
from ondol_node.reasons import ALARMS, REASONS

# Stored number = value × scale. `solar` is in W/m², `heat` in W/m² of floor, `flow` in l/min.
SCALES = {
    **dict.fromkeys(("air", "floor", "return", "surface", "setpoint", "outdoor", "supply", "supply_set", "flow"), 100),
    **dict.fromkeys(("forecast", "doubted_outdoor"), 100),
    **dict.fromkeys(("valve", "opening", "pump"), 1000),
    **dict.fromkeys(("heat", "solar"), 10),
}
ROLES = ("air", "floor", "return", "outdoor", "supply", "flow")  # the bits of `lost`, so only ever append
MAX_UNREADABLE = 2000  # samples set aside, for each node
MAX_REFUSED = 1500  # of those, so that there is always room for unreadable ones

_log = logging.getLogger(__name__)

_ROWS_AT_ONCE = 32
_round = float.__round__  # `round` looks this up at each call, which doubles its time
_REASON_NUMBERS: dict[str | None, int] = {reason: number for number, reason in enumerate(REASONS)}
_DEGREE, _SHARE, _FLOW, _HEAT, _SOLAR = (float(SCALES[name]) for name in ("air", "valve", "flow", "heat", "solar"))
_SAMPLES = (
    "samples (id, boot, seq, time, span, outdoor, supply, supply_set, flow, pump, solar, forecast, doubted_outdoor,"
    " alarms, lost)"
)
_READINGS = (
    'readings (zone, time, sample, air, floor, "return", surface, setpoint, valve, opening, heat, reason, lost,'
    " rejected)"
)
# The samples of node ?1 and boot ?2, and of the earlier boots that had its number.
_OF_BOOT_NUMBER = (
    "boots b CROSS JOIN samples s ON s.boot = b.id"
    " WHERE node = ?1 AND b.boot BETWEEN ?2 AND ?2 || '$' AND b.boot IN (?2, ?2 || '#' || b.id)"
)


class Placed(NamedTuple):
    """A sample, the time to store it under, and what the gateway knows of the weather then."""

    sample: Sample
    time: int
    solar: float | None  # W/m²
    forecast: float | None = None  # °C outdoors
    doubted_outdoor: float | None = None  # what a distrusted sensor said, where the sample has the forecast instead


def note_boot(db: Connection, node: str, boot: Boot, started: int, uptime: int) -> None:
    """Record the Unix time at which a node's uptime was zero."""
    query = "SELECT total(span) FROM samples WHERE boot = (SELECT id FROM boots WHERE node = ? AND boot = ?)"
    if db.execute(query, (node, str(boot))).fetchone()[0] > uptime + STEP_S:  # more than it can have sent
        _retire_boot(db, node, str(boot))
    db.execute(
        "INSERT INTO boots (node, boot, started) VALUES (?, ?, ?)"
        " ON CONFLICT (node, boot) DO UPDATE SET started = excluded.started",
        (node, str(boot), started),
    )


def _retire_boot(db: Connection, node: str, boot: str) -> None:
    """Free a boot's number for another boot that has drawn it too. The earlier one becomes `BOOT#ID`."""
    db.execute("UPDATE boots SET boot = boot || '#' || id WHERE node = ? AND boot = ?", (node, boot))
    _log.warning(
        "node %s uses the boot number %r again, as a replacement may. Both boots' samples are kept", node, boot
    )


def has_booted(db: Connection, node: str) -> bool:
    """Whether a node has ever been this site's."""
    return db.execute("SELECT 1 FROM boots WHERE node = ?", (node,)).fetchone() is not None


def boot_start(db: Connection, node: str, boot: Boot) -> int | None:
    """What `note_boot` recorded."""
    row = db.execute("SELECT started FROM boots WHERE node = ? AND boot = ?", (node, str(boot))).fetchone()
    return row[0] if row else None


def last_sign_of_life(db: Connection, node: str, before: int) -> int | None:
    """The time of the sample last stored for a node, or of its last start before a time if that is later."""
    sampled = db.execute(
        "SELECT time FROM samples WHERE +boot IN (SELECT id FROM boots WHERE node = ?) ORDER BY id DESC LIMIT 1",
        (node,),
    ).fetchall()
    started = db.execute("SELECT started FROM boots WHERE node = ? AND started < ?", (node, before)).fetchall()
    return max((time for (time,) in sampled + started), default=None)


def add_samples(db: Connection, node: str, placed: Sequence[Placed]) -> int:
    """Store those of a node's samples that are not there already, in this order, and say how many that was."""
    if not placed:
        return 0
    pruned_until = horizon(db)
    placed = [each for each in placed if each.time > pruned_until or not _was_pruned(db, each)]
    if _numbers_are_new(db, node, placed):
        return _insert_samples(db, node, placed)
    return sum(_insert_samples(db, node, [each]) for each in placed if _claim_number(db, node, each))


def _insert_samples(db: Connection, node: str, placed: Sequence[Placed]) -> int:
    boot_ids: dict[Boot, int] = {}
    for sample, time, *_ in placed:
        if sample.boot not in boot_ids:
            boot_ids[sample.boot] = _boot_id(db, node, str(sample.boot), time - sample.uptime)
    names = dict.fromkeys(chain.from_iterable(sample.zones for sample, *_ in placed))
    zone_ids = {name: _zone_id(db, name) for name in names}
    (last_id,) = db.execute("SELECT coalesce(max(id), 0) FROM samples").fetchone()
    sample_values: list[int | None] = []
    reading_values: dict[str, list[int | None]] = {name: [] for name in zone_ids}  # apart, to insert in key order
    # Each field is written out, since a loop over them takes as long as the insert.
    for sample_id, (sample, time, solar, forecast, doubted_outdoor) in enumerate(placed, last_id + 1):
        sample_values += (
            sample_id,
            boot_ids[sample.boot],
            sample.seq,
            time,
            sample.span,
            None if sample.outdoor is None else _round(sample.outdoor * _DEGREE),
            None if sample.supply is None else _round(sample.supply * _DEGREE),
            None if sample.supply_set is None else _round(sample.supply_set * _DEGREE),
            None if sample.flow is None else _round(sample.flow * _FLOW),
            None if sample.pump is None else _round(sample.pump * _SHARE),
            None if solar is None else _round(solar * _SOLAR),
            None if forecast is None else _round(forecast * _DEGREE),
            None if doubted_outdoor is None else _round(doubted_outdoor * _DEGREE),
            _bits(sample.alarms, ALARMS) if sample.alarms else 0,
            _bits(sample.lost, ROLES) if sample.lost else 0,
        )
        for name, zone in sample.zones.items():
            reading_values[name] += (
                zone_ids[name],
                time,
                sample_id,
                None if zone.air is None else _round(zone.air * _DEGREE),
                None if zone.floor is None else _round(zone.floor * _DEGREE),
                None if zone.return_ is None else _round(zone.return_ * _DEGREE),
                None if zone.surface is None else _round(zone.surface * _DEGREE),
                None if zone.setpoint is None else _round(zone.setpoint * _DEGREE),
                None if zone.valve is None else _round(zone.valve * _SHARE),
                None if zone.opening is None else _round(zone.opening * _SHARE),
                None if zone.heat is None else _round(zone.heat * _HEAT),
                _REASON_NUMBERS.get(zone.reason),
                _bits(zone.lost, ROLES) if zone.lost else 0,
                zone.rejected,
            )
        if sample.merged > 1:
            _note_thinning(db, node, sample, time)
    _insert(db, _SAMPLES, sample_values)
    for values in reading_values.values():
        _insert(db, _READINGS, values)
    return len(placed)


def _was_pruned(db: Connection, placed: Placed) -> bool:
    sample, time, *_ = placed
    return any(was_removed(db, zone, time) for zone in sample.zones)


def _numbers_are_new(db: Connection, node: str, placed: Sequence[Placed]) -> bool:
    """Whether no boot and number is among the samples twice, or within a range that is stored."""
    by_boot: dict[str, list[int]] = defaultdict(list)
    for sample, *_ in placed:
        by_boot[str(sample.boot)].append(sample.seq)
    query = f"SELECT 1 FROM {_OF_BOOT_NUMBER} AND seq BETWEEN ?3 AND ?4"
    return not any(
        len(set(numbers)) < len(numbers) or db.execute(query, (node, boot, min(numbers), max(numbers))).fetchone()
        for boot, numbers in by_boot.items()
    )


def _claim_number(db: Connection, node: str, placed: Placed) -> bool:
    """False for a repeat. Other readings under a stored number are another boot's, for which the number is freed."""
    sample, time, *_ = placed
    boot, taken = str(sample.boot), False
    query = f"SELECT b.boot = ?2, s.id, s.time, span, supply FROM {_OF_BOOT_NUMBER} AND seq = ?3"
    for is_latest, sample_id, stored_time, span, supply in db.execute(query, (node, boot, sample.seq)).fetchall():
        airs = "SELECT name, air FROM zones z CROSS JOIN readings r ON r.zone = z.id AND time = ? AND sample = ?"
        same = (span, supply) == (sample.span, _degrees(sample.supply)) and all(
            name not in sample.zones or air == _degrees(sample.zones[name].air)
            for name, air in db.execute(airs, (stored_time, sample_id))
        )
        if same and time == stored_time:
            return False
        if same and is_latest:  # a repeat is placed anew when a clock has been set since
            _log.warning("node %s: sample %d of boot %r is stored already, at another time", node, sample.seq, boot)
            return False
        taken = taken or is_latest
    if taken:
        _retire_boot(db, node, boot)
    return True


def _degrees(value: float | None) -> int | None:
    return None if value is None else _round(value * _DEGREE)


def _boot_id(db: Connection, node: str, boot: str, started: int) -> int:
    db.execute("INSERT OR IGNORE INTO boots (node, boot, started) VALUES (?, ?, ?)", (node, boot, started))
    return int(db.execute("SELECT id FROM boots WHERE node = ? AND boot = ?", (node, boot)).fetchone()[0])


def _zone_id(db: Connection, name: str) -> int:
    db.execute("INSERT OR IGNORE INTO zones (name) VALUES (?)", (name,))
    return int(db.execute("SELECT id FROM zones WHERE name = ?", (name,)).fetchone()[0])


def _insert(db: Connection, table: str, values: list[int | None]) -> None:
    """Insert rows whose values follow one another in a list, many with each statement."""
    width = table.count(",") + 1
    row, step = f"({', '.join('?' * width)})", _ROWS_AT_ONCE * width
    whole = len(values) - len(values) % step
    if whole:
        statement = f"INSERT INTO {table} VALUES {', '.join([row] * _ROWS_AT_ONCE)}"
        db.executemany(statement, (values[at : at + step] for at in range(0, whole, step)))
    rest = (values[at : at + width] for at in range(whole, len(values), width))
    db.executemany(f"INSERT INTO {table} VALUES {row}", rest)


def _note_thinning(db: Connection, node: str, sample: Sample, time: int) -> None:
    db.execute(
        "INSERT INTO thinning VALUES (?, 1, ?, ?, ?) ON CONFLICT (node) DO UPDATE SET samples = samples + 1,"
        " originals = originals + excluded.originals, longest_span = max(longest_span, excluded.longest_span),"
        " last = max(last, excluded.last)",
        (node, sample.merged, sample.span, time),
    )


def thinning(db: Connection) -> dict[str, dict[str, int]]:
    """For each node that has had to merge samples: how many it sent, how many they stand for, the longest, the last."""
    fields = ("samples", "originals", "longest_span", "last")
    rows = db.execute(f"SELECT node, {', '.join(fields)} FROM thinning")
    return {node: dict(zip(fields, totals, strict=True)) for node, *totals in rows}


def set_aside(
    db: Connection, node: str, sample: Sample | UnreadableSample, payload: bytes, now: int, most: int = MAX_UNREADABLE
) -> bool:
    """Keep a sample as it came, so that acknowledging it loses nothing. False if there is no more room."""
    if db.execute("SELECT count(*) FROM unreadable_samples WHERE node = ?", (node,)).fetchone()[0] >= most:
        return False
    db.execute(
        "INSERT OR IGNORE INTO unreadable_samples VALUES (?, ?, ?, ?, ?)",
        (node, str(sample.boot), sample.seq, now, payload),
    )
    return True


def _bits(names: Sequence[str], known: Sequence[str]) -> int:
    return sum(1 << bit for bit, name in enumerate(known) if name in names)
