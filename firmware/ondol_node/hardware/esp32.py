"""The board on a real ESP32. Its work is done by tasks: generators that yield how many milliseconds to wait."""

import os

from utime import ticks_add, ticks_diff, ticks_ms

from ondol_node import heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from ondol_node.board import Board
    from ondol_node.fields import Body
    from ondol_node.hardware.mixer import Mixer
else:
    Board = object  # an interface only, whose code would take heap

_SURVEY_ROUNDS = 10  # after the last call of `probes`
_REFRESH_MS = 2000
_FAULT_AFTER = 15  # refreshes in a row
_RETRY_MS = 2000  # after a task has raised


class Esp32Board(Board):
    """Making one switches the outputs off and does nothing else. Then call ``fit`` once, and ``poll`` for ever."""

    def __init__(self, wiring: "Body") -> None:
        from ondol_node.hardware.fitting import fit_outputs

        self._buses: Body = {}
        self.outputs = fit_outputs(wiring, self._buses)
        self.stepped_at = ticks_ms()  # when a control step last ran to its end
        self.offered = 0  # the fingerprint of the last good wiring that came
        self.crashed = False  # whether a crash is why it started
        self._failures = 0  # of refreshes, in a row
        self._mixer: Mixer | None = None
        self._surveyed: dict[str, float | None] | None = None
        self._tasks: list[list[Any]] = []  # each is when it is due, its generator, and what makes that
        self._due = ticks_ms()  # the earliest of them

    def fit(self, wiring: "Body") -> None:
        """Start the sensors and the mixer, loading only the drivers that they need. The wiring is not kept."""
        from ondol_node.hardware.fitting import fit_sensors

        self._sensors = fit_sensors(wiring, self._buses)
        for driver in self._sensors.drivers:
            self.start(self._sensors.measure, driver)
        if wiring.get("mixer"):
            from ondol_node.hardware.mixer import Mixer

            self._mixer = Mixer(wiring["mixer"]["travel_s"], self.outputs, self._sensors)
            self.start(self._mixer.run)
        self.start(self._refresh)

    @property
    def measured(self) -> bool:
        """Whether every sensor has had a turn."""
        return not self._sensors.unmeasured

    def start(self, task: "Callable[..., Iterator[int]]", *arguments: object) -> None:
        """Run ``task(*arguments)`` until it returns. Whenever it raises, it is started anew."""
        self._due = ticks_ms()
        self._tasks.append([self._due, None, task, arguments])

    def idle_ms(self) -> int:
        """For how long ``poll`` has nothing to do: at most 2 s."""
        return max(ticks_diff(self._due, ticks_ms()), 0)

    def poll(self) -> bool:
        """Give each task that is due one turn, and say whether any was."""
        now = ticks_ms()
        if ticks_diff(self._due, now) > 0:
            return False
        due = ticks_add(now, _REFRESH_MS)
        for task in self._tasks:
            if ticks_diff(task[0], now) <= 0:
                try:
                    task[1] = task[1] or task[2](*task[3])
                    wait_ms = next(task[1])
                except StopIteration:
                    self._tasks.remove(task)
                    return True  # those after it are due at the next call
                except Exception as error:
                    task[1], wait_ms = None, _RETRY_MS
                    print("ondol restarts a driver after:", type(error), error)
                task[0] = ticks_add(ticks_ms(), wait_ms)
            if ticks_diff(task[0], due) < 0:
                due = task[0]
        self._due = due
        return True

    def ticks_ms(self) -> int:
        return ticks_ms()

    def boot_id(self) -> int:
        return int.from_bytes(os.urandom(4), "little") >> 2

    def has(self, sensor: str) -> bool:
        return sensor in self._sensors.channels

    def read(self, sensor: str) -> float | None:
        return self._sensors.read(sensor)

    def probes(self) -> "dict[str, float | None]":
        self._sensors.survey_rounds = _SURVEY_ROUNDS
        if self._surveyed is None:
            readings: dict[str, float | None] = {}
            self.start(self._survey, readings)
            self._surveyed = readings
        return self._surveyed

    def write(self, output: str, on: bool) -> None:
        if output in ("pump", "demand"):
            on = on and self._failures < _FAULT_AFTER
        if output == "demand" and self._mixer:
            self._mixer.flowing = on
        self.outputs.write(output, on)

    def set_supply(self, celsius: float | None) -> None:
        self.stepped_at = ticks_ms()  # this is the last thing that a step does
        if self._mixer:
            self._mixer.target = celsius

    def alarms(self) -> "list[str]":
        return ["outputs_lost"] * (self._failures == _FAULT_AFTER) + ["crashed"] * self.crashed

    def check_hardware(self, body: "Body") -> None:
        from ondol_node.hardware.stored import fingerprint
        from ondol_node.hardware.wiring import check

        check(body)
        self.offered = fingerprint(body)

    def _survey(self, readings: "dict[str, float | None]") -> "Iterator[int]":
        sensors = self._sensors
        sensors.survey_rounds -= 1  # so a survey that finds no memory is given up
        if sensors.survey_rounds > 0:
            from ondol_node.hardware.survey import survey

            yield from survey(sensors, readings)
        self._surveyed, sensors.survey_rounds = None, 0
        heap.unload("hardware.survey hardware.drivers.table")

    def _refresh(self) -> "Iterator[int]":
        """Valves that cannot be reached may be stuck open or shut, so no water is pumped at them."""
        while True:
            self._failures = min(self._failures + 1, _FAULT_AFTER)  # first, so that an exception counts too
            try:
                if self.outputs.refresh():
                    self._failures = 0
            finally:
                if self._failures == _FAULT_AFTER:
                    self.write("demand", False)
                    self.write("pump", False)
            yield _REFRESH_MS
