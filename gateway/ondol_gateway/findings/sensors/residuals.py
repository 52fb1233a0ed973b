"""How far a room's air and floor are from what the models expect, beyond what is usual for that room."""

from collections import deque
from typing import NamedTuple

from ondol_gateway.findings.sensors.blocks import BLOCK_S, DARK, NAN, HalfHour, ZoneHalfHour
from ondol_gateway.findings.water.design import Design
from ondol_models.units import HOUR

LEAST_REACHED = 0.5  # K


class Bias:
    """The usual value of a residual, up to what a site file's errors can explain. It moves by 1 K a day at most."""

    def __init__(self, most: float) -> None:
        self.value, self._most, self.count = 0.0, most, 0

    def learn(self, residual: float) -> None:
        """Take the residual of a block in which nothing is in doubt."""
        if residual == residual:
            self.count += 1
            most = max(0.03, 1 / self.count)
            change = min(max((residual - self.value) / min(self.count, 24), -most), most)
            self.value = min(max(self.value + change, -self._most), self._most)


class Expected(NamedTuple):
    """What the models give for a room in one block, in °C."""

    free_air: float
    free_floor: float
    floor_by_air: float
    air_by_floor: float
    floor_by_implied_air: float


class PastResiduals(NamedTuple):
    """A block's readings and excesses."""

    time: int
    air: float
    floor: float
    floor_excess: float
    air_excess: float


class RoomResiduals:
    """Those of the last block, in K. NaN where a sensor is missing."""

    def __init__(self, design: Design) -> None:
        self.design = design
        self.now = ZoneHalfHour(NAN, NAN, NAN, NAN, NAN)
        self.floor_excess = NAN  # above what the water and the air sensor make of it
        self.air_excess = NAN  # above what the floor probe and the weather make of it
        self.free_excess = self.free_floor_excess = NAN  # of air and floor, above what water and weather alone make
        self.lead = NAN  # by which the model has the floor above the air
        self.is_dark = False  # and has been for a while
        self.opening = 0.0  # over the last hours
        self.past: deque[PastResiduals] = deque(maxlen=72)
        self._reached = 0.0  # by which `air_excess`, if it were an error, would have moved `floor_excess` by now
        self._residuals = (NAN, NAN, NAN)
        self._biases = Bias(4), Bias(2.5), Bias(5)
        self._dark_s = 0

    def update(self, block: HalfHour, zone: ZoneHalfHour, expected: Expected) -> None:
        """Take a block."""
        air, floor = zone.air, zone.floor
        self._residuals = floor - expected.floor_by_air, air - expected.air_by_floor, air - expected.free_air
        excesses = [residual - bias.value for residual, bias in zip(self._residuals, self._biases, strict=True)]
        self.floor_excess, self.air_excess, self.free_excess = excesses
        self.free_floor_excess = floor - expected.free_floor - self._biases[2].value
        self._reached = expected.floor_by_air - expected.floor_by_implied_air
        self.now, self.lead = zone, expected.free_floor - expected.free_air
        self._dark_s = self._dark_s + BLOCK_S if not block.solar > DARK else 0
        self.is_dark = self._dark_s >= 2 * HOUR
        if zone.opening == zone.opening:
            self.opening += (zone.opening - self.opening) / 5
        self.past.append(PastResiduals(block.time, air, floor, self.floor_excess, self.air_excess))

    @property
    def is_known(self) -> bool:
        """Whether enough has been learned to tell a small error from the site file's."""
        return self._biases[1].count >= 16

    def learn(self) -> None:
        """Take the last block as usual."""
        for residual, bias in zip(self._residuals, self._biases, strict=True):
            bias.learn(residual)

    @property
    def air_errors(self) -> tuple[float, float]:
        """K by which the air sensor reads high if the floor probe is right: by the water's side, and by the room's."""
        if abs(self._reached) >= LEAST_REACHED and self._reached * self.air_excess > 0:
            return -self.floor_excess / self._reached * self.air_excess, self.air_excess
        design = self.design
        pulled = self.opening * design.conductance() * design.core_to_air  # water keeps a floor from following the air
        following = 1 - design.probe_to_air / design.core_to_air * pulled / (1 + pulled)
        return -self.floor_excess / following, self.air_excess

    @property
    def air_error(self) -> float:
        """The part of `air_errors` that both sides bear out. NaN without both sensors."""
        by_water, by_room = self.air_errors
        return agreed(by_water, by_room)


def agreed(first: float, second: float) -> float:
    """The smaller of two values with the same sign, or else 0. NaN if either is."""
    product = first * second
    return min(first, second, key=abs) if product > 0 else product * 0
