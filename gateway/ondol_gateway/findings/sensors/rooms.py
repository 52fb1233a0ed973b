"""Holds a room's air sensor and floor probe against each other, and says which is wrong when they disagree.

The one that stepped when the disagreement began is to blame. Where neither did, as when one was wrong from the start,
the disagreement must be large, and the model that has seen neither decides, with the return probe if there is one.
"""

import math
from collections.abc import Callable

from ondol_gateway.findings.sensors.blocks import BLOCK_S, NAN, HalfHour, ZoneHalfHour
from ondol_gateway.findings.sensors.doubts import SENSOR_MISPLACED, SENSOR_OFFSET, SENSOR_UNIT, Doubt, in_celsius
from ondol_gateway.findings.sensors.residuals import Expected, RoomResiduals, agreed
from ondol_gateway.findings.sensors.trace import SensorPast
from ondol_gateway.findings.water.design import Design
from ondol_gateway.findings.wording import difference
from ondol_models.units import HOUR

TOLERATED = 0.5  # K of disagreement
PROOF = 7.0  # K·h beyond that
MOST_A_BLOCK = 0.6  # K·h, so that proof takes six hours at least
RATIOS = (0.5, 3.0)  # of the error that the water's side implies to that which the room's side does
LEAST_STEP = 1.0  # K within an hour
LARGE = 3.0  # K: enough to blame a sensor that never stepped
FLOOR_JUMP = 2.5  # K in five minutes, which no floor can do
AIR_JUMP = 1.5  # K, which may well be real
ALIKE_S = 8 * HOUR  # for which the two must read alike, to be in one place
LEAST_COLLAPSE = 0.7  # K of the floor's lead lost within an hour
WATER_SEEN_S = 3 * HOUR
UNBLAMED_S = 20 * HOUR
AFTER_LIE_S = 12 * HOUR  # for the models to forget it
RECOVERY_S = 3 * HOUR
LEAST_FAHRENHEIT = 48.0  # a floor probe's reading


