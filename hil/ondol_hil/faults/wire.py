"""The network between one node and the broker, moved by the bench itself, so that every loss is known at once."""

import json
import select
import socket
from collections.abc import Iterable
from contextlib import suppress
from typing import Literal

from ondol_hil.bench import LOOPBACK
from ondol_hil.errors import BenchError
from ondol_hil.readings import Message
from ondol_node.mqtt.packets import CONNACK, PINGRESP, PUBLISH, SUBACK, parse_publish

State = Literal["open", "lost", "silent"]

BROKER_TIMEOUT_S = 30.0  # of real time; the broker is never meant to take it
_CONNECT, _SUBSCRIBE = 0x10, 0x80
_REPLIES = {_CONNECT: CONNACK, _SUBSCRIBE: SUBACK, 0xC0: PINGRESP}


class _End:
    """A socket, read as whole MQTT packets."""

    def __init__(self, connection: socket.socket) -> None:
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.settimeout(BROKER_TIMEOUT_S)
        self.socket = connection
        self._readable = select.poll()
        self._readable.register(connection, select.POLLIN)
        self._unread = b""

    def packet(self, timeout: float) -> bytes | None:
        """The next packet, or None if none comes in time or the other end has gone."""
        while (size := _sizes(self._unread)) is None or len(self._unread) < sum(size):
            try:
                chunk = self.socket.recv(1 << 16) if self._readable.poll(timeout * 1000) else b""
            except ConnectionError:
                return None
            if not chunk:
                return None
            self._unread += chunk
        packet, self._unread = self._unread[: sum(size)], self._unread[sum(size) :]
        return packet

    def send(self, packet: bytes) -> None:
        with suppress(ConnectionError):
            self.socket.sendall(packet)


