"""A loop's flow from its heat: what the floor received, and how far the water cooled. It works on hourly sums."""

from collections import deque
from dataclasses import dataclass
from math import sqrt

from ondol_gateway.findings.rows import ROW_S, ZoneRow
from ondol_gateway.findings.water.design import Design

SIGN_HOURS = 3
SHARE_HOURS = 24
LEAST_OFFER = 12.0  # W/m²: below it, sensors' offsets weigh as much as the heat
NO_HEAT, HEAT = 0.12, 0.5  # of the heat on offer
DARK = 60.0  # W/m² of sun
AMPLE = 0.7  # of the design flow
LEAST_RUNNING_ROWS = 24  # in SHARE_HOURS
LEAST_DRIVE = 5.0  # K of supply above the air


@dataclass(slots=True)
class _Hour:
    rows: int = 0
    air: float = 0.0
    opening: float = 0.0
    solar: float = 0.0  # the highest
    # Over the rows with a floor probe:
    floor_rows: int = 0
    floor: float = 0.0
    first_floor: float = 0.0
    last_floor: float = 0.0
    offer: float = 0.0  # K of supply above the probe, while the pump ran
    # Over the rows in which water was seen to run steadily:
    running: int = 0
    supply: float = 0.0
    return_: float = 0.0
    running_floor: float = 0.0


class HeatBalance:
    """`sign` is as in `returns`. `share` is the share of the design flow over the last day, if that can be told."""

    def __init__(self, design: Design) -> None:
        self.sign = 0.0
        self.share: float | None = None
        self.takes_some = False  # the floor has lately taken in more than still water would give
        self._design = design
        self._hours: deque[_Hour] = deque(maxlen=SHARE_HOURS)
        self._hour = _Hour()
        self._sound_hours = 0

    def spoil(self) -> None:
        """Give no share from the hours so far, in which the valve did not do as it was told."""
        self.share, self._sound_hours = None, 0

    def interrupt(self) -> None:
        """Start afresh, after a long gap."""
        self.sign, self.takes_some, self._hour = 0.0, False, _Hour()
        self.spoil()
        self._hours.clear()

    def add(
        self, zone: ZoneRow, supply: float | None, solar: float, pump: float, opening: float, running: bool
    ) -> None:
        """Take a row. `opening` is the share of it for which the water should have run."""
        if zone.air is None:
            return
        hour, floor = self._hour, zone.floor
        hour.rows += 1
        hour.air += zone.air
        hour.opening += opening
        if solar > hour.solar:
            hour.solar = solar
        if supply is None:
            return
        if floor is not None:
            if not hour.floor_rows:
                hour.first_floor = floor
            hour.floor_rows += 1
            hour.floor += floor
            hour.last_floor = floor
            hour.offer += pump * (supply - floor)
        if running and zone.return_ is not None:
            hour.running += 1
            hour.supply += supply
            hour.return_ += zone.return_
            hour.running_floor += floor or 0.0

    def end_hour(self, with_share: bool) -> None:
        """Bring `sign` up to date, and `share` too if asked."""
        self._hours.append(self._hour)
        self._hour = _Hour()
        self._sound_hours += 1
        hours = list(self._hours)
        self.sign = self._sign(hours[-SIGN_HOURS:]) if len(hours) >= SIGN_HOURS else 0
        if with_share:
            self.share = self._share(hours) if self._sound_hours >= SHARE_HOURS else None

    def _floor_heat(self, hours: list[_Hour]) -> float | None:
        """W/m² that the floor stored, gave to the room and lost downwards."""
        design, rows, floor, air = self._design, 0, 0.0, 0.0
        for hour in hours:
            if hour.floor_rows < max(hour.rows, 6):
                return None
            rows, floor, air = rows + hour.rows, floor + hour.floor, air + hour.air
        stored = design.capacity * (hours[-1].last_floor - hours[0].first_floor) / ((rows - 1) * ROW_S)
        return (
            stored + (floor - air) / rows / design.probe_to_air + (floor / rows - design.below) / design.core_to_below
        )

    def _sign(self, hours: list[_Hour]) -> float:
        heat, design, self.takes_some = self._floor_heat(hours), self._design, False
        if heat is None:
            return 0
        drive = sum(hour.offer for hour in hours) / sum(hour.rows for hour in hours)
        offer = drive / (1 / design.conductance() + design.core_to_probe)
        if offer < LEAST_OFFER:
            return 0
        if heat < NO_HEAT * offer:
            return -1
        self.takes_some = True
        return 1 if heat > HEAT * offer and all(hour.solar < DARK for hour in hours) else 0

    def _share(self, hours: list[_Hour]) -> float | None:
        design, heat = self._design, self._floor_heat(hours)
        rows, running = sum(hour.rows for hour in hours), sum(hour.running for hour in hours)
        if running < LEAST_RUNNING_ROWS:
            return None
        air, duty = sum(hour.air for hour in hours) / rows, sum(hour.opening for hour in hours) / rows
        supply = sum(hour.supply for hour in hours) / running
        return_ = sum(hour.return_ for hour in hours) / running
        if supply - air < LEAST_DRIVE:
            return None
        share = self._share_by_return(supply, return_, air, duty)
        if heat is None or heat <= 0:
            return share
        share = sqrt(share * heat / (duty * design.carried * max(supply - return_, 0.1)))
        # Heat lost downwards cools the return as a low flow does, but leaves it well above the floor's core.
        core = design.core(sum(hour.running_floor for hour in hours) / running, air)
        return max(share, AMPLE) if return_ - core > design.kept(AMPLE) * (supply - core) + 0.5 else share

    def _share_by_return(self, supply: float, return_: float, air: float, duty: float) -> float:
        """The flow at which a floor in balance with this air would give this return."""
        design, low, high = self._design, 0.02, 2.0
        upward, downward = 1 / design.core_to_air, 1 / design.core_to_below
        for _ in range(8):
            share = sqrt(low * high)
            water = duty * design.conductance(share)
            core = (water * supply + upward * air + downward * design.below) / (water + upward + downward)
            low, high = (share, high) if core + design.kept(share) * (supply - core) < return_ else (low, share)
        return sqrt(low * high)
