"""What the checks are given, and what they answer."""

import sqlite3
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ondol_gateway.site import Site
from ondol_gateway.store.database import FILE_NAME


class Check(NamedTuple):
    """One conclusion. `code` is stable; the words are not."""

    state: Literal["ok", "unknown", "warning", "problem"]
    code: str
    subject: str
    message: str
    advice: str | None = None


@dataclass
class DoctorContext:
    """A home under examination."""

    site: Site
    data: Path
    now: int
    running: bool = False  # a gateway holds the data folder, or may do so
    live: dict[str, Any] = field(default_factory=dict)  # its answers, by path under /api/

    @property
    def database(self) -> Path:
        """The history's file, which may not exist."""
        return self.data / FILE_NAME

    def last_login(self, name: str) -> dict[str, Any] | None:
        """The `time` of a login's last attempt at the embedded broker, and whether it was `admitted`."""
        attempt: dict[str, Any] | None = self.live.get("health", {}).get("logins", {}).get(f"{self.site.id}.{name}")
        return attempt

    def ago(self, time: int) -> str:
        """Such as "3 hours ago"."""
        seconds = max(self.now - time, 0)
        for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
            if seconds >= 2 * length:
                return f"{seconds // length} {unit} ago"
        return f"{seconds} s ago"


def peek(path: Path, query: str, *values: object) -> list[Any]:
    """Rows of a database, leaving no file behind. Raises sqlite3.Error."""
    # Even a read-only connection would create a missing write-ahead log.
    mode = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "immutable=1"
    with closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True)) as db:
        return db.execute(query, values).fetchall()
