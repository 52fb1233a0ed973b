"""The latest reading of every sensor, and the rounds in which the drivers renew them."""

from array import array

from utime import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.fields import Body
    from ondol_node.hardware.drivers import SensorDriver

ROUND_MS = 10_000
SURVEY_ROUND_MS = 3000
_STALE_MS = 30_000
_NEVER = -1


class Sensors:
    """``channels`` gives each sensor's number by its name, and ``drivers`` report under those numbers."""

    def __init__(self, buses: "Body", channels: "dict[str, int]", drivers: "list[SensorDriver]") -> None:
        self.buses = buses
        self.channels = channels
        self.drivers = drivers
        self.unmeasured = drivers[:]  # those that have not had a round yet
        self.survey_rounds = 0  # still to come
        self._values = array("f", [0] * len(channels))
        self._taken_at = array("i", [_NEVER] * len(channels))

    def read(self, name: str) -> float | None:
        """The reading in °C or l/min, or None if there has been none for 30 s, whatever the cause."""
        channel = self.channels.get(name)
        if channel is None:
            return None
        taken_at = self._taken_at[channel]
        if taken_at != _NEVER and 0 <= ticks_diff(ticks_ms(), taken_at) < _STALE_MS:
            return self._values[channel]
        self._taken_at[channel] = _NEVER  # or it would look new again once the ticks wrap
        return None

    def take(self, channel: int, value: float) -> None:
        """Record a reading."""
        self._values[channel] = value
        self._taken_at[channel] = ticks_ms()

    def measure(self, driver: "SensorDriver") -> "Iterator[int]":
        """A task that gives one driver its rounds."""
        while True:
            began = ticks_ms()
            try:
                yield from driver.measure(self.take)
            finally:
                if driver in self.unmeasured:
                    self.unmeasured.remove(driver)
            yield (SURVEY_ROUND_MS if self.survey_rounds else ROUND_MS) - ticks_diff(ticks_ms(), began)
