"""The tables that say what is wired to a node. `hardware` checks them against the board and each other."""

import re
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, Strict, ValidationError, WrapValidator, model_validator
from pydantic_core.core_schema import ValidatorFunctionWrapHandler

from ondol_gateway.site.boards import PROFILES, Profile
from ondol_gateway.site.ethernet import Ethernet
from ondol_gateway.site.fields import (
    FieldError,
    Flag,
    Gpio,
    Name,
    Number,
    Table,
    between,
    counted,
    gpio_number,
    known_word,
    one_of,
    pin_name,
    quoted,
    unknown,
)
from ondol_node.hardware.drivers.table import OUTPUTS, SENSORS
from ondol_node.hardware.wiring import check_value

MAX_ZONES_PER_NODE = 12
MAX_LOOPS = 16  # of one zone
DS18B20_FAMILY = 0x28

EXPANDERS = tuple(name for name, kind in OUTPUTS.items() if kind.pins)

_PROBE_KEYS = {
    name: (*("pin" if key == "gpio" else key for key in kind.keys), *(["address"] if kind.addresses else []))
    for name, kind in SENSORS.items()
    if not kind.measures_flow
}


def limits(kind: str, key: str) -> tuple[float, float]:
    """The lowest and highest value that a sensor's driver takes for a key that is a number."""
    rule = SENSORS[kind].keys[key]
    assert isinstance(rule, tuple)
    return rule[0], rule[1]


def crc8(data: bytes) -> int:
    """The 1-Wire checksum, which is 0 over an intact id."""
    crc = 0
    for byte in data:
        crc ^= byte
        for _ in range(8):
            crc = crc >> 1 ^ (0x8C if crc & 1 else 0)
    return crc


def _rom(text: str) -> str:
    """Family code first, from that order, from ESPHome's reverse of it, or from Linux's form without a checksum."""
    text = text.strip().lower()
    if re.fullmatch(r"28-[0-9a-f]{12}", text):
        rom = bytes([DS18B20_FAMILY]) + bytes.fromhex(text[3:])[::-1]
        return (rom + bytes([crc8(rom)])).hex()
    digits = re.sub(r"0x|[-:., ]", "", text)
    if not re.fullmatch(r"[0-9a-f]{16}", digits):
        raise FieldError(f"{quoted(text)} is not a DS18B20's id of 16 hex digits; `ondol node scan` lists them")
    given = bytes.fromhex(digits)
    orders = [rom for rom in (given, given[::-1]) if rom[0] == DS18B20_FAMILY]
    if not orders:
        raise FieldError(f"{quoted(text)} is not a DS18B20's id, which begins with 28")
    for rom in orders:
        if crc8(rom) == 0:
            return rom.hex()
    raise FieldError(f"{quoted(text)} fails its own checksum, so a digit is wrong; copy it from `ondol node scan`")


def _short_for(value: object, handler: ValidatorFunctionWrapHandler, long_form: object) -> Any:
    """Validate the long form of a value, but report a fault at the key that the file really has."""
    try:
        return handler(long_form)
    except ValidationError as error:
        if value is not long_form and isinstance(cause := error.errors()[0].get("ctx", {}).get("error"), FieldError):
            raise FieldError(str(cause)) from None
        raise


def _one_or_more(value: object, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict):  # its keys stay in the path
        return handler([value])
    return _short_for(value, handler, value if isinstance(value, list | tuple) else [value])


def _ethernet(value: object, _: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict):
        return Ethernet.model_validate(value)
    if not isinstance(value, bool | Ethernet):
        raise FieldError("must be true for the board's own port, or a table with a phy and its pins")
    return value


def _relay(value: object, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict) and "kind" in value:
        return DriverOutput.of(value)
    return _short_for(value, handler, value if isinstance(value, dict | Relay) else {"pin": value})


def _probe(value: object, handler: ValidatorFunctionWrapHandler) -> Any:
    if isinstance(value, dict | Probe):
        return handler(value)
    if not isinstance(value, str):
        raise FieldError('must be a DS18B20\'s id in quotes, "sht3x", "sht4x", or a table with a kind')
    is_id = re.match(r"\s*[0-9a-f]{2}|\s*0x", value, re.IGNORECASE)
    return _short_for(value, handler, {"rom" if is_id else "kind": value})


_Address = Annotated[int, Strict()]
_Offset = Annotated[Number, between(-10, 10)]


class Relay(Table):
    """One switched output. What it leaves unsaid is the node's or the zone's."""

    pin: Annotated[int | str, BeforeValidator(pin_name)]
    active_low: Flag | None = None
    normally_open: Flag | None = None


class DriverOutput(Relay):
    """An output that is given by its driver's ``kind`` and that driver's own keys, and so needs no pin."""

    pin: str = ""
    kind: str
    settings: dict[str, Any]

    @classmethod
    def of(cls, table: dict[str, Any]) -> Self:
        """The output that the table describes. Raises `FieldError` for a key that breaks the driver's rules."""
        name = known_word("kind of output", table["kind"], [name for name in OUTPUTS if name not in EXPANDERS])
        kind, flags = OUTPUTS[name], {key: table[key] for key in ("active_low", "normally_open") if key in table}
        settings = {key: value for key, value in table.items() if key != "kind" and key not in flags}
        known = [*kind.keys, *(["address"] if kind.addresses else [])]
        for key in sorted(settings.keys() - known):
            raise FieldError(unknown("key", key, known), key)
        for key, rule in kind.keys.items():
            if (value := kind.settings(settings).get(key)) is None:
                raise FieldError(f'needs its {key}, as in {{ kind = "{name}", {key} = ... }}')
            try:
                if isinstance(rule, str):
                    settings[key] = gpio_number(value)
                else:
                    check_value(key, rule, value)
            except ValueError as error:
                raise FieldError(str(error), key) from None
        return cls.model_validate({"kind": name, "settings": settings, **flags})


