"""The PCF8574 and MCP23017 port expanders, as outputs.

They are rewritten every 2 s in case a surge has reset them. An MCP23017's latches are read back before its pins are
enabled.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

_IODIR = 0x00
_IOCON_IF_BANKED = 0x05  # otherwise an interrupt mask, where zero does no harm
_OLAT = 0x14


class Expander:
    """Pins that nobody claims stay inputs. No bus error escapes."""

    def __init__(self, i2c: "I2C", address: int, mcp23017: bool) -> None:
        self._i2c = i2c
        self._address = address
        self._mcp23017 = mcp23017
        self._levels = self._inputs = 0xFFFF
        self._sent = False

    def claim(self, bit: int, high: bool) -> None:
        """Make a pin an output at the next ``send``."""
        self._inputs &= ~bit
        if not high:
            self._levels &= ~bit

    def set(self, bit: int, high: bool) -> bool:
        """Change a pin, and say whether the chip has it. After a failure, only a change or ``send`` tries again."""
        levels = self._levels | bit if high else self._levels & ~bit
        if levels != self._levels:
            self._levels = levels
            self.send()
        return self._sent

    def send(self) -> bool:
        """Write the whole state, and say whether that worked."""
        i2c, address, levels = self._i2c, self._address, self._levels.to_bytes(2, "little")
        try:
            if self._mcp23017:
                i2c.writeto_mem(address, _IOCON_IF_BANKED, b"\0")
                i2c.writeto_mem(address, _OLAT, levels)
                # The latches reset to low, which is on for most relay boards: enable no pin before they are right.
                self._sent = i2c.readfrom_mem(address, _OLAT, 2) == levels
                i2c.writeto_mem(address, _IODIR, (self._inputs if self._sent else 0xFFFF).to_bytes(2, "little"))
            else:
                self._sent = i2c.writeto(address, levels[:1]) == 1
        except OSError:
            self._sent = False
        return self._sent
