"""DS18B20 probes, through the drivers that MicroPython ships."""

from array import array
from binascii import hexlify, unhexlify

from ondol_node.control.sensors import POWER_ON_VALUE
from ondol_node.hardware.drivers import BROKEN

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ds18x20 import DS18X20

    from ondol_node.fields import Body
    from ondol_node.hardware.drivers import Take

_CONVERSION_MS = 800  # 750 at 12 bits
_READS_PER_TURN = 4  # of 12 ms each
# A probe's record is its ROM in 8 bytes, its channel, and the bus on which it last answered.
_CHANNEL = 8
_BUS = 9
_RECORD = 10


class Ds18b20:
    """A `SensorDriver` that looks for each probe on every 1-Wire bus in turn, and stays with the one that answers."""

    def __init__(self, buses: "Body") -> None:
        self._buses: list[DS18X20] = buses["onewire"]
        self._records = bytearray()
        self._offsets = array("f")

    def add(self, settings: "Body", channel: int) -> None:
        self._records += unhexlify(settings["rom"]) + bytes((channel, 0))
        self._offsets.append(settings["offset"])

    def measure(self, take: "Take") -> "Iterator[int]":
        buses, records, reads = self._buses, self._records, 0
        for bus in buses:
            try:
                bus.convert_temp()
            except MemoryError:  # the probes would repeat their last readings
                raise
            except Exception:  # an empty bus, whose probes will not answer either
                pass
        yield _CONVERSION_MS
        for at in range(0, len(records), _RECORD):
            for _ in buses:
                celsius = read(buses[records[at + _BUS]], records[at : at + _CHANNEL])
                reads += 1
                if celsius is not None:
                    fault = celsius in (BROKEN, POWER_ON_VALUE)  # which an offset would disguise
                    take(records[at + _CHANNEL], celsius if fault else celsius + self._offsets[at // _RECORD])
                    if celsius != BROKEN:
                        break
                records[at + _BUS] = (records[at + _BUS] + 1) % len(buses)
            if reads >= _READS_PER_TURN:
                reads = 0
                yield 0

    def ids(self) -> "dict[int, str]":
        records = self._records
        starts = range(0, len(records), _RECORD)
        return {records[at + _CHANNEL]: hexlify(records[at : at + _CHANNEL]).decode() for at in starts}


def read(bus: "DS18X20", rom: "bytes | bytearray") -> float | None:
    """°C, ``BROKEN`` from a bus that is held low, or None."""
    try:
        celsius = bus.read_temp(rom)
    except Exception:  # the driver has no class of its own for a CRC error
        return None
    return celsius if any(bus.buf) else BROKEN  # all zeros pass the CRC, but a true 0 °C has other bits set
