"""A board on stand-ins for the chips. Import it before the firmware's hardware."""

import chips
from chips import clock, esp32

chips.install()

from ondol_node.hardware import stored  # noqa: E402
from ondol_node.hardware.esp32 import Esp32Board  # noqa: E402

BUSES = {"onewire": [4, 16], "i2c": {"sda": 21, "scl": 22}}
ROM = "28ff641e0f000034"


def make(**wiring):
    wiring["buses"] = BUSES
    stored.check(wiring)
    board = Esp32Board(wiring)
    board.fit(wiring)
    return board


def run(board, seconds, rest_ms=10):
    """The longest that one poll kept the processor, in ms."""
    end, longest = clock.now + 1000 * seconds, 0
    while clock.now < end:
        began = clock.now
        busy = board.poll()
        longest = max(longest, clock.now - began)
        if not busy:
            clock.sleep_ms(rest_ms)
    return longest


def history(pin):
    return [level for _, changed, level in esp32.changes if changed == pin]
