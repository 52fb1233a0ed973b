"""The home as it was really built: the site file's figures with seeded errors, and all that the file leaves out."""

import math
from dataclasses import dataclass, replace

import numpy as np

from ondol_gateway.site import Site
from ondol_hil.house.pipe import heated_plane
from ondol_models.buildup import BuildUp

HEIGHT = 2.5  # m
_INSULATING = 0.07  # W/mK, at most
_BEARINGS = (0, -90, 180, 90)  # of successive rooms' windows, from the equator's direction


@dataclass(frozen=True)
class RoomParameters:
    """One zone's true parameters."""

    name: str
    area: float  # m²
    setpoint: float  # °C at which it was held before the run
    buildup: BuildUp
    heat_loss: float  # W/K through walls, windows and air change
    flow: float  # l/min with the valve open
    stroke: float  # s that the actuator takes from cold to fully open
    bearing: float  # degrees clockwise from north that the window faces
    aperture: float  # W/m² of floor that enter per W/m² on the window
    mass: float  # inner walls and furniture, 1 being usual
    gains: float  # W/m² from people and appliances, the daily mean


def rooms_of(site: Site, random: np.random.Generator, errors: float) -> list[RoomParameters]:
    """The site's rooms. `errors` scales how far they stray from the file: 0 not at all, 1 as built homes may."""

    def off(spread: float) -> float:
        return math.exp(errors * random.uniform(-spread, spread))

    floors = {}
    for name in site.floors:
        drawn = site.buildup(name)
        layers = tuple(
            replace(layer, conductivity=layer.conductivity * off(0.15), density=layer.density * off(0.12))
            for layer in drawn.layers
        )
        floors[name] = replace(drawn, layers=layers)

    equator = (180 if site.latitude >= 0 else 0) + errors * random.uniform(-25, 25)
    rooms = []
    for index, (name, zone) in enumerate(site.zones.items()):
        loss = zone.design_heat_loss or zone.area * _loss_to_suit(site, site.buildup(zone.floor), zone.setpoint)
        room = RoomParameters(
            name=name,
            area=zone.area,
            setpoint=zone.setpoint,
            buildup=floors[zone.floor],
            heat_loss=loss * off(0.2),
            flow=(zone.design_flow or 0.11 * zone.area) * off(0.15),
            stroke=0.75 * zone.stroke_s * off(0.15),
            bearing=(equator + _BEARINGS[index % 4]) % 360,
            aperture=0.045 * off(0.35),
            mass=off(0.35),
            gains=2.5 * off(0.3),
        )
        rooms.append(room)
    return rooms


def with_less_insulation(room: RoomParameters, share: float) -> RoomParameters:
    """The room with this share of the insulation under its pipe. The layers keep their thickness."""
    layers, top = [], 0.0
    for layer in room.buildup.layers:
        missing = top >= room.buildup.pipe.depth and layer.conductivity <= _INSULATING
        layers.append(replace(layer, conductivity=layer.conductivity / max(share, 0.01)) if missing else layer)
        top += layer.thickness
    return replace(room, buildup=replace(room.buildup, layers=tuple(layers)))


def _loss_to_suit(site: Site, buildup: BuildUp, setpoint: float) -> float:
    """A heat loss in W/m²K that the floor covers with a margin on the design day, for a file that gives none."""
    plane = heated_plane(buildup)
    resistance = 1 / 10.8 + buildup.resistance_above(plane.depth) + plane.resistance
    output = (site.source.design_supply - 3 - setpoint) / resistance
    return min(max(0.65 * output / max(setpoint - site.source.design_outdoor, 5), 0.3), 1.3)
