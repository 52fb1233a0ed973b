"""Holds the supply and return probes against each other and against the floors.

Water leaves a loop at a temperature between the supply's and the floor's. One return outside that range, under a floor
that warms as it should, is that probe's fault. If every loop tells of warmer water than is read, it is the supply's.
"""

import math
from collections.abc import Sequence

from ondol_gateway.findings.sensors.blocks import BLOCK_S, NAN, HalfHour
from ondol_gateway.findings.sensors.doubts import SENSOR_MISPLACED, SENSOR_OFFSET, SENSOR_UNIT, Doubt, in_celsius
from ondol_gateway.findings.sensors.residuals import Bias
from ondol_gateway.findings.sensors.rooms import WATER_SEEN_S, RoomCheck
from ondol_gateway.findings.sensors.trace import SensorPast
from ondol_gateway.findings.wording import difference
from ondol_models.units import HOUR

TOO_WARM = 1.5  # K above both supply and floor
TOO_COOL = 0.7  # K below the floor
LEAST_DRIVE = 3.0  # K of supply above the floor, for a return to tell anything
WARMEST_CUPBOARD = 32.0  # °C that a probe in still water may read
ANSWER = 1.0  # K within 20 minutes
UNANSWERED = 4  # openings in a row, for a probe in a warm cupboard
PROOF_BLOCKS, RECOVERY_BLOCKS = 4, 3  # in which water ran
LEAST_SHORTFALL = 0.7  # K by which a floor without water is plainly cooler than it should be
AFTER_FROZEN_S = 8 * HOUR  # for the models to forget a wrong supply
LEAST_SUPPLY_ERROR = 2.5  # K


class ReturnCheck:
    """One loop's probe."""

    def __init__(self, room: RoomCheck) -> None:
        self.room, self.trace = room, SensorPast(math.inf)
        self.doubt: Doubt | None = None
        self.excess = NAN  # K above what supply and floor make of it
        self.is_too_warm = self._was_too_warm = False  # in the last block, and in the last in which water ran
        self._bias = Bias(2)
        self._at_rest = NAN
        self._open_rows = self._unanswered = 0
        self._count = self._since = self._stale_s = 0
        self._shortfall, self._excess_before = 0.0, NAN

    def take_row(self, time: int, reading: float | None, is_open: bool) -> None:
        """Follow the readings. One that moves as soon as its valve opens shows that water runs."""
        last = self.trace.value
        self.trace.take(time, reading)
        self._open_rows = self._open_rows + 1 if is_open else 0
        if reading is None or last is None:
            return
        self._unanswered += self._open_rows == 1
        if reading > max(last + ANSWER, self.room.now.floor - TOO_COOL) and not self._was_too_warm:
            # It is on its pipe, even if the water came unasked, as in a crossed loop.
            self._unanswered, self._count = 0, self._count * bool(self.doubt)
        if not self._open_rows:
            self._at_rest, self.room.water_seen = reading, self.room.water_seen or 0
        elif self._open_rows <= 4 and abs(reading - self._at_rest) >= ANSWER:
            self.room.water_seen, self._unanswered = time, 0

    def take(self, floor_is_sound: bool) -> None:
        """Work out what the room's last block says of it."""
        now, design = self.room.now, self.room.design
        floor = now.floor if floor_is_sound else NAN
        core = design.core(floor, now.air)
        residual = now.flowing - core - design.kept() * (now.feeding - core)
        self.excess = residual - self._bias.value
        warmest = floor if floor == floor else now.air + 4
        above_supply = now.flowing > now.feeding + (-0.5 if self.excess > 4 else TOO_WARM)
        unheeded = self.excess > 5 and abs(self.room.floor_excess) < 0.5  # so much more flow would warm the floor
        self.is_too_warm = (above_supply or unheeded) and now.flowing > warmest + TOO_WARM
        self._stale_s = 0 if self.excess == self.excess else self._stale_s + BLOCK_S
        if not self._stale_s or self._stale_s > WATER_SEEN_S:
            self.room.return_excess = NAN if self.doubt or self.trace.frozen else self.excess
        if not self.doubt and abs(self.excess) < 2 and not abs(self.room.floor_excess) > 0.5:
            self._bias.learn(residual)

    def judge(self, block: HalfHour, supply_is_sound: bool) -> None:
        """Weigh that block."""
        room, now, trace = self.room, self.room.now, self.trace
        floor_follows = room.is_dark and room.lead > 0.8 and abs(room.floor_excess) < 0.3 * room.lead
        if floor_follows or (trace.value or 0) > now.air + 4:  # in still water it may well stay the same
            trace.witness(now.opening * (block.supply - now.air) / 2 + block.supply / 2, 2.0)
        self._count_missing_heat(block)
        if now.flowing != now.flowing or not supply_is_sound:
            return
        is_odd = self.excess == self.excess and now.flowing < now.floor - TOO_COOL < now.feeding - LEAST_DRIVE
        is_odd = is_odd or (self._unanswered >= UNANSWERED and abs(self.excess) > 1)
        self._was_too_warm = self.is_too_warm
        if self.doubt:
            self._count = 0 if self.is_too_warm or is_odd or abs(self.excess) > 2.5 else self._count + 1
            if self._count >= RECOVERY_BLOCKS:
                self.doubt, self._count = None, 0
            return
        if not self._count:
            self._since = block.time - BLOCK_S
        self._count = self._count + 1 if self.is_too_warm or is_odd else 0
        # Still water gives odd readings too, so something must show that it runs.
        answered = (room.water_seen or 0) > self._since + 3 * HOUR and not abs(room.floor_excess) > 0.6
        # Behind a seized valve the room would cool, and its valve stay open.
        cycling = self._unanswered >= 2 * UNANSWERED and floor_follows and room.floor_excess > -0.3
        lasting = (self._flow_is_shown() or cycling) and block.time - self._since >= 4 * HOUR
        proven = answered or lasting or (self.is_too_warm and now.flowing > WARMEST_CUPBOARD)
        if self._count >= PROOF_BLOCKS and proven and not trace.is_held(2 * HOUR, 2):
            self.doubt, self._count = self._worded(), 0

    def _count_missing_heat(self, block: HalfHour) -> None:
        """Follow the K that the floor would lack by now, had no water run since the first odd reading."""
        room, design, now = self.room, self.room.design, self.room.now
        if not (self._count and room.is_dark and block.supply == block.supply):
            self._shortfall, self._excess_before = 0.0, room.floor_excess
            return
        heat = now.opening * design.conductance() * (block.supply - design.core(now.floor, now.air))
        settled = heat * design.probe_to_air
        self._shortfall += (settled - self._shortfall) * BLOCK_S / (BLOCK_S + design.capacity * design.core_to_air)

    def _flow_is_shown(self) -> bool:
        lost = self._excess_before - self.room.floor_excess
        return self._shortfall >= LEAST_SHORTFALL and lost < 0.3 * self._shortfall and self.room.floor_excess > -0.7

    def is_suspect(self) -> bool:
        """Whether it has stood still for oddly long, at a temperature that only running water has."""
        trace = self.trace
        return trace.is_held(HOUR, 3) and trace.is_lively and (trace.value or 0) > self.room.now.air + 2

    def _worded(self) -> Doubt:
        now = self.room.now
        if now.flowing > now.feeding + 20 and in_celsius(now.flowing) < now.feeding + TOO_WARM:
            return Doubt(SENSOR_UNIT, "fahrenheit", self._since, {})
        if self.is_too_warm:
            size = self.excess if self.excess == self.excess else now.flowing - now.feeding
            return Doubt(SENSOR_OFFSET, "high", self._since, {"size": difference(size)})
        return Doubt(SENSOR_MISPLACED, "off_pipe" if self.excess < 0 else "unmoved", self._since, {})


