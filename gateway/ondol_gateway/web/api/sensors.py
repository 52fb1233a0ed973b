"""Every sensor that a node could have, and how it is doing."""

import sqlite3
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from fastapi import APIRouter

from ondol_gateway.control.home import Home
from ondol_gateway.nodes.distrust import roles_of
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.store.history import rejected_since
from ondol_gateway.store.reports import Report, ZoneReport


def _sensor(report: Report | ZoneReport | None, role: str, distrusted: list[str], *, fresh: bool) -> dict[str, Any]:
    value = getattr(report, "return_" if role == "return" else role, None)
    if report is None:
        state = "unknown"
    elif role in distrusted and fresh and role not in report.lost:
        state = "distrusted"
    elif value is None and role not in distrusted and role not in report.lost:
        state = "absent"
    else:
        state = "stale" if not fresh else "lost" if role in report.lost else "ok"
    return {"state": state, "value": value}


def router(home: Home, sessions: Mapping[str, NodeSession], node_of: Mapping[str, NodeSession]) -> APIRouter:
    """The route /sensors."""
    routes = APIRouter()

    @routes.get("/sensors")
    def sensors() -> dict[str, list[dict[str, Any]]]:
        """The `zones`' and `nodes`' sensors, each `ok`, `lost`, `distrusted`, `stale`, `absent` or `unknown`."""
        rejected = {}
        with suppress(sqlite3.Error), home.database.reader() as db:  # the rest is known without it
            rejected = {zone: rejected_since(db, zone, home.now - 86400) for zone in home.site.zones}
        zones, nodes = [], []
        with home.lock:
            for name in home.site.zones:
                state = node_of[name].states.get(name)
                report, fresh = (state.report, not state.is_stale(home.now)) if state else (None, False)
                distrusted = roles_of(node_of[name].distrusted, name)
                roles = {role: _sensor(report, role, distrusted, fresh=fresh) for role in ("air", "floor", "return")}
                zones.append({"name": name, **roles, "rejected": rejected.get(name)})
            for node in sessions.values():
                fresh, distrusted = node.is_online(home.now), roles_of(node.distrusted, None)
                roles = {
                    role: _sensor(node.report, role, distrusted, fresh=fresh) for role in ("outdoor", "supply", "flow")
                }
                nodes.append({"id": node.id, **roles})
        return {"zones": zones, "nodes": nodes}

    return routes
