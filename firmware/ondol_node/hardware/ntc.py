"""A thermistor from an analogue pin to ground, with a fixed resistor from the pin to 3.3 V.

It takes the middle 8 of 16 samples, and the beta equation.
"""

from math import log

from machine import ADC, Pin

from ondol_node.hardware.probe import BROKEN, Probe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.fields import Body

_SUPPLY_UV = 3_300_000
# The converter reads nothing below about 0.15 V or above about 3.1 V, so a fault shows as a value just inside.
_SHORT_UV = 200_000
_OPEN_UV = 2_950_000


class Ntc(Probe):
    """Reads ``BROKEN`` when the probe is open or shorted."""

    def __init__(self, wiring: "Body") -> None:
        super().__init__(wiring)
        self._adc = ADC(Pin(wiring["gpio"]), atten=ADC.ATTN_11DB)
        self._scale: float = wiring.get("series", 10000) / wiring.get("r25", 10000)
        self._beta: float = wiring.get("beta", 3950)

    def measure(self) -> "Iterator[int]":
        samples = []
        try:
            for _ in range(16):
                samples.append(self._adc.read_uv())
                yield 1  # spread out, against mains hum and the radio's bursts
        except OSError:
            self.take(None)
            return
        microvolts = sum(sorted(samples)[4:12]) / 8
        if _SHORT_UV < microvolts < _OPEN_UV:
            ratio = self._scale * microvolts / (_SUPPLY_UV - microvolts)
            self.take(1 / (1 / 298.15 + log(ratio) / self._beta) - 273.15)
        else:
            self.take(BROKEN)
