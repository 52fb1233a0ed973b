"""A room's history, thinned to what a chart can show."""

from collections.abc import Callable
from typing import Annotated

from fastapi import APIRouter, Query

from ondol_gateway.control.home import Home
from ondol_gateway.store import pruning, rollups
from ondol_gateway.store.history import zone_means
from ondol_gateway.web.api.errors import require_zone
from ondol_models.errors import InputError

COLUMNS = rollups.MEANS
MAX_POINTS = 5000
LONGEST_FROM_SAMPLES_S, LONGEST_FROM_HOURS_S = 14 * 86400, 400 * 86400

Moment = Annotated[float | None, Query(ge=-(2**33), le=2**33)]


def router(home: Home, update_totals: Callable[[], bool]) -> APIRouter:
    """The route /history."""
    routes = APIRouter()

    @routes.get("/history")
    def history(
        zone: str, start: Moment = None, end: Moment = None, points: Annotated[int, Query(ge=1, le=MAX_POINTS)] = 600
    ) -> dict[str, list[int | float | None]]:
        """Columns of equal length; by default the last 24 hours."""
        require_zone(home, zone)
        last = home.now if end is None else int(end)
        first = last - 86400 if start is None else int(start)
        if first > last:
            raise InputError("start is after end")
        with home.database.reader() as db:
            horizon = pruning.horizon(db)
            if last - first <= LONGEST_FROM_SAMPLES_S and (not horizon or first >= horizon):
                rows = zone_means(db, zone, COLUMNS, first, last, points)
            else:
                update_totals()
                by_hour = last - first <= LONGEST_FROM_HOURS_S
                rows = rollups.zone_means(db, "hours" if by_hour else "days", zone, first, last, points)
        series = {name: [row[place] for row in rows] for place, name in enumerate(("time", *COLUMNS))}
        area = home.site.zones[zone].area
        return series | {"heat": [None if heat is None else round(heat * area) for heat in series["heat"]]}

    return routes
