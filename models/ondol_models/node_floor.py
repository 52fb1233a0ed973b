"""Puts a floor, as it was drawn, into the form from which a node's second witness works out the surface."""

from ondol_models.floor_model import WATER_HEAT
from ondol_models.zone_model import ZoneModel
from ondol_node.control.guards import SURFACE_RESISTANCE


def node_floor(model: ZoneModel) -> list[float]:
    """The ``floor`` of a node's ``zone/NAME`` document, as docs/mqtt.md lists it."""
    floor = model.floor
    among, downward = floor.links()
    water = floor.water_conductance(model.flow)
    surface, top, core, deep = floor.probe_weights()
    top += surface * SURFACE_RESISTANCE / (SURFACE_RESISTANCE + floor.cover)
    numbers = (
        *(floor.core_capacity, floor.top_capacity, floor.deep_capacity),
        *(among[0, 1], among[0, 2], among[1, 2], downward[0], downward[2]),
        *(model.below_temperature, floor.cover, water, water / (model.flow * WATER_HEAT)),
        *(core, top, deep),
    )
    return [float(f"{number:.3g}") for number in numbers]
