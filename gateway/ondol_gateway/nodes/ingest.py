"""From a batch of raw messages to committed samples, and only then their acknowledgements."""

import logging
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping

from msgspec.structs import replace

from ondol_gateway.mqtt.transport import Incoming
from ondol_gateway.nodes.messages import BadMessageError, Hello, decode, salvage
from ondol_gateway.nodes.session import CLOCK_TOLERANCE_S, NodeSession
from ondol_gateway.store import samples
from ondol_gateway.store.reports import Message, Report, Sample, UnreadableSample

EARLIEST_TIME = 978307200  # 2001: an unset clock counts from 1970, or on an ESP32 from 2000
MAX_STRANGERS = 20

_log = logging.getLogger(__name__)

WeatherOver = Callable[[int, int], tuple[float | None, float | None]]  # outdoor °C and sun in W/m² between two times
_Heard = tuple[Message, bytes]  # with the payload that it came from


class Ingest:
    """Hands each message to its node's session, and stores the samples."""

    def __init__(self, db: sqlite3.Connection, nodes: Mapping[str, NodeSession], weather: WeatherOver) -> None:
        self._db = db
        self._nodes = nodes
        self._weather = weather
        self._strangers: set[str] = set()

    def handle(self, batch: Iterable[Incoming], now: int) -> list[Sample | UnreadableSample]:
        """Handle a batch in one transaction, and return the samples that it acknowledged.

        If the write fails nothing is acknowledged, so the nodes keep their samples, and sqlite3.Error is raised.
        """
        by_node: dict[str, list[Incoming]] = defaultdict(list)
        for incoming in batch:
            by_node[incoming.node].append(incoming)
        heard = {}
        for name in sorted(by_node):
            if node := self._nodes.get(name):
                heard[node] = self._hear(node, by_node[name], now)
            else:
                self._note_stranger(name)
        with self._db:
            kept = {node: self._keep(node, messages, now) for node, messages in heard.items()}
        for node, safe in kept.items():
            if safe:
                node.acknowledge(safe)
        return [sample for safe in kept.values() for sample in safe]

    def _hear(self, node: NodeSession, batch: list[Incoming], now: int) -> list[_Heard]:
        """Reports are shown before they are stored: a full disk must not blank the page."""
        heard = []
        newest: tuple[Sample, int] | None = None
        for _, kind, payload in batch:
            if (message := self._decode(node, kind, payload)) is None:
                continue
            node.hear(message, now)
            heard.append((message, payload))
            if isinstance(message, Sample):
                time = _own_time(message, now) or self._time_from_uptime(node, message, now)
                if time is not None and (newest is None or time > newest[1]):
                    newest = message, time
            elif isinstance(message, Report):
                node.show(message, now, now)
        if newest:
            node.show(*newest, now)
        return heard

    def _decode(self, node: NodeSession, kind: str, payload: bytes) -> Message | None:
        try:
            return decode(kind, payload)
        except BadMessageError as error:
            node.note_bad_message(str(error))
            # Left unacknowledged, one bad sample would be sent for ever and hold up all that follow it.
            return salvage(kind, payload)

    def _keep(self, node: NodeSession, heard: list[_Heard], now: int) -> list[Sample | UnreadableSample]:
        kept: list[Sample | UnreadableSample] = []
        waiting: list[samples.Placed] = []
        for message, payload in heard:
            if isinstance(message, Sample):
                if (time := _own_time(message, now)) is None:
                    samples.add_samples(self._db, node.id, waiting)  # it may be placed after those
                    waiting = []
                    time = self._time_from_uptime(node, message, now)
                if time is not None:
                    waiting.append(self._with_weather(message, time))
                    kept.append(message)
            elif isinstance(message, Hello):
                samples.note_boot(self._db, node.id, message.boot, now - message.uptime)
            elif isinstance(message, UnreadableSample) and samples.set_aside(self._db, node.id, message, payload, now):
                kept.append(message)
        samples.add_samples(self._db, node.id, waiting)
        return kept

    def _with_weather(self, sample: Sample, time: int) -> samples.Placed:
        outdoor, solar = self._weather(time - sample.span, time)
        if sample.outdoor is None and outdoor is not None and "outdoor" not in sample.lost:  # it has no probe
            sample = replace(sample, outdoor=outdoor)
        return sample, time, solar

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

    def _note_stranger(self, node_id: str) -> None:
        if node_id not in self._strangers and len(self._strangers) < MAX_STRANGERS:
            self._strangers.add(node_id)
            _log.warning("ignoring node %r, which is not in the site file", node_id[:80])


def _own_time(sample: Sample, now: int) -> int | None:
    """The time that a sample gives, if that can be right."""
    return sample.time if sample.time and EARLIEST_TIME <= sample.time <= now + CLOCK_TOLERANCE_S else None
