"""Every kind of sensor and output. The node's wiring check and the gateway's site file know them only from here."""

from binascii import unhexlify

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ondol_node.fields import Body

    Rule = str | tuple[float, ...] | Callable[[object], None]


class DriverKind:
    """``driver`` is a file of this folder and a class in it.

    A kind on I2C has ``addresses``, the first being the default. An expander has ``pins`` as well, and ``starts_high``
    if it drives them high at power-on. Each further keyword is a key of the kind's wiring, with its rule:

    - ``"relay"``, ``"analogue"`` or ``"pulse"``: a GPIO that is fit for that use;
    - ``(lowest, highest)`` or ``(lowest, highest, default)``: a number;
    - a function that raises ValueError for a bad value.
    """

    def __init__(
        self,
        driver: str,
        bus: str = "",
        addresses: "tuple[int, ...]" = (),
        pins: int = 0,
        starts_high: bool = False,
        measures_flow: bool = False,
        **keys: "Rule",
    ) -> None:
        self.driver = driver
        self.bus = bus
        self.addresses = addresses
        self.pins = pins
        self.starts_high = starts_high
        self.measures_flow = measures_flow
        self.keys = keys

    def settings(self, wiring: "Body") -> "Body":
        """A part's wiring with the defaults filled in."""
        settings: Body = {key: rule[2] for key, rule in self.keys.items() if isinstance(rule, tuple) and len(rule) > 2}
        settings["offset"] = 0
        if self.addresses:
            settings["address"] = self.addresses[0]
        settings.update(wiring)
        return settings

    def make(self, buses: "Body") -> "Any":
        """A new driver, whose file is loaded only now."""
        module, name = self.driver.split(".")
        return getattr(__import__("ondol_node.hardware.drivers." + module, None, None, [name]), name)(buses)


def output_kind(wiring: "Body") -> "Any":
    """The name in ``OUTPUTS`` that an output's wiring asks for."""
    return wiring.get("kind") or wiring.get("expander") or "gpio"


def _rom(value: object) -> None:
    if not isinstance(value, str) or len(value) != 16 or unhexlify(value)[0] not in (0x10, 0x22, 0x28):
        raise ValueError("rom must be 16 hex digits, such as 28...")


_OHMS = (1000, 200_000, 10_000)
_FROM_0X20 = tuple(range(0x20, 0x28))
_FROM_0X38 = tuple(range(0x38, 0x40))  # of a chip whose name ends in A

SENSORS = {
    "ds18b20": DriverKind("ds18b20.Ds18b20", "onewire", rom=_rom),
    "sht3x": DriverKind("sht.Sht", "i2c", (0x44, 0x45)),
    "sht4x": DriverKind("sht.Sht", "i2c", (0x44, 0x45, 0x46)),
    "ntc": DriverKind("ntc.Ntc", gpio="analogue", r25=_OHMS, beta=(2000, 6000, 3950), series=_OHMS),
    "pulse": DriverKind("pulse.PulseMeter", measures_flow=True, gpio="pulse", pulses_per_litre=(0.1, 10_000)),
}

OUTPUTS = {
    "gpio": DriverKind("gpio.Gpio", gpio="relay"),
    "pcf8574": DriverKind("pcf8574.Pcf8574", "i2c", _FROM_0X20 + _FROM_0X38, pins=8, starts_high=True),
    "mcp23017": DriverKind("mcp23017.Mcp23017", "i2c", _FROM_0X20, pins=16),
    "tca9554": DriverKind("tca9554.Tca9554", "i2c", _FROM_0X20 + _FROM_0X38, pins=8),
}
