"""The web application of a gateway. Each router is handed only the parts that it uses."""

from fastapi import FastAPI

from ondol_gateway.commissioning.handover import HandoverRecord
from ondol_gateway.mqtt.access import Access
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


def create_app(gateway: Gateway, access: Access | None = None, authenticator: Authenticator | None = None) -> FastAPI:
    """The application. `access` is the built-in broker's. Pages mounted on it later are behind the same guard."""
    home, nodes, node_of, keepers = gateway.home, gateway.nodes, gateway.node_of, gateway.models

    def current_health() -> health.Health:
        return health.Health(
            processed_at=gateway.processed_at,
            broker_problem=gateway.transport.problem,
            storage_problem=gateway.scheduler.storage_problem,
            clock_problem=gateway.clock.problem if gateway.clock else None,
            reload_problem=gateway.site_updates.problem,
            defects=gateway.scheduler.failures(home.now),
            home_assistant=gateway.bridge.client.connected if gateway.bridge else None,
        )

    def handover_record() -> HandoverRecord:
        with home.lock:
            rooms = {name: gateway.household.choices.zone(name) for name in home.site.zones}
            steps = [step.view() for step in gateway.commissioning.steps.values()]
            return HandoverRecord(home.site, home.now, rooms, steps, gateway.findings())

    # FastAPI's own documentation pages would load their scripts from the internet.
    app = FastAPI(title="ondol", docs_url=None, redoc_url=None, openapi_url="/api/openapi.json")
    app.state.authenticator = authenticator = authenticator or Authenticator(home.site, home.database.path.parent)
    app.state.handover_record = handover_record  # for the report, which is mounted later
    app.add_middleware(AccessMiddleware, authenticator=authenticator)
    errors.install(app)
    for router in (
        login.router(authenticator),
        system.router(home, nodes, gateway.feeds, current_health),
        zones.router(home, gateway.household, node_of),
        history.router(home, gateway.update_totals),
        forecast.router(home, gateway.planner, keepers),
        floor.router(home, node_of, keepers),
        findings.router(home, gateway.monitor, gateway.notifiers),
        sources.router(home, gateway.feeds, gateway.weather, gateway.prices),
        models.router(home, keepers),
        energy.router(home, keepers, gateway.update_totals),
        sensors.router(home, nodes, node_of),
        export.router(home, gateway.update_totals),
        commissioning.router(home, gateway.commissioning),
    ):
        app.include_router(router, prefix="/api")
    app.include_router(health.router(home.database.path, current_health, access))
    return app
