"""Tells readings from the nonsense that probes and their buses also produce.

A value outside its role's range is rejected and counted. So is exactly 85 or 0, unless the reading before it was close
by. A large step is believed once the next reading bears it out.
"""

from ondol_node.heap import intern

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.board import Board

LOST_AFTER_S = 600
POWER_ON_VALUE = 85.0  # a DS18B20 that was reset before it converted
STUCK_BUS_VALUE = 0.0  # a bus held low passes its CRC

# Bits of `Sensor.distrust`.
BY_GATEWAY = 1
BY_NODE = 2

# role: (lowest, highest, the largest step that is believed at once)
LIMITS: dict[str, tuple[int, int, float]] = {
    "air": (-25, 60, 1.5),
    "floor": (-25, 75, 2),
    "return": (-25, 110, 12),
    "supply": (-25, 110, 12),
    "outdoor": (-60, 65, 4),
    "flow": (0, 200, 200),
}


class Sensor:
    """One input.

    `reading` is the last one believed, or None once there has been none for ten minutes. It is only reported.
    Control goes by `value`, which is the same, or None while there is any `distrust`.
    """

    distrust = 0  # here, so that only a distrusted sensor needs room for it

    def __init__(self, role: str, zone: str | None = None) -> None:
        self.name = role if zone is None else intern(role + "/" + zone)
        self.reading: float | None = None
        self.value: float | None = None
        self.age_s = 0  # since the last reading believed
        self.rejected = 0  # since the owner last reset it
        self._doubted: float | None = None

    @property
    def role(self) -> str:
        """Such as ``air`` or ``supply``."""
        return self.name.partition("/")[0]

    def update(self, board: "Board", elapsed_s: int) -> None:
        """Take the board's reading. A large step is believed when the next reading bears it out."""
        reading = board.read(self.name)
        if reading is not None and ((reading == self.reading and self._doubted is None) or self._accept(reading)):
            self.reading = reading
            self.age_s = 0
        elif board.has(self.name):
            self.age_s = min(self.age_s + elapsed_s, LOST_AFTER_S)
            if self.age_s == LOST_AFTER_S:
                self.reading = self._doubted = None
        self.value = None if self.distrust else self.reading

    def _accept(self, reading: float) -> bool:
        low, high, largest_step = LIMITS[self.role]
        last, doubted = self.reading, self._doubted
        near = last is not None and -largest_step <= reading - last <= largest_step
        if not low <= reading <= high or (not near and self._is_fault_code(reading)):
            self.rejected += 1
            return False
        self._doubted = None
        if last is None:
            return True
        if near:
            self.rejected += doubted is not None
            return True
        if doubted is not None:
            if (doubted > last) == (reading > last):
                return True
            self.rejected += 1
        self._doubted = reading
        return False

    def _is_fault_code(self, reading: float) -> bool:
        if self.role == "outdoor" and self.reading is None and self.age_s < LOST_AFTER_S:
            return reading == POWER_ON_VALUE  # it may well be freezing when the node starts
        return self.role != "flow" and reading in (POWER_ON_VALUE, STUCK_BUS_VALUE)
