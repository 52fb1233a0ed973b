"""The plant itself: it joins the parts and speaks the plant port."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ondol_gateway.site import Site
from ondol_hil.house.fabric import AIR_HEAT_CAPACITY, Fabric
from ondol_hil.house.household import Occupants, Routine
from ondol_hil.house.parameters import HEIGHT, rooms_of, with_less_insulation
from ondol_hil.house.sensors import SENSORS, BatterySensors, HouseSensors
from ondol_hil.house.services import ForecastService
from ondol_hil.house.surroundings import DAY, OutdoorConditions
from ondol_hil.house.water import STEP, HeatSource
from ondol_hil.house.zone import HouseZone, Manifold
from ondol_hil.weather import WeatherYear

_PARTITION = 1.0  # W/m²K between neighbouring rooms, with the door
_MOST_AIR_CHANGES = 30  # per hour; the exchange is explicit, and stable well beyond this
_AIR_CHANGE = HEIGHT * AIR_HEAT_CAPACITY / 3600  # W/m²K for one an hour
_DEFROST_CHILL = 7.0  # K by which a defrosting source's water is colder than the floors
_KWH = 3.6e6 / STEP  # in W summed over steps


@dataclass(frozen=True)
class ZoneTruth:
    """What really goes on in a room. Totals run from the start."""

    air: float  # °C
    surface: float  # °C
    opening: float  # of the valve, 0 to 1
    flow: float  # l/min
    heat: float  # W from the water
    heat_kwh: float
    electricity_kwh: float  # of a heat pump; 0 for other sources
    cost: float  # of that electricity; 0 without prices


class House:
    """A home that runs for `days` (None: for ever) from the Unix time `start`.

    `sensors` names those of SENSORS that are fitted, `prices` is the price of a kWh in each local hour, and
    `errors` scales how far the true parameters stray from the site file. `insulation` gives, for some zones, the
    share of the drawn insulation under the pipe that was laid. A `household` lives in it. One seed gives the same
    building, people, noise and forecasts whatever the controller does.
    """

    def __init__(
        self,
        site: Site,
        weather: WeatherYear,
        start: int,
        days: float | None,
        seed: int,
        *,
        sensors: Collection[str] = SENSORS,
        prices: Sequence[float] | None = None,
        errors: float = 1.0,
        insulation: Mapping[str, float] | None = None,
        household: Occupants | None = None,
    ) -> None:
        building, people, noise, forecasts, habits = np.random.default_rng([abs(seed), 1]).spawn(5)
        clock = ZoneInfo(site.timezone)
        self.rooms = rooms_of(site, building, errors)
        for name, share in (insulation or {}).items():
            if name not in site.zones:
                raise ValueError(f"no zone is named {name!r}; there are {list(site.zones)}")
            index = list(site.zones).index(name)
            self.rooms[index] = with_less_insulation(self.rooms[index], _within("insulation", share, 1))
        self._fabric = Fabric(self.rooms)
        self._zones = [HouseZone(index, room, self._fabric.stiffness[index]) for index, room in enumerate(self.rooms)]
        self._named = {zone.name: zone for zone in self._zones}
        self._manifold = Manifold(self._zones)
        self._partitions = [  # each room, the next, their areas, and the W/K between them
            (a.index, b.index, a.area, b.area, _PARTITION * HEIGHT * math.sqrt(min(a.area, b.area)))
            for a, b in pairwise(self._zones)
        ]
        self._draughts: dict[int, float] = {}  # W/m²K of extra air change
        self._airs = self._surfaces = self._probes = [room.setpoint for room in self.rooms]  # °C
        self._planes = [0.0] * len(self.rooms)
        self._surroundings = OutdoorConditions(self.rooms, weather, clock, people)
        self._sensors = HouseSensors(self._zones, sensors, noise)
        self._routine = Routine(household, self.rooms, clock, habits) if household else None
        if household and household.air_step:
            self._sensors.batteries = BatterySensors(household.air_step, household.air_silence_s)
        self._services = ForecastService(weather, clock, prices, forecasts)
        self._forecasts = "forecast" in sensors
        self._start = int(start)
        self._end = math.inf if days is None else self._start + days * 86400
        self._price = 0.0
        self._minute = 0  # of the day that was last drawn
        self.time = self._start - 86400
        self._new_day()
        self._source = HeatSource(site, float(np.mean(self._outdoor)))
        self._live_in()

    @property
    def outdoor(self) -> float:
        """The true outdoor temperature."""
        return self._outdoor[self._minute]

    @property
    def supply(self) -> float:
        """The true supply temperature."""
        unheated = self._manifold.unheated
        return self._source.supply if unheated is None else unheated

    def read(self) -> dict[str, Any] | None:
        """The present reading, or None once the run is over."""
        time, minute = self.time, self._minute
        if time >= self._end:
            return None
        outdoor, solar = self._outdoor[minute], self._solar[minute]
        if self._routine:
            outdoor += self._routine.probe_error[minute]
        reading = self._sensors.read(minute, self._airs, self._probes, self._manifold, outdoor, solar)
        reading["time"] = time
        if (time % 3600 < STEP or time == self._start) and self._forecasts:
            reading["forecast"] = self._services.forecast(time)
        return reading

    def command(self, command: Mapping[str, Any]) -> None:
        """Hold `valves`, `pump` and the optional `demand` and `supply_set` for a minute.

        A valve left out has no power. Without `demand`, the source heats whenever water runs.
        """
        minute, manifold, source, airs = self._minute, self._manifold, self._source, self._airs
        outdoor = self._outdoor[minute]
        electric_share = source.step(outdoor, command.get("supply_set"))
        if self.time % 900 < STEP:  # every time zone's hours start on a quarter
            self._price = self._services.price(self.time)
        supply = source.supply if command.get("demand", 1) or source.forced is not None else None
        pump, routine = command["pump"], self._routine
        if routine and source.forced is None:
            pump, supply = self._interrupted(routine, pump, supply)
        manifold.step(command["valves"], pump, supply, self._planes, electric_share, self._price)
        into_air = [0.0] * len(airs)
        for left, right, left_area, right_area, conductance in self._partitions:
            watts = conductance * (airs[left] - airs[right])
            into_air[left] -= watts / left_area
            into_air[right] = watts / right_area
        if self._draughts:
            for index, draught in self._draughts.items():
                into_air[index] += draught * (outdoor - airs[index])
        if routine:
            self._air_and_open_doors(routine, into_air)
        temperatures = self._fabric.step(manifold.fluxes, into_air, self._today[minute])
        self._airs, self._surfaces, self._probes, self._planes = temperatures
        self.time += STEP
        self._minute = minute + 1
        if self._minute == DAY:
            self._new_day()

    def close(self) -> None:
        """End the run."""
        self._end = self.time

    def truth(self) -> dict[str, ZoneTruth]:
        """Each room as it really is, for scoring."""
        return {
            zone.name: ZoneTruth(
                air,
                surface,
                zone.opening,
                zone.loop.flow,
                flux * zone.area,
                zone.heat_sum / _KWH,
                zone.electric_sum / _KWH,
                zone.cost_sum / _KWH,
            )
            for zone, air, surface, flux in zip(
                self._zones, self._airs, self._surfaces, self._manifold.fluxes, strict=True
            )
        }

    def override_sensor(self, role: str, zone: str | None = None, value: float | None = None) -> None:
        """Make a sensor of a zone, or of the home, read `value`. None silences it."""
        self._sensors.override(role, None if zone is None else self._zone(zone).name, value)

    def restore_sensor(self, role: str, zone: str | None = None) -> None:
        """Let a sensor tell the truth again."""
        self._sensors.restore(role, zone)

    def stick_valve(self, zone: str, opening: float | None) -> None:
        """Hold a valve at an opening from 0 to 1, whatever its actuator does. None frees it."""
        self._zone(zone).stuck = None if opening is None else _within("opening", opening, 1)
        self._manifold.note_fault()

    def throttle(self, zone: str, share: float) -> None:
        """Give a loop this share of its usual flow, up to 3. A share of 1 restores it."""
        self._zone(zone).throttle = _within("share", share, 3)
        self._manifold.note_fault()

    def air_change(self, zone: str, per_hour: float) -> None:
        """Let in outdoor air beyond the usual: about 0.5 changes an hour for a leak, 5 for a window. 0 ends it."""
        draught = _within("per_hour", per_hour, _MOST_AIR_CHANGES) * HEIGHT * AIR_HEAT_CAPACITY / 3600
        self._draughts = self._draughts | {self._zone(zone).index: draught}  # new, as another thread may be stepping

    def swap_loops(self, zone: str, other: str) -> None:
        """Exchange the outputs that two rooms' actuators are wired to. Doing it again undoes it."""
        first, second = self._zone(zone), self._zone(other)
        first.output, second.output = second.output, first.output

    def force_supply(self, celsius: float | None) -> None:
        """Have water of this temperature arrive at once, whatever the source was asked for. None ends it."""
        self._source.forced = None if celsius is None else _within("celsius", celsius, 100)

    def _zone(self, name: str) -> HouseZone:
        if name not in self._named:
            raise ValueError(f"no zone is named {name!r}; there are {list(self._named)}")
        return self._named[name]

    def _interrupted(self, routine: Routine, pump: float, supply: float | None) -> tuple[float, float | None]:
        """The pump's share and the supply that are left while the source makes hot water or defrosts."""
        if routine.hot_water[self._minute]:
            return (0.0, supply) if routine.household.hot_water == "diverts" else (pump, None)
        if routine.defrosting[self._minute] and supply is not None:
            return pump, sum(self._planes) / len(self._planes) - _DEFROST_CHILL
        return pump, supply

    def _air_and_open_doors(self, routine: Routine, into_air: list[float]) -> None:
        minute, airs = self._minute, self._airs
        for index, per_hour in enumerate(routine.air_changes[minute]):
            into_air[index] += per_hour * _AIR_CHANGE * (self._outdoor[minute] - airs[index])
        for left, right, left_area, right_area, _ in self._partitions:
            watts = routine.doors[minute][left] * (airs[left] - airs[right])
            into_air[left] -= watts / left_area
            into_air[right] += watts / right_area

    def _new_day(self) -> None:
        self._today, solar = self._surroundings.day(self.time)
        if self._routine:
            self._routine.new_day(self.time, self._today[:, 0, 0], solar)
            self._today[:, :, -1] += self._routine.gains
        self._outdoor: list[float] = self._today[:, 0, 0].tolist()
        self._solar: list[float] = solar.tolist()
        self._sensors.new_day()
        self._minute = 0

    def _live_in(self) -> None:
        """Start from the steady state of the day before, and pass that day under proportional thermostats."""
        duties = []
        for index, (zone, room) in enumerate(zip(self._zones, self.rooms, strict=True)):
            zone.loop.set_flow(room.flow)
            mean = self._today[:, index].mean(axis=0)
            heat = self._fabric.settle(index, mean, room.setpoint, self.supply, zone.loop.conductance)
            self._planes[index] = plane = float(self._fabric.temperatures[index, self._fabric.networks[index].pipe])
            duties.append(heat / (zone.loop.conductance * max(self.supply - plane, 0.1)))
        for minute in range(DAY):
            valves = {
                room.name: float(minute % 30 / 30 < duty + 0.5 * (room.setpoint - air))
                for room, air, duty in zip(self.rooms, self._airs, duties, strict=True)
            }
            self.command({"valves": valves, "pump": 1.0})
        for zone in self._zones:
            zone.heat_sum = zone.electric_sum = zone.cost_sum = 0.0
        self._price = self._services.price(self.time)


def _within(name: str, value: float, most: float) -> float:
    if not 0 <= value <= most:
        raise ValueError(f"{name} must lie between 0 and {most}, not {value}")
    return value
