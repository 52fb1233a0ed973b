"""What the site file says that a loop should do. Calibrated models are not used: they may have learned the fault."""

import math
from dataclasses import dataclass

from ondol_gateway.findings.rows import ROW_S
from ondol_gateway.site import Site
from ondol_models.first_model import first_model
from ondol_models.floor_model import WATER_HEAT

_TO_ROOM = 0.1  # m²K/W from the surface


@dataclass(frozen=True)
class Design:
    """A zone's loop and floor, per m² of floor. Resistances are in m²K/W."""

    name: str
    flow: float  # l/min through the zone
    flow_is_stated: bool
    stroke_s: float
    carried: float  # W/m²K that the design flow carries
    water_to_core: float
    core_to_probe: float
    probe_to_air: float
    core_to_below: float
    below: float  # °C
    capacity: float  # J/m²K that follows the core within hours

    @property
    def lag(self) -> float:
        """Of the valve behind its command, in rows."""
        return min(0.6 * self.stroke_s / ROW_S, 1)

    @property
    def core_to_air(self) -> float:
        """Up through the whole floor."""
        return self.core_to_probe + self.probe_to_air

    def core(self, probe: float, air: float) -> float:
        """°C round the pipes, from the floor probe's reading and the room's."""
        return probe + (probe - air) * self.core_to_probe / self.probe_to_air

    def kept(self, share: float = 1.0) -> float:
        """How much of its lead over the floor's core the water still has at the return, at a share of the flow."""
        return math.exp(-1 / (self.water_to_core * self.carried * share))

    def conductance(self, share: float = 1.0) -> float:
        """W/m²K from the supply to the core, at a share of the flow."""
        return self.carried * share * (1 - self.kept(share))


def design_of(site: Site, name: str) -> Design:
    """A zone's design."""
    zone = site.zones[name]
    model = first_model(site.buildup(zone.floor), zone.area, zone.design_flow)
    floor = model.floor
    return Design(
        name=name,
        flow=model.flow * zone.area,
        flow_is_stated=zone.design_flow is not None,
        stroke_s=zone.stroke_s,
        carried=model.flow * WATER_HEAT,
        water_to_core=floor.water_resistance,
        core_to_probe=max(floor.cover + floor.up - floor.probe_position, 0),
        probe_to_air=floor.probe_position + _TO_ROOM,
        core_to_below=floor.down + floor.under,
        below=model.below_temperature,
        capacity=floor.core_capacity + floor.top_capacity + floor.deep_capacity * (floor.lift > 0 or floor.down < 0.2),
    )
