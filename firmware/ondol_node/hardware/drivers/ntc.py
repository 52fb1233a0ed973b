"""Thermistors from an analogue pin to ground, each with a fixed resistor from the pin to 3.3 V.

A reading is the middle 8 of 16 samples, through the beta equation. The converter is specified up to 2.45 V, which the
default divider passes below 3 °C. Colder readings are inexact but still given, since frost protection needs them.
"""

from math import log

from machine import ADC, Pin
from utime import sleep_ms

from ondol_node.hardware.drivers import BROKEN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.fields import Body
    from ondol_node.hardware.drivers import Take

_SUPPLY_UV = 3_300_000
# The converter reads nothing below about 0.15 V or above about 3.1 V, so a fault shows as a value just inside.
_SHORT_UV = 200_000
_OPEN_UV = 2_950_000


class Ntc:
    """A `SensorDriver` that reads ``BROKEN`` from a probe that is open or shorted."""

    def __init__(self, buses: "Body") -> None:
        self._probes: list[tuple[int, int, ADC, float, float, float]] = []

    def add(self, settings: "Body", channel: int) -> None:
        gpio, scale = settings["gpio"], settings["series"] / settings["r25"]
        adc = ADC(Pin(gpio), atten=ADC.ATTN_11DB)
        self._probes.append((channel, gpio, adc, scale, settings["beta"], settings["offset"]))

    def measure(self, take: "Take") -> "Iterator[int]":
        for channel, _, adc, scale, beta, offset in self._probes:
            samples = []
            try:
                for _ in range(16):
                    samples.append(adc.read_uv())
                    sleep_ms(1)  # spread over a cycle of the mains, against hum and the radio's bursts
            except OSError:
                continue
            microvolts = sum(sorted(samples)[4:12]) / 8
            if _SHORT_UV < microvolts < _OPEN_UV:
                ratio = scale * microvolts / (_SUPPLY_UV - microvolts)
                take(channel, 1 / (1 / 298.15 + log(ratio) / beta) - 273.15 + offset)
            else:
                take(channel, BROKEN)
            yield 0

    def ids(self) -> "dict[int, str]":
        return {probe[0]: f"gpio:{probe[1]}" for probe in self._probes}
