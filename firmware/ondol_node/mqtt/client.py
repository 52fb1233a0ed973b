"""One connection to a broker, subscribed from the start. Time is passed in, as seconds of uptime."""

from ondol_node.mqtt import packets
from ondol_node.mqtt.packets import MqttError, Reader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any, Protocol

    class ByteStream(Protocol):
        """What the client needs of `ondol_node.mqtt.stream.Stream`."""

        socket: Any

        def read_into(self, space: memoryview) -> int: ...
        def write(self, data: memoryview) -> int: ...
        def close(self) -> None: ...


ANSWER_TIMEOUT_S = 15
_REFUSALS = {
    1: "protocol version not supported",
    2: "client identifier rejected",
    3: "server unavailable",
    4: "bad user name or password",
    5: "not authorised",
}


class Client:
    """No method waits. After an MqttError or OSError, close the stream and make a new client.

    ``on_message(topic, payload, retained)`` gets None as the payload of a packet too large for the reader.
    """

    def __init__(
        self,
        stream: "ByteStream",
        reader: Reader,
        now: int,
        connect_packet: bytes,
        keepalive_s: int,
        topic_filter: str,
        on_message: "Callable[[bytes, memoryview | None, bool], None]",
    ) -> None:
        self.stream = stream
        self.subscribed = False
        self.awaited: int | None = packets.CONNACK
        self.unsent: memoryview | None = memoryview(connect_packet)
        self._reader = reader
        self._ping_after_s = (3 * keepalive_s + 3) // 4
        self._topic_filter = topic_filter
        self._on_message = on_message
        self._now = self._asked_at = self._read_at = self._written_at = now
        reader.reset()

    def send(self, packet: bytes | memoryview) -> None:
        """Write a packet. What the socket has no room for stays in ``unsent``, which must empty before the next."""
        if self.unsent:
            raise MqttError("the last packet is still being written")
        self.unsent = memoryview(packet)
        self._written_at = self._now
        self._flush(self.unsent)

    def subscribe(self, filters: "list[str]") -> None:
        """Subscribe to more, while nothing is ``awaited``. A refusal of these does not cost the connection."""
        self._ask(packets.subscribe(*filters), packets.SUBACK)

    def poll(self, now: int) -> bool:
        """Move some bytes and handle at most one packet. True if anything happened."""
        self._now = now
        if self.unsent:
            # Nothing is read meanwhile, since what is read may need an answer.
            if self._flush(self.unsent):
                return True
            if now - self._written_at >= ANSWER_TIMEOUT_S:
                raise MqttError("the broker takes no data")
            return False
        reader = self._reader
        if packet := reader.take():
            self._handle(*packet)
            return True
        if count := self.stream.read_into(reader.space):
            reader.filled(count)
            self._read_at = now
            return True
        if self.awaited:
            if now - self._asked_at >= ANSWER_TIMEOUT_S:
                raise MqttError("the broker does not answer")
        elif 0 < self._ping_after_s <= now - min(self._read_at, self._written_at):
            self._ask(packets.PINGREQ_PACKET, packets.PINGRESP)
            return True
        return False

    def _handle(self, first: int, body: memoryview | None) -> None:
        if first & 0xF0 == packets.PUBLISH and self.awaited != packets.CONNACK:
            topic, payload = (b"", None) if body is None else packets.parse_publish(first, body)
            self._on_message(topic, payload, bool(first & 1))
        elif first != self.awaited or body is None:
            raise MqttError(f"the broker sent an unexpected packet, 0x{first:02x}")
        elif first == packets.CONNACK:
            if len(body) != 2 or body[1]:
                cause = _REFUSALS.get(body[1]) if len(body) == 2 else None
                raise MqttError("the broker refused the connection: " + (cause or "no reason given"))
            self._ask(packets.subscribe(self._topic_filter), packets.SUBACK)
        elif first == packets.SUBACK and not self.subscribed and (len(body) != 3 or body[2] > 2):
            raise MqttError("the broker refused the subscription")
        else:
            self.subscribed = True
            self.awaited = None

    def _ask(self, packet: bytes, answer: int) -> None:
        self.awaited = answer
        self._asked_at = self._now
        self.send(packet)

    def _flush(self, rest: memoryview) -> bool:
        count = self.stream.write(rest)
        if count:
            self.unsent = rest[count:] if count < len(rest) else None
            self._written_at = self._now
        return count > 0
