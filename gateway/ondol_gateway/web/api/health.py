"""Whether the gateway is doing its job. Nothing here takes its lock, which a stalled event loop would hold."""

import os
import shutil
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fastapi import APIRouter
from starlette.responses import JSONResponse

from ondol_gateway.mqtt.access import Access

STALLED_S = 60
FULL_BYTES = 1 << 20


@dataclass(frozen=True)
class Health:
    """How the gateway is doing at one moment. A problem is a sentence, or None."""

    processed_at: float  # when the event loop last turned, by `time.monotonic`
    broker_problem: str | None
    storage_problem: str | None
    clock_problem: str | None
    reload_problem: str | None
    defects: list[str]
    home_assistant: bool | None  # whether the bridge is connected; None without one


def _has_room(database: Path) -> bool:
    """Whether the disk can be written, so that a full or vanished one shows before the next sample is due."""
    try:
        return os.access(database, os.W_OK) and shutil.disk_usage(database).free >= FULL_BYTES
    except OSError:
        return False


def _checks(health: Health, database: Path) -> dict[str, bool]:
    turning = time.monotonic() - health.processed_at < STALLED_S
    return {
        "event_loop": turning,
        "pump": turning,  # its name in 0.1.0
        "broker": health.broker_problem is None,
        "disk": health.storage_problem is None and _has_room(database),
    }


def router(database: Path, current: Callable[[], Health], access: Access | None) -> APIRouter:
    """The routes /healthz, which is public, and /api/health."""
    routes = APIRouter()

    @routes.head("/healthz", include_in_schema=False)
    @routes.get("/healthz", include_in_schema=False)
    def healthz() -> JSONResponse:
        checks = _checks(current(), database)
        well = all(checks.values())
        return JSONResponse({"ok": well, **checks}, 200 if well else 503, {"Cache-Control": "no-store"})

    @routes.get("/api/health")
    def health() -> dict[str, Any]:
        """The checks of /healthz with their causes, and each login's last attempt at the embedded broker."""
        state, attempts = current(), access.attempts.copy() if access else {}
        return {
            **_checks(state, database),
            "broker_problem": state.broker_problem,
            "storage_problem": state.storage_problem,
            "clock_problem": state.clock_problem,
            "reload_problem": state.reload_problem,
            "defects": state.defects,
            "home_assistant": state.home_assistant,
            "logins": {name: {"time": at, "admitted": admitted} for name, (at, admitted) in attempts.items()},
            "unnamed_refusal": access and access.refused_at,
            "broker_program": access and access.program,
        }

    return routes