class Probe(Table):
    """A thermometer. ``offset``, in K, is added to its readings; resistances are in ohms."""

    kind: Annotated[str, one_of("probe", _PROBE_KEYS)] = "ds18b20"
    rom: Annotated[str, AfterValidator(_rom)] | None = None
    address: _Address | None = None
    pin: Gpio | None = None
    r25: Annotated[Number, between(*limits("ntc", "r25"), "Ω")] | None = None
    beta: Annotated[Number, between(*limits("ntc", "beta"), "K")] | None = None
    series: Annotated[Number, between(*limits("ntc", "series"), "Ω")] | None = None
    offset: _Offset = 0.0

    @model_validator(mode="after")
    def _keys_fit_kind(self) -> Self:
        for key in sorted(self.model_fields_set - {"kind", "offset", *_PROBE_KEYS[self.kind]}):
            kinds = " or ".join(f'"{kind}"' for kind, keys in _PROBE_KEYS.items() if key in keys)
            raise FieldError(f"belongs to kind = {kinds}, and this probe is a {self.kind}", key)
        for key in {"rom", "pin"}.intersection(_PROBE_KEYS[self.kind]) - self.model_fields_set:
            raise FieldError(f'needs its {key}, as in {{ kind = "{self.kind}", {key} = ... }}')
        return self


_Relay = Annotated[Relay, WrapValidator(_relay)]
_Probe = Annotated[Probe, WrapValidator(_probe)]


class FlowMeter(Table):
    """Pulses for the water through the whole manifold. ``offset`` is in l/min."""

    pin: Gpio
    pulses_per_litre: Annotated[Number, between(*limits("pulse", "pulses_per_litre"))]
    offset: _Offset = 0.0


class MixerTable(Table):
    """A three-point mixing valve. ``travel_s`` is from shut to fully open."""

    open: _Relay
    close: _Relay
    travel_s: Annotated[Number, between(10, 900, "s")]


class I2c(Table):
    """The pins of the I²C bus."""

    sda: Gpio
    scl: Gpio


class ExpanderTable(Table):
    """A chip that adds outputs over I²C."""

    chip: Annotated[str, one_of("chip", EXPANDERS)]
    address: _Address | None = None
    active_low: Flag | None = None


class ZoneWiring(Table):
    """A zone's actuators and probes."""

    valve: Annotated[tuple[_Relay, ...], counted(1, MAX_LOOPS, "relays"), WrapValidator(_one_or_more)]
    normally_open: Flag | None = None
    air: _Probe | None = None
    floor: _Probe | None = None
    return_: _Probe | None = Field(default=None, alias="return")


class Wiring(Table):
    """A board and all that is connected to it."""

    board: Annotated[str, one_of("board", PROFILES)] = "devkit"
    psram: Flag | None = None
    ethernet: Annotated[Ethernet | bool, WrapValidator(_ethernet)] = False
    onewire: Annotated[tuple[Gpio, ...], counted(1, 4, "pins"), WrapValidator(_one_or_more)] | None = None
    i2c: I2c | None = None
    expanders: Annotated[dict[Name, ExpanderTable], counted(0, 8, "expanders")] = Field(default_factory=dict)
    active_low: Flag = False
    normally_open: Flag = False
    pump: _Relay | None = None
    demand: _Relay | None = None
    mixer: MixerTable | None = None
    supply: _Probe | None = None
    outdoor: _Probe | None = None
    flow: FlowMeter | None = None
    air_probes: dict[Name, _Probe] = Field(default_factory=dict)  # for zones on other nodes
    wiring: Annotated[dict[Name, ZoneWiring], counted(0, MAX_ZONES_PER_NODE, "zones")] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _board_has_it(self) -> Self:
        board = self.profile
        if board.psram is not None and self.psram not in (None, board.psram):
            raise FieldError(f"{board.a_title} {'always has' if board.psram else 'has no'} PSRAM", "psram")
        if self.ethernet is True and not board.ethernet:
            raise FieldError(
                f"{board.a_title} has no port of its own; give a table with a phy and its pins", "ethernet"
            )
        return self

    @property
    def profile(self) -> Profile:
        """What its board brings."""
        return PROFILES[self.board]

    @property
    def has_psram(self) -> bool:
        """Whether its board has PSRAM, by its profile or else as stated."""
        return bool(self.profile.psram or self.psram)

    @property
    def ethernet_port(self) -> Ethernet | None:
        """The port that it uses in place of Wi-Fi, if any."""
        if isinstance(self.ethernet, Ethernet):
            return self.ethernet
        return Ethernet.model_validate(self.profile.ethernet) if self.ethernet else None

    def relays(self) -> Iterator[Relay]:
        """Every output that it switches."""
        for zone in self.wiring.values():
            yield from zone.valve
        yield from filter(None, (self.pump, self.demand))
        if self.mixer:
            yield from (self.mixer.open, self.mixer.close)

    def probes(self) -> dict[str, Probe]:
        """Its thermometers, by their names in the ``hardware`` document."""
        probes = {"supply": self.supply, "outdoor": self.outdoor}
        for name, zone in self.wiring.items():
            probes |= {f"air/{name}": zone.air, f"floor/{name}": zone.floor, f"return/{name}": zone.return_}
        probes |= {f"air/{name}": probe for name, probe in self.air_probes.items()}
        return {name: probe for name, probe in probes.items() if probe}
