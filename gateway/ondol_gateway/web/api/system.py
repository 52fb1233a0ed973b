"""The site, the gateway's own health, and the nodes."""

import sqlite3
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

from fastapi import APIRouter

from ondol_gateway.control.home import Home
from ondol_gateway.integrations.feed import Feed
from ondol_gateway.integrations.sources.open_meteo import CREDIT
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.store.samples import thinning
from ondol_gateway.web.api.health import Health


def _view(node: NodeSession, now: int) -> dict[str, Any]:
    readings = ("outdoor", "supply", "supply_set", "flow", "pump")
    return {
        "id": node.id,
        "zones": node.zones,
        "online": node.is_online(now),
        "heard": node.heard,
        "started": node.started,
        "firmware": node.firmware,
        **{name: getattr(node.report, name) if node.report else None for name in readings},
        "alarms": node.report.alarms if node.report else (),
        "pending": node.documents.pending(now),
        "refused": node.documents.refusals(),
        "bad_messages": node.bad_messages,
        "last_bad_message": node.last_bad_message,
        "refused_samples": node.refused_samples,
        "last_refused_sample": node.last_refused_sample,
    }


def router(
    home: Home, sessions: Mapping[str, NodeSession], feeds: Sequence[Feed], health: Callable[[], Health]
) -> APIRouter:
    """The routes /site and /nodes."""
    routes = APIRouter()

    @routes.get("/site")
    def site() -> dict[str, Any]:
        """The home, the gateway's time, what keeps the gateway from working, and the rooms that it does not hear."""
        state = health()
        problems = [problem for problem in (state.broker_problem, state.storage_problem) if problem]
        with home.lock:
            degraded = [problem for feed in feeds if (problem := feed.status()["problem"])]
            unheard = [zone for node in sessions.values() for zone in node.unheard_zones(home.now)]
        degraded += state.defects
        return {
            "name": home.site.name,
            "timezone": home.site.timezone,
            "currency": home.site.prices.currency,
            "now": home.now,
            "problems": problems + degraded,
            "degraded": degraded,
            "unheard": unheard,
            "credits": [CREDIT for feed in feeds if feed.name == "weather"],
        }

    @routes.get("/nodes")
    def nodes() -> list[dict[str, Any]]:
        """Every node of the site file."""
        thinned = {}
        with suppress(sqlite3.Error), home.database.reader() as db:  # the rest is known without it
            thinned = thinning(db)
        with home.lock:
            return [_view(node, home.now) | {"thinned": thinned.get(node.id)} for node in sessions.values()]

    return routes
