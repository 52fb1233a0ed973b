"""Holds the outdoor sensor against the forecast and its own past.

A forecast can be 10 K out for days, in fog or in a valley, and the sun warms many a sensor. So a gap between the two
counts only if it is the one that °F would give, if it began with a jump and lasts through the dark, or if the sensor
is much the warmer for five days.
"""

from ondol_gateway.findings.sensors.blocks import BLOCK_S, DARK, NAN, HalfHour
from ondol_gateway.findings.sensors.doubts import SENSOR_OFFSET, SENSOR_UNIT, Doubt, in_celsius
from ondol_gateway.findings.sensors.trace import Jump, SensorPast
from ondol_gateway.findings.wording import difference
from ondol_models.units import DAY, HOUR

JUMP = 4.5  # K in five minutes
FORECAST_ERROR = 3.0  # K, as usual
WIDE_GAP = 8.0  # K
DARK_PROOF_S, LASTING_PROOF_S, RECOVERY_S = 6 * HOUR, 5 * DAY, 2 * HOUR


class OutdoorCheck:
    """A manifold's outdoor sensor."""

    def __init__(self) -> None:
        self.trace = SensorPast(JUMP)
        self.doubt: Doubt | None = None
        self._gap = self._dark_gap = NAN  # K above the forecast in the last block, and in the last dark one
        self._jump: Jump | None = None
        self._dark_s = self._wide_s = self._fahrenheit_s = self._agreed_s = 0

    def take(self, block: HalfHour) -> None:
        """Weigh a block."""
        reading, gap, time = block.outdoor, block.outdoor - block.forecast, block.time
        if reading != reading:
            return
        # Without a forecast, the passing of the day must do.
        self.trace.witness(block.forecast if gap == gap else time % DAY / DAY, 3.0)
        jump = self.trace.jump_since(time - BLOCK_S + 1)
        if self.doubt:
            undone = jump is not None and self._jump is not None and abs(_size(jump) + _size(self._jump)) < WIDE_GAP
            self._agreed_s = self._agreed_s + BLOCK_S if self._agrees(block, self.doubt) else 0
            if self._agreed_s >= RECOVERY_S or (undone and gap != gap):
                self.doubt, self._jump, self._agreed_s = None, None, 0
        else:
            self._note_jump(jump)
            self.doubt = self._unit(block) or self._offset(block)
        self._gap, self._dark_gap = gap, self._dark_gap if block.solar > DARK else gap

    def _agrees(self, block: HalfHour, doubt: Doubt) -> bool:
        gap = block.outdoor - block.forecast
        if doubt.rule is SENSOR_UNIT:
            return abs(gap) < abs(in_celsius(block.outdoor) - block.forecast)
        return abs(gap) < FORECAST_ERROR or gap * (1 if doubt.key == "high" else -1) < 0

    def _note_jump(self, jump: Jump | None) -> None:
        """Only one that leaves the forecast counts: the sun going off the sensor is a jump towards it."""
        if jump and not any(abs(gap) > FORECAST_ERROR + 1 for gap in (self._gap, self._dark_gap)):
            self._jump, self._dark_s = jump, 0

    def _unit(self, block: HalfHour) -> Doubt | None:
        meant, jump = in_celsius(block.outdoor), self._jump
        if block.forecast == block.forecast:
            beyond_sun = block.outdoor - block.forecast > (22 if block.solar > DARK else 14)
            fits = beyond_sun and abs(meant - block.forecast) < 0.35 * (block.outdoor - meant)
        else:
            fits = jump is not None and _size(jump) > 14 and abs(in_celsius(jump.after) - jump.before) < 1.5
        self._fahrenheit_s = self._fahrenheit_s + BLOCK_S if fits else 0
        return Doubt(SENSOR_UNIT, "fahrenheit", block.time - HOUR, {}) if self._fahrenheit_s >= HOUR else None

    def _offset(self, block: HalfHour) -> Doubt | None:
        gap, jump = block.outdoor - block.forecast, self._jump
        if gap != gap or self.trace.is_held(2 * HOUR, 2):
            return None
        self._wide_s = self._wide_s + BLOCK_S if gap > WIDE_GAP else 0
        if jump and block.time - jump.time >= BLOCK_S and not 0.5 < gap / _size(jump) < 2.5:
            self._jump = jump = None
        self._dark_s += BLOCK_S * (jump is not None and not block.solar > DARK)
        if jump and self._dark_s >= DARK_PROOF_S:
            since = jump.time
        elif self._wide_s >= LASTING_PROOF_S:
            since = block.time - self._wide_s
        else:
            return None
        return Doubt(SENSOR_OFFSET, "high" if gap > 0 else "low", since, {"size": difference(abs(gap))})


def _size(jump: Jump) -> float:
    return jump.after - jump.before
