"""What the plan expects of a room."""

import numpy as np
from fastapi import APIRouter

from ondol_gateway.service.gateway import Gateway
from ondol_gateway.web.api.errors import require_zone
from ondol_models.planning import HOURS
from ondol_models.units import HOUR

COLUMNS = ("time", "air", "uncertainty", "surface", "setpoint", "heat", "supply", "outdoor", "price")


def router(gateway: Gateway) -> APIRouter:
    """The route /forecast."""
    routes = APIRouter()

    @routes.get("/forecast")
    def forecast(zone: str) -> dict[str, list[int | float | None]]:
        """A value for the end of each coming hour; empty while the room has no fresh readings."""
        require_zone(gateway, zone)
        home = gateway.planner.current()
        if home is None or zone not in home.zones:
            return {name: [] for name in COLUMNS}
        row, plan = home.zones.index(zone), home.plan
        ends = home.start + HOUR * (1 + np.arange(HOURS))
        series = {
            "time": ends,
            "air": plan.air[row].round(2),
            "uncertainty": gateway.models[zone].error((ends - home.made) / HOUR).round(2),
            "surface": plan.surface[row].round(2),
            "setpoint": home.rooms[row].low.round(2),
            "heat": (plan.heat[row] * home.rooms[row].area).round(),
            "supply": plan.supply.round(1),
            "outdoor": home.conditions.outdoor.round(1),
            "price": home.conditions.price if home.priced else np.full(HOURS, None),
        }
        return {name: values.tolist() for name, values in series.items()}

    return routes
