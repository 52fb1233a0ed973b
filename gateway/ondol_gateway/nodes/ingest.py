"""From a batch of raw messages to committed samples, and only then their acknowledgements."""

import logging
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Mapping
from contextlib import suppress
from typing import cast

from msgspec.structs import replace

from ondol_gateway.mqtt.transport import Incoming, Transport
from ondol_gateway.nodes.distrust import SensorId
from ondol_gateway.nodes.messages import BadMessageError, Hello, decode, salvage
from ondol_gateway.nodes.removed import RemovedNodeSession
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.store import rooms, samples
from ondol_gateway.store.reports import Message, Report, Sample, UnreadableSample
from ondol_node.settings import OFF_SETPOINT

MAX_STRANGERS = 20

_log = logging.getLogger(__name__)

WeatherOver = Callable[[int, int], tuple[float | None, float | None]]  # outdoor °C and sun in W/m² between two times
_Decoded = tuple[Message, bytes]  # with the payload that it came from


class Ingest:
    """Hands each message to its node's session, and stores the samples. As a task it runs those of removed nodes."""

    activity = "switching off removed nodes"

    def __init__(
        self, db: sqlite3.Connection, nodes: Mapping[str, NodeSession], weather: WeatherOver, transport: Transport
    ) -> None:
        self._db, self._nodes, self._weather, self._transport = db, nodes, weather, transport
        self._removed: dict[str, NodeSession] = {}
        self._strangers: set[str] = set()
        self._former_names = rooms.former_names(db)

    def sessions(self) -> list[NodeSession]:
        """Those of the site's nodes, and of the removed ones that have been heard."""
        return [*self._nodes.values(), *self._removed.values()]

    def next_due(self, now: int) -> int | None:
        return min((due for node in self._removed.values() if (due := node.next_due(now)) is not None), default=None)

    def run(self, now: int) -> None:
        for node in self._removed.values():
            node.run(now)

    def handle(self, batch: Iterable[Incoming], now: int) -> list[Sample | UnreadableSample]:
        """Handle a batch in one transaction, and return the samples that it acknowledged.

        If the write fails nothing is acknowledged, so the nodes keep their samples, and sqlite3.Error is raised.
        """
        by_node: dict[str, list[Incoming]] = defaultdict(list)
        for incoming in batch:
            by_node[incoming.node].append(incoming)
        received = {
            node: self._receive(node, by_node[name], now) for name in sorted(by_node) if (node := self._session(name))
        }
        with self._db:
            kept = {node: self._keep(node, messages, now) for node, messages in received.items()}
        for node, safe in kept.items():
            if safe:
                node.backlogged = False
                node.acknowledge(safe)
        return [sample for safe in kept.values() for sample in safe]

    def show_only(self, batch: Iterable[Incoming], now: int) -> None:
        """Handle a batch while the time is not known: readings are shown, and nothing is answered or stored."""
        for name, kind, payload in batch:
            if (node := self._nodes.get(name)) and (message := self._decode(node, kind, payload)):
                node.heard = now
                if type(message) is Report:
                    node.show(message, now, now)

    def _session(self, name: str) -> NodeSession | None:
        if node := self._nodes.get(name) or self._removed.get(name):
            return node
        with suppress(sqlite3.Error):  # the other nodes' alarms must still be read
            if samples.has_booted(self._db, name):
                return self._removed.setdefault(name, RemovedNodeSession(name, self._transport))
        if name not in self._strangers and len(self._strangers) < MAX_STRANGERS:
            self._strangers.add(name)
            _log.warning("ignoring node %r, which is not in the site file", name[:80])
        return None

    def _receive(self, node: NodeSession, batch: list[Incoming], now: int) -> list[_Decoded]:
        """Reports are shown before they are stored: a full disk must not blank the page."""
        decoded = []
        newest: tuple[Sample, int] | None = None
        for _, kind, payload in batch:
            if (message := self._decode(node, kind, payload)) is None:
                continue
            node.receive(message, now)
            decoded.append((message, payload))
            if isinstance(message, Sample):
                time = node.own_time(message, now)
                if time is None and message.boot == node.boot:  # an earlier boot's would need the database
                    time = self._time_from_uptime(node, message, now)
                if time is not None and (newest is None or time > newest[1]):
                    newest = message, time
                node.backlogged = True  # until it is acknowledged
            elif isinstance(message, Report):
                node.show(message, now, now)
        if newest:
            node.show(*newest, now)
        return decoded

    def _decode(self, node: NodeSession, kind: str, payload: bytes) -> Message | None:
        try:
            return self._with_present_names(node, decode(kind, payload))
        except BadMessageError as error:
            node.note_bad_message(str(error))
            # Left unacknowledged, one bad sample would be sent for ever and hold up all that follow it.
            return salvage(kind, payload)

    def _keep(self, node: NodeSession, decoded: list[_Decoded], now: int) -> list[Sample | UnreadableSample]:
        kept: list[Sample | UnreadableSample] = []
        waiting: list[samples.Placed] = []
        own_zones = frozenset(node.zones)
        for message, payload in decoded:
            if isinstance(message, Sample):
                if (time := node.own_time(message, now)) is None:
                    samples.add_samples(self._db, node.id, waiting)  # it may be placed after those
                    waiting = []
                    time = self._time_from_uptime(node, message, now)
                if time is None:
                    continue
                foreign = not own_zones.issuperset(message.zones)
                sample = self._without_foreign_zones(node, message, payload, now) if foreign else message
                if sample.zones or not foreign:
                    waiting.append(self._with_weather(node, sample, time))
                kept.append(sample)
            elif isinstance(message, Hello):
                samples.add_samples(self._db, node.id, waiting)  # they may be of a boot whose number this one reuses
                waiting = []
                samples.note_boot(self._db, node.id, message.boot, now - message.uptime, message.uptime)
            elif isinstance(message, UnreadableSample) and samples.set_aside(self._db, node.id, message, payload, now):
                kept.append(message)
        samples.add_samples(self._db, node.id, waiting)
        return kept

    def _without_foreign_zones(self, node: NodeSession, sample: Sample, payload: bytes, now: int) -> Sample:
        """The node's own part of a sample. The whole is kept aside, as it may be from before a room was moved."""
        foreign = {name: zone for name, zone in sample.zones.items() if name not in node.zones}
        if node.id in self._nodes:
            node.note_refused(foreign)
        if node.id in self._nodes or any(zone.setpoint != OFF_SETPOINT for zone in foreign.values()):
            samples.set_aside(self._db, node.id, sample, payload, now, samples.MAX_REFUSED)
        return replace(sample, zones={name: zone for name, zone in sample.zones.items() if name not in foreign})

    def _with_present_names(self, node: NodeSession, message: Message) -> Message:
        """A node's waiting samples still have a renamed room under its former name."""
        if not self._former_names or not isinstance(message, Report):
            return message
        present = {
            former: name
            for former, name in self._former_names.items()
            if name in node.zones and name not in message.zones and former not in node.zones
        }
        return replace(message, zones={present.get(name, name): zone for name, zone in message.zones.items()})

    def _with_weather(self, node: NodeSession, sample: Sample, time: int) -> samples.Placed:
        outdoor, solar = self._weather(time - sample.span, time)
        if SensorId(None, "outdoor") in node.distrusted:
            return samples.Placed(replace(sample, outdoor=outdoor), time, solar, outdoor, sample.outdoor)
        if sample.outdoor is None and outdoor is not None and "outdoor" not in sample.lost:  # it has no probe
            sample = replace(sample, outdoor=outdoor)
        return samples.Placed(sample, time, solar, outdoor)

    def _time_from_uptime(self, node: NodeSession, sample: Sample, now: int) -> int | None:
        """None until the node says hello."""
        if node.started is None:
            return None
        if sample.boot == node.boot:
            return min(node.started + sample.uptime, now)
        if (started := samples.boot_start(self._db, node.id, sample.boot)) is not None:
            return min(started + sample.uptime, node.started)
        # A boot that came and went with no clock and no gateway lies between the last sign of life and the present
        # boot. Power cuts are mostly short, so it is put at the start of that gap. Its later samples follow by uptime.
        previous = samples.last_sign_of_life(self._db, node.id, node.started)
        return node.started if previous is None else min(previous + max(sample.uptime, sample.span), node.started)


def hello_times(batch: Iterable[Incoming], nodes: Container[str]) -> dict[str, int | None]:
    """The time by its own clock of each of these nodes that says hello in a batch."""
    times = {}
    for node, kind, payload in batch:
        if kind == "hello" and node in nodes:
            with suppress(BadMessageError):
                times[node] = cast(Hello, decode(kind, payload)).time
    return times
