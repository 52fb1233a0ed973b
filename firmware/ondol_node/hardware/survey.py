"""Reads every probe on the buses, assigned or not, while an installer is telling them apart."""

from binascii import hexlify

from utime import ticks_diff, ticks_ms

from ondol_node.hardware.drivers.table import SENSORS
from ondol_node.hardware.sensors import SURVEY_ROUND_MS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from ondol_node.fields import Body
    from ondol_node.hardware.drivers import SensorDriver
    from ondol_node.hardware.sensors import Sensors

_SEARCH_EVERY = 10  # rounds, since searching a bus blocks for as long as it takes


def survey(sensors: "Sensors", readings: "dict[str, float | None]") -> "Iterator[int]":
    """A task that keeps °C or None in ``readings``: by a DS18B20's ROM, ``i2c:0x44`` or ``gpio:34``."""
    ids: dict[int, str] = {}
    for driver in sensors.drivers:
        ids.update(driver.ids())
    assigned = {ids[channel]: name for name, channel in sensors.channels.items() if channel in ids}
    spare: list[str] = []  # ids, by their channels in `drivers`
    drivers: dict[str, SensorDriver] = {}
    values: dict[int, float] = {}

    def add(probe: str, wiring: "Body") -> None:
        kind = SENSORS[wiring["kind"]]
        if kind.driver not in drivers:
            drivers[kind.driver] = kind.make(sensors.buses)
        drivers[kind.driver].add(kind.settings(wiring), len(spare))
        spare.append(probe)

    def take(channel: int, value: float) -> None:
        values[channel] = value

    rounds = 0
    while sensors.survey_rounds:
        began = ticks_ms()
        sensors.survey_rounds -= 1
        if rounds % _SEARCH_EVERY == 0:
            for probe, wiring in (yield from _search(sensors.buses, list(assigned) + spare)).items():
                add(probe, wiring)
        rounds += 1
        values.clear()
        for driver in drivers.values():
            yield from driver.measure(take)
        for channel, probe in enumerate(spare):
            readings[probe] = _plausible(values.get(channel))
        for probe, name in assigned.items():
            readings[probe] = _plausible(sensors.read(name))
        yield SURVEY_ROUND_MS - ticks_diff(ticks_ms(), began)


def identify(buses: "Body", address: int) -> "Generator[int, None, tuple[str, float] | None]":
    """The kind of the thermometer at an I2C address and its reading in °C, or None. Yields the ms to wait."""
    values: list[float] = []
    for name in sorted(SENSORS, reverse=True):  # a maker's newer chips first
        kind = SENSORS[name]
        if address in kind.addresses:
            driver = kind.make(buses)
            driver.add(kind.settings({"kind": name, "address": address}), 0)
            yield from driver.measure(lambda _, value: values.append(value))
            if values:
                return name, values[0]
    return None


def _search(buses: "Body", known: "list[str]") -> "Generator[int, None, dict[str, Body]]":
    """The wiring of each probe that is not known yet, by its id."""
    found: dict[str, Body] = {}
    for bus in buses["onewire"]:
        try:
            for rom in bus.scan():
                if (probe := hexlify(rom).decode()) not in known:
                    found[probe] = {"kind": "ds18b20", "rom": probe}
        except Exception:  # a faulty bus, whose probes then read None
            pass
        yield 0
    if "i2c" in buses:
        for address in {address for kind in SENSORS.values() for address in kind.addresses}:
            if (probe := "i2c:" + hex(address)) not in known and (chip := (yield from identify(buses, address))):
                found[probe] = {"kind": chip[0], "address": address}
    return found


def _plausible(celsius: float | None) -> float | None:
    return round(celsius, 2) if celsius is not None and -60 < celsius < 125 and celsius != 85 else None
