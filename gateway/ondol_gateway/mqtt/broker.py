"""The embedded MQTT broker: amqtt on a thread of its own.

amqtt does subscriptions, wills, retained messages and QoS 1 and 2. QoS 0 messages, which are nearly all of a home's,
are passed straight on: amqtt would spend half a dozen tasks on each. Logins, topic rules and limits are applied here.
"""

import asyncio
import logging
import socket
import ssl
import threading
import time
from collections import Counter
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, Self

from amqtt.adapters import StreamWriterAdapter  # type: ignore[import-untyped]
from amqtt.broker import Broker  # type: ignore[import-untyped]
from amqtt.contexts import Action  # type: ignore[import-untyped]
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler  # type: ignore[import-untyped]
from amqtt.session import Session  # type: ignore[import-untyped]

from ondol_gateway.mqtt.access import Access, Permit
from ondol_gateway.mqtt.connect_packet import CONNECT, MAX_CONNECT, ConnectPacket, RefusedError
from ondol_gateway.mqtt.listening import is_loopback, listen
from ondol_gateway.mqtt.tls import server_context
from ondol_gateway.site import Site
from ondol_models.errors import InputError
from ondol_node.mqtt.packets import PUBLISH, Writer

MAX_PACKET = 256 * 1024  # bytes; a client that announces more is disconnected
MAX_BACKLOG = 4 * 1024 * 1024  # bytes; a client that is further behind misses messages
MAX_STRANGERS = 128  # connections that have not logged in yet; more than a site has nodes
MAX_SUBSCRIPTIONS = 256  # of one client
MAX_RETAINED = 8 * 1024 * 1024  # bytes of one client's retained messages
MAX_TOPIC = 1024  # bytes
LOGIN_S = 15  # for the TLS handshake and CONNECT together
SILENCE_S = 900  # a connection that says nothing for this long is closed
_WATCH_S = 1.0  # between two looks for silent connections and rotated passwords
_RETAIN, _REFUSED_FILTER = 0x01, 0x80
_RETAINED_OVERHEAD = 512  # bytes that a retained message takes besides its topic and payload

_log = logging.getLogger(__name__)


def _is_publishable(topic: str) -> bool:
    return 0 < len(topic) <= MAX_TOPIC and topic[0] != "$" and not any(sign in topic for sign in "+#\0")


def _publish(topic: str, payload: bytes, retain: bool = False) -> bytes:
    return bytes(Writer().publish(topic, [payload], retain))


class _Connection:
    """amqtt's reader for one client. By itself it buffers a packet of any size, and keeps a silent client for ever."""

    def __init__(self, stream: asyncio.StreamReader, writer: asyncio.StreamWriter, max_packet: int) -> None:
        self.writer = writer
        self.abort = writer.transport.abort
        self.feed_eof = stream.feed_eof
        self.address = (writer.get_extra_info("peername") or ["?"])[0]
        self.heard_at = time.monotonic()
        self.silence_s: float = SILENCE_S
        self.permit: Permit | None = None  # None on a broker without logins
        self.relay: Callable[[bytes, bytes], Awaitable[None]] | None = None  # set once amqtt has read CONNECT
        self.ended = asyncio.Event()
        self._stream = stream
        self._max_packet = max_packet
        self._unread = b""
        self._warned = False

    async def log_in(self, access: Access | None) -> None:
        """Read CONNECT, and leave for amqtt what is allowed of it. Raises RefusedError."""
        knock = ConnectPacket.parse((await self._packet(MAX_CONNECT))[1])
        client_id = knock.client_id
        if access:
            self.permit = access.admit(knock.username, knock.password)
            if self.permit is None:
                raise RefusedError(RefusedError.NOT_AUTHORISED, f"wrong or no login ({knock.username[:99]!r})")
            client_id = knock.username  # so that it can push out nobody but itself
        with_will = _is_publishable(knock.will_topic) and self.may_publish(knock.will_topic)
        self._unread = knock.for_amqtt(client_id, with_will=with_will)
        self.heard_at, self.silence_s = time.monotonic(), min(1.5 * knock.keepalive_s or SILENCE_S, SILENCE_S)

    def may_publish(self, topic: str) -> bool:
        """Whether its rules allow this. MQTT 3.1.1 cannot tell the client, so the first refusal is logged."""
        if self.permit is None or self.permit.may_publish(topic):
            return True
        if not self._warned:
            self._warned = True
            _log.warning("the broker drops what %s publishes to %r", self.permit.login.username, topic[:99])
        return False

    def may_read(self, topic: str) -> bool:
        """Whether its rules allow this."""
        return self.permit is None or self.permit.may_read(topic)

    def takes(self, topic: str) -> bool:
        """Whether it may read this, and is keeping up."""
        transport = self.writer.transport
        return self.may_read(topic) and not transport.is_closing() and transport.get_write_buffer_size() < MAX_BACKLOG

    async def read(self, n: int = -1) -> bytes:
        """Bytes of the packets that are amqtt's."""
        while n and not self._unread:
            header, body = await self._packet(self._max_packet)
            self.heard_at = time.monotonic()
            if self.relay and header[0] & ~_RETAIN == PUBLISH:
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
            if self.permit:
                _log.warning("the broker hung up on %s: a packet is over max_packet_kib", self.permit.login.username)
            raise ConnectionAbortedError(f"a packet of {length} bytes")
        return header, await self._stream.readexactly(length)


