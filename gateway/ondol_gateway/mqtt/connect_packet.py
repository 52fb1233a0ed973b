"""Reads a client's CONNECT before amqtt sees anything of it.

amqtt ends the session of a client identifier before it looks at the password, and checks no will.
"""

import io
from dataclasses import dataclass

MAX_CONNECT = 4096  # bytes, so that a client without a login costs next to nothing

CONNECT = 0x10
_PROTOCOL = b"\x00\x04MQTT\x04"
_USERNAME, _PASSWORD, _WILL_RETAIN, _WILL_QOS, _WILL, _CLEAN = 0x80, 0x40, 0x20, 0x18, 0x04, 0x02


class RefusedError(Exception):
    """A client that is to get this CONNACK, and no more."""

    WRONG_PROTOCOL, NOT_AUTHORISED = 1, 5

    def __init__(self, code: int, cause: str) -> None:
        super().__init__(cause)
        self.connack = bytes([0x20, 2, 0, code])


@dataclass(frozen=True)
class ConnectPacket:
    """The fields of an MQTT 3.1.1 CONNECT. Those that are absent are empty."""

    flags: int
    keepalive_s: int
    client_id: bytes
    will_topic: str
    will_payload: bytes
    username: bytes
    password: bytes

    @classmethod
    def parse(cls, body: bytes) -> "ConnectPacket":
        """Raises RefusedError, or ValueError if it is malformed."""
        if not body.startswith(_PROTOCOL):
            raise RefusedError(RefusedError.WRONG_PROTOCOL, "it does not speak MQTT 3.1.1")
        rest = io.BytesIO(body[len(_PROTOCOL) :])

        def take(count: int) -> bytes:
            if len(data := rest.read(count)) < count:
                raise ValueError("a field runs past the end of its packet")
            return data

        def field(present: int) -> bytes:
            return take(int.from_bytes(take(2))) if present else b""

        flags, keepalive_s = take(1)[0], int.from_bytes(take(2))
        client_id, will = field(True), (field(flags & _WILL).decode(), field(flags & _WILL))
        return cls(flags, keepalive_s, client_id, *will, field(flags & _USERNAME), field(flags & _PASSWORD))

    def for_amqtt(self, client_id: bytes, *, with_will: bool) -> bytes:
        """The same under another identifier, with a clean session so that nothing piles up for an absent client."""
        flags = _CLEAN | (self.flags & (_WILL | _WILL_QOS | _WILL_RETAIN) if with_will else 0)
        fields = [client_id, self.will_topic.encode(), self.will_payload] if with_will else [client_id]
        # No keepalive: amqtt does not see every packet, so it cannot tell who is silent.
        body = _PROTOCOL + bytes([flags, 0, 0]) + b"".join(len(field).to_bytes(2) + field for field in fields)
        high, low = divmod(len(body), 128)
        return bytes([CONNECT, low | 0x80, high] if high else [CONNECT, low]) + body
