"""One client's connection to the amqtt broker, with its login and its limits."""

import asyncio
import logging
import time
from collections.abc import Awaitable, Callable

from ondol_gateway.mqtt.access import Access, Grant
from ondol_gateway.mqtt.connect_packet import CONNECT, MAX_CONNECT, ConnectPacket, RefusedError
from ondol_node.mqtt.packets import PUBLISH

MAX_BACKLOG = 4 * 1024 * 1024  # bytes; a client that is further behind misses messages
MAX_TOPIC = 1024  # bytes
SILENCE_S = 900  # a connection that says nothing for this long is closed
RETAIN = 0x01  # the flag of a PUBLISH

_log = logging.getLogger(__name__)


def is_publishable(topic: str) -> bool:
    return 0 < len(topic) <= MAX_TOPIC and topic[0] != "$" and not any(sign in topic for sign in "+#\0")


class AmqttConnection:
    """amqtt's reader for one client. By itself it buffers a packet of any size, and keeps a silent client for ever."""

    def __init__(self, stream: asyncio.StreamReader, writer: asyncio.StreamWriter, max_packet: int) -> None:
        self.writer = writer
        self.abort = writer.transport.abort
        self.feed_eof = stream.feed_eof
        self.address = (writer.get_extra_info("peername") or ["?"])[0]
        self.active_at = time.monotonic()
        self.silence_s: float = SILENCE_S
        self.grant: Grant | None = None  # None on a broker without logins
        self.relay: Callable[[bytes, bytes], Awaitable[None]] | None = None  # set once amqtt has read CONNECT
        self.ended = asyncio.Event()
        self._stream = stream
        self._max_packet = max_packet
        self._unread = b""
        self._warned = False

    async def log_in(self, access: Access | None) -> None:
        """Read CONNECT, and leave for amqtt what is allowed of it. Raises RefusedError."""
        request = ConnectPacket.parse((await self._packet(MAX_CONNECT))[1])
        client_id = request.client_id
        if access:
            self.grant = access.admit(request.username, request.password)
            if self.grant is None:
                raise RefusedError(RefusedError.NOT_AUTHORISED, f"wrong or no login ({request.username[:99]!r})")
            client_id = request.username  # so that it can push out nobody but itself
        with_will = is_publishable(request.will_topic) and self.may_publish(request.will_topic)
        self._unread = request.for_amqtt(client_id, with_will=with_will)
        self.active_at, self.silence_s = time.monotonic(), min(1.5 * request.keepalive_s or SILENCE_S, SILENCE_S)

    def may_publish(self, topic: str) -> bool:
        """Whether its rules allow this. MQTT 3.1.1 cannot tell the client, so the first refusal is logged."""
        if self.grant is None or self.grant.may_publish(topic):
            return True
        if not self._warned:
            self._warned = True
            _log.warning("the broker drops what %s publishes to %r", self.grant.login.username, topic[:99])
        return False

    def may_read(self, topic: str) -> bool:
        """Whether its rules allow this."""
        return self.grant is None or self.grant.may_read(topic)

    def can_receive(self, topic: str) -> bool:
        """Whether it may read this, and is keeping up."""
        transport = self.writer.transport
        return self.may_read(topic) and not transport.is_closing() and transport.get_write_buffer_size() < MAX_BACKLOG

    async def read(self, n: int = -1) -> bytes:
        """Bytes of the packets that are amqtt's."""
        while n and not self._unread:
            header, body = await self._packet(self._max_packet)
            self.active_at = time.monotonic()
            if self.relay and header[0] & ~RETAIN == PUBLISH:
                await self.relay(header, body)
            else:
                self._unread = header + body
        if not 0 <= n <= len(self._unread):
            raise ConnectionAbortedError("a field runs past the end of its packet")
        data, self._unread = self._unread[:n], self._unread[n:]
        return data

    async def _packet(self, limit: int) -> tuple[bytes, bytes]:
        header = await self._stream.readexactly(2)
        if (self.relay is None) != (header[0] == CONNECT):
            raise ConnectionAbortedError("CONNECT must come first, and once")
        length = header[1] & 0x7F
        while header[-1] & 0x80 and len(header) < 5:
            header += await self._stream.readexactly(1)
            length |= (header[-1] & 0x7F) << 7 * (len(header) - 2)
        if length > limit or header[-1] & 0x80:
            if self.grant:
                _log.warning("the broker hung up on %s: a packet is over max_packet_kib", self.grant.login.username)
            raise ConnectionAbortedError(f"a packet of {length} bytes")
        return header, await self._stream.readexactly(length)
