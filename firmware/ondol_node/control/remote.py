"""Readings that come over MQTT, and a pump and supply probe shared with other nodes (docs/mqtt.md).

Imported only by a node whose ``node`` document has a ``remote`` field. Times are seconds of uptime.
"""

import json
from binascii import crc32

from ondol_node import messages
from ondol_node.board import Board
from ondol_node.control.guards import SUPPLY_RETRY_S, is_open
from ondol_node.control.zone import FOR_EXERCISE, FOR_FLOW
from ondol_node.fields import in_range, listed, number, whole

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from ondol_node.control.zone import Zone
    from ondol_node.fields import Body

SEND_EVERY_S = 20
LOOPS_AGE_S = 70  # so the pump stops before the valves of a node without power have shut
PEER_LOST_S = 300
GRACE_S = 1800  # of pumping without a supply reading, which outlasts the restart of a broker
RATION_S = 900  # of pumping after that,
REST_S = 1800  # between rests of this length


def _text(value: object) -> str:
    if not (isinstance(value, str) and 0 < len(value) <= 128):
        raise ValueError("remote: bad name")
    return value


def _texts(value: object, most: int) -> "list[str]":
    return [_text(item) for item in listed(value, "remote", 0, most)]


class _Input:
    """The last value of one remote sensor. ``origin`` is a topic or a node."""

    def __init__(self, origin: object, max_age_s: object) -> None:
        self.origin = _text(origin)
        self.max_age_s = whole(max_age_s, "max_age_s", 60, 86400)
        self.value: float | None = None
        self.at = 0


class _Topic(_Input):
    def __init__(self, origin: str, max_age_s: object, keys: object, fahrenheit: object, offset: object) -> None:
        super().__init__(origin, max_age_s)
        if "+" in origin or "#" in origin or "\0" in origin:
            raise ValueError("remote: bad topic")
        self._keys = _texts(keys, 6)
        self._fahrenheit = fahrenheit is True
        self._offset = in_range(offset, "offset", -10, 10)

    def take(self, payload: memoryview, retained: bool, now: int) -> None:
        # A retained value is of unknown age. It may start things off, but no reconnection makes it young again.
        if retained and self.value is not None:
            return
        value: Any = json.loads(bytes(payload))
        for key in self._keys:
            value = value[int(key) if isinstance(value, list) else key]
        if isinstance(value, str):
            value = float(value)
        value = in_range(value, self.origin, -200, 200)
        celsius = ((value - 32) / 1.8 if self._fahrenheit else value) + self._offset
        # Exactly 0.0 would be taken for a probe's stuck bus.
        self.value, self.at = round(in_range(celsius, self.origin, -60, 65), 2) or 0.01, now


class _Peer:
    """What a node on the same water last said."""

    def __init__(self) -> None:
        self.at: int | None = None
        self.loops = self.spare = 0
        self.supply_set: float | None = None
        self.hot = self.exposed = False


