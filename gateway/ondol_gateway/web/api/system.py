"""The site, the gateway's own health, and the nodes."""

from typing import Any

from fastapi import APIRouter

from ondol_gateway.integrations.sources.open_meteo import CREDIT
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.store.samples import thinning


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
    }


def router(gateway: Gateway) -> APIRouter:
    """The routes /site and /nodes."""
    routes = APIRouter()

    @routes.get("/site")
    def site() -> dict[str, Any]:
        """The home, the gateway's time, and what keeps the gateway from working."""
        problems = [problem for problem in (gateway.transport.problem, gateway.scheduler.storage_problem) if problem]
        with gateway.home.lock:
            degraded = [problem for feed in gateway.feeds if (problem := feed.status()["problem"])]
        degraded += gateway.scheduler.failures(gateway.home.now)
        return {
            "name": gateway.home.site.name,
            "timezone": gateway.home.site.timezone,
            "currency": gateway.home.site.prices.currency,
            "now": gateway.home.now,
            "problems": problems + degraded,
            "degraded": degraded,
            "credits": [CREDIT for feed in gateway.feeds if feed.name == "weather"],
        }

    @routes.get("/nodes")
    def nodes() -> list[dict[str, Any]]:
        """Every node of the site file."""
        with gateway.home.database.reader() as db:
            thinned = thinning(db)
        with gateway.home.lock:
            return [
                _view(node, gateway.home.now) | {"thinned": thinned.get(node.id)} for node in gateway.nodes.values()
            ]

    return routes
