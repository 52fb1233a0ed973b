"""What the checks are given, and what they answer."""

import sqlite3
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Literal, NamedTuple

from ondol_gateway.site import Site
from ondol_gateway.store import audit
from ondol_gateway.store.database import FILE_NAME, read_only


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

    def last_sample(self, node: str | None = None) -> int | None:
        """The time of the sample stored last, of one node or of any, if that can be read."""
        with suppress(sqlite3.Error), read_only(self.database) as db:
            return audit.last_sample_time(db, node)
        return None

    def ago(self, time: int) -> str:
        """Such as "3 hours ago"."""
        seconds = max(self.now - time, 0)
        for unit, length in (("days", 86400), ("hours", 3600), ("minutes", 60)):
            if seconds >= 2 * length:
                return f"{seconds // length} {unit} ago"
        return f"{seconds} s ago"
