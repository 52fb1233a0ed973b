"""The installer's steps."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends

from ondol_gateway.commissioning.flow import Commissioning
from ondol_gateway.control.home import Home
from ondol_gateway.web.api.guard import require_installer


def router(home: Home, commissioning: Commissioning) -> APIRouter:
    """The routes under /commissioning."""
    routes = APIRouter(prefix="/commissioning", dependencies=[Depends(require_installer)])

    @routes.get("")
    def steps() -> list[dict[str, Any]]:
        """Every step's state, in order."""
        with home.lock:
            return [step.heading() for step in commissioning.steps.values()]

    @routes.get("/{name}")
    def view(name: str) -> dict[str, Any]:
        """One step in full."""
        with home.lock:
            return commissioning.step(name).view()

    @routes.post("/{name}/{action}")
    def act(name: str, action: str, body: Annotated[dict[str, Any], Body()]) -> dict[str, Any]:
        """Take one of the step's actions, or `skip` it. Answers with the step."""
        with home.lock:
            step = commissioning.step(name)
            step.act(action, body)
            return step.view()

    return routes
