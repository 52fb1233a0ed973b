"""Every sensor that a node could have, and how it is doing."""

import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fastapi import APIRouter

from ondol_gateway.control.home import Home
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.store.history import rejected_since
from ondol_gateway.store.reports import Report, ZoneReport


def _sensor(report: Report | ZoneReport | None, role: str, *, fresh: bool) -> dict[str, Any]:
    value = getattr(report, "return_" if role == "return" else role, None)
    if report is None:
        state = "unknown"
    elif value is None and role not in report.lost:
        state = "absent"
    else:
        state = "stale" if not fresh else "lost" if role in report.lost else "ok"
    return {"state": state, "value": value}


def router(home: Home, sessions: Mapping[str, NodeSession], node_of: Mapping[str, NodeSession]) -> APIRouter:
    """The route /sensors."""
    routes = APIRouter()

    @routes.get("/sensors")
    def sensors() -> dict[str, list[dict[str, Any]]]:
        """The sensors of the `zones` and of the `nodes`, each `ok`, `lost`, `stale`, `absent` or `unknown`."""
        rejected = {}
        with suppress(sqlite3.Error), home.database.reader() as db:  # the rest is known without it
            rejected = {zone: rejected_since(db, zone, home.now - 86400) for zone in home.site.zones}
        zones, nodes = [], []
        with home.lock:
            for name in home.site.zones:
                state = node_of[name].states.get(name)
                report, fresh = (state.report, not state.is_stale(home.now)) if state else (None, False)
                roles = {role: _sensor(report, role, fresh=fresh) for role in ("air", "floor", "return")}
                zones.append({"name": name, **roles, "rejected": rejected.get(name)})
            for node in sessions.values():
                fresh = node.is_online(home.now)
                roles = {role: _sensor(node.report, role, fresh=fresh) for role in ("outdoor", "supply", "flow")}
                nodes.append({"id": node.id, **roles})
        return {"zones": zones, "nodes": nodes}

    return routes
