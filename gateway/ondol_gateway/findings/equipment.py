"""Checks that nodes and sensors still answer."""

from collections.abc import Iterator

from ondol_gateway.findings.verdicts import Evidence, Rule, Situation, Verdict
from ondol_gateway.nodes.session import STALE_S

NODE_OFFLINE = Rule("node_offline", "warning")
SENSOR_LOST = Rule("sensor_lost", "warning", clear_after=600)  # the node has already waited ten minutes

# Raised by a node's alarm of the same name.
_ALARMS = {
    Rule("outputs_lost", "critical", clear_after=600): "cannot reach its relays, so its rooms get no heat.",
    Rule("peer_lost", "warning", clear_after=600): (
        "cannot hear a controller with which it shares the pump or the supply probe. Rooms on a controller without"
        " a pump relay get heat only while other rooms do."
    ),
    Rule("supply_unguarded", "critical", clear_after=600): (
        "gets no reading from the shared supply probe, so it heats only part of the time and its rooms may cool."
    ),
}

OFFLINE_S = 900  # three missed samples

_ROOM_SENSORS = {"air": "room temperature sensor", "floor": "floor probe", "return": "return pipe probe"}
_MANIFOLD_SENSORS = {"outdoor": "outdoor sensor", "supply": "supply pipe probe", "flow": "flow meter"}
_LOST = "has stopped giving usable readings. Heating carries on without it."


def node_offline(situation: Situation) -> Iterator[Verdict]:
    """A node that has said nothing for as long as the gateway could have heard it, or has a lasting alarm."""
    for node in situation.nodes:
        for rule, trouble in _ALARMS.items():
            if node.report is None or situation.now - node.report_time > STALE_S:
                yield Verdict(rule, None, subject=node.id)
            elif rule.code in node.report.alarms:
                yield Verdict(rule, None, f"The controller {node.id} {trouble}", node.id)
        if situation.now - max(node.heard or 0, situation.listening_since) >= OFFLINE_S:
            advice = situation.broker_problem and f"Check the MQTT broker: {situation.broker_problem}."
            message = (
                f"The controller {node.id} ({', '.join(node.zones)}) has been silent for {OFFLINE_S // 60} minutes"
                " or more. If it has power and its settings, it keeps heating by itself."
            )
            yield Verdict(NODE_OFFLINE, None, message, node.id, advice=advice)
        elif node.heard is None:
            yield Verdict(NODE_OFFLINE, None, subject=node.id)


def sensor_lost(situation: Situation) -> Iterator[Verdict]:
    """A fitted sensor that its node has given up on. A silent node is `node_offline` alone."""
    for room in situation.rooms:
        for role, sensor in _ROOM_SENSORS.items():
            if room.manifold is None:
                yield Verdict(SENSOR_LOST, room.name, subject=role)
            elif role in room.report.lost:
                evidence = Evidence(situation.now, (room.name,), (role,))
                yield Verdict(SENSOR_LOST, room.name, f"The {sensor} in {room.name} {_LOST}", role, evidence)
    for node in situation.nodes:
        for role, sensor in _MANIFOLD_SENSORS.items():
            if node.report is None or situation.now - node.report_time > STALE_S:
                yield Verdict(SENSOR_LOST, None, subject=f"{node.id}/{role}")
            elif role in node.report.lost:
                message = f"The {sensor} of controller {node.id} {_LOST}"
                evidence = Evidence(situation.now, node.zones, (role,))
                yield Verdict(SENSOR_LOST, None, message, f"{node.id}/{role}", evidence)
