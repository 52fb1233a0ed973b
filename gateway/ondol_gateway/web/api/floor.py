"""The temperature through a room's floor, and how the floor feels."""

from collections.abc import Mapping
from functools import lru_cache

import numpy as np
from fastapi import APIRouter
from pydantic import BaseModel

from ondol_gateway.control.home import Home
from ondol_gateway.control.planning.tracking import ZoneTracker
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.nodes.settings import node_settings
from ondol_gateway.web.api.errors import require_zone
from ondol_models.buildup import BuildUp
from ondol_models.floor import feel
from ondol_models.floor.section import Section, Steady
from ondol_node.documents.settings import read_node

FEEL_WORDS = {1: "warm", 2: "mild", 3: "cool", 4: "cold"}  # for the classes of `feel.csn_class`

_section = lru_cache(maxsize=32)(Section)
_effusivity = lru_cache(maxsize=128)(feel.layered_effusivity)


class LayerView(BaseModel):
    """A layer, with its mean temperature."""

    name: str
    thickness: float  # m
    temperature: float | None = None


class PipeView(BaseModel):
    """In m; `depth` is that of the axis."""

    spacing: float
    diameter: float
    depth: float


class FieldView(BaseModel):
    """`temperatures[depth][x]`, with `x` in m from a pipe's axis to midway to the next."""

    x: list[float]
    depth: list[float]
    temperatures: list[list[float]]


class FloorView(BaseModel):
    """A floor from the top down. Every temperature is an estimate, and null without fresh readings."""

    layers: list[LayerView]
    pipe: PipeView
    below: str
    time: int | None = None
    surface: float | None = None
    underside: float | None = None
    field: FieldView | None = None


def underfoot(buildup: BuildUp, surface: float) -> str:
    """A word for how a floor at `surface` °C feels to a bare foot."""
    return FEEL_WORDS[feel.csn_class(feel.csn_drop(_effusivity(buildup.layers), surface))]


def field_through(section: Section, surface: float, output: float, below: float) -> Steady:
    """The steady field with a mean surface of `surface` °C that gives `output` W/m² upwards."""
    air = surface - output / section.surface
    at_air, warmer = (section.steady(air + rise, air, below).mean_surface for rise in (0, 1))
    return section.steady(air + (surface - at_air) / (warmer - at_air), air, below)


def _estimate(
    home: Home, node: NodeSession, keeper: ZoneModelKeeper, name: str, buildup: BuildUp
) -> tuple[int, Steady] | None:
    """The field that joins the node's estimate of the surface to the tracked temperature round the pipes."""
    with home.lock:
        site, now, model = home.site, home.now, keeper.model
        latest = node.states.get(name)
    if latest is None or latest.is_stale(now) or (surface := latest.report.surface) is None:
        return None
    tracker = ZoneTracker(site, name, model, read_node(node_settings(site, next(iter(site.node_zones())), now)))
    with home.database.reader() as db:
        state = tracker.catch_up(db, now)
    if state is None:
        return None
    section = _section(buildup)
    output = (state.core - state.surface) / section.star().up
    return tracker.time, field_through(section, surface, output, model.below(tracker.outlook.outdoor))


def router(home: Home, node_of: Mapping[str, NodeSession], keepers: Mapping[str, ZoneModelKeeper]) -> APIRouter:
    """The route /floor."""
    routes = APIRouter()

    @routes.get("/floor")
    def floor(zone: str) -> FloorView:
        """A room's floor in section, with its estimated temperatures."""
        require_zone(home, zone)
        buildup = home.site.buildup(home.site.zones[zone].floor)
        pipe = buildup.pipe
        view = FloorView(
            layers=[LayerView(name=layer.name, thickness=layer.thickness) for layer in buildup.layers],
            pipe=PipeView(spacing=pipe.spacing, diameter=pipe.outer_diameter, depth=pipe.depth),
            below=buildup.below,
        )
        if estimate := _estimate(home, node_of[zone], keepers[zone], zone, buildup):
            view.time, steady = estimate
            field = steady.field
            means = field.temperatures @ _section(buildup).grid.share
            faces = np.cumsum([0, *(layer.thickness for layer in buildup.layers)])
            for layer, top in zip(view.layers, faces, strict=False):
                slices = top + layer.thickness * (np.arange(20) + 0.5) / 20
                layer.temperature = round(float(np.interp(slices, field.depth, means).mean()), 2)
            view.surface, view.underside = round(steady.mean_surface, 2), round(float(means[-1]), 2)
            view.field = FieldView(
                x=field.x.round(6).tolist(),
                depth=field.depth.round(6).tolist(),
                temperatures=field.temperatures.round(2).tolist(),
            )
        return view

    return routes
