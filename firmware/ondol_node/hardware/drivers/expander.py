"""What the drivers of I2C port expanders share."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

    from ondol_node.fields import Body


class Expander:
    """An `OutputDriver` for one chip of up to 16 pins, whose channels are bit masks. Unused pins stay inputs."""

    def __init__(self, buses: "Body") -> None:
        self._i2c: I2C = buses["i2c"]
        self._address = 0
        self._levels = self._inputs = 0xFFFF
        self._sent = False

    def add(self, settings: "Body", level: bool) -> int:
        self._address = settings["address"]
        bit: int = 1 << settings["pin"]
        self._inputs &= ~bit
        if not level:
            self._levels &= ~bit
        return bit

    def write(self, channel: int, level: bool) -> bool:
        """Whether the chip has the level. After a failure, only a change or ``refresh`` tries again."""
        levels = self._levels | channel if level else self._levels & ~channel
        if levels != self._levels:
            self._levels = levels
            self.refresh()
        return self._sent

    def refresh(self) -> bool:
        try:
            self._sent = self.send(self._i2c, self._address, self._levels, self._inputs)
        except (OSError, MemoryError):
            self._sent = False
        return self._sent

    def send(self, i2c: "I2C", address: int, levels: int, inputs: int) -> bool:
        """Whether the chip took its whole state, which a surge may have reset."""
        raise NotImplementedError
