"""Refuses wiring that the drivers cannot use. Imports nothing of the ESP32's, so the gateway can call it too."""

import sys

from ondol_node.fields import in_range, listed, number, whole
from ondol_node.hardware.drivers.table import OUTPUTS, SENSORS, output_kind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ondol_node.fields import Body
    from ondol_node.hardware.drivers.table import DriverKind

# By chip, the GPIOs that can drive, those that can read a voltage, and the strapping pins that only a board's maker
# may give a relay. The rest are the console, USB, flash or PSRAM. The site file's rules are stricter, and say why.
_PINS = {
    "esp32": ((0, 2, 4, 5, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33), range(32, 40), (12,)),
    "esp32s3": ((1, 2, 21, 38, 39, 40, 41, 42, 47, 48) + tuple(range(4, 19)), range(1, 11), (0, 3, 45, 46)),
}


class _UsedPins:
    """Hands out each pin of a chip once."""

    def __init__(self, chip: object) -> None:
        if not isinstance(chip, str) or chip not in _PINS:
            raise ValueError("unknown chip")
        running = chip_of(getattr(sys.implementation, "_machine", ""))
        if running.startswith("esp32") and running != chip:  # one's relay pins are the other's flash
            raise ValueError(f"is for an {chip}, and this is an {running}")
        self.chips: dict[int, str] = {}  # the kinds of output, by I2C address
        self._pins = _PINS[chip]
        self._used: list[str] = []

    def claim(self, what: str) -> None:
        if what in self._used:
            raise ValueError(what + " is used twice")
        self._used.append(what)

    def claim_pin(self, pin: object, use: str, soldered: bool = False) -> None:
        gpio = whole(pin, "gpio", 0, 48)
        driving, analogue, strapping = self._pins
        drives = use != "analogue" and (gpio in driving or (soldered and gpio in strapping))
        if not (drives or (use in ("analogue", "pulse") and gpio in analogue)):
            raise ValueError(f"GPIO {gpio} cannot do this")
        self.claim(f"GPIO {gpio}")


def chip_of(machine: str) -> str:
    """The chip's name, such as ``esp32s3``, from MicroPython's description of the machine."""
    name = machine.split(" with ")[-1].replace("-", "").lower()
    if not name.startswith("esp32"):
        return name
    return name[:7] if name[5:6] in "schp" and name[6:7].isdigit() else "esp32"  # a PICO-D4 is an original one


def check(wiring: object) -> None:
    """Raise ValueError, naming the place and the cause, unless the wiring is usable."""
    place = "hardware"
    try:
        body = _table(wiring, "chip buses sensors outputs mixer")
        used = _UsedPins(body.get("chip") or "esp32")
        place = "buses"
        buses = _table(body.get("buses") or {}, "onewire i2c")
        for pin in listed(buses.get("onewire") or [], "onewire", 0, 8):
            used.claim_pin(pin, "bus")
        if buses.get("i2c"):
            for line in ("sda", "scl"):
                used.claim_pin(_table(buses["i2c"], "sda scl").get(line), "bus")
        place = "sensors"
        sensors = _table(body.get("sensors") or {})
        for place, sensor in sensors.items():
            _check_name(place, ("outdoor", "supply", "flow"), ("air", "floor", "return"))
            _check_sensor(used, buses, place, _table(sensor))
        place = "outputs"
        for place, relays in _table(body.get("outputs") or {}).items():
            _check_name(place, ("pump", "demand"), ("valve",))
            for relay in listed(relays, "relays", 1, 16):
                _check_output(used, buses, relay, place.startswith("valve/"))
        place = "mixer"
        if body.get("mixer"):
            mixer = _table(body["mixer"], "open close travel_s")
            number(mixer, "travel_s", 10, 900)
            for way in ("open", "close"):
                _check_output(used, buses, mixer.get(way), False)
            if "supply" not in sensors:
                raise ValueError("needs a supply sensor")
    except ValueError as error:
        raise ValueError(f"{place}: {error}") from None


def _table(value: object, keys: str = "") -> "Body":
    if not isinstance(value, dict):
        raise ValueError("must be an object")
    known = keys.split()
    for key in value if known else ():
        if key not in known:
            raise ValueError(f"unknown key {key}")
    return value


def _check_name(name: str, plain: "tuple[str, ...]", zoned: "tuple[str, ...]") -> None:
    role, _, zone = name.partition("/")
    if name not in plain and not (zone and role in zoned):
        raise ValueError("unknown name")


def _check_sensor(used: _UsedPins, buses: "Body", name: str, sensor: "Body") -> None:
    kind = _kind(SENSORS, sensor.get("kind"), "kind")
    in_range(sensor.get("offset", 0), "offset", -10, 10)
    if kind.measures_flow != (name == "flow"):
        raise ValueError("only flow is of kind pulse")
    _check_part(used, buses, kind, sensor, "kind offset")  # rooms may share a probe, so nothing else is claimed


def _check_output(used: _UsedPins, buses: "Body", value: object, valve: bool) -> None:
    output = _table(value)
    name = output_kind(output)
    kind = _kind(OUTPUTS, name, "expander" if "expander" in output else "kind")
    for key in ("active_low", "normally_open", "soldered"):
        if not isinstance(output.get(key, False), bool):
            raise ValueError(key + " must be true or false")
    if output.get("normally_open") and not valve:
        raise ValueError("only a valve can be normally open")
    place = "expander pin" if kind.pins else "kind soldered"
    _check_part(used, buses, kind, output, "active_low normally_open " + place)
    if kind.starts_high and not output.get("active_low"):
        raise ValueError(f"a {name} starts high, so needs active_low")
    address = kind.settings(output).get("address")
    if address is not None and used.chips.setdefault(address, name) != name:
        raise ValueError(f"no {name} can be at {address}")
    if kind.pins:
        used.claim(f"pin {whole(output.get('pin'), 'pin', 0, kind.pins - 1)} at {address}")


def _kind(kinds: "dict[str, DriverKind]", name: object, key: str) -> "DriverKind":
    if not isinstance(name, str) or name not in kinds:
        raise ValueError("unknown " + key)
    return kinds[name]


def _check_part(used: _UsedPins, buses: "Body", kind: "DriverKind", part: "Body", other_keys: str) -> None:
    _table(part, " ".join([other_keys] + list(kind.keys) + ["address"] * bool(kind.addresses)))
    if kind.bus and not buses.get(kind.bus):
        raise ValueError("needs the bus " + kind.bus)
    settings = kind.settings(part)
    if kind.addresses and whole(settings["address"], "address", 0, 127) not in kind.addresses:
        raise ValueError(f"address must be one of {kind.addresses}")
    for key, rule in kind.keys.items():
        if isinstance(rule, str):
            used.claim_pin(settings.get(key), rule, part.get("soldered", False))
        else:
            check_value(key, rule, settings.get(key))


def check_value(key: str, rule: "Any", value: object) -> None:
    """Raise ValueError unless the value meets a driver's rule that is a range or a function."""
    if isinstance(rule, tuple):
        in_range(value, key, rule[0], rule[1])
    else:
        rule(value)
