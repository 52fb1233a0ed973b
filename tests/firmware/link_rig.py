"""Runs inside the interpreter under test: evaluates each line of standard input and answers in JSON."""

# ruff: noqa: PTH104, PTH107, PTH123, SIM115

import json
import sys
import time
from binascii import hexlify, unhexlify

from ondol_node import flash, messages
from ondol_node import node as node_module
from ondol_node.board import TICKS_PERIOD_MS, Board
from ondol_node.control import reports
from ondol_node.control.controller import Controller
from ondol_node.control.zone import Zone
from ondol_node.documents import revisions
from ondol_node.mqtt import packets
from ondol_node.spool import segments as spool
from ondol_node.spool.outbox import Outbox

BOOT = 77


class RigBoard(Board):
    ticks = TICKS_PERIOD_MS - 90_000  # so that every test crosses the wrap

    def ticks_ms(self):
        return self.ticks

    boot = BOOT

    def boot_id(self):
        return self.boot

    def has(self, sensor):
        return True

    def read(self, sensor):
        return 20.0 + self.ticks % 7 / 10

    def write(self, output, on):
        pass

    def set_supply(self, celsius):
        pass


def report(names, span=300, valve=0.25, **faults):
    zone = {"air": 20.07, "floor": 24.5, "return": None, "valve": valve, "opening": 0.125, "heat": 41.5}
    zone.update(surface=23.25, setpoint=21.0, reason="preheating", until=1800003601, lost=[], rejected=1)
    zone.update(faults)
    whole = {"span": span, "outdoor": -12.5, "supply": 35.0, "flow": None, "pump": 1.0, "supply_set": None}
    whole.update(alarms=["no_clock"], lost=["flow"], zones=dict.fromkeys(names, zone))
    return whole


class RecordingController(Controller):
    """Notes what the node asks of it, and refuses a body that says so."""

    def __init__(self, board):
        super().__init__(board)
        self.bodies = {}
        self.steps = []
        self.reported = 0

    def apply(self, key, body, _):
        if "refuse" in body:
            raise ValueError(body["refuse"])
        self.bodies[key] = body
        if key == "node":
            self.zone_names = body["zones"]
            self.zones = {name: Zone(name) for name in self.zone_names}

    def step(self, uptime, time):
        self.steps.append([uptime, time])

    def take_report(self):
        last, self.reported = self.reported, self.steps[-1][0]
        return report(self.zone_names, self.reported - last)

    def live_report(self):
        return report(self.zone_names, 0)


def divert(module, function, method):
    """Give a recording controller the calls of a function."""
    real = getattr(module, function)
    setattr(module, function, lambda first, *rest: getattr(type(first), method, real)(first, *rest))


divert(revisions, "apply_document", "apply")
divert(reports, "take_report", "take_report")
divert(reports, "live_report", "live_report")


class Rig:
    def __init__(self):
        self.board = RigBoard()
        self.node = self.outbox = None

    def boot(self, config, folder, real=False):
        if self.node:
            self.node.close()
        node_module.Controller = Controller if real else RecordingController
        self.node = node_module.Node(self.board, config, folder)

    def run(self, seconds=0, stride=60):
        """Poll until idle, now and after each stride, without ever waiting for the network."""
        for turn in range(1 + seconds // stride):
            step = stride if turn else 0
            self.board.ticks = (self.board.ticks + 1000 * step) % TICKS_PERIOD_MS
            while self.node.poll():
                pass

    def settle(self, received=0):
        """Serve the link until it has handled so many messages and waits for nothing."""
        for _ in range(10_000):
            while self.node.serve_link():
                pass
            if self.node.link.received >= received and not self.node.link.connecting:
                return
            time.sleep(0.001)
        raise RuntimeError(f"the link did not settle: {self.node.link.error}")

    def new_outbox(self, folder, boot=BOOT):
        self.outbox = Outbox(boot, folder)

    def keep(self, report, uptime, time=None):
        self.outbox.add(report, uptime, time)
        for _ in self.outbox.store():
            pass

    def drain(self):
        drained = []
        while sample := self.outbox.take(0):
            drained.append(sample)
            self.outbox.acknowledge(sample["boot"], sample["seq"], 0)
        return drained


def split_stream(data, chunks, limit):
    """The packets that a reader finds in hex data, fed in chunks of these sizes in turn, and then any error."""
    data, reader, found, turn = unhexlify(data), packets.Reader(limit), [], 0
    try:
        while data:
            count = min(chunks[turn % len(chunks)], len(data), len(reader.space))
            assert count, "the reader is stuck"
            reader.space[:count] = data[:count]
            reader.filled(count)
            data, turn = data[count:], turn + 1
            while packet := reader.take():
                found.append([packet[0], None if packet[1] is None else hexlify(packet[1]).decode()])
    except packets.MqttError:
        found.append("error")
    return found


def survives(data):
    """Whether hex data parses as a PUBLISH body and as a message. Any but the documented exception escapes."""
    results = []
    for parse, error in ((lambda b: packets.parse_publish(0x32, b), packets.MqttError), (messages.decode, ValueError)):
        try:
            parse(unhexlify(data))
            results.append(True)
        except error:
            results.append(False)
    return results


def failing_flash(operations, error):
    """Make the flash's writes and renames raise this, once so many have succeeded. A write fails half way."""
    import os

    left = [operations]

    def spend():
        left[0] -= 1
        if left[0] < 0:
            raise error

    class File:
        def __init__(self, path, mode):
            self.file = open(path, mode)

        def __enter__(self):
            return self

        def __exit__(self, *details):
            self.file.close()

        def write(self, data):
            self.file.write(data[: len(data) // 2])
            spend()
            self.file.write(data[len(data) // 2 :])
            return len(data)

    class Os:
        mkdir, listdir, stat = staticmethod(os.mkdir), staticmethod(os.listdir), staticmethod(os.stat)

        @staticmethod
        def remove(path):
            if left[0] == 0 and isinstance(error, SystemExit):  # a full flash can still remove
                raise error
            os.remove(path)

        @staticmethod
        def rename(old, new):
            spend()
            os.rename(old, new)

    flash.os = spool.os = Os
    flash.open = spool.open = lambda path, mode: open(path, mode) if mode == "rb" else File(path, mode)


rig = Rig()
while line := sys.stdin.readline():
    try:
        answer = {"value": eval(line)}
    except BaseException as error:
        answer = {"raised": repr(error)}
    print(json.dumps(answer))
    if sys.implementation.name != "micropython":
        sys.stdout.flush()