class _Broker(Broker):  # type: ignore[misc]
    """As in Mosquitto, any filter may be subscribed to, and each message is checked as it is delivered."""

    def __init__(self) -> None:
        super().__init__({"listeners": {"default": {"type": "external", "bind": ""}}, "plugins": {}})
        self._retained_by: dict[str, tuple[str, int]] = {}  # client and bytes, by topic
        self._retained_bytes: Counter[str] = Counter()

    async def _initialize_client_session(
        self, reader: _Connection, *others: Any
    ) -> tuple[BrokerProtocolHandler, Session]:
        handler, session = await super()._initialize_client_session(reader, *others)
        session.connection = reader
        reader.relay = partial(self._relay, session)
        return handler, session

    async def _authenticate(self, *_: object) -> bool:
        return True  # only a client that has logged in gets this far

    async def _topic_filtering(self, session: Session, topic: str, action: Action) -> bool:
        connection: _Connection = session.connection
        if action == Action.PUBLISH:
            return _is_publishable(topic) and connection.may_publish(topic)
        return action == Action.SUBSCRIBE or connection.takes(topic)

    async def add_subscription(self, subscription: tuple[str, int], session: Session) -> int:
        held = sum(other is session for subscribers in self.subscriptions.values() for other, _ in subscribers)
        if held >= MAX_SUBSCRIPTIONS or len(subscription[0]) > MAX_TOPIC:
            return _REFUSED_FILTER
        # At QoS 0, or amqtt would keep every message that the client does not acknowledge.
        return int(await super().add_subscription((subscription[0], 0), session))

    def _del_subscription(self, a_filter: str, session: Session) -> int:
        deleted = int(super()._del_subscription(a_filter, session))
        if self.subscriptions.get(a_filter) == []:
            del self.subscriptions[a_filter]
        return deleted

    async def _del_all_subscriptions(self, session: Session) -> None:
        for topic_filter in list(self.subscriptions):
            self._del_subscription(topic_filter, session)

    async def retain_message(self, sender: Session, topic: str, data: bytes, qos: int | None = None) -> None:
        owner, size = self._retained_by.pop(topic, (sender.client_id, 0))
        self._retained_bytes[owner] -= size
        size = len(topic) + len(data) + _RETAINED_OVERHEAD
        if data and self._retained_bytes[sender.client_id] + size <= MAX_RETAINED:
            self._retained_by[topic] = (sender.client_id, size)
            self._retained_bytes[sender.client_id] += size
        await super().retain_message(sender, topic, data if topic in self._retained_by else b"", 0)

    async def _broadcast_message(self, session: Session, topic: str, data: bytes, _qos: int | None = None) -> None:
        # At once rather than through amqtt's queue, so that a will goes out before its client's next "online".
        self._deliver(topic, _publish(topic, data))

    async def _relay(self, sender: Session, header: bytes, body: bytes) -> None:
        """Give a QoS 0 PUBLISH to its subscribers. A malformed one raises, which ends the sender's connection."""
        topic_end = 2 + int.from_bytes(body[:2])
        topic = body[2:topic_end].decode()
        if topic_end > len(body) or not _is_publishable(topic):
            raise ConnectionAbortedError("a topic to which nobody may publish")
        if sender.connection.may_publish(topic):
            self._deliver(topic, bytes([PUBLISH]) + header[1:] + body)
            if header[0] & _RETAIN:
                await self.retain_message(sender, topic, body[topic_end:])

    def _deliver(self, topic: str, packet: bytes) -> None:
        connections = {
            session.connection
            for topic_filter, subscribers in self.subscriptions.items()
            if self._matches(topic, topic_filter)
            for session, _ in subscribers
            if session.transitions.state == "connected"
        }
        for connection in connections:
            if connection.takes(topic):
                connection.writer.write(packet)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt sends a new client the retained messages of everybody's subscriptions, whatever its rules.
        if any(subscriber is session for subscriber, _ in self.subscriptions.get(subscription[0], ())):
            for topic, retained in self.retained_messages.items():
                if self._matches(topic, subscription[0]) and session.connection.takes(topic):
                    session.connection.writer.write(_publish(topic, retained.data, retain=True))


