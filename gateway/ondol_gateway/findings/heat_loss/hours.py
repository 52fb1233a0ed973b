"""A room's heat flows hour by hour, per m² of floor, from its sensors and the site file alone."""

from collections.abc import Iterable
from math import isnan, nan

import numpy as np

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.rows import FULLY, ROW_S, Row, ZoneRow
from ondol_gateway.findings.water.design import Design
from ondol_models.network import Vector
from ondol_models.units import HOUR

KEPT_HOURS = 28 * 24
SETTLES_S = 6 * HOUR  # for which a room still makes up for an open window or a faulty loop

# The columns. What an hour cannot tell is NaN.
TIME = 0  # of its end
PROBED = 1  # 1 if the floor's temperature was measured, 0 if it was inferred from the return
UP = 2  # W/m² from the floor to the room
STORED = 3  # W/m² that warmed the floor
FED = 4  # W/m² that the design flow would have left in a floor of that temperature
DROP = 5  # W/m² that the design flow would have lost between supply and return
OVER_BELOW = 6  # K of the floor's core above what lies below
SOLAR = 7  # W/m² outdoors
FRESH = 8  # K by which the core has lately warmed, which the mass under the insulation has not followed yet
WINTER = 9  # K by which outdoors is colder than what lies below is taken to be
SHORT_NEXT_DOOR = 10  # K that the other rooms lack of their setpoints, summed
# From here on, what sets the heat that the room needs.
COLD = 11  # K of the air above outdoors, as late as walls pass it on
SUN = 12  # W/m² outdoors, as late as the room gives it back
MASS_WARMING = 13  # K/h
AIR_WARMING = 14  # K/h
OVER_NEIGHBOURS = 15  # K of the air above the other rooms'
COLUMNS = 16

_WALL_HOURS, _SUN_HOURS, _MASS_HOURS, _SLAB_HOURS = 4, 8, 10, 24
_LEAST_ROWS = 9  # of an hour's twelve
_FOLLOWS_RETURN = 0.3  # how far a row moves the inferred core towards what the return shows


class Hours:
    """Sums up one zone's rows, and keeps four weeks of hours."""

    def __init__(self, design: Design, below_outdoor_share: float) -> None:
        self._design = design
        self._below_outdoor_share = below_outdoor_share
        self._conductance, self._kept = design.conductance(), design.kept()
        self._lag = design.lag
        self._table = np.empty((0, COLUMNS))
        self._rows: list[tuple[float, ...]] = []
        self._valve = self._running_s = 0.0
        self._core = self._core_before = self._air_before = self._mass = self._cold = self._sun = nan
        self._slab = nan
        self._drop_share = nan  # of the supply's lead over the core, when water last ran steadily

    def interrupt(self) -> None:
        """Start afresh after a gap."""
        self._rows.clear()
        self._running_s = 0
        self._core = self._core_before = self._air_before = self._mass = self._cold = self._sun = nan

    def add(self, row: Row, zone: ZoneRow, neighbours: float | None, short: float) -> None:
        """Take a row. `neighbours` is the mean air temperature of the other rooms, and `short` what they lack."""
        design, air, valve = self._design, zone.air, zone.valve or 0.0
        opening, self._valve = min(valve + self._lag * (self._valve - valve), row.pump or 0.0), valve
        if row.flow == 0:  # the source has taken the water away
            opening = 0.0
        self._running_s = self._running_s + ROW_S if opening >= FULLY else 0
        if air is None:
            return
        supply = nan if row.supply is None or zone.valve is None else row.supply
        outdoor = nan if row.outdoor is None else row.outdoor
        steady_return = zone.return_ if self._running_s >= 2 * ROW_S else None
        below = design.below
        if self._below_outdoor_share:
            below += self._below_outdoor_share * (outdoor - below)
        if zone.floor is None:
            core = self._inferred_core(air, below, supply, opening, steady_return)
        else:
            core = design.core(zone.floor, air)
        self._core = core
        if steady_return is not None and supply - core > 1:
            self._drop_share = (supply - steady_return) / (supply - core)
        lead = opening * (supply - core)
        drop = nan if zone.return_ is None else lead * self._drop_share
        over = 0.0 if neighbours is None else air - neighbours
        probed, solar = zone.floor is not None, row.solar or 0.0
        self._rows.append((probed, air, core, lead, drop, below, outdoor, solar, over, short))

    def _inferred_core(self, air: float, below: float, supply: float, opening: float, return_: float | None) -> float:
        """Without a probe the floor is simulated, and put right by the return whenever water runs."""
        design, core = self._design, self._core
        lost = (core - air) / design.core_to_air + (core - below) / design.core_to_below
        core += (opening * self._conductance * (supply - core) - lost) * ROW_S / design.capacity
        if return_ is None:
            return core
        return _follow(core, (return_ - self._kept * supply) / (1 - self._kept), 1 / _FOLLOWS_RETURN)

    def end_hour(self, time: int) -> None:
        """Close the hour that ends at `time`."""
        design, rows, self._rows = self._design, self._rows, []
        if len(rows) < _LEAST_ROWS:
            self.interrupt()
            return
        probed, air, core, lead, drop, below, outdoor, solar, over, short = (
            sum(column) / len(rows) for column in zip(*rows, strict=True)
        )
        stored = design.capacity * (self._core - self._core_before) / HOUR
        mass = _follow(self._mass, air, _MASS_HOURS)
        self._cold, self._sun = _follow(self._cold, air - outdoor, _WALL_HOURS), _follow(self._sun, solar, _SUN_HOURS)
        up = (core - air) / design.core_to_air
        flows = (up, stored, lead * self._conductance, drop * design.carried, core - below, solar)
        self._slab = _follow(self._slab, core, _SLAB_HOURS)
        beside = (core - self._slab, below - outdoor, short)
        needs = (self._cold, self._sun, mass - self._mass, air - self._air_before, over)
        self._core_before, self._air_before, self._mass = self._core, air, mass
        earlier = self._table[self._table[:, TIME] < time][1 - KEPT_HOURS :]  # the clock may have stepped back
        self._table = np.vstack([earlier, (time, probed, *flows, *beside, *needs)])

    def sound(self, spans: Iterable[Span], settles_s: int = SETTLES_S) -> Vector:
        """The hours, oldest first, that none of these troubles touches."""
        times = self._table[:, TIME]
        keep = times > times[-1:] - KEPT_HOURS * HOUR
        for start, end, _ in spans:
            keep &= (times < start) if end is None else (times < start) | (times > end + settles_s)
        return self._table[keep]


def _follow(value: float, target: float, steps: float) -> float:
    return target if isnan(value) else value + (target - value) / steps
