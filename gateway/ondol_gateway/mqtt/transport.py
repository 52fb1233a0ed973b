"""Messages to and from the nodes. The connection's thread only queues what arrives; the pump takes it from there."""

import threading
from collections.abc import Sequence
from typing import NamedTuple

from ondol_gateway.mqtt.connection import Connection, Packet
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_node.messages import MAX_UP_BYTES, PROTOCOL_VERSION, to_json, topic

MAX_QUEUED = 4000  # more are dropped: a node sends again whatever matters


class Incoming(NamedTuple):
    """A message from a node, not yet decoded."""

    node: str
    kind: str
    payload: bytes


class Transport:
    """Carries messages to and from the nodes of one site, and reconnects by itself."""

    def __init__(self, site_id: str, host: str, port: int, identity: BrokerIdentity) -> None:
        self.received = 0
        self.taken = 0  # `received` at the last `take`
        self.sent: dict[str, int] = {}
        self._site_id = site_id
        self._queue: list[Incoming] = []
        self._arrival = threading.Condition()
        self._connection = Connection(host, port, identity, topic(site_id, "+", "up", "+"), self._enqueue)

    @property
    def problem(self) -> str | None:
        """Why there is no connection, if there is none."""
        return self._connection.problem

    def start(self, patience: float = 3.0) -> None:
        """Return once subscribed, or after `patience` seconds, and keep trying."""
        self._connection.start(patience)

    def stop(self) -> None:
        """Disconnect."""
        self._connection.stop()

    def take(self, expect: int, timeout: float) -> list[Incoming]:
        """The queued messages, after waiting up to `timeout` seconds for `received` to reach `expect`."""
        with self._arrival:
            if self.received < expect and timeout > 0:
                self._arrival.wait_for(lambda: self.received >= expect, timeout)
            batch, self._queue = self._queue, []
            self.taken = self.received
        return batch

    def send(self, node: str, kind: str, **fields: object) -> None:
        """Publish to a node. With no connection the message is dropped."""
        self.send_encoded(node, kind, [to_json({**fields, "v": PROTOCOL_VERSION})])

    def send_encoded(self, node: str, kind: str, payloads: Sequence[bytes]) -> None:
        """The same for several messages of one kind."""
        if self._connection.publish(topic(self._site_id, node, "down", kind), payloads):
            self.sent[node] = self.sent.get(node, 0) + len(payloads)

    def _enqueue(self, arrived: list[Packet]) -> None:
        batch = []
        for name, payload, retained in arrived:
            levels = name.decode(errors="replace").split("/")
            if len(levels) == 5 and not retained:
                # One byte past the limit is enough for the decoder to refuse it.
                batch.append(Incoming(levels[2], levels[4], payload[: MAX_UP_BYTES + 1]))
        with self._arrival:
            self.received += len(batch)
            self._queue += batch[: MAX_QUEUED - len(self._queue)]
            self._arrival.notify()
