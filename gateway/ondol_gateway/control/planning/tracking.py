"""Follows a zone's stored samples with the node's own estimator, so that a plan starts from the heat really stored."""

from sqlite3 import Connection

import numpy as np

from ondol_gateway.control.delivery import corrected_heat, zone_faults
from ondol_gateway.nodes.session import STALE_S
from ondol_gateway.site import Site
from ondol_gateway.store import history
from ondol_gateway.store.loop_flows import LoopFlow
from ondol_models.node_model import node_model
from ondol_models.sun import diffuse_part
from ondol_models.zone_model import ZoneModel
from ondol_node.documents.models import read_model
from ondol_node.planning.estimator import Estimator, first_estimate
from ondol_node.planning.outlook import Outlook
from ondol_node.settings import NodeSettings

REPLAY_S = 2 * 86400  # for the estimator to forget how it started
LONGEST_GAP_S = 3600  # after a longer one it starts again
_COLUMNS = ("air", "floor", "heat", "outdoor", "solar", "supply", "pump")


class ZoneTracker:
    """`state` is the zone at `time`, and `outlook` what its node expects of weather and supply."""

    def __init__(self, site: Site, zone: str, model: ZoneModel, node: NodeSettings) -> None:
        self.model = model
        self.state: Estimator | None = None
        self.outlook = Outlook(node)
        self.time = 0
        self._site, self._zone = site, zone
        self._faults: list[LoopFlow] = []
        self._reduced = read_model(node_model(model.network()))

    def catch_up(self, db: Connection, now: int) -> Estimator | None:
        """Take in the new samples. Gives the state, unless it is too old to stand for the present."""
        faults = zone_faults(db, self._zone, now - REPLAY_S)
        if self.time > now or not set(faults) <= set(self._faults):  # the clock stepped back, or the past has changed
            self.time, self.state = 0, None
        self._faults, first = faults, max(self.time + 1, now - REPLAY_S)
        rows = history.zone_rows(db, self._zone, _COLUMNS, first, now)
        if heat := corrected_heat(db, self._site, self._zone, first, now):
            rows = [(*row[:3], heat.get(row[0]), *row[4:]) for row in rows]
        times, solar = np.array([(row[0], row[5] or 0) for row in rows], float).reshape(-1, 2).T
        diffuse = diffuse_part(times - 150, solar, self._site.latitude, self._site.longitude)
        for row, scattered in zip(rows, diffuse.tolist(), strict=True):
            self._take(row, scattered)
        return self.state if now - self.time <= STALE_S else None

    def _take(self, row: tuple[float | None, ...], diffuse: float) -> None:
        stamp, air, floor, heat, outdoor, solar, supply, pump = row
        time = int(stamp or 0)
        seconds, self.time = time - self.time, time
        outlook, model = self.outlook, self._reduced
        outlook.observe(time, min(seconds, LONGEST_GAP_S), outdoor, supply if pump == 1 else None)
        if self.state and seconds <= LONGEST_GAP_S:
            hour = (time - seconds // 2) // 3600 % 24
            sun = model.usual(hour)[0] if solar is None else model.sun(hour, solar, diffuse)
            self.state.predict(seconds, heat or 0, hour, sun, outlook.outdoor)
            self.state.correct(seconds, air, floor)
        else:
            self.state = None if air is None else first_estimate(model, air, floor, outlook.outdoor)
