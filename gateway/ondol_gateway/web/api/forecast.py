"""What the plan expects of a room, or what a fault that keeps it from the plan will do."""

from collections.abc import Mapping
from statistics import fmean

import numpy as np
from fastapi import APIRouter

from ondol_gateway.control.delivery import corrected_heat
from ondol_gateway.control.home import Home
from ondol_gateway.control.planning.planner import Planner
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_gateway.web.api.errors import require_zone
from ondol_models.planning import HOURS, temperatures_under
from ondol_models.units import HOUR

COLUMNS = ("time", "air", "uncertainty", "surface", "setpoint", "heat", "supply", "outdoor", "price")
LATELY_S = 6 * HOUR


def _heat_behind_fault(home: Home, zone: str) -> float | None:
    """The mean W/m² that a room has lately got in spite of a fault that still lasts, or None if it has none."""
    starts = [flow.start for flow in home.loop_flows if flow.zone == zone and flow.fault]
    if not starts:
        return None
    with home.database.reader() as db:
        heat = corrected_heat(db, home.site, zone, max(*starts, home.now - LATELY_S) + 1, home.now)
    return fmean(heat.values()) if heat else None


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
        heat, air, surface = plan.heat[row], plan.air[row], plan.surface[row]
        if (flux := _heat_behind_fault(home, zone)) is not None:
            heat = np.full(HOURS, flux)
            air, surface = temperatures_under(planned.rooms[row], planned.conditions, heat)
        series = {
            "time": ends,
            "air": air.round(2),
            "uncertainty": keepers[zone].error((ends - planned.made) / HOUR).round(2),
            "surface": surface.round(2),
            "setpoint": planned.rooms[row].low.round(2),
            "heat": (heat * planned.rooms[row].area).round(),
            "supply": plan.supply.round(1),
            "outdoor": planned.conditions.outdoor.round(1),
            "price": planned.conditions.price if planned.priced else np.full(HOURS, None),
        }
        return {name: values.tolist() for name, values in series.items()}

    return routes
