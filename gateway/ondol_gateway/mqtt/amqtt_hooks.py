"""The topic rules and limits, as overrides of amqtt's broker.

amqtt does subscriptions, wills, retained messages and QoS 1 and 2. QoS 0 messages, which are nearly all of a home's,
are passed straight on: amqtt would spend half a dozen tasks on each.
"""

import inspect
from collections import Counter
from functools import partial
from importlib.metadata import version
from typing import Any

from amqtt.broker import Broker  # type: ignore[import-untyped]
from amqtt.contexts import Action  # type: ignore[import-untyped]
from amqtt.mqtt.protocol.broker_handler import BrokerProtocolHandler  # type: ignore[import-untyped]
from amqtt.session import Session  # type: ignore[import-untyped]

from ondol_gateway.mqtt.amqtt_connection import MAX_TOPIC, RETAIN, AmqttConnection, is_publishable
from ondol_models.errors import InputError
from ondol_node.mqtt.packets import PUBLISH, Writer

MAX_SUBSCRIPTIONS = 256  # of one client
MAX_RETAINED = 8 * 1024 * 1024  # bytes of one client's retained messages
_REFUSED_FILTER = 0x80
_RETAINED_OVERHEAD = 512  # bytes that a retained message takes besides its topic and payload

# The methods that are overridden or called below, most of them private, as the pinned amqtt declares them.
HOOKS = {
    "_initialize_client_session": "async (self, reader, writer, remote_address, remote_port)",
    "_authenticate": "async (self, session, _)",
    "_topic_filtering": "async (self, session, topic, action)",
    "add_subscription": "async (self, subscription, session)",
    "_del_subscription": "(self, a_filter, session)",
    "_del_all_subscriptions": "async (self, session)",
    "retain_message": "async (self, source_session, topic_name, data, qos)",
    "_broadcast_message": "async (self, session, topic, data, force_qos)",
    "_publish_retained_messages_for_subscription": "async (self, subscription, session)",
    "_matches": "(self, topic, a_filter)",
}


def check_hooks() -> None:
    """Raise InputError if amqtt has changed a hook, since an override that is never called checks no permission."""
    if changed := [name for name, declared in HOOKS.items() if _declaration(name) != declared]:
        raise InputError(
            f"amqtt {version('amqtt')} cannot hold clients to their topics, as it has changed {', '.join(changed)}."
            " Install ondol again, to get the amqtt that it needs, or install Mosquitto"
        )


def _declaration(name: str) -> str | None:
    if not callable(method := getattr(Broker, name, None)):
        return None
    parameters = ", ".join(inspect.signature(method).parameters)
    return f"async ({parameters})" if inspect.iscoroutinefunction(method) else f"({parameters})"


def _publish(topic: str, payload: bytes, retain: bool = False) -> bytes:
    return bytes(Writer().publish(topic, [payload], retain))


class RestrictedBroker(Broker):  # type: ignore[misc]
    """As in Mosquitto, any filter may be subscribed to, and each message is checked as it is delivered."""

    def __init__(self) -> None:
        super().__init__({"listeners": {"default": {"type": "external", "bind": ""}}, "plugins": {}})
        self._retained_by: dict[str, tuple[str, int]] = {}  # client and bytes, by topic
        self._retained_bytes: Counter[str] = Counter()

    async def _initialize_client_session(
        self, reader: AmqttConnection, *others: Any
    ) -> tuple[BrokerProtocolHandler, Session]:
        handler, session = await super()._initialize_client_session(reader, *others)
        session.connection = reader
        reader.relay = partial(self._relay, session)
        return handler, session

    async def _authenticate(self, *_: object) -> bool:
        return True  # only a client that has logged in gets this far

    async def _topic_filtering(self, session: Session, topic: str, action: Action) -> bool:
        connection: AmqttConnection = session.connection
        if action == Action.PUBLISH:
            return is_publishable(topic) and connection.may_publish(topic)
        return action == Action.SUBSCRIBE or connection.can_receive(topic)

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
        if topic_end > len(body) or not is_publishable(topic):
            raise ConnectionAbortedError("a topic to which nobody may publish")
        if sender.connection.may_publish(topic):
            self._deliver(topic, bytes([PUBLISH]) + header[1:] + body)
            if header[0] & RETAIN:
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
            if connection.can_receive(topic):
                connection.writer.write(packet)

    async def _publish_retained_messages_for_subscription(
        self, subscription: tuple[str, int], session: Session
    ) -> None:
        # amqtt sends a new client the retained messages of everybody's subscriptions, whatever its rules.
        if any(subscriber is session for subscriber, _ in self.subscriptions.get(subscription[0], ())):
            for topic, retained in self.retained_messages.items():
                if self._matches(topic, subscription[0]) and session.connection.can_receive(topic):
                    session.connection.writer.write(_publish(topic, retained.data, retain=True))
