"""Whether the gateway is doing its job. Nothing here takes its lock, which a stalled pump would hold."""

import os
import shutil
import time
from pathlib import Path
from typing import Any

from fastapi import APIRouter, Request
from starlette.responses import JSONResponse

from ondol_gateway.service.gateway import Gateway

STALLED_S = 60
FULL_BYTES = 1 << 20


def _has_room(database: Path) -> bool:
    """So that a full or vanished disk shows before the next sample is due."""
    try:
        return os.access(database, os.W_OK) and shutil.disk_usage(database).free >= FULL_BYTES
    except OSError:
        return False


def _checks(gateway: Gateway) -> dict[str, bool]:
    return {
        "pump": time.monotonic() - gateway.processed_at < STALLED_S,
        "broker": gateway.transport.problem is None,
        "disk": gateway.scheduler.storage_problem is None and _has_room(gateway.home.database.path),
    }


def router(gateway: Gateway) -> APIRouter:
    """The routes /healthz, which is public, and /api/health."""
    routes = APIRouter()

    @routes.head("/healthz", include_in_schema=False)
    @routes.get("/healthz", include_in_schema=False)
    def healthz() -> JSONResponse:
        checks = _checks(gateway)
        well = all(checks.values())
        return JSONResponse({"ok": well, **checks}, 200 if well else 503, {"Cache-Control": "no-store"})

    @routes.get("/api/health")
    def health(request: Request) -> dict[str, Any]:
        """The checks of /healthz with their causes, and each login's last attempt at the embedded broker."""
        access = request.app.state.access
        attempts = access.attempts.copy() if access else {}
        return {
            **_checks(gateway),
            "broker_problem": gateway.transport.problem,
            "storage_problem": gateway.scheduler.storage_problem,
            "reload_problem": gateway.site_updates.problem,
            "defects": gateway.scheduler.failures(gateway.home.now),
            "home_assistant": gateway.home_assistant_connected,
            "logins": {name: {"time": at, "admitted": admitted} for name, (at, admitted) in attempts.items()},
        }

    return routes
