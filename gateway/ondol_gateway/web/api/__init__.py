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
from ondol_gateway.web.api.guard import AccessMiddleware
from ondol_gateway.web.login.authenticator import Authenticator


def create_app(gateway: Gateway, authenticator: Authenticator | None = None) -> FastAPI:
    """The application. Pages mounted on it later are behind the same guard."""
    # FastAPI's own documentation pages would load their scripts from the internet.
    app = FastAPI(title="ondol", docs_url=None, redoc_url=None, openapi_url="/api/openapi.json")
    app.state.authenticator = authenticator = authenticator or Authenticator(
        gateway.home.site, gateway.home.database.path.parent
    )
    app.state.gateway = gateway  # for the pages that are mounted later
    app.state.access = None  # the embedded broker's, once `Reloading` has set it
    app.add_middleware(AccessMiddleware, authenticator=authenticator)
    app.include_router(login.router(authenticator), prefix="/api")
    errors.install(app)
    for subject in (system, zones, history, forecast, floor, findings, sources, models, energy, sensors, export):
        app.include_router(subject.router(gateway), prefix="/api")
    app.include_router(commissioning.router(gateway), prefix="/api")
    app.include_router(health.router(gateway))
    return app
