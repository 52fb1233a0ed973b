"""A zone's model before anything has been measured."""

from ondol_gateway.site import Site
from ondol_models.first_model import first_model, located
from ondol_models.units import DAY
from ondol_models.zone_model import ZoneModel

WEEK, FIRST_MONDAY = 7 * DAY, 4 * DAY  # of Unix time


def midweek(now: int) -> int:
    """The time whose sun stands for this whole week's."""
    return now - (now - FIRST_MONDAY) % WEEK + WEEK // 2


def design_model(site: Site, zone: str) -> ZoneModel:
    """The zone's model from the site file alone."""
    room = site.zones[zone]
    model = first_model(site.buildup(room.floor), room.area, room.design_flow, room.design_heat_loss)
    return located(model, site.latitude, site.longitude)