class RoomCheck(RoomResiduals):
    """`doubts` has what is wrong with the room's `air` or `floor`, other than that it is frozen.

    `is_explained` says whether a fault on the water's side accounts for a floor that is not as expected.
    """

    def __init__(self, design: Design, is_explained: Callable[[], bool]) -> None:
        super().__init__(design)
        self.is_explained = is_explained
        self.air, self.floor = SensorPast(AIR_JUMP), SensorPast(FLOOR_JUMP)
        self.doubts: dict[str, Doubt] = {}
        self.is_paired = False  # another room errs the opposite way, so the two may be crossed
        self.return_excess = NAN  # K by which running water has lately come back warmer than the floor probe explains
        self.water_seen: int | None = None  # when the return probe last answered the valve; None without one
        self._proof = 0.0  # K·h, signed as the air sensor's error
        self._since = self._doubted_at = self._agreed_s = self._alike_s = self._heated_alike_s = 0
        self._drift_from, self._drift_s = (NAN, NAN), 0

    def take(self, block: HalfHour, zone: ZoneHalfHour, expected: Expected, is_learning: bool) -> None:
        """Take a block. `is_learning` is False while another sensor that the models use is in doubt."""
        self.update(block, zone, expected)
        self._judge_holds(block.time, expected)
        self._judge_unit(block.time)
        error = self.air_error
        if error == error:
            alike = abs(zone.floor - zone.air) < 0.3 * max(self.lead, 1) + 0.1
            self._alike_s = self._alike_s + BLOCK_S if alike else 0
            self._heated_alike_s = self._heated_alike_s + BLOCK_S * (self.opening >= 0.05) if alike else 0
            if self.doubts:
                self._follow_doubt(error)
            elif not (self.air.frozen or self.floor.frozen):
                self._weigh(block.time, error)
        is_usual = self.is_dark and not self.doubts and self._is_usual(block.time, error)
        if is_learning and is_usual and not (abs(self.floor_excess) > 1 and self.is_explained()):
            self.learn()

    def is_floor_suspect(self, time: int) -> bool:
        """Whether the floor probe has just jumped."""
        return bool(self.floor.jumps) and 0 <= time - self.floor.jumps[-1].time <= 3 * BLOCK_S

    def drop_doubts(self) -> None:
        """Drop every doubt, as something else explains the disagreement."""
        self.doubts.clear()
        self._proof = 0

    def _is_usual(self, time: int, error: float) -> bool:
        """False while what the residuals show may be the beginning of a lie."""
        if error != error:  # with the air sensor alone, a lie shows as a valve that stays open or shut
            return not (self._is_saturated and abs(self.free_excess) > 1)
        # A small disagreement that was there from the start is the site file's.
        from_start = not self.is_known and abs(error) < LARGE and time - self._since > UNBLAMED_S
        return abs(error) <= 2 * TOLERATED or from_start

    @property
    def _is_saturated(self) -> bool:
        return not 0.03 < self.opening < 0.9

    def _judge_holds(self, time: int, expected: Expected) -> None:
        air, floor = self.air, self.floor
        by_water, by_room = self.air_errors
        if self.doubts:
            self._doubted_at = time
        if not air.is_held(BLOCK_S, 0) or by_water != by_water or abs(time - self._doubted_at) < AFTER_LIE_S:
            self._drift_from, self._drift_s = (by_water, by_room), 0
        else:  # a frozen sensor parts from its floor probe as the room drifts
            drift = agreed(by_water - self._drift_from[0], by_room - self._drift_from[1])
            self._drift_s = self._drift_s + BLOCK_S if abs(drift) >= 0.5 + 1.5 * air.step else 0
            if self._drift_s >= 2 * HOUR and air.is_held(6 * HOUR, 1) and not self._is_drift_explained(time):
                air.freeze()
        alone = by_water != by_water
        # The model alone errs by more than a steady room moves, so the valve must bear it out.
        air.witness(
            expected.free_air if self.is_dark or alone else NAN, 1.5 if alone and self._is_saturated else math.inf
        )
        floor.witness(expected.floor_by_air, 1.0)

    def _is_drift_explained(self, time: int) -> bool:
        doubted = self.floor.is_held(3 * HOUR, 2) or self.is_floor_suspect(time)
        return doubted or self.is_explained()

    def _judge_unit(self, time: int) -> None:
        floor, air = self.now.floor, self.now.air
        named = any(doubt.rule is SENSOR_UNIT for doubt in self.doubts.values())
        if floor >= LEAST_FAHRENHEIT and air - 4 <= in_celsius(floor) <= air + 15 and not named:
            self.doubts = {"floor": Doubt(SENSOR_UNIT, "fahrenheit", time - BLOCK_S, {})}

    def _weigh(self, time: int, error: float) -> None:
        by_water, by_room = self.air_errors
        jump = self.floor.jump_since(time - 3 * BLOCK_S)
        if jump and time - jump.time >= 2 * BLOCK_S and 0.6 < self.floor_excess / (jump.after - jump.before) < 1.6:
            return self._blame("floor", jump.time, jump.after - jump.before)
        # Water that comes back warm from a room that keeps warm is no dry loop, whatever the floor probe has suggested.
        is_warm = self.return_excess > 1.5 and self.floor_excess < -1.5 and self._is_heated(time)
        if (role := self._misplaced(time)) and (is_warm or not self.is_explained()):
            return self._blame(role, time - self._alike_s, 1 if role == "air" else -1)
        fitting = error and RATIOS[0] < by_water / by_room < RATIOS[1]
        if error > 0 and self.floor_excess < -1 and not self._is_heated(time):
            # A floor without water is cool, while a stove or an open door keeps its room warm.
            fitting = False
        fitting = (is_warm and error > 0) or (fitting and not (abs(error) > TOLERATED and self.is_explained()))
        if not self._proof or error * self._proof < 0:
            self._proof, self._since = 0, time
        gain = min((abs(error) * bool(fitting) - TOLERATED) * BLOCK_S / HOUR, MOST_A_BLOCK)
        if gain > 0 or self.is_dark:
            self._proof = math.copysign(min(max(abs(self._proof) + gain, 0), 2 * PROOF), self._proof or error)
        proven = abs(self._proof) >= PROOF * (1 + self.is_paired) and gain > 0 and self.is_dark
        if proven and (role := self._culprit(error)):
            self._blame(role, self._since, self.air_excess if role == "air" else self.floor_excess)
        return None

    def _has_water(self, time: int) -> bool:
        return self.water_seen is not None and time - self.water_seen <= WATER_SEEN_S

    def _is_heated(self, time: int) -> bool:
        """False if the loop may well be dry: the model has water in it, but nothing bears that out."""
        return self._has_water(time) or self.free_excess > -0.6 or self.opening < 0.1

    def _misplaced(self, time: int) -> str | None:
        """The sensor that has come to read what the other does, although the floor is heated."""
        count = self._alike_s // BLOCK_S
        if self._heated_alike_s < ALIKE_S or not self.is_dark:
            return None
        if not self._is_heated(time) or self.free_excess < -1:
            return None
        past = list(self.past)
        lately = past[-ALIKE_S // BLOCK_S :]
        floor_excess = sum(each.floor_excess for each in lately) / len(lately)
        air_excess = sum(each.air_excess for each in lately) / len(lately)
        for before, after in zip(past[-count - 3 :], past[-count - 1 : -count + 1], strict=False):
            rise, fall = after.air - before.air, before.floor - after.floor
            if rise + fall >= LEAST_COLLAPSE and floor_excess < -0.25 and min(rise, fall) < 0.3 * max(rise, fall):
                return self._by_return() or ("air" if rise > fall else "floor")
        if floor_excess > -0.6 or air_excess < 0.3 or not self._has_water(time):
            return None
        return self._by_return() if abs(self.now.floor - self.now.air) < 0.5 else None

    def _culprit(self, error: float) -> str | None:
        if self.air.is_held(4 * HOUR, 2) or self.floor.is_held(4 * HOUR, 2):
            return None  # it may well be frozen, which takes longer to be sure of
        past, sign = list(self.past), math.copysign(1, error)
        steps = [(0.0, "")]
        for before, after in zip(past, past[2:], strict=False):
            if self._since - 8 * HOUR <= after.time:
                air = min(sign * (after.air - before.air), sign * (after.air_excess - before.air_excess))
                floor = min(sign * (before.floor - after.floor), sign * (before.floor_excess - after.floor_excess))
                if after.time <= self._since + 2 * HOUR:
                    steps += [(size, role) for size, role in ((air, "air"), (1.3 * floor, "floor")) if size == size]
        size, role = max(steps)
        if size >= max(LEAST_STEP if self.is_known else LARGE, 0.6 * abs(error)):
            return role
        if abs(error) < LARGE or (error > 0 and self.water_seen is None and self.now.floor > self.now.air - 2):
            return None
        return self._odd_one()

    def _by_return(self) -> str | None:
        """The sensor that the return probe blames: running water answers to the floor, and hardly to the air."""
        design = self.design
        if not abs(self.floor_excess) >= 1 or self.return_excess != self.return_excess:
            return None
        depth = design.core_to_probe / design.probe_to_air
        if_air, if_floor = (1 - design.kept()) * depth / 0.75, (1 - design.kept()) * (1 + depth)
        return "floor" if -self.return_excess / self.floor_excess > (if_air + if_floor) / 2 else "air"

    def _odd_one(self) -> str:
        """The sensor that the return probe speaks against, or else the model that saw neither."""
        return self._by_return() or ("floor" if abs(self.free_floor_excess) > abs(self.free_excess) else "air")

    def _blame(self, role: str, since: int, error: float) -> None:
        self._proof, self._agreed_s = 0, 0
        self.doubts = {role: self._worded(role, since, error)}

    def _worded(self, role: str, since: int, error: float) -> Doubt:
        if self._heated_alike_s >= ALIKE_S / 2 and (error > 0) == (role == "air"):
            return Doubt(SENSOR_MISPLACED, "on_floor" if role == "air" else "in_air", since, {})
        return Doubt(SENSOR_OFFSET, "high" if error > 0 else "low", since, {"size": difference(max(abs(error), 1))})

    def _follow_doubt(self, error: float) -> None:
        ((role, doubt),) = self.doubts.items()
        own = self.air_excess if role == "air" else self.floor_excess  # which answers at once when it is mended
        wrong_way = own > 0 if doubt.key in ("low", "in_air") else own < 0
        if doubt.rule is SENSOR_MISPLACED:
            agrees = not self._alike_s and abs(error) < 2 * TOLERATED
        else:
            agrees = wrong_way or abs(own) < 1.5 * TOLERATED or (self.is_dark and abs(error) < TOLERATED)
        self._agreed_s = self._agreed_s + BLOCK_S if agrees else 0
        if self._agreed_s >= RECOVERY_S and self.is_dark:
            self.drop_doubts()
