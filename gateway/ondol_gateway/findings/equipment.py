"""Checks that nodes and sensors still answer."""

from collections.abc import Iterator

from ondol_gateway.findings.verdicts import Evidence, Rule, Situation, Verdict
from ondol_gateway.findings.wording import quantity, say
from ondol_gateway.nodes.session import STALE_S
from ondol_node.messages import STEP_S

SENSOR_LOST = Rule(
    "sensor_lost",
    "warning",
    "A sensor has stopped",
    "Check the sensor's wiring or battery.",
    {
        "of_room": "The {sensor} in {zone} has stopped giving usable readings. Heating carries on without it.",
        "of_node": (
            "The {sensor} of controller {node} has stopped giving usable readings. Heating carries on without it."
        ),
        "check_unit": "It answers, but with impossible values. Check that it sends °C and not °F, and its wiring.",
        "air": "room temperature sensor",
        "floor": "floor probe",
        "return": "return pipe probe",
        "outdoor": "outdoor sensor",
        "supply": "supply pipe probe",
        "flow": "flow meter",
    },
    clear_after=600,  # the node has already waited ten minutes
    home_needs=(),
    roles=("air", "floor", "return"),
)
NODE_OFFLINE = Rule(
    "node_offline",
    "warning",
    "A controller is silent",
    "Check the controller's power and Wi-Fi.",
    {
        "silent": (
            "The controller {node} ({zones}) has been silent for {time} or more. If it has power and its settings,"
            " it keeps heating by itself."
        ),
        "check_broker": "Check the MQTT broker: {problem}.",
    },
    home_needs=(),
    roles=("air",),
)

# Raised by a node's alarm of the same name.
OUTPUTS_LOST = Rule(
    "outputs_lost",
    "critical",
    "A controller cannot switch its valves",
    "Check the power and the wiring of its relay board.",
    {"alarm": "The controller {node} cannot reach its relays, so its rooms may get no heat."},
    clear_after=600,
    explains_rooms=True,
    upsets_forecast=True,
    roles=("air", "valve"),
)
PEER_LOST = Rule(
    "peer_lost",
    "warning",
    "Controllers cannot hear each other",
    "Check the power and Wi-Fi of each.",
    {
        "alarm": (
            "The controller {node} cannot hear a controller with which it shares the pump or the supply probe."
            " Rooms on a controller without a pump relay get heat only while other rooms do."
        )
    },
    clear_after=600,
    roles=("valve",),
)
SUPPLY_UNGUARDED = Rule(
    "supply_unguarded",
    "critical",
    "The supply is not being watched",
    "Check the probe and the controller that it is wired to.",
    {
        "alarm": (
            "The controller {node} gets no reading from the shared supply probe, so it heats only part of the time"
            " and its rooms may cool."
        )
    },
    clear_after=600,
    explains=("too_cold",),
    roles=("supply", "air"),
)

OFFLINE_S = 900  # three missed samples


def checks(situation: Situation) -> Iterator[Verdict]:
    """The verdicts on nodes and sensors."""
    yield from _node_offline(situation)
    yield from _sensor_lost(situation)


def _node_offline(situation: Situation) -> Iterator[Verdict]:
    """A node that has said nothing for as long as the gateway could have heard it, or has a lasting alarm."""
    for node in situation.nodes:
        for rule in (OUTPUTS_LOST, PEER_LOST, SUPPLY_UNGUARDED):
            if node.report is None or situation.now - node.report_time > STALE_S:
                yield Verdict(rule, None, subject=node.id)
            elif rule.code in node.report.alarms:
                evidence = Evidence(situation.now, node.zones, rule.roles)
                yield Verdict(rule, None, say("alarm", node=node.id), node.id, evidence)
        if situation.now - max(node.heard or 0, situation.listening_since) >= OFFLINE_S:
            advice = say("check_broker", problem=situation.broker_problem) if situation.broker_problem else None
            phrase = say("silent", node=node.id, zones=node.zones, time=quantity("duration", OFFLINE_S))
            yield Verdict(NODE_OFFLINE, None, phrase, node.id, advice=advice)
        elif node.heard is None:
            yield Verdict(NODE_OFFLINE, None, subject=node.id)


def _sensor_lost(situation: Situation) -> Iterator[Verdict]:
    """A fitted sensor that its node has given up on. A silent node is `node_offline` alone."""
    for room in situation.rooms:
        for role in ("air", "floor", "return"):
            if room.manifold is None:
                yield Verdict(SENSOR_LOST, room.name, subject=role)
            elif role in room.report.lost:
                phrase = say("of_room", sensor=say(role), zone=room.name)
                # A report counts the rejections of all the room's sensors together.
                answers = (
                    room.report.rejected >= max(room.manifold.span // STEP_S - 1, 2) and len(room.report.lost) == 1
                )
                evidence = Evidence(situation.now, (room.name,), (role,))
                yield Verdict(
                    SENSOR_LOST, room.name, phrase, role, evidence, advice=say("check_unit") if answers else None
                )
    for node in situation.nodes:
        for role in ("outdoor", "supply", "flow"):
            if node.report is None or situation.now - node.report_time > STALE_S:
                yield Verdict(SENSOR_LOST, None, subject=f"{node.id}/{role}")
            elif role in node.report.lost:
                phrase = say("of_node", sensor=say(role), node=node.id)
                evidence = Evidence(situation.now, node.zones, (role,))
                yield Verdict(SENSOR_LOST, None, phrase, f"{node.id}/{role}", evidence)
