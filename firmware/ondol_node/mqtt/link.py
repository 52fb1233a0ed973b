"""The node's side of the protocol in docs/mqtt.md, and the layer that recovers from whatever the network does."""

from ondol_node import VERSION, heap, messages
from ondol_node.mqtt import packets, stream
from ondol_node.mqtt.client import Client

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any

    from ondol_node.clock import Clock
    from ondol_node.control.remote import Remote
    from ondol_node.documents.revisions import Documents
    from ondol_node.spool.outbox import Outbox

_LAST_RECONNECT_S = 60
_STABLE_S = 60  # only a connection that lasted this long resets the backoff
_FAILURES_PER_LOOKUP = 8  # the broker may have moved
_FIRST_HELLO_S = 10
_LAST_HELLO_S = 300
_MAX_KEY = 100
_FIRST_TIME = 946684800  # 2000
_LAST_TIME = 4102444799  # 2099


class Link:
    """``serve`` and ``send`` raise nothing but, at worst, a MemoryError. ``error`` is what last went wrong."""

    def __init__(
        self,
        config: "dict[str, Any]",
        boot: int,
        clock: "Clock",
        held: "dict[str, int]",
        documents: "Callable[[], Documents]",
        outbox: "Outbox",
    ) -> None:
        self.sent = 0
        self.received = 0
        self.peer_sent = self.peer_received = 0  # messages between nodes
        self.answered_hellos = 0  # hellos that were answered
        self.error: str | None = None
        self.out_of_memory = False  # of memory, for the node to find some and clear this
        self.remote: Remote | None = None  # for the node to keep up to date
        self.storing: Iterator[None] | None = None  # a document, in pieces between which a step may come
        self._followed: Remote | None = None
        self._boot = boot
        self._clock = clock
        self._held = held
        self._documents = documents
        self.outbox = outbox

        site, node = config["site"], config["node"]
        self._site = site
        self._peer = messages.peer_topic(site, node)
        self._up = messages.topic(site, node, "up", "")
        self._down = messages.topic(site, node, "down", "")
        self._status = messages.status_topic(site, node)
        self._broker = (config["host"], config.get("port", 1883))
        self._keepalive_s = min(config.get("keepalive_s", 60), 0xFFFF)
        will = (self._status, b"offline")
        self._connect_packet = packets.connect(
            f"ondol/{site}/{node}", self._keepalive_s, will, config.get("username"), config.get("password")
        )
        self._reader = packets.Reader(2 + messages.MAX_TOPIC_BYTES + messages.MAX_DOWN_BYTES)

        self._open: Any = stream.Stream
        if config.get("tls"):
            from ondol_node.mqtt.secure import Tls

            self._open = Tls(config["tls"], clock)
        self._address: Any = None
        self._client: Client | None = None
        self._online_at: int | None = None
        self._failures = 0
        self._connect_at = 0
        self._hello_at: int | None = None  # None once the gateway has answered
        self._hello_s = _FIRST_HELLO_S

    @property
    def connecting(self) -> bool:
        """Whether the next move is the broker's: to answer, or to take the rest of a packet."""
        client = self._client
        return client is not None and bool(client.awaited or client.unsent)

    @property
    def ready(self) -> bool:
        """Whether a message can be sent now."""
        return self._client is not None and self._online_at is not None and not self._client.unsent

    @property
    def socket(self) -> "Any":
        """What to watch while resting, or None without a connection."""
        return self._client and self._client.stream.socket

    def serve(self, now: int, may_block: bool) -> bool:
        """Do one piece of work and say if there may be more. Only a DNS lookup blocks, and only if it may."""
        try:
            client = self._client
            if client is None:
                return now >= self._connect_at and self._connect(now, may_block)
            if self.storing:
                for _ in self.storing:
                    return True
                self.storing = None
                return True
            return client.poll(now) or (client.subscribed and not client.unsent and self._send_next(client, now))
        except Exception as error:  # whatever it was, control goes on
            self._fail(error)
            return False

    def send(self, kind: str, message: "dict[str, Any]") -> None:
        """Send an up message once, adding the boot. Without a connection it is dropped."""
        if self._client is None:
            return
        try:
            message.setdefault("boot", self._boot)  # a sample may be from an earlier one
            self._client.send(self._writer().publish(self._up + kind, messages.encode_pieces(message)))
            self.sent += 1
        except Exception as error:
            self._fail(error)

    def note(self, error: Exception) -> None:
        """Record what went wrong."""
        self.out_of_memory = self.out_of_memory or isinstance(error, MemoryError)
        self.error = repr(error)

    def close(self) -> None:
        """Drop the connection without a goodbye, so that the broker publishes the will."""
        client, self._client, self._online_at = self._client, None, None
        self._followed = self.storing = None
        if client is not None:
            try:
                client.stream.close()
            except OSError:
                pass

    def _writer(self) -> packets.Writer:
        """It borrows the reader's free space, as nothing is read until a packet has been written whole."""
        return packets.Writer(self._reader.space)

    def _connect(self, now: int, may_block: bool) -> bool:
        if self._address is None or self._failures % _FAILURES_PER_LOOKUP == _FAILURES_PER_LOOKUP - 1:
            if not may_block:
                return False
            try:
                self._address = stream.resolve(*self._broker)
            except OSError:
                if self._address is None:  # else the old address is still the best guess
                    raise
        self._client = Client(
            self._open(self._address),
            self._reader,
            now,
            self._connect_packet,
            self._keepalive_s,
            self._down + "+",
            self._on_message,
        )
        return True

    def _fail(self, error: Exception) -> None:
        now = self._clock.uptime
        if self._online_at is not None and now - self._online_at >= _STABLE_S:
            self._failures = 0
        self.close()
        self._connect_at = now + min(1 << min(self._failures, 8), _LAST_RECONNECT_S)
        self._failures += 1
        self.note(error)

    def _send_next(self, client: Client, now: int) -> bool:
        if self._online_at is None:
            self._online_at = now
            self._schedule_hello(now)
            client.send(self._writer().publish(self._status, [b"online"], True))
        elif self.remote and self._send_to_peers(client, self.remote, now):
            pass
        elif self._hello_at is None:
            sample = self.outbox.take(now)
            if sample is None:
                return False
            self.send("sample", sample)
        elif now >= self._hello_at:
            self._hello_at = now + self._hello_s
            self._hello_s = min(2 * self._hello_s, _LAST_HELLO_S)
            hello = {"uptime": now, "time": self._clock.time(now), "firmware": VERSION, "held": self._held}
            self.send("hello", hello)
        else:
            return False
        return True

    def _send_to_peers(self, client: Client, remote: "Remote", now: int) -> bool:
        if remote is not self._followed and not client.awaited:
            self._followed = remote
            if topics := remote.topics(self._site):
                client.subscribe(topics)
        elif message := remote.message(now):
            client.send(self._writer().publish(self._peer, messages.encode_pieces(message)))
            self.peer_sent += 1
        else:
            return False
        return True

    def _schedule_hello(self, at: int) -> None:
        self._hello_at = at
        self._hello_s = _FIRST_HELLO_S

    def _on_message(self, topic: bytes, payload: memoryview | None, retained: bool) -> None:
        down = self._down.encode()
        try:
            if payload is not None and not topic.startswith(down):
                if self.remote:
                    self.peer_received += topic.startswith(b"ondol/") and not retained
                    self.remote.on_message(self._site, topic.decode(), payload, retained, self._clock.uptime)
            elif not retained:
                self.received += 1
                if payload is None:
                    raise ValueError("a message is over the size limit")
                kind = topic[len(down) :]
                if kind == b"put":
                    heap.begin(heap.IDLE)  # each kind of document has code of its own
                    self._documents()
                self._handle(kind, messages.decode(payload, messages.MAX_DOWN_BYTES))
        except Exception as error:  # a bad message is no reason to hang up
            self.note(error)

    def _handle(self, kind: bytes, message: "dict[str, Any]") -> None:
        now = self._clock.uptime
        if kind == b"ask":
            self._schedule_hello(now)
        elif message.get("boot") != self._boot:
            return
        elif kind == b"ack":
            self.outbox.acknowledge(message["of"], _whole(message["seq"]), now)
        elif kind == b"time":
            self._clock.set(_whole(message["time"], _FIRST_TIME, _LAST_TIME))
            if self._hello_at is not None:
                self._hello_at = None
                self.answered_hellos += 1
                self.outbox.rewind()
        elif kind == b"put":
            self._put(message, now)

    def _put(self, message: "dict[str, Any]", now: int) -> None:
        key, rev, expires, time = message["key"], message["rev"], message.get("expires"), self._clock.time(now)
        # Both come back in every hello, which the gateway would refuse if they were out of range.
        if not (isinstance(key, str) and len(key) <= _MAX_KEY):
            raise ValueError("a document's key must be short text")
        _whole(rev)
        if expires is not None and (time is None or _whole(expires, 0, 1 << 33) < time):
            # No receipt, so that the gateway tries afresh. It may be this clock that is wrong, so ask for the time.
            if self._hello_at is None:
                self._schedule_hello(now + _FIRST_HELLO_S)
            return
        self.storing = self._store(key, rev, message.get("body"))

    def _store(self, key: str, rev: int, body: object) -> "Iterator[None]":
        error = yield from self._documents().put(key, rev, body)
        self.send("receipt", {"key": key, "rev": rev, "error": error})


def _whole(value: object, low: int = 0, high: int = 0xFFFFFFFF) -> int:
    if type(value) is not int or not low <= value <= high:
        raise ValueError("a whole number is out of range")
    return value
