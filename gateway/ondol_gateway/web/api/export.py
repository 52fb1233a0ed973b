"""The history as a file to take away."""

import logging
import sqlite3
from collections.abc import Callable
from itertools import chain, islice

from fastapi import APIRouter
from fastapi.responses import StreamingResponse
from starlette.types import Send

from ondol_gateway.control.home import Home
from ondol_gateway.logs.export import LAST_TIME, log_parts
from ondol_gateway.web.api.errors import require_zone
from ondol_gateway.web.api.history import Moment
from ondol_models.errors import InputError

_log = logging.getLogger(__name__)


class _Download(StreamingResponse):
    """If the database fails midway, the response is left unfinished, so that no client takes it for the whole."""

    async def stream_response(self, send: Send) -> None:
        try:
            await super().stream_response(send)
        except sqlite3.Error as error:
            _log.error("an export was broken off, as the database cannot be read: %s", error)


def router(home: Home, update_totals: Callable[[], bool]) -> APIRouter:
    """The route /export.csv."""
    routes = APIRouter()

    @routes.get("/export.csv", response_class=StreamingResponse)
    def export(start: Moment = None, end: Moment = None, zone: str | None = None) -> StreamingResponse:
        """The samples from `start` to `end` as a log CSV; by default all of them, of every zone."""
        if zone is not None:
            require_zone(home, zone)
        first, last = int(start or 0), LAST_TIME if end is None else int(end)
        if first > last:
            raise InputError("start is after end")
        update_totals()  # they stand in for samples that have been removed
        parts = log_parts(home.database, home.site, first, last, zone)
        return _Download(
            chain(list(islice(parts, 2)), parts),  # the header and the first days, read while a 503 can still be sent
            media_type="text/csv; charset=utf-8",
            headers={"Content-Disposition": f'attachment; filename="ondol-{home.site.id}.csv"'},
        )

    return routes
