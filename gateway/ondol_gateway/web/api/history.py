"""A room's history, thinned to what a chart can show."""

from collections import defaultdict
from collections.abc import Callable
from statistics import fmean
from typing import Annotated, Any

from fastapi import APIRouter, Query

from ondol_gateway.control.delivery import corrected_heat
from ondol_gateway.control.home import Home
from ondol_gateway.store import pruning, rollups
from ondol_gateway.store.history import part_width, zone_means
from ondol_gateway.web.api.errors import require_zone
from ondol_models.errors import InputError

COLUMNS = rollups.MEANS
MAX_POINTS = 5000
LONGEST_FROM_SAMPLES_S, LONGEST_FROM_HOURS_S = 14 * 86400, 400 * 86400

Moment = Annotated[float | None, Query(ge=-(2**33), le=2**33)]


def _with_heat(rows: list[tuple[Any, ...]], heat: dict[int, float], first: int, width: int) -> list[tuple[Any, ...]]:
    """The rows, which end in their part's mean heat, with the means of `heat` instead."""
    parts = defaultdict(list)
    for time, value in heat.items():
        parts[(time - first) // width].append(value)
    return [(*row[:-1], fmean(own) if (own := parts[(row[0] - first) // width]) else None) for row in rows]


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
                if heat := corrected_heat(db, home.site, zone, first, last):
                    rows = _with_heat(rows, heat, first, part_width(first, last, points))
            else:
                update_totals()
                by_hour = last - first <= LONGEST_FROM_HOURS_S
                rows = rollups.zone_means(db, "hours" if by_hour else "days", zone, first, last, points)
        series = {name: [row[place] for row in rows] for place, name in enumerate(("time", *COLUMNS))}
        area = home.site.zones[zone].area
        return series | {"heat": [None if each is None else round(each * area) for each in series["heat"]]}

    return routes
