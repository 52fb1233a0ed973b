"""The stored history as a log CSV."""

from collections.abc import Iterator
from io import StringIO

import pandas as pd

from ondol_gateway.logs.writer import write_log
from ondol_gateway.site import Site
from ondol_gateway.store import history, pruning, rollups
from ondol_gateway.store.database import Database

COLUMNS = ("air", "floor", "supply", "return", "outdoor", "solar", "valve", "flow", "heat", "setpoint")
LAST_TIME = 2**33
PART_S = 4 * 86400


def log_parts(
    database: Database, site: Site, start: int = 0, end: int = LAST_TIME, zone: str | None = None
) -> Iterator[str]:
    """The text, a few days at a time: a row for each zone and sample, or each hour where the samples are gone.

    `heat` is in W, and empty for a zone whose area is no longer known. No connection stays open between the parts,
    so a slow download holds nothing up.
    """
    areas = {name: room.area for name, room in site.zones.items()}
    yield ",".join(["time", "zone", *COLUMNS]) + "\n"
    while True:
        with database.reader(one_moment=True) as db:
            horizon = pruning.horizon(db)
            first = rollups.next_hour(db, start, zone) if horizon and start <= horizon else None
            if first is not None and first <= min(horizon, end):
                start = min(first + PART_S, horizon + 1)
                rows = rollups.hour_rows(db, COLUMNS, first, min(start - 1, end), zone)
            else:
                first = history.next_time(db, max(start, horizon + 1) if horizon else start, zone)
                if first is None or first > end:
                    return
                start = first + PART_S
                rows = history.rows_between(db, COLUMNS, first, min(start - 1, end), zone)
        frame = pd.DataFrame(rows, columns=["time", "zone", *COLUMNS]).astype(dict.fromkeys(COLUMNS, float))
        frame.index = pd.DatetimeIndex(pd.to_datetime(frame.pop("time"), unit="s", utc=True))
        frame["heat"] = (frame["heat"] * frame["zone"].map(areas).astype(float)).round(1)
        text = StringIO()
        write_log(frame, text, header=False)
        yield text.getvalue()