class SupplyCheck:
    """A manifold's supply probe."""

    def __init__(self, returns: Sequence[ReturnCheck]) -> None:
        self.trace = SensorPast(math.inf)
        self.doubt: Doubt | None = None
        self._returns = returns
        self._signs: dict[ReturnCheck, float] = {}  # K by which each loop has it too low, since `_since`
        self._count = self._since = self._frozen_at = 0

    @property
    def is_suspect(self) -> bool:
        """Whether several loops speak against it, or it has stood still for oddly long."""
        return len(self._signs) > 1 or (self.trace.is_lively and self.trace.is_held(2 * HOUR, 3))

    def take(self, block: HalfHour) -> None:
        """Weigh a block that the returns have taken."""
        flowing = [each for each in self._returns if each.room.now.feeding == each.room.now.feeding and not each.doubt]
        if self.trace.frozen:  # what the returns had against it meanwhile is explained
            self.doubt, self._count, self._signs, self._frozen_at = None, 0, {}, block.time
        if 0 <= block.time - self._frozen_at < AFTER_FROZEN_S:
            return
        warmest = max((each.room.now.flowing for each in flowing), default=NAN)
        self.trace.witness(warmest, 6.0)
        if not flowing:
            return
        errors = {each: _supply_too_low_by(each) for each in flowing}
        against = {each: error for each, error in errors.items() if error}
        agree = all(each.excess < 0.6 or each.room.floor_excess < 0.2 for each in flowing if each not in against)
        if self.doubt:
            self._count = 0 if against else self._count + all(not each.excess > 0.8 for each in flowing)
            if self._count >= RECOVERY_BLOCKS:
                self.doubt, self._count, self._signs = None, 0, {}
        elif 2 * len(against) > len(flowing):
            self._since, self._count = self._since if self._count else block.time - BLOCK_S, self._count + 1
            self._signs |= against
            if self._count >= PROOF_BLOCKS and self._is_proven():
                self.doubt, self._count = self._worded(), 0
        elif agree:
            self._count = max(self._count - 2, 0)
            self._signs = self._signs if self._count else {}

    def _is_proven(self) -> bool:
        if self.trace.is_held(2 * HOUR, 2):  # frozen, which takes longer to be sure of
            return False
        # One loop alone might have a return probe that reads high, unless its floor is warmer than the supply too.
        return len(self._signs) > 1 or all(each.room.now.floor > each.room.now.feeding for each in self._signs)

    def _worded(self) -> Doubt:
        too_warm = [each.room.now for each in self._signs if each.is_too_warm]
        if too_warm and all(now.feeding < now.air + 5 for now in too_warm):
            return Doubt(SENSOR_MISPLACED, "off_pipe", self._since, {})
        size = sum(self._signs.values()) / len(self._signs)
        return Doubt(SENSOR_OFFSET, "low", self._since, {"size": difference(size)})


def _supply_too_low_by(check: ReturnCheck) -> float:
    """K, as far as one loop shows it, or 0."""
    room, now = check.room, check.room.now
    error = check.excess / room.design.kept()
    if check.is_too_warm:
        return error if error > TOO_WARM else now.flowing - now.feeding
    # More flow warms a return too, but hardly its floor.
    return error if error > LEAST_SUPPLY_ERROR and room.floor_excess > 0.4 else 0
