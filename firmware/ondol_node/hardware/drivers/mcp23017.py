"""The MCP23017 port expander."""

from ondol_node.hardware.drivers.expander import Expander

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

_IODIR = 0x00
_IOCON_IF_BANKED = 0x05  # otherwise an interrupt mask, where zero does no harm
_OLAT = 0x14


class Mcp23017(Expander):
    """Sixteen outputs."""

    def send(self, i2c: "I2C", address: int, levels: int, inputs: int) -> bool:
        latches = levels.to_bytes(2, "little")
        i2c.writeto_mem(address, _IOCON_IF_BANKED, b"\0")
        i2c.writeto_mem(address, _OLAT, latches)
        # The latches reset to low, which is on for most relay boards: enable no pin before they are right.
        taken = i2c.readfrom_mem(address, _OLAT, 2) == latches
        i2c.writeto_mem(address, _IODIR, (inputs if taken else 0xFFFF).to_bytes(2, "little"))
        return taken
