"""Messages to and from the nodes. The connection's thread only queues what arrives; the gateway's loop takes it."""

import threading
from typing import NamedTuple

from paho.mqtt.client import MQTTMessage

from ondol_gateway.mqtt.client import BrokerClient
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
        self.connections = 0  # how often the subscription has been established
        self._site_id = site_id
        self._queue: list[Incoming] = []
        self._arrival = threading.Condition()
        self._expected = 0  # `take` is woken only once this many have been received
        filters = [topic(site_id, "+", "up", "+")]
        self._client = BrokerClient(host, port, identity, filters, self._enqueue, self._on_subscribe, logs_outages=True)

    @property
    def problem(self) -> str | None:
        """Why there is no connection, if there is none."""
        return self._client.problem

    def start(self, patience: float = 3.0) -> None:
        """Return once subscribed, or after `patience` seconds, and keep trying."""
        self._client.start(patience)

    def stop(self) -> None:
        """Disconnect."""
        self._client.stop()

    def take(self, expect: int, timeout: float) -> list[Incoming]:
        """The queued messages, after waiting up to `timeout` seconds for `received` to reach `expect`."""
        with self._arrival:
            if self.received < expect and timeout > 0:
                self._expected = expect
                self._arrival.wait_for(lambda: self.received >= expect, timeout)
            batch, self._queue = self._queue, []
            self.taken = self.received
        return batch

    def send(self, node: str, kind: str, **fields: object) -> None:
        """Publish to a node. With no connection the message is dropped."""
        payload = to_json({**fields, "v": PROTOCOL_VERSION})
        if self.problem is None and self._client.publish(topic(self._site_id, node, "down", kind), payload):
            self.sent[node] = self.sent.get(node, 0) + 1

    def _on_subscribe(self, granted: bool) -> None:
        self.connections += granted

    def _enqueue(self, message: MQTTMessage) -> None:
        levels = message.topic.split("/")
        if len(levels) != 5 or message.retain:
            return
        with self._arrival:
            self.received += 1
            if len(self._queue) < MAX_QUEUED:
                # One byte past the limit is enough for the decoder to refuse it.
                self._queue.append(Incoming(levels[2], levels[4], bytes(message.payload[: MAX_UP_BYTES + 1])))
            if self.received >= self._expected:
                self._arrival.notify()
