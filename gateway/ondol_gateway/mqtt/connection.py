"""The connection over which the gateway talks to its nodes: the nodes' own MQTT client, on a thread that reconnects.

paho makes several system calls for each packet, which alone would take longer than storing a sample does.
This reads and writes many packets at once.
"""

import logging
import select
import socket
import ssl
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import closing, suppress

from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_node.mqtt import packets
from ondol_node.mqtt.client import Client
from ondol_node.mqtt.packets import MqttError

KEEPALIVE_S = 30
CONNECT_TIMEOUT_S = 5
FIRST_RETRY_S, LAST_RETRY_S = 1, 10
MAX_PACKET_BYTES = 1 << 20  # a longer one is skipped as it arrives
MAX_UNSENT_BYTES = 1 << 22  # beyond this, messages are dropped until the broker has caught up

_REST_S = 0.25  # the longest that a ping, or the rest of a write, waits
_READ_BYTES = 1 << 15  # the reader moves what is left of a read after each packet
_POLLS_PER_TURN = 1000  # so that a flood cannot keep `publish` waiting

_log = logging.getLogger(__name__)

Packet = tuple[bytes, bytes, bool]  # topic, payload, and whether it was retained


class _Stream:
    """A connected socket, plain or TLS, that never waits."""

    def __init__(self, connected: socket.socket) -> None:
        connected.setblocking(False)
        self.socket = connected

    def close(self) -> None:
        self.socket.close()

    def read_into(self, space: memoryview) -> int:
        try:
            count = self.socket.recv_into(space[:_READ_BYTES])
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            return 0
        if not count:
            raise ConnectionResetError
        return count

    def write(self, data: memoryview) -> int:
        try:
            return self.socket.send(data)
        except (BlockingIOError, ssl.SSLWantReadError, ssl.SSLWantWriteError):
            return 0


class Connection:
    """Stays subscribed to `topic_filter` at QoS 0, and gives what arrives to `deliver`, on its own thread."""

    def __init__(
        self, host: str, port: int, identity: BrokerIdentity, topic_filter: str, deliver: Callable[[list[Packet]], None]
    ) -> None:
        self.problem: str | None = "not connected to the MQTT broker yet"
        self._host, self._port = host, port
        self._identity = identity
        self._topic_filter = topic_filter
        self._deliver = deliver
        self._lock = threading.Lock()  # for the client and its socket
        self._client: Client | None = None
        self._outgoing = bytearray()
        self._arrived: list[Packet] = []
        self._subscribed = threading.Event()
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep_connected, name="mqtt", daemon=True)

    def start(self, patience: float) -> None:
        """Return once subscribed, or after `patience` seconds, and keep trying."""
        if self._thread.ident is None:
            self._thread.start()
        self._subscribed.wait(patience)

    def stop(self) -> None:
        """Send what the socket has room for, and disconnect."""
        self._stopping.set()
        with self._lock, suppress(OSError):
            if self._client:
                self._outgoing += packets.DISCONNECT_PACKET
                self._write(self._client)
                # This wakes the thread. `SSLSocket.shutdown` would take the TLS away beneath it.
                socket.socket.shutdown(self._client.stream.socket, socket.SHUT_RDWR)
        if self._thread.is_alive():
            self._thread.join(CONNECT_TIMEOUT_S)

    def publish(self, topic: str, payloads: Sequence[bytes]) -> bool:
        """Send messages in one write. False if they were dropped, as QoS 0 allows at any time."""
        named = packets.sized(topic.encode())
        data = b"".join([packets.header(packets.PUBLISH, len(named) + len(each)) + named + each for each in payloads])
        with self._lock:
            if not (self._client and self._client.subscribed) or len(self._outgoing) > MAX_UNSENT_BYTES:
                return False
            self._outgoing += data
            with suppress(OSError):  # the thread meets the same error, and reconnects
                self._write(self._client)
        return True

    def _write(self, client: Client) -> None:
        if self._outgoing and not client.unsent:
            data, self._outgoing = bytes(self._outgoing), bytearray()
            client.send(data)

    def _keep_connected(self) -> None:
        retry_s = FIRST_RETRY_S
        while not self._stopping.is_set():
            try:
                with closing(_Stream(self._open())) as stream:
                    self._converse(stream)
            except Exception as error:  # whatever it was, no other thread would try again
                if self.problem is None:
                    retry_s = FIRST_RETRY_S
                self._report(error)
            self._stopping.wait(retry_s)
            retry_s = min(2 * retry_s, LAST_RETRY_S)

    def _open(self) -> socket.socket:
        plain = socket.create_connection((self._host, self._port), CONNECT_TIMEOUT_S)
        with plain:
            plain.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            context = self._identity.tls
            return context.wrap_socket(plain, server_hostname=self._host) if context else plain.dup()

    def _converse(self, stream: _Stream) -> None:
        """Raises MqttError once the connection is lost."""
        greeting = packets.connect(self._identity.client_id, KEEPALIVE_S, None, *self._identity.login())
        reader = packets.Reader(MAX_PACKET_BYTES)
        client = Client(stream, reader, int(time.monotonic()), greeting, KEEPALIVE_S, self._topic_filter, self._hear)
        with self._lock:
            self._client = client
        try:
            while not self._stopping.is_set():
                if not self._take_turn(client):
                    readers, writers = ([], [stream.socket]) if client.unsent else ([stream.socket], [])
                    select.select(readers, writers, [], _REST_S)
        except OSError:
            raise MqttError("the broker closed the connection") from None
        finally:
            with self._lock:
                self._client = None
                self._outgoing.clear()

    def _take_turn(self, client: Client) -> bool:
        """True if there is more to do at once."""
        now = int(time.monotonic())
        try:
            with self._lock:
                busy = all(client.poll(now) for _ in range(_POLLS_PER_TURN))
                self._write(client)
        finally:
            if arrived := self._arrived:
                self._arrived = []
                self._deliver(arrived)
        if client.subscribed and self.problem:
            self.problem = None
            self._subscribed.set()
        return busy

    def _hear(self, topic: bytes, payload: memoryview | None, retained: bool) -> None:
        if payload is not None:
            self._arrived.append((topic, bytes(payload), retained))

    def _report(self, error: Exception) -> None:
        if isinstance(error, MqttError):
            cause = str(error).removeprefix("the broker ").replace("refused the connection", "refused the login")
        elif isinstance(error, ssl.SSLCertVerificationError):
            cause = f"is not trusted ({error.verify_message})"
        elif isinstance(error, OSError):
            cause = "does not speak TLS" if isinstance(error, ssl.SSLError) else "cannot be reached"
        else:
            cause = f"cannot be used ({type(error).__name__})"
        problem = f"the MQTT broker at {self._host}:{self._port} {cause}"
        if problem != self.problem and not self._stopping.is_set():
            _log.warning("%s; trying again", problem)
        self.problem = problem
