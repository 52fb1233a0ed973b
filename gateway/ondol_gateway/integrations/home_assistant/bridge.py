"""The connection to Home Assistant. paho's thread only notes what arrives; `run` acts on it."""

import logging
import sqlite3
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress

from paho.mqtt.client import MQTTMessage

from ondol_gateway.control.home import Home
from ondol_gateway.control.household import Household
from ondol_gateway.integrations.home_assistant import commands
from ondol_gateway.integrations.home_assistant.entities import Findings, HomeEntities
from ondol_gateway.integrations.home_assistant.published import PublishedTopics
from ondol_gateway.mqtt.client import BrokerClient
from ondol_gateway.mqtt.home_assistant_topics import GATEWAY_LOGIN, Topics, room_device
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.site.fields import quoted
from ondol_gateway.site.home_assistant import HomeAssistantSettings
from ondol_models.errors import InputError

REFRESH_S = 5
BURST = 200  # messages at a time: Mosquitto drops what is queued past 1,000 for one reader

_log = logging.getLogger(__name__)


class Bridge:
    """A task with a connection of its own, whose will makes the entities unavailable."""

    activity = "the bridge to Home Assistant"

    def __init__(
        self,
        home: Home,
        settings: HomeAssistantSettings,
        household: Household,
        nodes: Mapping[str, NodeSession],
        findings: Callable[[], Findings],
        broker: tuple[str, int],
    ) -> None:
        self.refusals = 0
        self._home, self._settings, self._household = home, settings, household
        self._nodes, self._findings = nodes, findings
        self._topics = Topics(home.site.id, settings)
        self._commands = {
            self._topics.command(room_device(room), key): (room, key)
            for room in home.site.zones
            for key in commands.KEYS
        }
        self._ledger: PublishedTopics | None = None
        self._published: dict[str, str] = {}
        self._refreshed: int | None = None
        self._arrival = threading.Lock()
        self._inbox: dict[tuple[str, str], bytes] = {}  # the latest of each kind, so a flood cannot pile up
        self._announce = False
        identity = BrokerIdentity(home.site, home.database.path.parent, GATEWAY_LOGIN)
        filters, will = [self._topics.command("+", "+"), settings.birth_topic], (self._topics.availability, "offline")
        self.client = BrokerClient(*broker, identity, filters, self._on_message, self._on_subscribe, will=will)

    def stop(self) -> None:
        """Make the entities unavailable, and disconnect."""
        self.client.publish(self._topics.availability, "offline", retain=True)  # a clean goodbye sends no will
        self.client.stop()

    def next_due(self, now: int) -> int:
        """At once if anything has arrived or is left to publish."""
        if self._inbox or self._announce or self._refreshed is None or now < self._refreshed:
            return now
        return self._refreshed + REFRESH_S

    def run(self, now: int) -> None:
        """Apply the commands that have come, and publish what has changed."""
        self._refreshed = now
        with self._arrival:
            inbox, self._inbox = self._inbox, {}
            announce, self._announce = self._announce, False
        if announce:
            self._published.clear()
        if inbox:
            self._apply(inbox, now)
        if self.client.connected:
            self._publish_changes(now)

    def _apply(self, inbox: dict[tuple[str, str], bytes], now: int) -> None:
        with self._household.choosing() as choices:
            for (room, key), payload in inbox.items():
                try:
                    commands.apply_command(choices, self._settings, room, key, payload, now)
                except (InputError, sqlite3.Error) as error:
                    self.refusals += 1
                    if self.refusals <= 16 or self.refusals.bit_count() == 1:  # so that a flood cannot fill the log
                        _log.warning("Home Assistant: refused a command for %s: %s", quoted(room), error)

    def _publish_changes(self, now: int) -> None:
        with suppress(sqlite3.Error):  # alarms must go out all the same
            self._ledger = self._ledger or PublishedTopics(self._home.database.writer)
        ledger, choices, nodes = self._ledger, self._household.choices, self._nodes.values()
        announced = ledger.topics if ledger else self._published
        messages = HomeEntities(self._home, choices, nodes, self._findings(), self._topics, announced).messages
        if ledger:  # an empty message removes the entity, and the broker's copy
            messages = dict.fromkeys(ledger.update(messages, now), "") | messages
        changed = [(topic, text) for topic, text in messages.items() if self._published.get(topic) != text]
        for topic, text in changed[:BURST]:
            self.client.publish(topic, text, retain=True)  # if it is lost, so is the connection, and all go again
            self._published[topic] = text
        if len(changed) > BURST:
            self._refreshed = None
        if ledger:
            ledger.save()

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
