"""A zone's model before any data: the floor from its build-up, the room from what is typical.

It keeps the layers' resistances and total capacity. The ground is taken as 10 °C behind 1 m²K/W of soil, a heated room
as 20 °C, a basement as 14 °C and a crawl space as 10 °C. Of the loss to a basement 0.3 goes outdoors instead, and of
that to a crawl space 0.6. Without a forecast, a first or stale model expects 35 % of the light above the atmosphere.
"""

from dataclasses import replace

import numpy as np

from ondol_models import sun
from ondol_models.buildup import BuildUp
from ondol_models.floor.below import underside
from ondol_models.floor.reduction import reduce
from ondol_models.zone_model import Sky, ZoneModel

TYPICAL_FLOW = 0.12  # l/min per m²: 40 W/m² at a drop of 5 K
TYPICAL_LOSS = 1.2  # W/K per m² of floor
TYPICAL_GAINS = 2.5  # W/m² from people and appliances
TYPICAL_BEAM_APERTURE = 0.02  # of a room that may face any way
USUAL_SUN_LASTS = 30 * 86400  # s for which the sun that a calibration saw is the best guess


def first_model(
    buildup: BuildUp, area: float, design_flow: float | None = None, design_heat_loss: float | None = None
) -> ZoneModel:
    """The model of a room of ``area`` m², with its flow in l/min and its loss above the floor in W/K if known."""
    below = underside(buildup)
    loss = design_heat_loss / area if design_heat_loss else TYPICAL_LOSS
    return ZoneModel(
        area=area,
        floor=reduce(buildup).floor,
        flow=design_flow / area if design_flow else TYPICAL_FLOW,
        air_capacity=18e3,
        mass_capacity=160e3,
        convection=3.0,
        radiation=5.5,
        air_to_mass=7.0,
        air_loss=0.6 * loss,
        mass_loss=0.4 * loss,
        below_temperature=below.temperature,
        below_outdoor_share=below.outdoor_share,
        aperture=(0.04,) * 24,
        diffuse_aperture=0.04,
        gains=(TYPICAL_GAINS,) * 24,
    )


def located(model: ZoneModel, latitude: float, longitude: float) -> ZoneModel:
    """A first model at a known place, where calibration can follow the sun's height and tell beam from diffuse."""
    return replace(model, sky=Sky(latitude, longitude), aperture=(TYPICAL_BEAM_APERTURE,) * 24)


def in_season(model: ZoneModel, time: float) -> ZoneModel:
    """A located model under the sun of a Unix time. Lacking recent weather, it expects the season's usual sun."""
    if model.sky is None:
        return model
    sky = replace(model.sky, time=time)
    moved = replace(model, sky=sky)
    if abs(time - model.sky.time) <= USUAL_SUN_LASTS:
        return moved
    solar = sun.usual_irradiance(sky.hours, sky.latitude, sky.longitude)
    diffuse = sun.diffuse_part(sky.hours, solar, sky.latitude, sky.longitude)
    return replace(moved, usual_sun=tuple(moved.network().entering_sun(np.arange(24), solar, diffuse).tolist()))
