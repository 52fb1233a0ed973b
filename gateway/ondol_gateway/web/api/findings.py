"""What is wrong in the home, the readings that show it, and what is not being checked."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, HTTPException, Path, Query
from pydantic import BaseModel, ConfigDict

from ondol_gateway.control.home import Home
from ondol_gateway.findings.coverage import list_checks, stored_roles
from ondol_gateway.findings.evidence import evidence_chart, stored_readings
from ondol_gateway.findings.monitor import FindingsMonitor
from ondol_gateway.findings.records import Finding, describe, describe_all, silence
from ondol_gateway.integrations.notifications.notifier import Notifier
from ondol_gateway.store.findings import FindingRow, FindingStore
from ondol_gateway.web.api.history import Moment
from ondol_models.errors import InputError

Number = Annotated[int, Path(ge=0, lt=2**63)]
Offset = Annotated[int, Query(ge=0, lt=2**31)]


class Silencing(BaseModel):
    """What is left out stays as it is."""

    model_config = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False)

    acknowledged: bool | None = None
    snooze_hours: float | None = None


def _require(store: FindingStore, number: int) -> FindingRow:
    if finding := store.get(number):
        return finding
    raise HTTPException(404, f"there is no finding number {number}")


def router(home: Home, monitor: FindingsMonitor, notifiers: Sequence[Notifier]) -> APIRouter:
    """The routes /findings, /checks and /notifications."""
    routes, store = APIRouter(), monitor.store

    @routes.get("/findings")
    def findings(
        cleared: bool = False,
        start: Moment = None,
        end: Moment = None,
        limit: Annotated[int | None, Query(ge=1, lt=2**31)] = None,
        offset: Offset = 0,
    ) -> list[Finding]:
        """The open findings, oldest first; with `cleared`, the past ones too. By default there is no bound."""
        first, last = -math.inf if start is None else start, math.inf if end is None else end
        if first > last:
            raise InputError("start is after end")
        if cleared:
            return describe_all(store.during(first, last, limit, offset))
        return describe_all([row for row in store.open() if row.raised <= last][offset:][:limit])

    @routes.get("/findings/cleared")
    def past(limit: Annotated[int, Query(ge=1, le=200)] = 20, offset: Offset = 0) -> list[Finding]:
        """A page of the cleared findings, the last to clear first."""
        return describe_all(store.cleared(limit, offset))

    @routes.put("/findings/{number}")
    def change(number: Number, body: Silencing) -> Finding:
        """Acknowledge or snooze a finding. `false` and 0 hours undo that."""
        if body.acknowledged is None and body.snooze_hours is None:
            raise InputError("give acknowledged, snooze_hours or both")
        with home.lock:
            silence(store, _require(store, number), home.now, body.acknowledged, body.snooze_hours)
            monitor.save()
            return describe(_require(store, number))

    @routes.get("/findings/{number}/evidence")
    def evidence(number: Number) -> dict[str, Any]:
        """The readings that show a finding, as series of equal length."""
        with home.database.reader() as db:
            return evidence_chart(home.site, _require(store, number), home.now, partial(stored_readings, db))

    @routes.get("/checks")
    def checks() -> list[dict[str, Any]]:
        """Each check, and what it lacks if it is not being made."""
        with home.database.reader() as db:
            return list_checks(home.site, {zone: stored_roles(db, zone) for zone in home.site.zones})

    @routes.get("/notifications")
    def notifications() -> list[dict[str, Any]]:
        """How sending to each of the site file's targets is going."""
        return [notifier.status() for notifier in notifiers]

    return routes
