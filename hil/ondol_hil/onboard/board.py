"""The board under the firmware on a bench."""

from ondol_node.board import Board

STEPS = "control_steps"


class BenchBoard(Board):
    """A board that is told what it reads. A sensor is fitted once it has been named."""

    def __init__(self, boot: int, ticks: int = 0) -> None:
        self.ticks = ticks
        self.readings: tuple[float, ...] = ()
        self.outputs: dict[str, int] = {}
        self.supply_set: float | None = None
        self._boot = boot
        self._places: dict[str, int | None] = {}

    def fit(self, sensors: "list[str]") -> None:
        """Name the readings from now on. A fitted sensor that is left out does not answer."""
        self._places = dict.fromkeys(self._places)
        for place, sensor in enumerate(sensors):
            self._places[sensor] = place

    def ticks_ms(self) -> int:
        return self.ticks

    def boot_id(self) -> int:
        return self._boot

    def has(self, sensor: str) -> bool:
        return sensor in self._places

    def read(self, sensor: str) -> float | None:
        place = self._places.get(sensor)
        if place is None:
            return None
        reading = self.readings[place]
        return reading if reading == reading else None

    def probes(self) -> "dict[str, float | None]":
        """The readings named ``probe/ID``."""
        return {name[6:]: self.read(name) for name in self._places if name.startswith("probe/")}

    def write(self, output: str, on: bool) -> None:
        self.outputs[output] = on

    def set_supply(self, celsius: float | None) -> None:
        self.supply_set = celsius


class CountingBoard(BenchBoard):
    """Adds the number of control steps so far to its outputs, as ``STEPS``."""

    def set_supply(self, celsius: float | None) -> None:
        self.supply_set = celsius
        self.outputs[STEPS] = self.outputs.get(STEPS, 0) + 1  # every control step does this last
