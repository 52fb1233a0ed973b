"""The connection to Home Assistant. paho's thread only notes what arrives; `run` acts on it."""

import logging
import sqlite3
import threading
from typing import Self

from paho.mqtt.client import MQTTMessage

from ondol_gateway.integrations.home_assistant import commands
from ondol_gateway.integrations.home_assistant.entities import Picture
from ondol_gateway.integrations.home_assistant.published import PublishedTopics
from ondol_gateway.mqtt.client import BrokerClient
from ondol_gateway.mqtt.home_assistant_topics import GATEWAY_LOGIN, Topics, room_device
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site.fields import quoted
from ondol_gateway.site.home_assistant import HomeAssistantSettings
from ondol_models.errors import InputError

REFRESH_S = 5
BURST = 200  # messages at a time: Mosquitto drops what is queued past 1,000 for one reader

_log = logging.getLogger(__name__)


class Bridge:
    """A context manager with a connection of its own, whose will makes the entities unavailable."""

    def __init__(self, gateway: Gateway, settings: HomeAssistantSettings, host: str, port: int) -> None:
        self.troubles = 0  # refused commands and writes
        self._gateway, self._settings = gateway, settings
        self._topics = Topics(gateway.home.site.id, settings)
        self._commands = {
            self._topics.command(room_device(room), key): (room, key)
            for room in gateway.home.site.zones
            for key in commands.KEYS
        }
        with gateway.home.lock:
            self._ledger = PublishedTopics(gateway.home.database.writer)
        self._published: dict[str, str] = {}
        self._refreshed: int | None = None
        self._arrival = threading.Lock()
        self._inbox: dict[tuple[str, str], bytes] = {}  # the latest of each kind, so a flood cannot pile up
        self._announce = False
        identity = BrokerIdentity(gateway.home.site, gateway.home.database.path.parent, GATEWAY_LOGIN)
        filters, will = [self._topics.command("+", "+"), settings.birth_topic], (self._topics.availability, "offline")
        self._client = BrokerClient(host, port, identity, filters, self._on_message, self._on_subscribe, will=will)

    def __enter__(self) -> Self:
        self._client.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._client.publish(self._topics.availability, "offline", retain=True)  # a clean goodbye sends no will
        self._client.stop()

    def run(self) -> None:
        """Obey the commands that have come, and publish what has changed. Call it after each turn of the gateway."""
        with self._arrival:
            inbox, self._inbox = self._inbox, {}
            announce, self._announce = self._announce, False
        if announce:
            self._published.clear()
        if inbox:
            self._obey(inbox)
        self._gateway.home_assistant_connected = self._client.connected
        now = self._gateway.home.now
        if announce or inbox or self._refreshed is None or abs(now - self._refreshed) >= REFRESH_S:
            self._refreshed = now
            try:
                self._refresh(now)
            except sqlite3.Error as error:
                self._note(f"the database cannot be used: {error}")

    def _obey(self, inbox: dict[tuple[str, str], bytes]) -> None:
        with self._gateway.household.choosing() as choices:
            for (room, key), payload in inbox.items():
                try:
                    commands.obey(choices, self._settings, room, key, payload, self._gateway.home.now)
                except (InputError, sqlite3.Error) as error:
                    self._note(f"refused a command for {quoted(room)}: {error}")

    def _refresh(self, now: int) -> None:
        if not self._client.connected:
            return
        with self._gateway.home.lock:
            messages = Picture(self._gateway, self._topics, self._ledger.topics).messages
            # An empty message removes the entity, and the broker's copy.
            messages = dict.fromkeys(self._ledger.update(messages, now), "") | messages
            changed = [(topic, text) for topic, text in messages.items() if self._published.get(topic) != text]
            for topic, text in changed[:BURST]:
                self._client.publish(topic, text, retain=True)  # if it is lost, so is the connection, and all go again
                self._published[topic] = text
            if len(changed) > BURST:
                self._refreshed = None
            self._ledger.save()

    def _note(self, trouble: str) -> None:
        self.troubles += 1
        if self.troubles <= 16 or self.troubles.bit_count() == 1:  # so that a flood cannot fill the log
            _log.warning("Home Assistant: %s", trouble)

    def _on_subscribe(self, _granted: bool) -> None:
        with self._arrival:
            self._announce = True

    def _on_message(self, message: MQTTMessage) -> None:
        if message.retain or not message.payload:  # an old command, or the clearing of one
            return
        with self._arrival:
            if message.topic == self._settings.birth_topic:
                self._announce |= message.payload == b"online"
            elif command := self._commands.get(message.topic):
                self._inbox.pop(command, None)  # keeps the order of arrival
                self._inbox[command] = bytes(message.payload[: commands.MAX_BYTES + 1])
