"""How far the copy on one server has come."""

import json
from dataclasses import asdict, dataclass, field
from sqlite3 import Connection

from ondol_gateway.site import Site
from ondol_gateway.site.influxdb import InfluxSettings


@dataclass(frozen=True)
class Cursor:
    """The ids of the last rows sent. Ids rise in the order of arrival, so late samples are not missed."""

    sample: int = 0
    model: int = 0
    finding: int = 0
    open_findings: dict[str, int] = field(default_factory=dict)  # these can still change: id to checksum of the line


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
