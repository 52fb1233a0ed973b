"""The time that a home runs on: this computer's if that is known to be right, or else the best evidence of it.

A computer without a clock chip starts with a stale time. Handed to the nodes, that would move their schedules and put
their samples over the stored history. docs/running.md states the rules.
"""

import ctypes
import logging
import sys
import time
from collections.abc import Callable, Mapping
from functools import cache
from typing import NamedTuple

EARLIEST_TIME = 978307200  # 2001: an unset clock counts from 1970, or on an ESP32 from 2000
CLOCK_TOLERANCE_S = 90
TIME_SERVICE_WAIT_S = 600  # from the computer's start: after a power cut, the router needs minutes too

_STEP_S = 2  # more than a time service slews between two readings
_TIME_ERROR = 5  # adjtimex(2): not synchronised
_TIMEX_BYTES = 512  # more than `struct timex`. All zero, it only reads

_log = logging.getLogger(__name__)


class ClockReading(NamedTuple):
    """What the operating system says."""

    time: float  # Unix seconds
    uptime: float  # seconds since the computer started, which nothing steps
    synchronised: bool  # by a time service


@cache
def _libc() -> ctypes.CDLL:
    return ctypes.CDLL(None)


def read_system_clock() -> ClockReading:
    """This computer's clocks. Only Linux tells of its time service; other systems have a clock chip and are trusted."""
    if sys.platform == "linux":
        synchronised = 0 <= _libc().adjtimex(ctypes.create_string_buffer(_TIMEX_BYTES)) < _TIME_ERROR
        return ClockReading(time.time(), time.clock_gettime(time.CLOCK_BOOTTIME), synchronised)
    return ClockReading(time.time(), time.monotonic(), True)


class SiteClock:
    """`now` is in Unix seconds. It may be given to nodes only if `usable`, and `problem` says why it is in doubt."""

    def __init__(self, last_stored: int | None, read: Callable[[], ClockReading] = read_system_clock) -> None:
        self._read, self._reading = read, read()
        self._earliest = max(last_stored or 0, EARLIEST_TIME)
        behind_s = last_stored - self._reading.time if last_stored else 0
        self._correction_s = behind_s if behind_s > CLOCK_TOLERANCE_S else 0
        self._wait_s = TIME_SERVICE_WAIT_S if last_stored else 0  # a first start has no history to spoil
        self._confirmed = False
        self._answered: set[str] = set()  # nodes whose time may be ours, and so proves nothing
        self.usable = False
        self.problem: str | None = None
        self.update({})

    @property
    def now(self) -> int:
        """The time at the last `update`."""
        return int(self._reading.time + self._correction_s)

    def update(self, node_times: Mapping[str, int | None]) -> int | None:
        """By how many seconds `now` has stepped, if it has or has just become usable. Takes the times in new hellos."""
        before, reading = self._reading, self._read()
        elapsed_s, was_usable = reading.uptime - before.uptime, self.usable
        expected = before.time + self._correction_s + elapsed_s
        self._reading = reading
        was_set = abs(reading.time - before.time - elapsed_s) > _STEP_S
        if (reading.synchronised or was_set) and reading.time >= EARLIEST_TIME:
            self._correction_s, self._confirmed = 0, True
        elif was_set:
            self._correction_s = expected - reading.time
        for node, node_time in node_times.items():
            if node_time and not self._confirmed and node not in self._answered:
                self._consider(node_time, elapsed_s)
        self.usable = self.now >= EARLIEST_TIME and (self._confirmed or reading.uptime >= self._wait_s)
        if self.usable:
            self._answered.update(node_times)
        self._note_problem()
        step_s = self.now - int(expected)
        return step_s if abs(step_s) > _STEP_S or self.usable != was_usable else None

    def _consider(self, node_time: int, waited_s: float) -> None:
        """A node's clock has run on while this computer was off. Its hello may have been queued for `waited_s`."""
        ahead_s = node_time - self._reading.time
        if -CLOCK_TOLERANCE_S - waited_s <= ahead_s <= CLOCK_TOLERANCE_S and node_time >= EARLIEST_TIME:
            self._correction_s, self._confirmed = 0, True
        elif node_time >= self._earliest - CLOCK_TOLERANCE_S:
            self._correction_s, self._confirmed = ahead_s, True

    def _note_problem(self) -> None:
        problem = None
        if not self.usable:
            problem = "this computer's clock is not yet known to be right, so the nodes are not given the time"
        elif self._correction_s:
            source = "the nodes' time" if self._confirmed else "the time of the last stored sample"
            problem = (
                f"this computer's clock is {abs(self._correction_s) / 60:,.0f} minutes"
                f" {'behind' if self._correction_s > 0 else 'ahead of'} {source}, from which the gateway counts on."
                " Turn on network time, or set the clock while the gateway runs"
            )
        elif self.problem and not self._confirmed:
            problem = "nothing has set this computer's clock since it started. It is used, but may be wrong"
        if problem and problem != self.problem:
            _log.warning("%s", problem)
        elif self.problem and not problem:
            _log.info("this computer's clock is right again")
        self.problem = problem
