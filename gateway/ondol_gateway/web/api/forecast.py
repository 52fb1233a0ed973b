"""What the plan expects of a room."""

from collections.abc import Mapping

import numpy as np
from fastapi import APIRouter

from ondol_gateway.control.home import Home
from ondol_gateway.control.planning.planner import Planner
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_gateway.web.api.errors import require_zone
from ondol_models.planning import HOURS
from ondol_models.units import HOUR

COLUMNS = ("time", "air", "uncertainty", "surface", "setpoint", "heat", "supply", "outdoor", "price")


def router(home: Home, planner: Planner, keepers: Mapping[str, ZoneModelKeeper]) -> APIRouter:
    """The route /forecast."""
    routes = APIRouter()

    @routes.get("/forecast")
    def forecast(zone: str) -> dict[str, list[int | float | None]]:
        """A value for the end of each coming hour; empty while the room has no fresh readings."""
        require_zone(home, zone)
        planned = planner.current()
        if planned is None or zone not in planned.zones:
            return {name: [] for name in COLUMNS}
        row, plan = planned.zones.index(zone), planned.plan
        ends = planned.start + HOUR * (1 + np.arange(HOURS))
        series = {
            "time": ends,
            "air": plan.air[row].round(2),
            "uncertainty": keepers[zone].error((ends - planned.made) / HOUR).round(2),
            "surface": plan.surface[row].round(2),
            "setpoint": planned.rooms[row].low.round(2),
            "heat": (plan.heat[row] * planned.rooms[row].area).round(),
            "supply": plan.supply.round(1),
            "outdoor": planned.conditions.outdoor.round(1),
            "price": planned.conditions.price if planned.priced else np.full(HOURS, None),
        }
        return {name: values.tolist() for name, values in series.items()}

    return routes
