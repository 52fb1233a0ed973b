"""A broker and a busy gateway in one, on the board's time. It sends the largest documents that a real one would."""

import io
import json
import math
import socket
from contextlib import suppress

from firmware.control import model
from firmware.link_support import CONNACK, NOON, SUBACK, down
from ondol_gateway.nodes.settings import hardware_settings, node_settings, zone_settings
from support import read_packet

_ANSWERS = {0x10: CONNACK, 0x82: SUBACK, 0xC0: b"\xd0\x00"}


class Gateway:
    """`samples` are by boot and number. `unanswered` has the key of each document without a receipt, by rev."""

    def __init__(self):
        self._listener = socket.create_server(("127.0.0.1", 0))
        self._listener.setblocking(False)
        self.port = self._listener.getsockname()[1]
        self.reachable = True
        self.time = NOON
        self.samples, self.unanswered, self.refusals, self.programme = {}, {}, [], None
        self.boot = self._peer = None
        self._unread, self._rev, self._model = b"", 1 << 31, model()

    def serve(self, now_ms):
        self.time = NOON + now_ms // 1000
        with suppress(BlockingIOError):
            self._peer, old = self._listener.accept()[0], self._peer
            self._peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            self._unread = b""
            if old:
                old.close()
        if self._peer and not self.reachable:
            self._peer = self.boot = self._peer.close()
        if self._peer:
            with suppress(BlockingIOError, ConnectionError):
                self._unread += self._peer.recv(1 << 20, socket.MSG_DONTWAIT)
            while self._unread:
                packets = io.BytesIO(self._unread)
                first, body = read_packet(packets)
                self._unread = packets.read()
                self._hear(first, body)

    def put(self, key, body):
        self._rev += 1
        self.unanswered[self._rev] = key
        message = {"v": 1, "boot": self.boot, "key": key, "rev": self._rev, "expires": self.time + 300, "body": body}
        self._peer.sendall(down("put", json.dumps(message, separators=(",", ":")).encode()))

    def send_settings(self, site):
        """All of them again, with a boost and a new model for every room."""
        self.put("node", node_settings(site, "n1", self.time))
        for name in site.zones:
            self.put(f"zone/{name}", zone_settings(site, name) | {"overrides": [[self.time, self.time + 3600, 21.5]]})
        for name in site.zones:
            hourly = [round(0.05 + 0.01 * math.sin(hour + self._rev), 4) for hour in range(24)]
            hours = dict.fromkeys(("aperture", "gains", "usual_sun", "usual_swing"), hourly)
            self.put(f"model/{name}", self._model | hours)
        self.put("hardware", hardware_settings(site, "n1"))

    def send_forecast(self, site):
        """The weather for two days, and a plan for one."""
        start = self.time - self.time % 3600
        day = [math.sin((start / 3600 + hour - 6) * math.pi / 12) for hour in range(48)]
        sun = [round(max(400 * share, 0), 1) for share in day]
        outdoor = [round(0.5 + 2 * share, 2) for share in day]
        self.put("weather", {"start": start, "step": 3600, "outdoor": outdoor, "solar": sun, "diffuse": sun})
        air, heat = ([round(mean + swing * share) for share in day[:24]] for mean, swing in ((2030, 40), (25, 20)))
        zones = {name: {"air": air, "heat": heat, "why": "--cc--dd" * 3} for name in site.zones}
        self.put("plan", {"start": start, "supply": [35.0] * 24, "zones": zones})

    def send_programme(self, rooms):
        """A long screed programme in these rooms, at the supply that the house has. With None, its end."""
        limits = {"tolerance": 3, "max_supply": 55, "max_floor": 50, "max_air": 35, "most_days": 60}
        self.put("screed", {"id": "drying", "zones": rooms, "days": [35] * 30} | limits if rooms else {"id": None})

    def close(self):
        for end in filter(None, (self._peer, self._listener)):
            end.close()

    def _hear(self, first, body):
        if first in _ANSWERS:
            self._peer.sendall(_ANSWERS[first])
        elif b"/up/" in body:
            end = 2 + int.from_bytes(body[:2])
            kind, message = body[2:end].rpartition(b"/")[2], json.loads(body[end:])
            if kind == b"hello":
                self.boot = message["boot"]
                self._peer.sendall(down("time", boot=self.boot, time=self.time))
            elif kind == b"sample":
                self.samples[message["boot"], message["seq"]] = message
                self._peer.sendall(down("ack", boot=self.boot, of=message["boot"], seq=message["seq"]))
            elif kind == b"receipt":
                key = self.unanswered.pop(message["rev"])
                self.refusals += [(key, message["error"])] if message["error"] else []
            elif kind == b"programme":
                self.programme = message
