"""A node that has been taken out of the site file, and would otherwise go on heating."""

import logging
from collections.abc import Iterable

from ondol_gateway.mqtt.transport import Transport
from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.messages import Hello
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.store.reports import Message, Report
from ondol_node.settings import MOST_ZONES, OFF_SETPOINT

# The room's own figures have gone with it, so these suit any floor and actuator.
_ROOM_OFF = {"off": True, "setpoint": OFF_SETPOINT, "schedule": [], "overrides": []}
_ANY_FLOOR = {"area": 10, "max_floor": 27, "covering_resistance": 0.05, "stroke_s": 300}

_log = logging.getLogger(__name__)


class RemovedNodeSession(NodeSession):
    """Has the node keep only frost protection. Its wiring and its supply limit stay as they are."""

    def __init__(self, node_id: str, transport: Transport) -> None:
        super().__init__(node_id, (), transport)
        self._switched_off: set[str] = set()
        self.documents.want("screed", Document.of({"id": None}))
        self.documents.want("force", Document.of({"until": 0}))
        _log.warning("node %s is no longer in the site file, and is told to keep only frost protection", node_id)

    def receive(self, message: Message, now: int) -> None:
        if isinstance(message, Hello):
            self._switch_off(key.removeprefix("zone/") for key in message.held if key.startswith("zone/"))
        elif isinstance(message, Report) and message.boot == self.boot:  # `held` lacks what a full flash could not keep
            self._switch_off(message.zones)
        super().receive(message, now)

    def _switch_off(self, zones: Iterable[str]) -> None:
        for zone in zones:
            if zone not in self._switched_off and len(self._switched_off) < 2 * MOST_ZONES:
                self._switched_off.add(zone)
                self.documents.want(f"zone/{zone}", Document.of(_ROOM_OFF | _ANY_FLOOR))
