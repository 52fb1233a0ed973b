"""The TCA9554 port expander, and the PCA9554 that it replaces."""

from ondol_node.hardware.drivers.expander import Expander

TYPE_CHECKING = False
if TYPE_CHECKING:
    from machine import I2C

_OUTPUT = 1
_CONFIGURATION = 3


class Tca9554(Expander):
    """Eight outputs."""

    def send(self, i2c: "I2C", address: int, levels: int, inputs: int) -> bool:
        latches = bytes((levels & 0xFF,))
        i2c.writeto_mem(address, _OUTPUT, latches)
        # The latches reset to high, which is on for the boards that use it: enable no pin before they are right.
        taken = i2c.readfrom_mem(address, _OUTPUT, 1) == latches
        i2c.writeto_mem(address, _CONFIGURATION, bytes((inputs & 0xFF if taken else 0xFF,)))
        return taken