class EmbeddedBroker:
    """A broker inside this process. With port 0, `port` is the one chosen once it has started.

    Without `access` it admits anyone, and so listens on loopback only.
    """

    def __init__(
        self,
        host: str = "127.0.0.1",
        port: int = 0,
        access: Access | None = None,
        *,
        tls: ssl.SSLContext | None = None,
        max_packet: int = MAX_PACKET,
    ) -> None:
        if access is None and not is_loopback(host):
            raise InputError(f"the embedded MQTT broker will not listen on {host} without logins")
        self.host = host
        self.port = port
        self.access, self._tls, self._max_packet = access, tls, max_packet
        self._thread: threading.Thread | None = None
        self._strangers: list[_Connection] = []  # oldest first
        self._admitted: set[_Connection] = set()
        self._by_username: dict[str, _Connection] = {}
        self._quiet_until = 0.0

    @classmethod
    def for_site(cls, site: Site, data_dir: str | Path) -> Self:
        """The broker that a site file describes, with the passwords of its data folder."""
        settings, tls = site.broker, server_context(site)
        return cls(
            settings.host, settings.port, Access(site, data_dir), tls=tls, max_packet=1024 * settings.max_packet_kib
        )

    def start(self) -> None:
        """Return once clients can connect. Raises InputError if the address cannot be had."""
        for name in ("amqtt", "transitions"):  # they report every dropped connection as an error
            logging.getLogger(name).setLevel(logging.CRITICAL)
        listener = listen(self.host, self.port, "the embedded MQTT broker")
        self.port = listener.getsockname()[1]
        self._stopping: Future[None] = Future()
        started: Future[None] = Future()

        def run() -> None:
            with listener:
                try:
                    asyncio.run(self._serve(listener, started))
                except Exception as error:
                    if started.done():
                        raise
                    started.set_exception(error)

        self._thread = threading.Thread(target=run, name="broker", daemon=True)
        self._thread.start()
        started.result()

    def stop(self) -> None:
        """Close every connection and free the port."""
        if self._thread:
            self._stopping.set_result(None)
            self._thread.join(10)
            self._thread = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    async def _serve(self, listener: socket.socket, started: Future[None]) -> None:
        asyncio.get_running_loop().set_exception_handler(lambda _, context: _log.debug("broker: %s", context))
        broker = _Broker()
        await broker.start()
        server = await asyncio.start_server(partial(self._attend, broker), sock=listener)
        started.set_result(None)
        stopping = asyncio.wrap_future(self._stopping)
        while not stopping.done():
            await asyncio.wait([stopping], timeout=_WATCH_S)
            if self.access and not stopping.done():
                self.access.refresh()
            for connection in [*self._strangers, *self._admitted]:
                rotated = self.access and connection.permit and not self.access.is_current(connection.permit)
                if stopping.done() or rotated or time.monotonic() - connection.heard_at > connection.silence_s:
                    connection.abort()
        server.close()
        await broker.shutdown()

    async def _attend(self, broker: _Broker, stream: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
        connection = _Connection(stream, writer, self._max_packet)
        try:
            await self._log_in(connection)
            self._admitted.add(connection)
            if connection.permit:
                username = connection.permit.login.username
                earlier, self._by_username[username] = self._by_username.get(username), connection
                if earlier:  # a node that rebooted without hanging up
                    earlier.abort()
                    with suppress(TimeoutError):  # its will goes first
                        await asyncio.wait_for(earlier.ended.wait(), _WATCH_S)
            await broker.external_connected(connection, StreamWriterAdapter(writer), "default")
        except RefusedError as refusal:
            writer.write(refusal.connack)
            if time.monotonic() >= self._quiet_until:  # a flood must not fill the log
                self._quiet_until = time.monotonic() + 60
                _log.warning("the broker refused a client at %s: %s", connection.address, refusal)
        finally:
            self._admitted.discard(connection)
            connection.ended.set()
            connection.abort()

    async def _log_in(self, connection: _Connection) -> None:
        if len(self._strangers) >= MAX_STRANGERS:
            # The oldest from the busiest address makes room, so a flood pushes out its own.
            [(busiest, _)] = Counter(stranger.address for stranger in self._strangers).most_common(1)
            oldest = next(stranger for stranger in self._strangers if stranger.address == busiest)
            self._strangers.remove(oldest)
            oldest.abort()
        self._strangers.append(connection)
        try:
            async with asyncio.timeout(LOGIN_S):
                if self._tls:
                    await connection.writer.start_tls(self._tls)
                await connection.log_in(self.access)
        finally:
            if connection in self._strangers:
                self._strangers.remove(connection)
