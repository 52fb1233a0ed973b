"""The HTTP API, as one router for each subject."""

from fastapi import FastAPI

from ondol_gateway.service.gateway import Gateway
from ondol_gateway.web.api import (
    commissioning,
    energy,
    errors,
    export,
    findings,
    floor,
    forecast,
    health,
    history,
    login,
    models,
    sensors,
    sources,
    system,
    zones,
)
from ondol_gateway.web.api.guard import Guard
from ondol_gateway.web.login.authenticator import Door


def create_app(gateway: Gateway, door: Door | None = None) -> FastAPI:
    """The application. Pages mounted on it later are behind the same guard."""
    # FastAPI's own documentation pages would load their scripts from the internet.
    app = FastAPI(title="ondol", docs_url=None, redoc_url=None, openapi_url="/api/openapi.json")
    app.state.door = door = door or Door(gateway.site, gateway.database.path.parent)
    app.state.gateway = gateway  # for the pages that are mounted later
    app.state.access = None  # the embedded broker's, once `Reloading` has set it
    app.add_middleware(Guard, door=door)
    app.include_router(login.router(door), prefix="/api")
    errors.install(app)
    for subject in (system, zones, history, forecast, floor, findings, sources, models, energy, sensors, export):
        app.include_router(subject.router(gateway), prefix="/api")
    app.include_router(commissioning.router(gateway), prefix="/api")
    app.include_router(health.router(gateway))
    return app
