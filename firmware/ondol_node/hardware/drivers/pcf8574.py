"""The PCF8574 port expander, which has no registers: a pin that is written high is also an input."""

from ondol_node.hardware.drivers.expander import Expander

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C


class Pcf8574(Expander):
    """Eight outputs."""

    def send(self, i2c: "I2C", address: int, levels: int, inputs: int) -> bool:
        return i2c.writeto(address, bytes((levels & 0xFF,))) == 1
