"""Every error leaves the API as {"detail": text}."""

import sqlite3

from fastapi import FastAPI, HTTPException, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, ConfigDict

from ondol_gateway.control.home import Home
from ondol_models.errors import InputError


class StrictBody(BaseModel):
    """The body of a request, refused if it has an unknown field or a value of another type."""

    model_config = ConfigDict(strict=True, allow_inf_nan=False, extra="forbid")


def error_response(status: int, detail: str) -> JSONResponse:
    """An error in the API's one form."""
    return JSONResponse({"detail": detail.encode(errors="replace").decode()}, status)


def require_zone(home: Home, zone: str) -> None:
    """Answer 404 unless the site has this zone."""
    if zone not in home.site.zones:
        raise HTTPException(404, f"there is no zone named {zone[:80]!r}")


def install(app: FastAPI) -> None:
    """Give the application its error handlers."""

    @app.exception_handler(RequestValidationError)
    def malformed(_: Request, error: RequestValidationError) -> JSONResponse:
        first = error.errors()[0]
        return error_response(422, f"{'.'.join(map(str, first['loc']))}: {first['msg']}")

    @app.exception_handler(InputError)
    def refused(_: Request, error: InputError) -> JSONResponse:
        return error_response(422, str(error))

    @app.exception_handler(sqlite3.Error)
    def storage_failed(_: Request, error: sqlite3.Error) -> JSONResponse:
        return error_response(503, f"The gateway's storage failed: {error}. Run ondol doctor on its computer.")
