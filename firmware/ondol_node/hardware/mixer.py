"""Holds the supply temperature with a three-point mixing valve: one relay opens it and another closes it.

The valve closes for 1.2 strokes at boot. While there is demand, a PI controller with fixed gains gives it one pulse in
each period; without demand it stays where it is. The motor is switched off after 1.2 strokes in one direction, and one
direction starts only after the other is known to be off. Times are taken from the clock, so what a late turn adds to
one pulse comes off the next.
"""

from utime import ticks_diff, ticks_ms

from ondol_node.control.sensors import POWER_ON_VALUE
from ondol_node.settings import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from ondol_node.hardware.outputs import Outputs
    from ondol_node.hardware.sensors import Sensors

FALLBACK_C = 30.0  # with nothing asked for; fully open would pass boiler water
TOO_HOT_K = 8.0
_PERIOD_MS = 30_000
_SLICE_MS = 1000
_REVERSING_MS = 500
_SHORTEST_MS = 300
_DEAD_BAND_K = 0.4
# A PI controller in velocity form, in full strokes: per K of error in a period, and per K that the supply moved.
_INTEGRAL = 1 / 170
_PROPORTIONAL = 1 / 90
_REST_MS = 3_600_000  # at an end stop, before it is driven there again in case someone moved it


class Mixer:
    """Needs no position: it only counts how long it has gone one way, and stops at 1.2 strokes."""

    def __init__(self, travel_s: float, outputs: "Outputs", sensors: "Sensors") -> None:
        self.target: float | None = None
        self.flowing = False  # whether heated water passes the probe
        self._travel_ms = int(1000 * travel_s)
        self._outputs = outputs
        self._sensors = sensors
        self._way = 0  # the relay that is on: 1 opens, -1 closes
        self._gone_ms = 0  # signed, since the last reversal
        self._rested_ms = 0
        self._homed = False

    def run(self) -> "Iterator[int]":
        """A task that never ends. If it raises, the motor stops until it is started again."""
        try:
            while not (self._homed or self._at_end(-1)):
                yield from self._move(-1, _SLICE_MS)
            self._homed = True
            yield from self._regulate()
        finally:
            self._stop()

    def _regulate(self) -> "Iterator[int]":
        last: float | None = None
        owed_ms = 0
        while True:
            error = self._error()
            if error is None:
                last, owed_ms = None, 0
                yield from self._move(-1, _SLICE_MS)
                continue
            supply = self._sensors.read("supply") or 0.0
            if self.flowing and abs(error) > _DEAD_BAND_K:
                risen = 0 if last is None else supply - last
                owed_ms += int(self._travel_ms * clamp(error * _INTEGRAL - risen * _PROPORTIONAL, -0.2, 0.1))
            else:
                owed_ms = 0
            last = supply if self.flowing else None
            way, pulse_ms = 1 if owed_ms > 0 else -1, abs(owed_ms)
            if pulse_ms < _SHORTEST_MS:
                pulse_ms = 0
            else:
                owed_ms = 0
            left_ms = max(_PERIOD_MS, pulse_ms)
            while left_ms > 0 and self._error() is not None:
                took_ms = yield from self._move(way if pulse_ms else 0, min(pulse_ms or left_ms, _SLICE_MS))
                left_ms -= took_ms
                if 0 < pulse_ms < took_ms and self._way:
                    owed_ms = way * (pulse_ms - took_ms)
                pulse_ms = max(pulse_ms - took_ms, 0)

    def _error(self) -> float | None:
        """How much warmer the water should be, or None if the valve must close."""
        supply = self._sensors.read("supply")
        if supply is None or supply <= 0 or supply == POWER_ON_VALUE:
            return None
        error = (FALLBACK_C if self.target is None else self.target) - supply
        return None if error < -TOO_HOT_K else error

    def _at_end(self, way: int) -> bool:
        return self._gone_ms * way >= self._travel_ms * 6 // 5

    def _stop(self) -> bool:
        """Whether both relays are known to be off."""
        self._way = 0
        return self._outputs.write("open", False) & self._outputs.write("close", False)

    def _move(self, way: int, duration_ms: int) -> "Generator[int, None, int]":
        """The milliseconds that it really took to drive this way, or to stand still."""
        resting = self._at_end(way)
        if resting:
            way = 0
        if way != self._way:
            stopped = self._stop()
            if way:
                yield _REVERSING_MS
                if stopped:  # or the other relay may still be on
                    self._way = way
        moving = self._way and self._outputs.write("open" if way > 0 else "close", True)
        began = ticks_ms()
        yield duration_ms
        took_ms = ticks_diff(ticks_ms(), began)
        if moving:
            self._gone_ms = (self._gone_ms if self._gone_ms * way > 0 else 0) + way * took_ms
        elif resting:
            self._rested_ms += took_ms
            if self._rested_ms >= _REST_MS:
                self._gone_ms = self._rested_ms = 0
        return took_ms
