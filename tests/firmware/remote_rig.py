"""A real node on a board whose wires a test sets. Imported inside link_rig.py's interpreter."""

import time

from rig import finish

from ondol_node.board import Board
from ondol_node.control.reports import live_report
from ondol_node.node import Node


class Wires(Board):
    def __init__(self, readings):
        self.readings, self.outputs, self.supply_set, self.ticks = readings, {}, None, 0

    def ticks_ms(self):
        return self.ticks

    def boot_id(self):
        return 77

    def has(self, sensor):
        return sensor in self.readings

    def read(self, sensor):
        return self.readings.get(sensor)

    def write(self, output, on):
        self.outputs[output] = on

    def set_supply(self, celsius):
        self.supply_set = celsius


class Station:
    def __init__(self, config, folder, documents, readings):
        self.board = Wires(readings)
        self.node = Node(self.board, config, folder)
        for key, body in documents:
            assert self.put(key, body) is None

    def put(self, key, body, rev=1):
        return finish(self.node.documents().put(key, rev, body))

    def run(self, seconds):
        self.board.ticks += 1000 * seconds
        while self.node.poll():
            pass

    def sync(self):
        """Ping the broker. By its answer it has dealt with all we sent, and we have all that it had for us."""
        for asked in (False, True):
            client = self.node.link._client
            if asked and client:
                client._ask(b"\xc0\x00", 0xD0)
            for _ in range(20_000):
                while self.node.serve_link():
                    pass
                if not self.node.link.connecting:
                    break
                time.sleep(0.0002)

    def cut(self, seconds):
        """Lose the network for so long."""
        self.node.link.close()
        self.node.link._connect_at = self.node.clock.uptime + seconds

    def state(self):
        state = live_report(self.node.controller)
        state.update(self.board.outputs)
        state["asked_supply"] = self.board.supply_set
        return state