class Wire:
    """Listens on ``port`` for a node. It notes each sample that it passes up and each ack that the gateway sends.

    The broker's side stays connected until the node connects anew, as after a real power cut. So all that the
    gateway sends arrives here, to be counted before it is passed on or dropped.
    """

    def __init__(self) -> None:
        self._listener = socket.create_server((LOOPBACK, 0))
        self._listener.setblocking(False)
        self.port: int = self._listener.getsockname()[1]
        self.samples: dict[tuple[str, int], Message] = {}  # by boot and seq
        self.acks: set[tuple[str, int]] = set()
        self.passed_up = 0  # messages for the gateway, since it started
        self._taken_down = 0
        self._state: State = "lost"
        self._broker_port = 0
        self._node: _End | None = None
        self._broker: _End | None = None
        self._admitted = False
        self._held: list[bytes] = []
        self._held_from_peers = self._taken_from_peers = 0
        self._subscriptions: set[bytes] = set()  # of the broker's side
        self._for_peers: list[bytes] = []  # the topic of each message passed up for them

    @property
    def holds_peer_message(self) -> bool:
        """Whether one waits for the node."""
        return self._held_from_peers > 0

    @property
    def subscribed(self) -> bool:
        """Whether the broker would send the gateway's messages down this wire."""
        return bool(self._subscriptions)

    def new_broker(self, port: int) -> None:
        """The old broker and gateway have gone, with their counts."""
        self.unplug()
        if self._broker:
            self._broker.socket.close()
        self._broker, self._broker_port = None, port
        self.passed_up = self._taken_down = 0
        self._subscriptions.clear()

    def set_state(self, state: State) -> None:
        """Pass everything, close every connection, or swallow everything."""
        self._state = state
        if state == "lost":
            self.unplug()

    def unplug(self) -> None:
        """Close the node's connection."""
        if self._node:
            self._node.socket.close()
        self._node, self._admitted = None, False
        self._held.clear()
        self._held_from_peers = 0

    def deliver(self) -> tuple[int, int]:
        """Give the node the messages that wait for it, and say how many are the gateway's and how many its peers'."""
        held, self._held = self._held, []
        from_peers, self._held_from_peers = self._held_from_peers, 0
        if not (held and self._node and self._state == "open"):
            return 0, 0
        self._node.send(b"".join(held))
        return len(held) - from_peers, from_peers

    def carry_up(self) -> bool:
        """Pass on what the node has written. True if it now has something to react to."""
        news = self._read_node()
        with suppress(BlockingIOError):
            connection = self._listener.accept()[0]
            self.unplug()
            self._node = _End(connection)
            if self._state == "lost":
                self.unplug()
                return True
            news = self._read_node() or news
        return news

    def collect(self, sent: int) -> None:
        """Wait for the gateway's messages, of which it has sent so many in all."""
        while self._taken_down < sent:
            self._from_broker()

    def reach_peers(self, wires: Iterable["Wire"]) -> None:
        """Wait until the broker has sent the node's peer messages down each wire that has subscribed to them."""
        topics, self._for_peers = self._for_peers, []
        for wire in wires:
            due = wire._taken_from_peers + sum(topic in wire._subscriptions for topic in topics)
            while wire._taken_from_peers < due:
                wire._from_broker()

    def inject(self, down: bytes, up: bytes) -> bool:
        """Add a packet in each direction, if there is a connection to add them to."""
        if not (self._admitted and self._broker and self._state == "open"):
            return False
        self._held.append(down)
        self._broker.send(up)
        self.passed_up += 1
        return True

    def close(self) -> None:
        """Close every socket."""
        self.new_broker(0)
        self._listener.close()

    def _read_node(self) -> bool:
        answered = False
        while self._node and (packet := self._node.packet(0)):
            if self._state != "open":
                continue
            kind = packet[0] & 0xF0
            if kind == _CONNECT:
                self._reconnect()
            assert self._broker
            self._broker.send(packet)
            if kind == PUBLISH:
                topic, route, payload = _opened(packet)
                self.passed_up += route[:1] == [b"up"]
                if route == [b"peer"]:
                    self._for_peers.append(topic)
                elif route == [b"up", b"sample"]:
                    sample = json.loads(payload)
                    self.samples[str(sample["boot"]), sample["seq"]] = sample
            elif kind in _REPLIES:
                if kind == _SUBSCRIBE:
                    self._subscriptions.update(_filters(packet))
                while (reply := self._from_broker())[0] != _REPLIES[kind]:
                    pass
                self._node.send(reply)
                self._admitted = answered = True
        return answered

    def _reconnect(self) -> None:
        if self._broker:
            with suppress(OSError):
                self._broker.socket.shutdown(socket.SHUT_WR)
            while self._broker.packet(BROKER_TIMEOUT_S):  # until the broker has let the old session go
                pass
            self._broker.socket.close()
        self._subscriptions.clear()
        self._broker = _End(socket.create_connection((LOOPBACK, self._broker_port)))

    def _from_broker(self) -> bytes:
        packet = self._broker.packet(BROKER_TIMEOUT_S) if self._broker else None
        if packet is None:
            raise BenchError("the broker hung up or fell silent by itself")
        if packet[0] & 0xF0 == PUBLISH:
            _, route, payload = _opened(packet)
            self._taken_from_peers += route == [b"peer"]
            self._taken_down += route[:1] == [b"down"]
            if route == [b"down", b"ack"]:
                ack = json.loads(payload)
                self.acks.add((str(ack["of"]), ack["seq"]))
            if self._admitted and self._state == "open":
                self._held.append(packet)
                self._held_from_peers += route == [b"peer"]
        return packet


def _sizes(data: bytes) -> tuple[int, int] | None:
    """The bytes in a packet's header and in its body, once the header is whole."""
    length = 0
    for index, byte in enumerate(data[1:5]):
        length |= (byte & 0x7F) << 7 * index
        if byte < 0x80:
            return index + 2, length
    return None


def _opened(packet: bytes) -> tuple[bytes, list[bytes], bytes]:
    """A PUBLISH's topic, the levels of that after the node's name, and its payload."""
    sizes = _sizes(packet)
    assert sizes
    topic, payload = parse_publish(packet[0], memoryview(packet)[sizes[0] :])
    return topic, topic.split(b"/")[3:], bytes(payload)


def _filters(packet: bytes) -> list[bytes]:
    """The topic filters of a SUBSCRIBE."""
    sizes = _sizes(packet)
    assert sizes
    filters, at = [], sizes[0] + 2  # past the packet identifier
    while at < len(packet):
        end = at + 2 + int.from_bytes(packet[at : at + 2])
        filters.append(packet[at + 2 : end])
        at = end + 1  # past the QoS
    return filters
