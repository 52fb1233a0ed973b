"""A pulse flow meter on the ESP32's hardware counter, which misses nothing while Python is busy."""

from machine import Counter, Pin
from utime import ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.fields import Body
    from ondol_node.hardware.drivers import Take

_ROUNDS = 6  # a minute, so that the controller's reading each minute accounts for all the water


class PulseMeter:
    """A `SensorDriver` for the mean flow in l/min. A node has one meter at most."""

    def __init__(self, buses: "Body") -> None:
        self._counted_at = ticks_ms()
        self._pulses = [0] * _ROUNDS
        self._spans_ms = [0] * _ROUNDS

    def add(self, settings: "Body", channel: int) -> None:
        gpio = settings["gpio"]
        pull = None if 34 <= gpio <= 39 else Pin.PULL_UP  # the original ESP32 has none there
        self._counter = Counter(0, Pin(gpio, Pin.IN, pull), filter_ns=10_000)
        self._counter.value(0)
        self._channel = channel
        self._per_litre: float = settings["pulses_per_litre"]
        self._offset: float = settings["offset"]

    def measure(self, take: "Take") -> "Iterator[int]":
        yield 1  # no span is empty
        now, pulses, spans_ms = ticks_ms(), self._pulses, self._spans_ms
        for older in range(_ROUNDS - 1):
            pulses[older], spans_ms[older] = pulses[older + 1], spans_ms[older + 1]
        pulses[-1], spans_ms[-1] = self._counter.value(0), ticks_diff(now, self._counted_at)
        self._counted_at = now
        flow = sum(pulses) / self._per_litre * 60_000 / sum(spans_ms)
        take(self._channel, max(flow + self._offset, 0.0) if flow else 0.0)  # no offset makes still water flow

    def ids(self) -> "dict[int, str]":
        return {}
