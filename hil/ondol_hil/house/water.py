"""The wet side: wax actuators, loops and the heat source.

The steps run for every simulated minute, so they avoid `min`, `max` and whole-number constants, which are slower.
"""

import math

from ondol_gateway.site import Site
from ondol_hil.house.parameters import RoomParameters
from ondol_hil.house.pipe import film_resistance, heated_plane

STEP = 60  # s
WATER = 4.16e6 / 60_000  # W/K that 1 l/min carries
_LONGEST_PIPE = 110.0  # m; a larger room has several in parallel
_DAMPING, _FOLLOWING = STEP / 7200, STEP / 480  # how far a source's outdoor mean and its water move in a step


class WaxActuator:
    """A normally closed wax actuator. The wax warms for a dead time before the pin moves, and overshoots its travel."""

    def __init__(self, stroke: float) -> None:
        self._rate = STEP / stroke  # `stroke` is the seconds from cold to fully open
        self._wax = 0.0  # 0 cold, 0.35 starting to open, 1 open, 1.3 saturated
        self.resting_at = math.nan  # the power, if any, under which further steps would change nothing

    def step(self, power: float) -> float:
        """The mean opening over a minute in which it is energised for the share `power`."""
        before = self._wax
        wax = before + self._rate * (1.8 * power - 0.8)
        self._wax = wax = 0.0 if wax < 0.0 else 1.3 if wax > 1.3 else wax
        self.resting_at = power if wax == before else math.nan
        opening = ((before + wax) / 2.0 - 0.35) / 0.65
        return 0.0 if opening < 0.0 else 1.0 if opening > 1.0 else opening


class WaterLoop:
    """A room's pipes as a heat exchanger between the supply and the plane in which they lie.

    `stiffness` is the K by which 1 W/m² warms that plane within a step.
    """

    def __init__(self, room: RoomParameters, stiffness: float = 0.0) -> None:
        self._stiffness = stiffness
        pipe = room.buildup.pipe
        length = room.area / pipe.spacing
        self._area, self._spacing, self._bore = room.area, pipe.spacing, pipe.outer_diameter - 2 * pipe.wall
        self._pipes = math.ceil(length / _LONGEST_PIPE)
        self._litres = 1000 * length * math.pi * self._bore**2 / 4
        self._solid = heated_plane(room.buildup).resistance
        self.design_flow = room.flow  # l/min with the valve open
        self.flow = 0.0  # l/min
        self.conductance = 0.0  # W/m²K from the supply to the plane
        self.uptake = 0.0  # the same to where the plane would be without that heat
        self.cooling = 0.0  # K by which the water cools for each W/m²
        self.renewal = 0.0  # how far the return moves towards its steady value in a step

    def set_flow(self, flow: float) -> None:
        """Work out the exchanger for `flow` l/min, by effectiveness and number of transfer units."""
        self.flow = flow
        if flow <= 0.0:
            self.conductance = self.uptake = self.cooling = self.renewal = 0.0
            return
        self.cooling = self._area / (WATER * flow)
        resistance = self._solid + film_resistance(self._spacing, self._bore, flow / self._pipes)
        self.conductance = -math.expm1(-self.cooling / resistance) / self.cooling
        self.uptake = self.conductance / (1.0 + self.conductance * self._stiffness)
        self.renewal = -math.expm1(flow * (-2 * STEP / 60) / self._litres)


class HeatSource:
    """A heat source of unlimited power that follows its curve, or the node's `supply_set`, with a lag."""

    def __init__(self, site: Site, outdoor: float) -> None:
        source = site.source
        self._controlled, self._heat_pump = source.controls_supply, source.kind == "heat_pump"
        self._design_supply, self._design_outdoor = source.design_supply, source.design_outdoor
        self._damped_outdoor = outdoor
        self.supply = self.curve(outdoor)
        self.forced: float | None = None  # °C that a fault puts in place of its own water
        self._own = self.supply

    def curve(self, outdoor: float) -> float:
        """The supply temperature that the source chooses by itself."""
        if outdoor >= 20.0:
            return 22.0
        if outdoor <= self._design_outdoor:
            return self._design_supply
        return 22.0 + (self._design_supply - 22.0) * (20.0 - outdoor) / (20.0 - self._design_outdoor)

    def step(self, outdoor: float, supply_set: float | None) -> float:
        """Advance a minute. Returns the electricity used per unit of heat, which is 0 but for a heat pump."""
        self._damped_outdoor += (outdoor - self._damped_outdoor) * _DAMPING
        if supply_set is not None and self._controlled:
            target = min(max(supply_set, 18.0), 60.0)
        else:
            target = self.curve(self._damped_outdoor)
        self._own += (target - self._own) * _FOLLOWING
        self.supply = self._own if self.forced is None else self.forced
        if not self._heat_pump:
            return 0.0
        # 48 % of Carnot's COP, condensing 4 K above the supply and evaporating 7 K below the air.
        lift = self.supply - outdoor + 11.0
        return (lift if lift > 18.0 else 18.0) / (0.48 * (self.supply + 277.15))
