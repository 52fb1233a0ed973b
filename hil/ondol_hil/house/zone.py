"""The rooms' moving parts and running totals."""

from collections.abc import Mapping, Sequence

from ondol_hil.house.parameters import RoomParameters
from ondol_hil.house.water import STEP, WaterLoop, WaxActuator

CUPBOARD = 20.0  # °C round the manifold
PROBE_FOLLOWS, PROBE_DRIFTS = 0.55, STEP / 2000  # how far a clamp-on probe moves in a step, in moving and still water


class HouseZone:
    """The valve, loop and probes of a room whose temperatures the fabric keeps at `index`."""

    def __init__(self, index: int, room: RoomParameters, stiffness: float) -> None:
        self.index, self.name, self.area = index, room.name, float(room.area)
        self.actuator, self.loop = WaxActuator(room.stroke), WaterLoop(room, stiffness)
        self.return_water = self.return_probe = CUPBOARD  # °C
        self.opening = 0.0  # of the valve
        self.heat_sum = self.electric_sum = self.cost_sum = 0.0  # W, and W times the price, summed over the steps
        self.stuck: float | None = None
        self.throttle = 1.0
        self.output = room.name  # the one that its actuator is wired to


class Manifold:
    """Runs the water through every zone. One method does it all, since a call for each would cost a tenth more."""

    def __init__(self, zones: Sequence[HouseZone]) -> None:
        self._zones = zones
        self._pump: float | None = None
        self.fluxes = [0.0] * len(zones)  # W/m² that the last step left in each floor
        self.flow = 0.0  # l/min
        self.supply_probe = CUPBOARD  # °C
        self.unheated: float | None = None  # °C of water that runs while the source is off

    def note_fault(self) -> None:
        """Say that a zone's `stuck` or `throttle` has changed."""
        self._pump = None

    def step(
        self,
        valves: Mapping[str, float],
        pump: float,
        supply: float | None,
        planes: Sequence[float],
        electric_share: float,
        price: float,
    ) -> None:
        """Advance a minute. `planes` are the °C that the pipes' planes would reach in it with no water.

        Without `supply` the source is off, and each loop's water goes round at its floor's temperature.
        """
        fluxes, total, changed = self.fluxes, 0.0, pump != self._pump
        self._pump = pump
        for zone in self._zones:
            power, loop, index = valves.get(zone.output, 0.0), zone.loop, zone.index
            if changed or power != zone.actuator.resting_at:
                opening = zone.actuator.step(power)
                zone.opening = opening = opening if zone.stuck is None else zone.stuck
                flow = loop.design_flow * opening * zone.throttle * pump
                if flow != loop.flow:
                    loop.set_flow(flow)
            water = zone.return_water
            if loop.flow > 0.0:
                total += loop.flow
                inlet = planes[index] if supply is None else supply
                fluxes[index] = flux = loop.uptake * (inlet - planes[index])
                zone.return_water = water = water + (inlet - flux * loop.cooling - water) * loop.renewal
                zone.return_probe += (water - zone.return_probe) * PROBE_FOLLOWS
                heat = flux * zone.area
                zone.heat_sum += heat
                if heat > 0.0:
                    electric = heat * electric_share
                    zone.electric_sum += electric
                    zone.cost_sum += electric * price
            else:
                fluxes[index] = 0.0
                zone.return_water = water + (planes[index] - water) * 0.2
                zone.return_probe += (CUPBOARD - zone.return_probe) * PROBE_DRIFTS
        self.flow = total
        self.unheated = None
        if total:
            if supply is None:
                self.unheated = supply = sum(zone.loop.flow * planes[zone.index] for zone in self._zones) / total
            self.supply_probe += (supply - self.supply_probe) * PROBE_FOLLOWS
        else:
            self.supply_probe += (CUPBOARD - self.supply_probe) * PROBE_DRIFTS
