"""The host's end of link_rig.py, and a broker that does only what a test tells it to."""

import json
import os
import socket
import subprocess
import sys
from contextlib import contextmanager

from support import ROOT, read_packet, require

BOOT = 77
NOON = 1_800_000_000  # a multiple of 300
CONNACK, SUBACK = b"\x20\x02\x00\x00", b"\x90\x03\x00\x01\x00"


@contextmanager
def interpreter(name, heap="8M", firmware=ROOT / "firmware"):
    """Yields a function that evaluates an expression in link_rig.py, and raises RuntimeError if that raises."""
    command = (
        [require("micropython"), "-X", f"heapsize={heap}"] if name == "micropython" else [sys.executable, "-X", "utf8"]
    )
    with subprocess.Popen(
        [*command, ROOT / "tests" / "firmware" / "link_rig.py"],
        env=os.environ | {"MICROPYPATH": f".frozen:{firmware}"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        encoding="utf-8",
    ) as process:

        def evaluate(expression):
            print(expression, file=process.stdin, flush=True)
            answer = json.loads(process.stdout.readline())
            if "raised" in answer:
                raise RuntimeError(answer["raised"])
            return answer["value"]

        try:
            yield evaluate
        finally:
            process.kill()


def frame(first, body):
    """A packet, framed without the code under test."""
    length, digits = len(body), []
    while True:
        length, digit = divmod(length, 128)
        digits.append(digit + (128 if length else 0))
        if not length:
            return bytes([first, *digits]) + body


def down(kind, payload=None, first=0x30, **fields):
    topic = f"ondol/home/n1/down/{kind}".encode()
    if payload is None:
        payload = json.dumps({"v": 1, "boot": BOOT} | fields, ensure_ascii=False).encode()
    return frame(first, len(topic).to_bytes(2) + topic + payload)


class ScriptedBroker:
    """Stands in for broker and gateway together, for one node."""

    def __init__(self, ask, folder):
        self.ask, self.folder = ask, folder
        self.listener = socket.create_server(("127.0.0.1", 0), backlog=256)
        self.listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 4096)
        self.listener.settimeout(10)
        self.peer = self.incoming = None

    def boot(self, real=False, **config):
        port = self.listener.getsockname()[1]
        config = {"site": "home", "node": "n1", "host": "127.0.0.1", "port": port, "keepalive_s": 0} | config
        self.ask(f"rig.boot({config!r}, {str(self.folder)!r}, {real})")
        self.ask("rig.run()")

    def accept(self):
        self.hang_up()
        self.peer, _ = self.listener.accept()
        self.peer.settimeout(10)
        self.peer.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.incoming = self.peer.makefile("rb")

    def handshake(self):
        """Returns the node's hello."""
        self.accept()
        self.peer.sendall(CONNACK + SUBACK)
        self.ask("rig.settle()")
        assert [self.packet()[0] for _ in range(3)] == [0x10, 0x82, 0x31]
        return self.expect("hello")

    def deliver(self, *packets, counted=None):
        received = self.ask("rig.node.link.received") + (len(packets) if counted is None else counted)
        self.peer.sendall(b"".join(packets))
        self.ask(f"rig.settle({received})")

    def put(self, key, body, rev=1):
        """Returns the receipt's error."""
        self.deliver(down("put", key=key, rev=rev, expires=None, body=body))
        receipt = self.expect("receipt")
        assert (receipt["boot"], receipt["key"], receipt["rev"]) == (BOOT, key, rev)
        return receipt["error"]

    def packet(self):
        return read_packet(self.incoming)

    def expect(self, *kinds):
        _, body = self.packet()
        end = 2 + int.from_bytes(body[:2])
        assert body[2:end].decode() in [f"ondol/home/n1/up/{kind}" for kind in kinds]
        return json.loads(body[end:])

    def hang_up(self):
        if self.peer:
            self.incoming.close()
            self.peer.close()

    def close(self):
        self.hang_up()
        self.listener.close()
