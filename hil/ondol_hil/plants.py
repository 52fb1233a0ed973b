"""What the bench asks of a simulated house, and the plant port that makes any program one."""

import json
import shlex
from collections.abc import Collection
from typing import Protocol

from ondol_hil.child import MAX_LINE_BYTES, ChildProcess, LineTooLongError, describe_exit
from ondol_hil.errors import PlantError
from ondol_hil.readings import STEP_S, Message, parse_reading

PLANT_TIMEOUT_S = 60.0


class Plant(Protocol):
    """A simulated house. It owns the clock, and each reading is answered by one command."""

    def read(self) -> Message | None:
        """The next minute's reading in the plant port's form, or None at the end."""

    def command(self, command: Message, /) -> None:
        """Hold ``valves``, ``pump`` and perhaps ``demand`` and ``supply_set`` for the next minute."""

    def close(self) -> None:
        """Release whatever it holds."""


class PortPlant:
    """A program that talks JSON lines. Whatever it does wrong is a ``PlantError``."""

    def __init__(self, command: str, zones: Collection[str], timeout: float = PLANT_TIMEOUT_S) -> None:
        try:
            words = shlex.split(command)
            if not words:
                raise ValueError("the command is empty")
            self._child = ChildProcess(words)
        except (OSError, ValueError) as error:
            cause = error.strerror if isinstance(error, OSError) else error
            raise PlantError(f"cannot start the plant {command!r}: {cause}") from None
        self._name = f"plant {command!r}" if len(command) <= 60 else f"plant {command[:57] + '...'!r}"
        self._zones = zones
        self._timeout = timeout
        self._line = 0
        self._time: int | None = None

    def read(self) -> Message | None:
        """The next checked reading. At the end, waits for the program to exit and returns None."""
        line = self._next_line()
        try:
            reading = parse_reading(line, self._zones, self._time)
        except ValueError as error:
            raise self._error(str(error)) from None
        if reading is not None:
            self._time = reading["time"]
        elif self._time is None:
            raise self._error("it ended before its first reading")
        elif (status := self._child.wait(self._timeout)) is None:
            raise self._error(f"it still ran {self._timeout:g} s after its end")
        elif status:
            raise self._error(f"after its end it {describe_exit(status)}")
        return reading

    def command(self, command: Message, /) -> None:
        """Answer the last reading."""
        try:
            self._child.write(json.dumps(command).encode() + b"\n", self._timeout)
        except TimeoutError:
            raise self._error(f"it has read no command for {self._timeout:g} s") from None

    def close(self) -> None:
        """End the program and all that it started."""
        self._child.close()

    def _next_line(self) -> bytes:
        for _ in range(100):
            self._line += 1
            try:
                line = self._child.read_line(self._timeout)
            except TimeoutError:
                hint = "flush its output after each line, or raise --plant-timeout"
                raise self._error(f"it timed out, sending no line for {self._timeout:g} s ({hint})") from None
            except LineTooLongError:
                raise self._error(f"the line is longer than {MAX_LINE_BYTES} bytes") from None
            if line is None:
                raise self._error(f'it {describe_exit(self._child.wait(1.0))} before sending {{"end": true}}')
            if line.strip():
                return line
        raise self._error("it sends only blank lines")

    def _error(self, cause: str) -> PlantError:
        return PlantError(f"{self._name}, line {self._line}: {cause}")


class TimeLimitedPlant:
    """A plant that ends after so many days, if it has not ended by then."""

    def __init__(self, plant: Plant, days: float) -> None:
        self._plant = plant
        self._steps_left = max(round(days * 86400 / STEP_S), 1)

    def read(self) -> Message | None:
        """The plant is read once more at the limit, so that one of just that length ends in its own way."""
        reading = self._plant.read()
        self._steps_left -= 1
        return reading if self._steps_left >= 0 else None

    def command(self, command: Message, /) -> None:
        """Pass the command on."""
        self._plant.command(command)

    def close(self) -> None:
        """Close the plant."""
        self._plant.close()
