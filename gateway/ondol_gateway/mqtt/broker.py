"""The built-in broker where Mosquitto is not installed, and the bench's: amqtt on a thread of this process."""

import asyncio
import logging
import socket
import ssl
import threading
import time
from collections import Counter
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Self

from amqtt.adapters import StreamWriterAdapter  # type: ignore[import-untyped]

from ondol_gateway.mqtt.access import Access
from ondol_gateway.mqtt.amqtt_connection import AmqttConnection
from ondol_gateway.mqtt.amqtt_hooks import RestrictedBroker, check_hooks
from ondol_gateway.mqtt.connect_packet import RefusedError
from ondol_gateway.mqtt.listening import is_loopback, listen
from ondol_gateway.mqtt.tls import server_context
from ondol_gateway.site import Site
from ondol_models.errors import InputError

MAX_PACKET = 256 * 1024  # bytes; a client that announces more is disconnected
MAX_PENDING = 128  # connections that have not logged in yet; more than a site has nodes
LOGIN_S = 15  # for the TLS handshake and CONNECT together
_CHECK_S = 1.0  # between two looks for silent connections and rotated passwords

_log = logging.getLogger(__name__)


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
        self._pending: list[AmqttConnection] = []  # oldest first
        self._admitted: set[AmqttConnection] = set()
        self._by_username: dict[str, AmqttConnection] = {}
        self._quiet_until = 0.0

    @classmethod
    def for_site(cls, site: Site, data_dir: str | Path) -> Self:
        """The broker that a site file describes, with the passwords of its data folder."""
        settings, tls = site.broker, server_context(site)
        return cls(
            settings.host, settings.port, Access(site, data_dir), tls=tls, max_packet=1024 * settings.max_packet_kib
        )

    def start(self) -> None:
        """Return once clients can connect. Raises InputError if the address cannot be had, or amqtt has changed."""
        check_hooks()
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
        broker = RestrictedBroker()
        await broker.start()
        server = await asyncio.start_server(partial(self._serve_client, broker), sock=listener)
        started.set_result(None)
        stopping = asyncio.wrap_future(self._stopping)
        while not stopping.done():
            await asyncio.wait([stopping], timeout=_CHECK_S)
            if self.access and not stopping.done():
                self.access.refresh()
            for connection in [*self._pending, *self._admitted]:
                rotated = self.access and connection.grant and not self.access.is_current(connection.grant)
                if stopping.done() or rotated or time.monotonic() - connection.active_at > connection.silence_s:
                    connection.abort()
        server.close()
        await broker.shutdown()

    async def _serve_client(
        self, broker: RestrictedBroker, stream: asyncio.StreamReader, writer: asyncio.StreamWriter
    ) -> None:
        connection = AmqttConnection(stream, writer, self._max_packet)
        try:
            await self._log_in(connection)
            self._admitted.add(connection)
            if connection.grant:
                username = connection.grant.login.username
                earlier, self._by_username[username] = self._by_username.get(username), connection
                if earlier:  # a node that rebooted without hanging up
                    earlier.abort()
                    with suppress(TimeoutError):  # its will goes first
                        await asyncio.wait_for(earlier.ended.wait(), _CHECK_S)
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

    async def _log_in(self, connection: AmqttConnection) -> None:
        if len(self._pending) >= MAX_PENDING:
            # The oldest from the busiest address makes room, so a flood pushes out its own.
            [(busiest, _)] = Counter(other.address for other in self._pending).most_common(1)
            oldest = next(other for other in self._pending if other.address == busiest)
            self._pending.remove(oldest)
            oldest.abort()
        self._pending.append(connection)
        try:
            async with asyncio.timeout(LOGIN_S):
                if self._tls:
                    await connection.writer.start_tls(self._tls)
                await connection.log_in(self.access)
        finally:
            if connection in self._pending:
                self._pending.remove(connection)