class Remote(Board):
    """The controller's view of a board, with the remote sensors added. A sensor on the board's own wires wins."""

    def __init__(self, board: Board, body: "Any") -> None:
        if not isinstance(body, dict):
            raise ValueError("remote must be an object")
        self.checksum = crc32(messages.to_json(body))
        self.peers_open = self.peers_spare = 0
        self.is_exposed: Callable[[], bool] | None = None  # to a programme's water, in a step in which one runs
        self._board = board
        self._inputs: dict[str, _Input] = {}
        for entry in listed(body.get("topics"), "topics", 0, 13):
            name, topic, max_age_s, keys, fahrenheit, offset = listed(entry, "a topic", 6, 6)
            self._inputs[_text(name)] = _Topic(_text(topic), max_age_s, keys, fahrenheit, offset)
        for entry in listed(body.get("probes"), "probes", 0, 14):
            name, node, max_age_s = listed(entry, "a probe", 3, 3)
            self._inputs[_text(name)] = _Input(node, max_age_s)
        self._lends = _texts(body.get("lends"), 128)
        self._pump = _texts(body.get("pump"), 8)
        self._peers = {node: _Peer() for node in _texts(body.get("water"), 16) + self._pump}
        # Without a relay of its own this node cannot start the pump, and the node that can does the guarding.
        self._rationed = "supply" in self._inputs and body.get("relay") is not False
        self._now = self._send_at = self._rest_s = 0
        self._since: int | None = None
        self._left_s = GRACE_S
        self._pumping = self._unguarded = False
        self._own = _Peer()
        self._zones: list[Zone] = []

    def has(self, sensor: str) -> bool:
        return sensor in self._inputs or self._board.has(sensor)

    def read(self, sensor: str) -> float | None:
        source = self._inputs.get(sensor)
        if source is None or self._board.has(sensor):
            return self._board.read(sensor)
        return source.value if self._now - source.at <= source.max_age_s else None

    def write(self, output: str, on: bool) -> None:
        if output == "pump":
            self._pumping = on
            self._send_at = 0  # the step has been decided
        self._board.write(output, on)

    def set_supply(self, celsius: float | None) -> None:
        """The warmest wish wins."""
        self._own.supply_set = celsius
        for peer in self._peers.values():
            if celsius is not None and peer.supply_set and self._is_fresh(peer, PEER_LOST_S):
                celsius = max(celsius, peer.supply_set)
        self._board.set_supply(celsius)

    def begin_step(self, now: int, zones: "list[Zone]") -> None:
        """Judge ages by this time, and count the loops that are known to be open elsewhere."""
        self._now, self._zones, self.is_exposed = now, zones, None
        if self._since is None:
            self._since = now
        self.peers_open = self.peers_spare = 0
        for node in self._pump:
            peer = self._peers[node]
            if self._is_fresh(peer, LOOPS_AGE_S):
                self.peers_open += peer.loops
                self.peers_spare += peer.spare

    def blocks(self, too_hot: bool, elapsed_s: int) -> bool:
        """Whether pump and valves must be off, given what this node's own supply guard says."""
        self._own.hot = too_hot  # never what was heard, or two nodes would keep each other off for ever
        if not self._rationed or self.read("supply") is not None:
            self._left_s, self._rest_s, self._unguarded = GRACE_S, 0, False
        elif self._rest_s > 0:
            self._rest_s -= elapsed_s
        elif self._pumping:
            self._left_s -= elapsed_s
            if self._left_s <= 0:
                self._left_s, self._rest_s, self._unguarded = RATION_S, REST_S, True
        return too_hot or self._hot_elsewhere() or self._rest_s > 0

    def peers_exposed(self) -> bool:
        """Whether another node's room may get a programme's water. A node that is not heard may have any valve open."""
        return any(peer.exposed or not self._is_fresh(peer, LOOPS_AGE_S) for peer in self._peers.values())

    def alarms(self) -> "list[str]":
        """Those that hold now."""
        alarms = ["supply_unguarded"] if self._unguarded else []
        settled = self._since is not None and self._now - self._since > PEER_LOST_S
        if settled and not all(self._is_fresh(peer, PEER_LOST_S) for peer in self._peers.values()):
            alarms.append("peer_lost")
        return alarms

    def topics(self, site: str) -> "list[str]":
        """What to subscribe to."""
        topics = {messages.peer_topic(site, node) for node in self._peers}
        for source in self._inputs.values():
            topics.add(source.origin if isinstance(source, _Topic) else messages.peer_topic(site, source.origin))
        return sorted(topics)

    def on_message(self, site: str, topic: str, payload: memoryview, retained: bool, now: int) -> None:
        """Take a message on one of the `topics`."""
        if not topic.startswith("ondol/"):
            self._read_topic(topic, payload, retained, now)
        elif not retained and topic == messages.peer_topic(site, node := topic.split("/")[2]):
            self._read_peer(node, messages.decode(payload, messages.MAX_DOWN_BYTES), now)

    def _read_topic(self, topic: str, payload: memoryview, retained: bool, now: int) -> None:
        """Take a sensor's message. One that raises has changed nothing for that sensor."""
        fault = None
        for source in self._inputs.values():
            if isinstance(source, _Topic) and source.origin == topic:
                try:
                    source.take(payload, retained, now)
                except Exception as error:  # another room's key may be in it
                    fault = error
        if fault:
            raise fault

    def _read_peer(self, node: str, message: "Body", now: int) -> None:
        """Take another node's message, or raise and change nothing."""
        loops = whole(message.get("open"), "open", 0, 1200)
        spare = whole(message.get("spare"), "spare", 0, loops)
        supply_set = None if message.get("supply_set") is None else number(message, "supply_set", 0, 90)
        readings = message["readings"]
        taken = [
            (source, number(readings, name, -200, 200))
            for name, source in self._inputs.items()
            if source.origin == node and not isinstance(source, _Topic) and readings.get(name) is not None
        ]
        for source, value in taken:
            source.value, source.at = value, now
        if peer := self._peers.get(node):
            peer.at, peer.loops, peer.spare, peer.supply_set = now, loops, spare, supply_set
            peer.hot, peer.exposed = message.get("hot") is True, message.get("exposed") is True
            if peer.hot:  # the next step may be a minute away
                for output in ["pump", "demand"] + [zone.valve.output for zone in self._zones]:
                    self._board.write(output, False)

    def message(self, now: int) -> "Body | None":
        """What to tell the other nodes, if it is time."""
        if now < self._send_at or not (self._lends or self._peers):
            return None
        self._send_at = now + SEND_EVERY_S
        loops = spare = 0
        if not self._hot_elsewhere():
            for zone in self._zones:
                if zone.settings and is_open(zone.valve) and zone.purpose != FOR_EXERCISE:
                    loops += zone.settings.loops
                    spare += zone.settings.loops * (zone.purpose == FOR_FLOW)
        return {
            "readings": {name: self._board.read(name) for name in self._lends},
            "open": loops,
            "spare": spare,
            "hot": self._own.hot,
            "exposed": self.is_exposed is None or self.is_exposed(),
            "supply_set": self._own.supply_set,
        }

    def _hot_elsewhere(self) -> bool:
        return any(peer.hot and self._is_fresh(peer, SUPPLY_RETRY_S) for peer in self._peers.values())

    def _is_fresh(self, peer: _Peer, within_s: int) -> bool:
        return peer.at is not None and self._now - peer.at <= within_s
