"""The models that a zone has had, and going back to one."""

from collections.abc import Mapping
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Query
from pydantic import BaseModel, Field

from ondol_gateway.control.home import Home
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_gateway.store.models import list_models
from ondol_gateway.web.api.errors import StrictBody, require_zone
from ondol_gateway.web.api.guard import require_installer
from ondol_models.errors import InputError
from ondol_models.zone_model import ZoneModel


class ModelView(BaseModel):
    """One stored model."""

    id: int
    created: int
    origin: str  # build-up or calibration
    in_use: bool
    pinned: bool
    usable: bool  # readable, and of the zone as the site file now describes it
    heat_loss: float | None  # W/K
    fit: dict[str, Any] | None  # as `ondol calibrate --json` prints it


class ModelChoice(StrictBody):
    """The model to pin, or null to follow calibration again."""

    zone: str
    id: Annotated[int, Field(ge=1, lt=2**63)] | None


def _heat_loss(model: dict[str, Any]) -> float | None:
    try:
        return round(ZoneModel.from_json(model).heat_loss, 1)
    except InputError:
        return None


def router(home: Home, keepers: Mapping[str, ZoneModelKeeper]) -> APIRouter:
    """The routes under /models."""
    routes = APIRouter()

    @routes.get("/models")
    def models(zone: str, limit: Annotated[int, Query(ge=1, le=1000)] = 20) -> list[ModelView]:
        """A room's latest models and the one in use, oldest first."""
        require_zone(home, zone)
        keeper = keepers[zone]
        with home.lock:
            in_use = keeper.model_id
        with home.database.reader() as db:
            stored = list_models(db, zone, limit, in_use)
        return [
            ModelView(
                id=each.id,
                created=each.created,
                origin=each.origin,
                in_use=each.id == in_use,
                pinned=each.pinned and each.id == in_use,
                heat_loss=(loss := _heat_loss(each.model)),
                usable=each.basis == keeper.basis and loss is not None,
                fit=each.fit,
            )
            for each in stored
        ]

    @routes.put("/models/pin", dependencies=[Depends(require_installer)])
    def pin(choice: ModelChoice) -> list[ModelView]:
        """Use one of a room's models until it is released."""
        require_zone(home, choice.zone)
        with home.lock:
            keepers[choice.zone].pin(choice.id)
        return models(choice.zone)

    return routes
