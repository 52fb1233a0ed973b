"""Temperature from Sensirion's SHT3x and SHT4x: single shots at high precision, without clock stretching."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from machine import I2C

    from ondol_node.fields import Body
    from ondol_node.hardware.drivers import Take

_MEASURING_MS = 20  # at most 15.5 for the SHT3x, and 8.3 for the SHT4x


def crc8(data: bytes) -> int:
    """Polynomial 0x31, from 0xFF."""
    crc = 0xFF
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = (crc << 1 ^ (0x31 if crc & 0x80 else 0)) & 0xFF
    return crc


class Sht:
    """A `SensorDriver` for both, which differ only in the command."""

    def __init__(self, buses: "Body") -> None:
        self._i2c: I2C = buses["i2c"]
        self._probes: list[tuple[int, int, bytes, float]] = []

    def add(self, settings: "Body", channel: int) -> None:
        command = b"\x24\x00" if settings["kind"] == "sht3x" else b"\xfd"
        self._probes.append((channel, settings["address"], command, settings["offset"]))

    def measure(self, take: "Take") -> "Iterator[int]":
        for channel, address, command, offset in self._probes:
            try:
                self._i2c.writeto(address, command)
                yield _MEASURING_MS
                data = self._i2c.readfrom(address, 6)
            except OSError:
                continue
            if crc8(data[:2]) == data[2]:
                take(channel, 175 * (data[0] << 8 | data[1]) / 65535 - 45 + offset)

    def ids(self) -> "dict[int, str]":
        return {probe[0]: "i2c:" + hex(probe[1]) for probe in self._probes}
