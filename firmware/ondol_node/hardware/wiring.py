"""Refuses wiring that the drivers cannot use. Imports nothing of the ESP32's, so the gateway can call it too."""

from ondol_node.fields import in_range, listed, number, whole
from ondol_node.hardware.drivers.table import OUTPUTS, SENSORS, output_kind

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ondol_node.fields import Body
    from ondol_node.hardware.drivers.table import Kind

# 1 and 3 are the console, 6 to 11 the flash, and 12 held high stops the boot.
_OUTPUT_PINS = (0, 2, 4, 5, 13, 14, 15, 16, 17, 18, 19, 21, 22, 23, 25, 26, 27, 32, 33)
_ANALOGUE_PINS = (32, 33, 34, 35, 36, 37, 38, 39)
_PINS = {"relay": _OUTPUT_PINS, "analogue": _ANALOGUE_PINS, "pulse": _OUTPUT_PINS + _ANALOGUE_PINS}


def check(wiring: object) -> None:
    """Raise ValueError, naming the place and the cause, unless the wiring is usable."""
    used: list[object] = []
    place = "hardware"
    try:
        body = _table(wiring, "buses sensors outputs mixer")
        place = "buses"
        buses = _table(body.get("buses") or {}, "onewire i2c")
        for pin in listed(buses.get("onewire") or [], "onewire", 0, 8):
            _claim_pin(used, pin, _OUTPUT_PINS)
        if buses.get("i2c"):
            for line in ("sda", "scl"):
                _claim_pin(used, _table(buses["i2c"], "sda scl").get(line), _OUTPUT_PINS)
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
    for key in value:
        if keys and key not in keys.split():
            raise ValueError(f"unknown key {key}")
    return value


def _check_name(name: str, plain: "tuple[str, ...]", zoned: "tuple[str, ...]") -> None:
    role, _, zone = name.partition("/")
    if name not in plain and not (zone and role in zoned):
        raise ValueError("unknown name")


def _claim(used: "list[object]", what: str) -> None:
    if what in used:
        raise ValueError(what + " is used twice")
    used.append(what)


def _claim_pin(used: "list[object]", pin: object, usable: "tuple[int, ...]") -> None:
    if whole(pin, "gpio", 0, 39) not in usable:
        raise ValueError(f"GPIO {pin} cannot do this")
    _claim(used, f"GPIO {pin}")


def _check_sensor(used: "list[object]", buses: "Body", name: str, sensor: "Body") -> None:
    kind = _kind(SENSORS, sensor.get("kind"), "kind")
    in_range(sensor.get("offset", 0), "offset", -10, 10)
    if kind.measures_flow != (name == "flow"):
        raise ValueError("only flow is of kind pulse")
    _check_part(used, buses, kind, sensor, "kind offset")  # rooms may share a probe, so nothing else is claimed


def _check_output(used: "list[object]", buses: "Body", value: object, valve: bool) -> None:
    output = _table(value)
    name = output_kind(output)
    kind = _kind(OUTPUTS, name, "expander" if "expander" in output else "kind")
    for key in ("active_low", "normally_open"):
        if not isinstance(output.get(key, False), bool):
            raise ValueError(key + " must be true or false")
    if output.get("normally_open") and not valve:
        raise ValueError("only a valve can be normally open")
    _check_part(used, buses, kind, output, "active_low normally_open " + ("expander pin" if kind.pins else "kind"))
    if kind.starts_high and not output.get("active_low"):
        raise ValueError(f"a {name} starts high, so needs active_low")
    address = kind.settings(output).get("address")
    if address is not None:
        if any((address, other) in used for other in OUTPUTS if other != name):
            raise ValueError(f"no {name} can be at {address}")
        used.append((address, name))
    if kind.pins:
        _claim(used, f"pin {whole(output.get('pin'), 'pin', 0, kind.pins - 1)} at {address}")


def _kind(kinds: "dict[str, Kind]", name: object, key: str) -> "Kind":
    if not isinstance(name, str) or name not in kinds:
        raise ValueError("unknown " + key)
    return kinds[name]


def _check_part(used: "list[object]", buses: "Body", kind: "Kind", part: "Body", other_keys: str) -> None:
    _table(part, " ".join([other_keys] + list(kind.keys) + ["address"] * bool(kind.addresses)))
    if kind.bus and not buses.get(kind.bus):
        raise ValueError("needs the bus " + kind.bus)
    settings = kind.settings(part)
    if kind.addresses and whole(settings["address"], "address", 0, 127) not in kind.addresses:
        raise ValueError(f"address must be one of {kind.addresses}")
    for key, rule in kind.keys.items():
        if isinstance(rule, str):
            _claim_pin(used, settings.get(key), _PINS[rule])
        else:
            check_value(key, rule, settings.get(key))


def check_value(key: str, rule: "Any", value: object) -> None:
    """Raise ValueError unless the value meets a driver's rule that is a range or a function."""
    if isinstance(rule, tuple):
        in_range(value, key, rule[0], rule[1])
    else:
        rule(value)
