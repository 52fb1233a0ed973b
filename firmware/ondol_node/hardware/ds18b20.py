"""DS18B20 probes, through the drivers that MicroPython ships."""

from binascii import unhexlify

from ds18x20 import DS18X20
from machine import Pin
from onewire import OneWire

from ondol_node.control.sensors import POWER_ON_VALUE
from ondol_node.hardware.probe import BROKEN, Probe

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.fields import Body

CONVERSION_MS = 800  # 750 at 12 bits


def open_bus(pin: int) -> DS18X20:
    """The driver for one pin."""
    return DS18X20(OneWire(Pin(pin)))


def convert(buses: "list[DS18X20]") -> "Iterator[int]":
    """Start every probe at once, and wait for them."""
    for bus in buses:
        try:
            bus.convert_temp()
        except Exception:  # an empty bus, which its probes will report
            pass
        yield 0
    yield CONVERSION_MS


def read(bus: DS18X20, rom: "bytes | bytearray") -> float | None:
    """°C, ``BROKEN`` from a bus that is held low, or None."""
    try:
        celsius = bus.read_temp(rom)
    except Exception:  # the driver has no class of its own for a CRC error
        return None
    return celsius if any(bus.buf) else BROKEN  # all zeros pass the CRC, but a true 0 °C has other bits set


class Ds18b20(Probe):
    """Looks for its probe on each bus in turn, and stays with the one that answers."""

    def __init__(self, wiring: "Body", buses: "list[DS18X20]") -> None:
        super().__init__(wiring)
        self._rom = unhexlify(wiring["rom"])
        self._buses = buses
        self._bus = 0

    def measure(self) -> "Iterator[int]":
        broken = False
        for _ in self._buses:
            celsius = read(self._buses[self._bus], self._rom)
            if celsius is not None and celsius != BROKEN:
                self.take(celsius)
                if celsius == POWER_ON_VALUE:
                    self.value = celsius  # an offset would disguise it
                return
            broken = broken or celsius == BROKEN
            self._bus = (self._bus + 1) % len(self._buses)
            yield 0
        self.take(BROKEN if broken else None)
