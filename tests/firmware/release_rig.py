"""A node of any release, by the few names that all have. A line of input is the minutes to run, and is echoed."""

import sys
import time

from ondol_node.board import Board
from ondol_node.node import Node


class ColdRooms(Board):
    ticks = 0
    outputs = {}  # noqa: RUF012

    def ticks_ms(self):
        return self.ticks

    def boot_id(self):
        return int(sys.argv[2])

    def has(self, sensor):
        return True

    def read(self, sensor):
        return 33.0 if sensor == "supply" else 17.0

    def write(self, output, on):
        self.outputs[output] = on

    def set_supply(self, celsius):
        pass


board = ColdRooms()
node = Node(
    board,
    {"site": "test-home", "node": "node1", "host": "127.0.0.1", "port": int(sys.argv[1]), "keepalive_s": 0},
    "data",
)
while line := sys.stdin.readline():
    for minute in range(int(line) + 1):
        board.ticks += 60_000 * bool(minute)
        while node.poll():
            pass
    time.sleep_ms(2)
    print(",".join(sorted(name for name, on in board.outputs.items() if on)))
