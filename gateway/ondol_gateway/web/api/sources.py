"""How the sources of weather and prices, and the InfluxDB mirror, are doing."""

from collections.abc import Sequence
from typing import Any

from fastapi import APIRouter

from ondol_gateway.control.home import Home
from ondol_gateway.control.prices import Prices
from ondol_gateway.control.weather import Weather
from ondol_gateway.integrations.feed import Feed


def router(home: Home, feeds: Sequence[Feed], weather: Weather, prices: Prices) -> APIRouter:
    """The route /sources."""
    routes = APIRouter()

    @routes.get("/sources")
    def sources() -> dict[str, Any]:
        """For `weather` and for `prices`: the source, its state, and how far what it gave reaches. Also `influxdb`."""
        settings = home.site.prices
        with home.lock:
            now = home.now
            fed = {feed.name: feed.status() for feed in feeds}
            weather_until, prices_until = weather.known_until(now), prices.known_until(now)
        table = None if settings.price is None else "table" if settings.periods else "flat"
        return {
            "weather": fed.get("weather", _steady("plant" if weather_until else None)) | {"until": weather_until},
            "prices": fed.get("prices", _steady("plant" if prices_until else table))
            | {"until": prices_until, "currency": settings.currency},
            "influxdb": fed.get("influxdb", _steady(None)),
        }

    return routes


def _steady(kind: str | None) -> dict[str, Any]:
    return {"kind": kind, "state": "ok" if kind else "off", "updated": None, "error": None, "problem": None}
