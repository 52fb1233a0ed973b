"""A run's log CSV, from the nodes' own reports, so that it goes on when the gateway does not."""

from operator import itemgetter
from typing import Any, TextIO

import pandas as pd

from ondol_gateway.logs.writer import write_log
from ondol_gateway.site import Site
from ondol_hil.readings import Message

COLUMNS = "zone air floor supply return outdoor solar valve flow heat setpoint pump".split()  # noqa: SIM905
ROWS_HELD = 5000
_CELLS = itemgetter(*COLUMNS)


class RunLog:
    """Writes a row for each zone of each report. Call ``flush`` at the end."""

    def __init__(self, site: Site, stream: TextIO) -> None:
        self._areas = {name: zone.area for name, zone in site.zones.items()}
        self._stream = stream
        self._times: list[int] = []
        self._rows: list[tuple[Any, ...]] = []
        self._write(header=True)

    def add(self, reading: Message, report: Message) -> None:
        """Record the report that a node made at this reading of the plant."""
        shared = {key: report[key] for key in ("supply", "outdoor", "flow", "pump")} | {"solar": reading.get("solar")}
        for name, area in self._areas.items():
            if zone := report["zones"].get(name):
                heat = None if zone["heat"] is None else round(zone["heat"] * area, 1)
                self._times.append(reading["time"])
                self._rows.append(_CELLS(zone | shared | {"zone": name, "heat": heat}))
        if len(self._rows) >= ROWS_HELD:
            self.flush()

    def flush(self) -> None:
        """Write the rows held so far."""
        self._write(header=False)

    def _write(self, header: bool) -> None:
        times, rows, self._times, self._rows = self._times, self._rows, [], []
        frame = pd.DataFrame(rows, index=pd.to_datetime(times, unit="s", utc=True), columns=COLUMNS)
        write_log(frame, self._stream, header=header)
