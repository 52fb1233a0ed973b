"""A node made of paho, and a home in which it talks to a real gateway through a real broker."""

import json
import queue
import socket
import threading
import time

from paho.mqtt.client import CallbackAPIVersion, Client

from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import parse_site
from support import site_without_rooms

START = 1736121600  # a Monday, 00:00 UTC
SITE = site_without_rooms("Test home", design_supply=35, max_supply=45, depth_mm=67)
SITE += """
[zones.living]
floor = "oak"
area = 36
setpoint = 21

[zones.bath]
floor = "oak"
area = 10
setpoint = 22
"""
ROOM = {"air": 21.0, "floor": 26.0, "return": 28.0, "valve": 0.4, "opening": 0.3, "heat": 25.0, "surface": 24.0}
ROOM |= {"setpoint": 21, "reason": "holding", "until": None, "lost": [], "rejected": 0}
SEIZED = {"air": 19.6, "floor": 20.0, "return": 16.0, "valve": 1.0, "opening": 1.0}


def report(now, living=None, **fields):
    """A report of a home in which all is well, but for what is given."""
    zones = {"living": ROOM | (living or {}), "bath": ROOM | {"air": 22.0, "setpoint": 22}}
    shared = {"outdoor": 2.0, "supply": 33.0, "flow": 4.0, "pump": 1.0, "supply_set": None, "alarms": [], "lost": []}
    return {"uptime": max(now - START, 0), "time": now, "span": 300, **shared, "zones": zones, **fields}


class FakeNode:
    def __init__(self, port, login=None):
        self.boot = 7
        self.inbox = queue.SimpleQueue()
        subscribed = threading.Event()
        self.client = client = Client(CallbackAPIVersion.VERSION2)
        if login:
            client.username_pw_set(*login)
        client.on_connect = lambda *_: client.subscribe("ondol/test-home/node1/down/+")
        client.on_subscribe = lambda *_: subscribed.set()
        client.on_message = lambda _c, _d, m: self.inbox.put((m.topic.split("/")[-1], json.loads(m.payload)))
        client.connect("127.0.0.1", port)
        client.socket().setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.loop_start()
        assert subscribed.wait(10)

    def publish(self, kind, message, node="node1"):
        payload = message if isinstance(message, bytes) else json.dumps({"v": 1, "boot": self.boot, **message})
        self.client.publish(f"ondol/test-home/{node}/up/{kind}", payload)

    def close(self):
        self.client.disconnect()
        self.client.loop_stop()


class Home:
    """Gateway and node in lock-step. Each exchange returns what the node got, as (kind, message) pairs."""

    def __init__(self, folder, port, text=SITE):
        self.folder, self.port = folder, port
        self.now = START
        self.seq = 0
        self.held, self.bodies = {}, {}
        self.node = FakeNode(port)
        self.gateway = None
        self.restart(text)

    def restart(self, text=SITE):
        if self.gateway:
            self.gateway.stop()
        site = parse_site(text, "site.toml")
        self.gateway = Gateway(site, self.folder, host="127.0.0.1", port=self.port, background_jobs=False, strict=True)
        self.gateway.start()
        self._up = self._down = 0

    def close(self):
        self.node.close()
        self.gateway.stop()

    def process(self):
        self.gateway.process(self.now, expect=self._up, timeout=10)
        assert self.gateway.transport.received == self._up
        count, self._down = self.gateway.transport.sent["node1"] - self._down, self.gateway.transport.sent["node1"]
        return [self.node.inbox.get(timeout=10) for _ in range(count)]

    def send(self, kind, message, node="node1"):
        self.node.publish(kind, message, node)
        self._up += 1
        return self.process()

    def hello(self):
        return self.send(
            "hello", {"uptime": max(self.now - START, 0), "time": None, "firmware": "1", "held": self.held}
        )

    def accept(self, got):
        """Take every document, and those that follow. Returns their keys."""
        keys = []
        for kind, put in got:
            if kind == "put":
                self.held[put["key"]], self.bodies[put["key"]] = put["rev"], put["body"]
                keys += [put["key"], *self.accept(self.send("receipt", {"key": put["key"], "rev": put["rev"]}))]
        return keys

    def join(self):
        return self.accept(self.hello())

    def sample(self, living=None, **fields):
        """Five minutes pass, and the node reports."""
        self.now += 300
        self.seq += 1
        return self.send("sample", report(self.now, living, **{"seq": self.seq, **fields}))

    def run(self, minutes, living=None, **fields):
        for _ in range(minutes // 5):
            self.accept(self.sample(living, **fields))

    def seize(self, minutes):
        """The living room's valve seizes shut. A floor that cooled at once would be taken for a faulty probe."""
        for floor in (24.0, 22.0):
            self.run(5, SEIZED | {"floor": floor})
        self.run(minutes - 10, SEIZED)

    def idle(self, minutes):
        got = []
        for _ in range(minutes):
            self.now += 60
            got += self.process()
        return got

    def query(self, sql):
        with self.gateway.home.database.reader() as db:
            return db.execute(sql).fetchall()

    def codes(self):
        return [(finding["code"], finding["zone"]) for finding in self.gateway.findings()]


def kinds(got):
    return [kind for kind, _ in got]


def settle_sources(home):
    """Pump until the sources' threads have done what is due. What the node gets meanwhile waits for it."""
    deadline = time.monotonic() + 10
    home.gateway.process(home.now)
    while any(feed._busy for feed in home.gateway.feeds):
        assert time.monotonic() < deadline
        time.sleep(0.002)
        home.gateway.process(home.now)
