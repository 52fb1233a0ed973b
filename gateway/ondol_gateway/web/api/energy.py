"""Heat and its cost, by room and local day."""

from collections.abc import Callable, Mapping
from datetime import date, datetime, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from fastapi import APIRouter, Query
from fastapi.responses import JSONResponse

from ondol_gateway.control.home import Home
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_gateway.energy.figures import describe, home_days, zone_days
from ondol_gateway.energy.totals import midnight
from ondol_gateway.store.history import first_time
from ondol_models.errors import InputError

MAX_DAYS = 366


def router(home: Home, keepers: Mapping[str, ZoneModelKeeper], update_totals: Callable[[], bool]) -> APIRouter:
    """The route /energy."""
    routes = APIRouter()
    site = home.site
    timezone = ZoneInfo(site.timezone)

    def day_of(time: int) -> date:
        return datetime.fromtimestamp(time, timezone).date()

    @routes.get("/energy")
    def energy(days: Annotated[int, Query(ge=1, le=MAX_DAYS)] = 30, last: date | None = None) -> JSONResponse:
        """So many local days up to `last`, by default today: for the `home` and each of its `zones`."""
        if last and not 1970 <= last.year <= 2200:
            raise InputError("last must be a date from 1970 to 2200")
        if not site.zones:
            raise InputError("there are no rooms yet, so no heat has been used")
        behind = update_totals()
        today = day_of(home.now)
        dates = [(last or today) + timedelta(step) for step in range(1 - days, 2)]
        midnights = [midnight(each, timezone) for each in dates]
        models = {name: keepers[name].model for name in site.zones}
        with home.database.reader() as db:
            zones = {name: zone_days(db, name, model, midnights) for name, model in models.items()}
            begins = [time for name in site.zones if (time := first_time(db, name)) is not None]
        areas = [zone.area for zone in site.zones.values()]
        design = [zone.design_heat_loss for zone in site.zones.values()]
        modelled = [round((model.air_loss + model.mass_loss) * model.area, 1) for model in models.values()]
        whole = {"design": sum(filter(None, design)) if all(design) else None, "model": round(sum(modelled), 1)}
        rooms = zip(zones.items(), areas, design, modelled, strict=True)
        return JSONResponse(
            {
                "dates": [each.isoformat() for each in dates[:-1]],
                "today": today.isoformat(),
                "first": day_of(min(begins)).isoformat() if begins else None,
                "behind": behind,
                "source": site.source.kind,
                "currency": site.prices.currency,
                "home": describe(home_days(list(zones.values()), areas), sum(areas), whole),
                "zones": [
                    {"name": name, **describe(each, area, {"design": stated, "model": learned})}
                    for (name, each), area, stated, learned in rooms
                ],
            }
        )

    return routes
