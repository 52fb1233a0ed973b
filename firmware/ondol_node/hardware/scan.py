"""Lists what is on the buses, for whoever is wiring a node."""

import json
from binascii import hexlify

from utime import sleep_ms

from ondol_node.hardware.drivers import BROKEN
from ondol_node.hardware.drivers.ds18b20 import Ds18b20, read
from ondol_node.hardware.drivers.table import OUTPUTS
from ondol_node.hardware.fitting import open_i2c, open_onewire
from ondol_node.hardware.survey import identify

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator, Sequence
    from typing import Any

    from machine import I2C

    from ondol_node.fields import Body


def scan(onewire: "Iterable[int]" = (), i2c: "Sequence[int] | None" = None) -> None:
    """Print one line of JSON about 1-Wire pins and an I2C bus given as (sda, scl). It blocks, and switches nothing.

    ``{"onewire": [{gpio, rom, celsius}], "i2c": [{address, kind, celsius}], "problems": [text]}``. ``kind`` is
    sht3x, sht4x, expander (by its address alone) or null, and ``celsius`` is null without a reading.
    """
    found: Body = {"onewire": [], "i2c": [], "problems": []}
    for pin in onewire:
        bus = open_onewire(pin)
        roms = bus.scan()
        _finish(Ds18b20({"onewire": [bus]}).measure(lambda *_: None))  # with no probe added, it only converts
        for rom in roms:
            celsius = read(bus, rom)
            found["onewire"].append({"gpio": pin, "rom": hexlify(rom).decode(), "celsius": celsius})
        if not roms:
            shorted = read(bus, b"\x28" * 8) == BROKEN
            found["problems"].append(f"GPIO {pin}: " + ("the bus is held low" if shorted else "no probe answers"))
    if i2c:
        wires = open_i2c(i2c[0], i2c[1])
        found["i2c"] = [_describe(wires, address) for address in wires.scan()]
        if not found["i2c"]:
            found["problems"].append("I2C: nothing answers")
    print(json.dumps(found))


def _describe(i2c: "I2C", address: int) -> "Body":
    if chip := _finish(identify({"i2c": i2c}, address)):
        return {"address": address, "kind": chip[0], "celsius": round(chip[1], 2)}
    expander = any(kind.pins and address in kind.addresses for kind in OUTPUTS.values())
    return {"address": address, "kind": "expander" if expander else None, "celsius": None}


def _finish(task: "Iterator[int]") -> "Any":
    """What the task returns."""
    try:
        while True:
            sleep_ms(next(task))
    except StopIteration as end:
        return end.value
