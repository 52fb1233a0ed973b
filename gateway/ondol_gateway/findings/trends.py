"""Follows a room from one check to the next, for what a single report cannot tell."""

from ondol_gateway.findings.comfort import COLD_CLEAR, WARM_CLEAR, WARM_RAISE, excess
from ondol_gateway.findings.verdicts import RoomStatus, Trend
from ondol_models.units import HOUR

GAIN, GAIN_WITHIN_S = 0.3, 6 * HOUR  # K: a room that gains less has stopped warming up
LONGEST_STEP_S = 900


class RoomTrend:
    """It starts afresh with the gateway."""

    def __init__(self) -> None:
        self._trend = Trend()
        self._time: int | None = None
        self._day_setpoint: float | None = None
        self._reached: float | None = None  # °C at the last gain, until a warm-up ends
        self._ungained_s = 0

    def take(self, room: RoomStatus, now: int) -> Trend:
        """The trend, with this status."""
        seconds = 0 if self._time is None else min(max(now - self._time, 0), LONGEST_STEP_S)
        self._time, trend, air, over = now, self._trend, room.report.air, excess(room)
        if air is not None and over is not None:
            heated_s = round(seconds * (room.report.valve or 0)) if over > WARM_RAISE else 0
            self._trend = Trend(
                warming_up=self._is_warming_up(room, air, seconds),
                warm_s=trend.warm_s + seconds if over > WARM_RAISE else 0,
                heated_warm_s=trend.heated_warm_s + heated_s if over > WARM_CLEAR else 0,
                unheated_s=0 if _may_be_heated(room) else trend.unheated_s + seconds,
            )
        return self._trend

    def _is_warming_up(self, room: RoomStatus, air: float, seconds: int) -> bool:
        if self._day_setpoint is None or room.day_setpoint > self._day_setpoint:
            self._reached, self._ungained_s = air, 0
        self._day_setpoint = room.day_setpoint
        self._ungained_s += seconds
        if self._reached is None or air >= room.day_setpoint - COLD_CLEAR or self._ungained_s > GAIN_WITHIN_S:
            self._reached = None
            return False
        if air >= self._reached + GAIN:
            self._reached, self._ungained_s = air, 0
            return True
        if not self._trend.warming_up:  # the air goes on falling until the floor is warm
            self._reached = min(self._reached, air)
        return self._trend.warming_up


def _may_be_heated(room: RoomStatus) -> bool:
    """Whether water may be warming the floor, also through a valve that does not shut."""
    own, shared = room.report, room.manifold
    if own.valve != 0 or shared is None:
        return True
    if shared.pump == 0:
        return False
    return own.floor is None or all(water is None or water > own.floor - 1 for water in (shared.supply, own.return_))
