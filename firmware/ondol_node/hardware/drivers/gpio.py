"""Relays on the ESP32's own pins."""

from machine import Pin

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Body


class Gpio:
    """An `OutputDriver` whose channels are the pins themselves."""

    def __init__(self, buses: "Body") -> None:
        pass

    def add(self, settings: "Body", level: bool) -> Pin:
        return Pin(settings["gpio"], Pin.OUT, value=level)  # the level is set before the pin is enabled

    def write(self, channel: Pin, level: bool) -> bool:
        channel.value(level)
        return True

    def refresh(self) -> bool:
        return True
