"""Whether water moves past a clamp-on return probe, which in still water drifts to the cupboard's temperature.

A sign is positive for moving water, negative for still water and 0 for no telling. Its size is its weight.
"""

from collections import deque
from statistics import median

from ondol_gateway.findings.rows import ZoneRow

WEAK = 0.5

AT_CUPBOARD, AWAY_FROM_CUPBOARD = 0.7, 1.2  # K
HOLDING, DRIFTING = 0.05, 0.15  # share of its distance from the cupboard that a probe loses in two rows
LEAST_DRIVE = 2.5  # K of supply above the floor, for moving water to leave a mark
TEPID = 4.0  # K of supply above the air
TRICKLE = 0.2  # a quarter of the flow keeps the return more than this share of the way from air to supply
_HOUR_ROWS = 12


class Cupboard:
    """The temperature round the manifold: the median of the latest values to which probes were seen to drift."""

    def __init__(self) -> None:
        self.temperature: float | None = None
        self.is_learned = False
        self._seen: deque[float] = deque(maxlen=15)

    def note(self, temperature: float) -> None:
        """Take one more estimate."""
        self._seen.append(temperature)
        self.is_learned = len(self._seen) >= 3
        if self.is_learned:
            self.temperature = median(self._seen)

    def suppose(self, temperature: float) -> None:
        """Take a value to go by until it is learned."""
        if not self.is_learned:
            self.temperature = temperature


class ReturnProbe:
    """One loop's probe."""

    def __init__(self, cupboard: Cupboard) -> None:
        self._cupboard = cupboard
        self._last: float | None = None
        self._before: float | None = None
        self._rest: list[float] = []  # readings since the water should have stopped
        self._end: float | None = None  # where they seemed to be heading
        self._fall: list[float] = []  # readings that have fallen under a steady supply
        self._level: tuple[float, float] | None = None  # the reading, and the air when it was first there
        self._unmoved = False

    def interrupt(self) -> None:
        """Forget the last readings, after a gap."""
        self._last = self._before = self._level = None
        self._rest.clear()
        self._fall.clear()

    def learn(self, reading: float | None, shut: bool, pump_off: bool) -> None:
        """Learn the cupboard from a probe at rest. A shut valve may be a faulty one, so a drift must be seen."""
        rest = self._rest
        if reading is None or not (shut or pump_off):
            rest.clear()
            self._end = None
            return
        rest.append(reading)
        steps = len(rest) - 1
        if steps in (_HOUR_ROWS // 2, _HOUR_ROWS, 2 * _HOUR_ROWS):
            end = _end_of_drift(rest[0], rest[steps // 2], reading)
            # A slow rise is also what a floor does behind a valve that is seized open.
            if end is not None and (pump_off or end < reading or steps == _HOUR_ROWS // 2):
                self._cupboard.note(end)
                self._end = end
        elif steps == 3 * _HOUR_ROWS:
            arrived = self._end is not None and abs(reading - self._end) < 1
            self._end = reading if pump_off or (arrived and abs(reading - rest[-_HOUR_ROWS]) < 0.3) else None
            if self._end is not None:
                self._cupboard.note(reading)
            del rest[2 * _HOUR_ROWS + 1 :]

    def sign(self, zone: ZoneRow, supply: float | None, supply_steady: bool, asked: bool) -> float:
        """Take a reading, and say what it shows if the pump has been running. `asked`: the valve is told to open."""
        reading, before = zone.return_, self._before
        self._before, self._last = self._last, reading
        floor = zone.air if zone.floor is None else zone.floor
        if reading is None or before is None or floor is None:
            return 0
        self._watch_level(reading, zone.air, asked)
        if not self._cupboard.is_learned:
            self._watch_fall(reading, supply is not None and supply_steady)
        cupboard = self._cupboard.temperature
        if cupboard is not None:
            distance = abs(reading - cupboard)
            lost = before - reading if reading > cupboard else reading - before
            if distance > AWAY_FROM_CUPBOARD and lost < HOLDING * distance:
                if reading > floor - 0.5:
                    if asked or (reading > cupboard and _is_heated(zone)):
                        return 1
                    # Only water keeps a probe below a warm cupboard.
                    return WEAK if self._cupboard.is_learned and _is_heated(zone) else 0
            elif distance > AT_CUPBOARD:
                # A rise towards a warm cupboard proves nothing: a loop that has just opened rises too.
                return -1 if supply_steady and reading > cupboard and lost > max(DRIFTING * distance, 0.25) else 0
        resting = cupboard is not None and abs(reading - cupboard) <= AT_CUPBOARD
        colder = reading < floor - 1  # water does not leave a floor colder than the floor
        if supply is None or (supply < floor + LEAST_DRIVE and abs(supply - reading) < 1):
            # With no other loop open, the supply probe lies in still water too.
            return -WEAK if resting and _is_short(zone) and (colder or (supply is None and self._unmoved)) else 0
        if supply < floor + LEAST_DRIVE:
            return 0
        if resting and colder:
            return -1
        if not resting:
            return -WEAK if colder and zone.air is not None and reading < zone.air - 1 else 0
        # A trickle returns at the floor's temperature, which may happen to be the cupboard's. So does tepid water.
        air = zone.air
        trickle = air is not None and (supply < air + TEPID or reading > air + TRICKLE * (supply - air))
        return -WEAK if self._unmoved or not trickle else 0

    def _watch_fall(self, reading: float, supply_steady: bool) -> None:
        """Crossed valves may never rest when told to, so a first estimate comes from any drift."""
        fall = self._fall
        if not supply_steady or (fall and reading >= fall[-1]):
            fall.clear()
        fall.append(reading)
        if len(fall) == 9 and (end := _end_of_drift(fall[2], fall[5], reading)) is not None:
            self._cupboard.suppose(end)

    def _watch_level(self, reading: float, air: float | None, asked: bool) -> None:
        """Water from a floor cools with its room, so a probe that stays put while the room cools is in still water."""
        if air is None or not asked:
            self._level, self._unmoved = None, False
        elif self._level is None or abs(reading - self._level[0]) > 0.2:
            self._level, self._unmoved = (reading, air), False
        elif air < self._level[1] - 1.2:
            self._unmoved = True
            self._cupboard.suppose(reading)


def _end_of_drift(early: float, middle: float, late: float) -> float | None:
    """Where an exponential through three evenly spaced readings ends, if they look like one."""
    first, second = middle - early, late - middle
    if abs(first) < 0.5 or not 0.05 < (ratio := second / first) < 0.82:
        return None
    return late + second * ratio / (1 - ratio)


def _is_heated(zone: ZoneRow) -> bool:
    """Whether the room bears out a warm return, which may also be heat conducted along the manifold."""
    if zone.air is None:
        return False
    if zone.floor is not None:
        return zone.floor > zone.air + 0.7
    return zone.setpoint is not None and zone.air > zone.setpoint


def _is_short(zone: ZoneRow) -> bool:
    return zone.air is not None and zone.setpoint is not None and zone.air < zone.setpoint - 0.2
