"""How far the copy on one InfluxDB server has come, and the rows that it is sent."""

import json
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from sqlite3 import Connection
from typing import Any

from ondol_gateway.site import Site
from ondol_gateway.site.influxdb import InfluxSettings


@dataclass(frozen=True)
class Cursor:
    """The ids of the last rows sent. Ids rise in the order of arrival, so late samples are not missed."""

    sample: int = 0
    model: int = 0
    finding: int = 0
    open_findings: dict[str, int] = field(default_factory=dict)  # these can still change or return: id to checksum


def target_of(site: Site, settings: InfluxSettings) -> str:
    """The name under which a mirror's cursor is stored."""
    return json.dumps([settings.url, settings.org, settings.bucket, site.id, settings.resend])


def load_cursor(db: Connection, target: str) -> Cursor:
    """Where `target` was left, or the beginning if it is new."""
    row = db.execute("SELECT position FROM mirror WHERE target = ?", (target,)).fetchone()
    return Cursor(**json.loads(row[0])) if row else Cursor()


def save_cursor(db: Connection, target: str, cursor: Cursor) -> None:
    """Store and commit."""
    with db:
        db.execute("REPLACE INTO mirror VALUES (?, ?)", (target, json.dumps(asdict(cursor))))


def newest_ids(db: Connection) -> list[int]:
    """The highest id of a sample, a model and a finding."""
    tables = ("samples", "models", "findings")
    return [db.execute(f"SELECT coalesce(max(id), 0) FROM {table}").fetchone()[0] for table in tables]


def sample_rows(db: Connection, columns: Sequence[str], after: int, until: int) -> list[Any]:
    """Rows of (node, time, span, alarms, *columns), as stored."""
    return db.execute(
        f"SELECT node, time, span, alarms, {', '.join(columns)} FROM samples s JOIN boots b ON b.id = s.boot"
        " WHERE s.id > ? AND s.id <= ? ORDER BY s.id",
        (after, until),
    ).fetchall()


def reading_rows(db: Connection, columns: Sequence[str], after: int, until: int) -> list[Any]:
    """Rows of (zone, time, span, reason, lost, rejected, *columns), as stored."""
    own = ", ".join(f'r."{name}"' for name in columns)
    # CROSS JOIN fixes the order, so that each reading is found by its whole key.
    return db.execute(
        f"SELECT z.name, s.time, s.span, r.reason, r.lost, r.rejected, {own}"
        " FROM samples s CROSS JOIN zones z CROSS JOIN readings r"
        " WHERE s.id > ? AND s.id <= ? AND r.zone = z.id AND r.time = s.time AND r.sample = s.id ORDER BY s.id",
        (after, until),
    ).fetchall()


def model_rows(db: Connection, after: int, until: int) -> list[Any]:
    """Rows of (zone, created, origin, adopted, model, fit)."""
    query = "SELECT zone, created, origin, adopted, model, fit FROM models WHERE id > ? AND id <= ?"
    return db.execute(query, (after, until)).fetchall()


def finding_rows(db: Connection, columns: Sequence[str], cursor: Cursor, until: int) -> list[Any]:
    """Rows of (id, code, zone, subject, raised, cleared, *columns), of new findings and those that may have changed."""
    return db.execute(
        f"SELECT id, code, zone, subject, raised, cleared, {', '.join(columns)} FROM findings"
        " WHERE id > ?1 AND id <= ?2 OR id <= ?2 AND cleared IS NULL OR id IN (SELECT value FROM json_each(?3))"
        " ORDER BY id",
        (cursor.finding, until, json.dumps([int(number) for number in cursor.open_findings])),
    ).fetchall()


def open_severities(db: Connection) -> list[str]:
    """The severity of each open finding."""
    return [severity for (severity,) in db.execute("SELECT severity FROM findings WHERE cleared IS NULL")]
