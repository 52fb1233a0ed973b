"""Makes the buses and drivers that a checked wiring asks for. It is needed only at boot."""

from machine import I2C, Pin

from ondol_node.hardware.drivers.table import OUTPUTS, SENSORS, output_kind
from ondol_node.hardware.outputs import Outputs
from ondol_node.hardware.sensors import Sensors
from ondol_node.heap import intern

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ds18x20 import DS18X20

    from ondol_node.fields import Body
    from ondol_node.hardware.drivers import OutputDriver, SensorDriver
    from ondol_node.hardware.outputs import Route

_I2C_HZ = 100_000  # the PCF8574's top speed
_I2C_TIMEOUT_US = 50_000  # it is counted in scheduler ticks of 10 ms, and a transfer may begin just before one


def open_i2c(sda: int, scl: int) -> I2C:
    """The I2C bus on these pins."""
    return I2C(0, sda=Pin(sda), scl=Pin(scl), freq=_I2C_HZ, timeout=_I2C_TIMEOUT_US)


def open_onewire(gpio: int) -> "DS18X20":
    """The 1-Wire bus on this pin."""
    from ds18x20 import DS18X20
    from onewire import OneWire

    return DS18X20(OneWire(Pin(gpio)))


def fit_outputs(wiring: "Body", buses: "Body") -> Outputs:
    """The outputs, all off. The I2C bus is opened into ``buses``."""
    if lines := (wiring.get("buses") or {}).get("i2c"):
        buses["i2c"] = open_i2c(lines["sda"], lines["scl"])
    drivers: dict[tuple[str, int | None], OutputDriver] = {}

    def route(output: "Body") -> "Route":
        kind = OUTPUTS[output_kind(output)]
        settings = kind.settings(output)
        device = kind.driver, settings.get("address")
        if device not in drivers:
            drivers[device] = kind.make(buses)
        off = output.get("active_low", False) != output.get("normally_open", False)
        return drivers[device], drivers[device].add(settings, off), off

    routes = {intern(name): tuple(map(route, loops)) for name, loops in (wiring.get("outputs") or {}).items()}
    if mixer := wiring.get("mixer"):
        for way in ("open", "close"):
            routes[way] = (route(mixer[way]),)
    outputs = Outputs(routes, list(drivers.values()))
    outputs.refresh()
    return outputs


def fit_sensors(wiring: "Body", buses: "Body") -> Sensors:
    """The sensors, none of them read yet. The 1-Wire buses are opened into ``buses``."""
    buses["onewire"] = [open_onewire(gpio) for gpio in (wiring.get("buses") or {}).get("onewire") or ()]
    drivers: dict[str, SensorDriver] = {}
    channels = {}
    for channel, (name, sensor) in enumerate((wiring.get("sensors") or {}).items()):
        kind = SENSORS[sensor["kind"]]
        if kind.driver not in drivers:
            drivers[kind.driver] = kind.make(buses)
        drivers[kind.driver].add(kind.settings(sensor), channel)
        channels[intern(name)] = channel
    return Sensors(buses, channels, list(drivers.values()))
