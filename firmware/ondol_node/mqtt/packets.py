"""The MQTT 3.1.1 packets that a QoS 0 client needs, to and from bytes."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

# First bytes; the low half of a PUBLISH's holds its flags.
CONNACK = 0x20
PUBLISH = 0x30
SUBACK = 0x90
PINGRESP = 0xD0

PINGREQ_PACKET = b"\xc0\x00"
DISCONNECT_PACKET = b"\xe0\x00"
_MAX_HEADER_BYTES = 5


class MqttError(Exception):
    """The broker refused, fell silent or broke the protocol. The connection is of no further use."""


def connect(
    client_id: str, keepalive_s: int, will: tuple[str, bytes] | None, username: str | None, password: str | None
) -> bytes:
    """CONNECT, for a clean session. A will is retained."""
    flags = 0x02
    fields = [client_id.encode()]
    if will:
        flags |= 0x24
        fields += [will[0].encode(), will[1]]
    if username:
        flags |= 0x80
        fields.append(username.encode())
        if password:
            flags |= 0x40
            fields.append(password.encode())
    head = b"\x00\x04MQTT\x04" + bytes((flags, keepalive_s >> 8, keepalive_s & 0xFF))
    return _packet(0x10, head, b"".join([sized(field) for field in fields]))


def subscribe(*filters: str) -> bytes:
    """SUBSCRIBE at QoS 0. Only one is ever unanswered, so the packet identifier is always 1."""
    return _packet(0x82, b"\x00\x01", b"".join([sized(topic.encode()) + b"\x00" for topic in filters]))


def parse_publish(first: int, body: memoryview) -> tuple[bytes, memoryview]:
    """The topic, undecoded, and the payload."""
    if len(body) >= 2:
        topic_end = 2 + (body[0] << 8 | body[1])
        start = topic_end + (2 if first & 0x06 else 0)  # above QoS 0, a packet identifier comes between
        if start <= len(body):
            return bytes(body[2:topic_end]), body[start:]
    raise MqttError("a PUBLISH packet is shorter than its topic")


def sized(field: bytes) -> bytes:
    """A field with its length in front."""
    return bytes((len(field) >> 8, len(field) & 0xFF)) + field


def header(first: int, length: int) -> bytes:
    """What comes before a packet's body of this length."""
    head = [first]
    while length > 0x7F:
        head.append(length & 0x7F | 0x80)
        length >>= 7
    head.append(length)
    return bytes(head)


def _packet(first: int, head: bytes, rest: bytes) -> bytes:
    return header(first, len(head) + len(rest)) + head + rest


class Writer:
    """Builds PUBLISH packets in the space given, or in a larger one of its own for a packet that needs it."""

    def __init__(self, space: memoryview | None = None) -> None:
        self._buffer = space or memoryview(bytearray(0))

    def publish(self, topic: str, pieces: "Iterable[bytes]", retain: bool = False) -> memoryview:
        """PUBLISH at QoS 0, valid until the next call."""
        end = self._put(_MAX_HEADER_BYTES, sized(topic.encode()))
        for piece in pieces:
            end = self._put(end, piece)
        head = header(PUBLISH | retain, end - _MAX_HEADER_BYTES)
        start = _MAX_HEADER_BYTES - len(head)
        self._put(start, head)
        return self._buffer[start:end]

    def _put(self, start: int, piece: bytes) -> int:
        end = start + len(piece)
        if end > len(self._buffer):
            larger = memoryview(bytearray(end + 256))
            kept = self._buffer[:start]
            larger[: len(kept)] = kept
            self._buffer = larger
        self._buffer[start:end] = piece
        return end


class Reader:
    """Cuts a stream into packets, in one buffer that never grows.

    Read into ``space``, call ``filled``, then call ``take`` until it returns None.
    """

    def __init__(self, max_body_bytes: int) -> None:
        self._max_body_bytes = max_body_bytes
        self._buffer = memoryview(bytearray(max_body_bytes + _MAX_HEADER_BYTES))
        self.reset()

    def reset(self) -> None:
        """Start a new stream."""
        self.space = self._buffer
        self._used = 0
        self._to_skip = 0

    def filled(self, count: int) -> None:
        """Say how many bytes were put at the start of ``space``."""
        self._used += count
        self._discard(self._to_skip)

    def take(self) -> tuple[int, memoryview | None] | None:
        """The next packet's first byte and body, valid until the next call. An oversized packet's body is None."""
        if self._to_skip:
            self._discard(self._to_skip)
        length = 0
        start = 1
        while True:
            if start >= self._used:
                return None
            digit = self._buffer[start]
            length |= (digit & 0x7F) << 7 * (start - 1)
            start += 1
            if digit < 0x80:
                break
            if start == _MAX_HEADER_BYTES:
                raise MqttError("a packet's length runs past four bytes")
        end = start + length
        if length > self._max_body_bytes:
            body = None
        elif end <= self._used:
            body = self._buffer[start:end]
        else:
            return None
        self._to_skip = end
        return self._buffer[0], body

    def _discard(self, count: int) -> None:
        left = self._used - count
        if count and left > 0:
            self._buffer[:left] = self._buffer[count : self._used]
        self._used = max(left, 0)
        self._to_skip = max(-left, 0)
        self.space = self._buffer[self._used :]
