"""Where and when a loop's water did not flow as designed and told. Writes run inside the caller's transaction."""

from collections.abc import Iterable
from sqlite3 import Connection
from typing import NamedTuple


class LoopFlow(NamedTuple):
    """It holds for the samples after `start` and up to `end`, which is None while it lasts."""

    zone: str
    start: int
    end: int | None
    fault: str | None  # a finding's code, or None for what the flow meter shows of a sound loop
    share: float  # of the design flow
    follows: str | None = None  # the zone whose output opens it, where loops are crossed


_COLUMNS = ", ".join(LoopFlow._fields)


def stored_flows(db: Connection, since: int = 0) -> list[LoopFlow]:
    """Those that had not ended before a time, oldest first."""
    query = f"SELECT {_COLUMNS} FROM loop_flows WHERE end IS NULL OR end >= ? ORDER BY start, id"
    return list(map(LoopFlow._make, db.execute(query, (since,))))


def save_flows(db: Connection, ended: Iterable[LoopFlow], begun: Iterable[LoopFlow]) -> None:
    """Give those that have `ended` their end, and add those that have `begun`."""
    db.executemany(
        "UPDATE loop_flows SET end = ? WHERE zone = ? AND fault IS ? AND end IS NULL",
        [(flow.end, flow.zone, flow.fault) for flow in ended],
    )
    db.executemany(f"INSERT INTO loop_flows ({_COLUMNS}) VALUES (?, ?, ?, ?, ?, ?)", begun)
