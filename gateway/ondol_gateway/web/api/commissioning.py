"""The installer's steps."""

from typing import Annotated, Any

from fastapi import APIRouter, Body, Depends
from pydantic import Field, ValidationError

from ondol_gateway.commissioning.flow import Commissioning
from ondol_gateway.commissioning.step import HOW_TO_WRITE_A_DATE, Action, Form
from ondol_gateway.control.home import Home
from ondol_gateway.web.api.guard import require_installer
from ondol_models.errors import InputError


class Skip(Form):
    """Why a step is left out."""

    reason: Annotated[str, Field(min_length=1, max_length=500)]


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
            skip: Action = (Skip, lambda form: commissioning.skip(name, form.reason))
            actions = {"skip": skip, **step.actions()}
            if action not in actions:
                raise InputError(f"{step.title} has no action {action!r}; it has {', '.join(actions)}")
            form, carry_out = actions[action]
            try:
                filled = form.model_validate(body)
            except ValidationError as error:
                first = error.errors()[0]
                cause = HOW_TO_WRITE_A_DATE if first["type"].startswith("date_") else first["msg"]
                raise InputError(f"{'.'.join(map(str, first['loc'])) or action}: {cause}") from None
            carry_out(filled)
            return step.view()

    return routes
