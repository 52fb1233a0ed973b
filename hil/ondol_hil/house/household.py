"""What people and sound equipment do to a home, none of which is a fault."""

import random
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Literal
from zoneinfo import ZoneInfo

import numpy as np

from ondol_gateway.site import Site
from ondol_hil.house.parameters import RoomParameters
from ondol_hil.house.surroundings import DAY
from ondol_models.network import Vector

_LEAST_STOVE_AREA = 18  # m²
_FROSTS = (-8.0, 6.0)  # °C outdoors at which an evaporator ices up
_FULL_SUN = 300.0  # W/m² that give all of `sun_on_probe`


@dataclass(frozen=True)
class Occupants:
    """Habits, by the names of the rooms that they happen in. The house's seed decides their days, times and sizes."""

    kitchen: str | None = None  # cooking, 0.3 to 1 kW
    bathroom: str | None = None  # showers, 0.3 to 0.8 kW
    stove: str | None = None  # a wood stove on two evenings in five
    stove_w: float = 3000.0
    aired: tuple[str, ...] = ()  # for about ten minutes on most mornings
    doors: float = 0.0  # W/K through an open door. Each stands open for hours on three days in five
    # Twice a day the source heats the cylinder. It takes the water away, or leaves it to go round unheated.
    hot_water: Literal["diverts", "stops"] | None = None
    defrosts: bool = False  # cold water for 4 to 9 minutes every hour or two, near freezing
    sun_on_probe: float = 0.0  # K too much outdoors, on sunny mornings
    air_step: float = 0.0  # K of change after which a battery air sensor speaks; 0 for wired ones
    air_silence_s: int = 3600  # after which it speaks anyway

    @classmethod
    def draw(cls, site: Site, seed: int) -> "Occupants":
        """A household with most of the habits."""
        dice = random.Random(f"household {seed}")
        rooms = sorted(site.zones, key=lambda name: site.zones[name].area)
        area = site.zones[rooms[-1]].area
        return cls(
            kitchen=dice.choice(rooms[len(rooms) // 2 :]),
            bathroom=rooms[0],
            stove=rooms[-1] if dice.random() < 0.6 and area >= _LEAST_STOVE_AREA else None,
            stove_w=min(max(area * dice.uniform(80, 120), 2000), 4000),
            aired=tuple(dice.sample(rooms, min(dice.choice([1, 1, 2]), len(rooms)))),
            doors=dice.uniform(25, 70),
            hot_water="diverts" if dice.random() < 0.6 else "stops",
            defrosts=dice.random() < 0.7 and site.source.kind == "heat_pump",
            sun_on_probe=dice.choice([0, 3, 6, 8]),
            air_step=dice.choice([0, 0, 0.1, 0.2, 0.3, 0.5]),
            air_silence_s=60 * dice.choice([30, 50, 60, 120]),
        )


class Routine:
    """A household's day, by the minute."""

    def __init__(
        self, household: Occupants, rooms: Sequence[RoomParameters], clock: ZoneInfo, random: np.random.Generator
    ) -> None:
        self.household, self._rooms, self._clock, self._random = household, rooms, clock, random
        names = [room.name for room in rooms]
        for name in (household.kitchen, household.bathroom, household.stove, *household.aired):
            if name is not None and name not in names:
                raise ValueError(f"no zone is named {name!r}; there are {names}")
        # Two days, as a habit may run into the next. The source's columns are hot water and defrosting.
        self._watts, self._airing, self._doors = np.zeros((3, 2 * DAY, len(rooms)))
        self._source = np.zeros((2 * DAY, 2))
        self._begins = 0  # the local minute at which the day does
        self.gains = np.zeros((DAY, len(rooms)))  # W/m²
        self.air_changes: list[list[float]] = []  # an hour, in each room
        self.doors: list[list[float]] = []  # W/K from each room to the next
        self.hot_water: list[bool] = []
        self.defrosting: list[bool] = []
        self.probe_error: list[float] = []  # K outdoors

    def new_day(self, start: int, outdoor: Vector, solar: Vector) -> None:
        """Draw the day from the Unix time `start`, given its weather by the minute."""
        local = datetime.fromtimestamp(start, self._clock)
        self._begins = 60 * local.hour + local.minute
        for table in (self._watts, self._airing, self._doors, self._source):
            table[:DAY], table[DAY:] = table[DAY:], 0
        for index, room in enumerate(self._rooms):
            self._draw_room(index, room.name)
        self._draw_source(outdoor)
        self.gains = self._watts[:DAY] / [room.area for room in self._rooms]
        self.air_changes, self.doors = self._airing[:DAY].tolist(), self._doors[:DAY].tolist()
        self.hot_water, self.defrosting = (self._source[:DAY].T > 0).tolist()
        morning = (self._begins + np.arange(DAY)) % DAY < 11.5 * 60
        self.probe_error = (self.household.sun_on_probe * np.minimum(solar / _FULL_SUN, 1) * morning).tolist()

    def _draw_room(self, index: int, name: str) -> None:
        household, uniform, watts = self.household, self._random.uniform, self._watts[:, index]
        if name == household.kitchen:
            watts[self._when(0.4, (11.5, 13), (20, 45))] += uniform(300, 700)
            watts[self._when(0.85, (17.5, 19.5), (30, 70))] += uniform(400, 1000)
        if name == household.bathroom:
            watts[self._when(0.9, (6, 8), (10, 25))] += uniform(300, 800)
            watts[self._when(0.4, (20, 22.5), (10, 25))] += uniform(300, 800)
        if name == household.stove:
            fire = watts[self._when(0.4, (17, 19.5), (180, 330))]
            fire += household.stove_w * np.interp(np.linspace(0, 1, len(fire)), [0, 0.12, 0.55, 1], [0, 1, 1, 0])
        if name in household.aired:
            self._airing[self._when(0.85, (6.5, 9), (6, 14)), index] = uniform(4, 10)
        self._doors[self._when(0.6, (7, 19), (60, 900)), index] = household.doors

    def _draw_source(self, outdoor: Vector) -> None:
        if self.household.hot_water:
            self._source[self._when(1, (4, 6), (35, 70)), 0] = 1
            self._source[self._when(0.85, (14, 21), (25, 55)), 0] = 1
        minute = 0
        while self.household.defrosts and (minute := minute + int(self._random.integers(50, 130))) < DAY:
            if _FROSTS[0] < outdoor[minute] < _FROSTS[1]:
                self._source[minute : minute + self._random.integers(4, 10), 1] = 1

    def _when(self, chance: float, hours: tuple[float, float], minutes: tuple[float, float]) -> slice:
        """The minutes of a habit that begins between two local hours, or none on a day without it."""
        first = round(60 * self._random.uniform(*hours) - self._begins) % DAY
        return slice(first, first + round(self._random.uniform(*minutes)) * (self._random.random() < chance))
