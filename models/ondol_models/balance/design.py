"""The supply temperature and the flows that hold every room at its setpoint on the design day, valves open.

A room's floor has one core temperature, as under a spiral, where warm and cool runs alternate.

The load is the design heat loss and the heat to neighbours, less the gains, with no sun. The floor is the numerical
section with the surface law of EN 1264, and the surface over a pipe stays within its limit. Leads give off no heat.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import lru_cache

from ondol_models.balance import hydraulics
from ondol_models.buildup import BuildUp
from ondol_models.floor.below import underside
from ondol_models.floor.en1264 import surface_excess
from ondol_models.floor.fin import surface_output
from ondol_models.floor.section import WATER_FILM, Section, Star
from ondol_models.floor_model import WATER_HEAT

DESIGN_DROP = 5.0  # K in the room that needs the warmest water
LEAST_DROP = 3.0  # K; more flow than this buys almost no heat
LOWEST_SUPPLY = 22.0  # °C
LEAST_FLOW = 0.05  # l/min through a room
LONGEST_PER_BORE = 120 / 0.012  # 120 m of 16 by 2 mm pipe, and others in proportion to their bore
MOST_LOSS = 25e3  # Pa in one loop's pipe
MANIFOLD_KV = 1.2  # m³/h at 1 bar, of a loop's valve and flow meter in series, both fully open
MOST_LOOPS = 400


@dataclass(frozen=True)
class DesignRoom:
    """What a room asks of its floor."""

    buildup: BuildUp
    area: float  # m²
    air: float  # °C
    load: float  # W that the floor must give upwards
    max_floor: float  # °C
    distance: float  # m from the manifold
    loops: int | None = None  # None leaves the number to the design


@dataclass(frozen=True)
class Circuit:
    """A room's loops, which are alike."""

    loops: int
    loops_needed: int  # to keep within the limits of length and pressure loss
    length: float  # m of one loop, with its leads
    flow: float  # l/min through them all
    drop: float  # K
    velocity: float  # m/s
    pressure_loss: float  # Pa in one loop, with the manifold's valves
    output: float  # W upwards
    downward: float  # W
    surface: float  # °C, the mean
    most_output: float  # W at the surface limit


def lowest_supply(rooms: Sequence[DesignRoom], outdoor: float, drop: float = DESIGN_DROP) -> float:
    """°C at which the most demanding room gets its load, or all that its surface limit allows, at `drop` K."""
    needs = (_Floor(room, outdoor).supply_for(drop) for room in rooms)
    return math.ceil(10 * max([LOWEST_SUPPLY, *needs])) / 10


def circuit(room: DesignRoom, outdoor: float, supply: float) -> Circuit:
    """The room's loops at this supply. If it is too cool, the output falls short of the load."""
    floor, pipe = _Floor(room, outdoor), room.buildup.pipe
    needed = floor.fewest_loops(lambda loops: floor.flow_for(supply, loops))
    loops = room.loops or needed
    flow = round(floor.flow_for(supply, loops), 2)
    output = floor.output_at(supply, flow, loops)
    heat = floor.heat(output)
    drop = heat * room.area / (flow * WATER_HEAT)
    length, each = floor.length(loops), flow / loops
    loss = hydraulics.pipe_loss(pipe, length, each, supply - drop / 2) + hydraulics.valve_loss(MANIFOLD_KV, each)
    return Circuit(
        loops=loops,
        loops_needed=needed,
        length=length,
        flow=flow,
        drop=drop,
        velocity=hydraulics.velocity(pipe, each),
        pressure_loss=loss,
        output=output * room.area,
        downward=(heat - output) * room.area,
        surface=room.air + surface_excess(output),
        most_output=floor.most * room.area,
    )


def conductance(buildup: BuildUp, area: float, loops: int, flow: float, water: float) -> float:
    """W/m²K from the supply to the floor's core at `flow` l/min through the room, by effectiveness-NTU."""
    pipe = buildup.pipe
    wetted = math.pi * hydraulics.bore(pipe) / pipe.spacing
    film = (1 / hydraulics.film(pipe, flow / loops, water) - 1 / WATER_FILM) / wetted
    carried = flow * WATER_HEAT / area
    return -carried * math.expm1(-1 / (max(_section(buildup)[0].water + film, 1e-4) * carried))


class _Floor:
    """A room's steady heat flows, in W/m²."""

    def __init__(self, room: DesignRoom, outdoor: float) -> None:
        self.room, self.below = room, underside(room.buildup).sink(outdoor)
        self.star, ripple = _section(room.buildup)
        self.most = surface_output(max(room.max_floor - room.air, 0) / ripple, air=0)
        self.output = min(max(room.load / room.area, 0), self.most)

    def core(self, output: float) -> float:
        return self.room.air + surface_excess(output) + output * self.star.up

    def heat(self, output: float) -> float:
        return output + (self.core(output) - self.below) / self.star.down

    def length(self, loops: int) -> float:
        return self.room.area / self.room.buildup.pipe.spacing / loops + 2 * self.room.distance

    def flow_at_drop(self, drop: float) -> float:
        return max(self.heat(self.output) * self.room.area / (drop * WATER_HEAT), LEAST_FLOW)

    def conductance(self, flow: float, loops: int) -> float:
        return conductance(self.room.buildup, self.room.area, loops, flow, self.core(self.output) + 2)

    def supply_for(self, drop: float) -> float:
        if not self.output:
            return LOWEST_SUPPLY
        flow = self.flow_at_drop(drop)
        loops = self.room.loops or self.fewest_loops(lambda _: flow)
        return self.core(self.output) + self.heat(self.output) / self.conductance(flow, loops)

    def flow_for(self, supply: float, loops: int) -> float:
        lead, heat = supply - self.core(self.output), self.heat(self.output)
        return _root(
            lambda flow: self.conductance(flow, loops) * lead - heat, LEAST_FLOW, self.flow_at_drop(LEAST_DROP)
        )

    def output_at(self, supply: float, flow: float, loops: int) -> float:
        water = self.conductance(flow, loops)
        return _root(lambda output: self.heat(output) - water * (supply - self.core(output)), 0, 1000)

    def fewest_loops(self, flow: Callable[[int], float]) -> int:
        pipe = self.room.buildup.pipe
        longest = LONGEST_PER_BORE * hydraulics.bore(pipe)
        # Where the leads alone use up the length, more loops would not help.
        first = math.ceil(self.room.area / pipe.spacing / max(longest - 2 * self.room.distance, longest / 3))
        for loops in range(first, MOST_LOOPS):
            loss = hydraulics.pipe_loss(pipe, self.length(loops), flow(loops) / loops, self.core(self.output))
            if loss <= MOST_LOSS:
                return loops
        return max(first, MOST_LOOPS)


@lru_cache(maxsize=256)
def _section(buildup: BuildUp) -> tuple[Star, float]:
    """The floor's resistances, and how many times further above the air the surface is over a pipe than on average."""
    section = Section(buildup)
    steady = section.steady(water=1, air=0, below=0)
    return section.star(), steady.peak_surface / steady.mean_surface


def _root(rising: Callable[[float], float], low: float, high: float) -> float:
    """Where it passes zero, or the nearer end if it does not."""
    for _ in range(30):
        middle = (low + high) / 2
        low, high = (middle, high) if rising(middle) < 0 else (low, middle)
    return high
