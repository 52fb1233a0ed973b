"""A sensor held against its own past: how finely and how often it usually changes, and when it jumped."""

import math
from collections import deque
from typing import NamedTuple

from ondol_gateway.findings.sensors.doubts import SENSOR_FROZEN, Doubt
from ondol_gateway.findings.wording import celsius
from ondol_models.units import DAY, HOUR

UNKNOWN_STEP = 0.5  # K, until it has changed a few times
FINE_STEP = 0.15  # K: a sensor that reports less cannot stay the same for long in a real room
KNOWN_AFTER = 20  # changes
HOLD_MEMORY_S = 14 * DAY
LONGEST_GAP_S = 2 * HOUR  # without readings, beyond which a hold starts again


class Jump(NamedTuple):
    """From one row to the next."""

    time: int
    before: float
    after: float


class SensorPast:
    """`value` has stood since `held_since`. Witnesses say meanwhile what it should have been."""

    def __init__(self, least_jump: float) -> None:
        self.value: float | None = None
        self.time = self.held_since = 0
        self.jumps: deque[Jump] = deque(maxlen=12)
        self.frozen: Doubt | None = None
        self._least_jump = least_jump
        self._answers = False
        self._changes = 0
        self._step = math.inf
        self._longest_s = 0.0
        self._witnessed = (math.inf, -math.inf)

    def take(self, time: int, value: float | None) -> None:
        """Take a row's reading."""
        self._answers = value is not None
        if value is None:
            if self.frozen and time - self.time > LONGEST_GAP_S:  # it is lost now, and no longer stuck
                self.frozen = None
            return
        last, gap, self.time = self.value, time - self.time, time
        if value == last:
            if not 0 <= gap <= LONGEST_GAP_S:
                self.held_since += gap
            return
        if last is not None and 0 <= gap <= LONGEST_GAP_S:
            change, held_s = abs(value - last), time - self.held_since
            self._changes += 1
            if change < self._step:
                self._step = change
            if not self.frozen:
                self._longest_s = max(self._longest_s * (1 - held_s / HOLD_MEMORY_S), held_s)
            if change >= self._least_jump:
                self.jumps.append(Jump(time, last, value))
        self.value, self.held_since, self.frozen, self._witnessed = value, time, None, (math.inf, -math.inf)

    @property
    def step(self) -> float:
        """K: the least change that it reports."""
        return self._step if self._changes >= 3 else UNKNOWN_STEP

    def is_held(self, least_s: float, times_usual: float) -> bool:
        """Whether it has stood for so long, and so many times as long as it ever did lately."""
        return self.time - self.held_since >= max(least_s, times_usual * self._longest_s)

    @property
    def is_lively(self) -> bool:
        """Whether it is known to report small changes, and often."""
        return self._changes >= KNOWN_AFTER and self._step <= FINE_STEP and self._longest_s <= 6 * HOUR

    def witness(self, expected: float, margin: float) -> None:
        """Judge the hold by a value that should move as the sensor does, give or take `margin` K."""
        low, high = self._witnessed
        if expected == expected:
            self._witnessed = low, high = min(low, expected), max(high, expected)
        moved = high - low
        if (
            (self.is_lively and self.is_held(12 * HOUR, 3) and moved >= 0.1)
            or (self.is_held(6 * HOUR, 3) and moved >= margin + 2 * self.step)
            or (self.is_held(18 * HOUR, 1) and moved >= 1.5 * margin + 2 * self.step)
        ):
            self.freeze()

    def freeze(self) -> None:
        """Call it frozen, until it changes."""
        if self.value is not None and not self.frozen and self._answers:
            self.frozen = Doubt(SENSOR_FROZEN, "frozen", self.held_since, {"value": celsius(self.value)})

    def jump_since(self, time: float) -> Jump | None:
        """The largest jump from that time on."""
        jumps = (jump for jump in self.jumps if time <= jump.time <= self.time)
        return max(jumps, key=lambda jump: abs(jump.after - jump.before), default=None)
