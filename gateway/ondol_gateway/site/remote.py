"""The ``[remote]`` table: readings that reach a node over MQTT, and a pump that several nodes share."""

import json
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, Strict, model_validator

from ondol_gateway.site.fields import FieldError, KeyPath, Number, Table, between, counted, quoted, unknown
from ondol_gateway.site.wiring import Wiring

MAX_TOPIC_BYTES = 128
MAX_KEY_DEPTH = 6
MAX_KEY_LENGTH = 64
MAX_PEERS = 8
MAX_BODY_BYTES = 2400  # what the rest of a `node` document leaves of one message
TOPIC_AGE_S = 3900  # battery sensors commonly report at least hourly
NODE_AGE_S = 300
SUPPLY_AGE_S = 70  # three missed messages

NodeZones = Mapping[str, Sequence[str]]


def _topic(topic: str) -> str:
    if not topic or topic != topic.strip() or not topic.isprintable():
        raise FieldError("cannot be empty, hold control characters, or begin or end with a space")
    if "+" in topic or "#" in topic:
        raise FieldError("must be one sensor's topic, without the wildcards + and #")
    if topic.startswith(("ondol/", "$")):
        raise FieldError('cannot begin with ondol/ or $; for a probe on another node, write node = "NAME"')
    if (size := len(topic.encode())) > MAX_TOPIC_BYTES:
        raise FieldError(f"can be at most {MAX_TOPIC_BYTES} bytes of UTF-8, not {size}")
    return topic


def _key_path(key: object) -> tuple[str, ...]:
    parts = key.split(".") if isinstance(key, str) else key
    if not (isinstance(parts, list | tuple) and all(isinstance(part, str) and part for part in parts)):
        raise FieldError('must be a JSON key such as "temperature" or "sensor.temperature", or a list of keys')
    if len(parts) > MAX_KEY_DEPTH or any(len(part) > MAX_KEY_LENGTH for part in parts):
        raise FieldError(f"can be at most {MAX_KEY_DEPTH} keys deep, each of at most {MAX_KEY_LENGTH} characters")
    if any("{{" in part or part == "value_json" for part in parts):
        raise FieldError('is a template; give the key alone, such as "temperature"')
    return tuple(parts)


def _unit(unit: object) -> str:
    word = unit.strip().lstrip("°").upper() if isinstance(unit, str) else ""
    if word not in ("C", "CELSIUS", "F", "FAHRENHEIT"):
        raise FieldError('must be "C" or "F"')
    return word[0]


class Reading(Table):
    """Where a temperature comes from: another node's probe, or a topic. ``offset`` is in K, whatever the unit."""

    node: str | None = None
    topic: Annotated[str, AfterValidator(_topic)] | None = None
    key: Annotated[tuple[str, ...], BeforeValidator(_key_path)] = ()
    unit: Annotated[Literal["C", "F"], BeforeValidator(_unit)] = "C"
    offset: Annotated[Number, between(-10, 10, "K")] = 0.0
    max_age_s: Annotated[int, Strict(), between(60, 6 * 3600, "s")] | None = None

    @model_validator(mode="after")
    def _one_origin(self) -> Self:
        if (self.node is None) == (self.topic is None):
            raise FieldError("needs either a topic or a node, and not both")
        for name in ("key", "unit", "offset"):
            if self.node is not None and name in self.model_fields_set:
                raise FieldError("goes only with a topic; a probe is described in its own node's wiring", name)
        return self


class Supply(Table):
    """One node's supply probe, which guards ``nodes`` (by default all)."""

    node: str
    nodes: Annotated[tuple[str, ...], counted(2, MAX_PEERS, "nodes")] | None = None


class Pump(Table):
    """A pump that serves ``nodes`` (by default all). Without ``node``, each of them has a relay, wired in parallel."""

    node: str | None = None
    nodes: Annotated[tuple[str, ...], counted(2, MAX_PEERS, "nodes")] | None = None


class RemoteTable(Table):
    """All that nodes learn from the broker and not from their own wires."""

    air: dict[str, Reading] = Field(default_factory=dict)
    outdoor: Reading | None = None
    supply: Supply | None = None
    pump: Pump | None = None

    def check(self, nodes: NodeZones) -> None:
        """Raise FieldError unless this fits a site with these nodes and zones."""
        owners = {zone: node for node, zones in nodes.items() for zone in zones}
        for zone, reading in self.air.items():
            if zone not in owners:
                raise FieldError(unknown("zone", zone, owners), "remote", "air", zone)
            _check_node(reading.node, nodes, ("air", zone, "node"))
            if reading.node == owners[zone]:
                raise FieldError("is the zone's own node, so the probe is not remote", "remote", "air", zone, "node")
        if self.outdoor:
            _check_node(self.outdoor.node, nodes, ("outdoor", "node"))
        for name, shared in (("supply", self.supply), ("pump", self.pump)):
            if shared:
                _check_sharing(name, shared, nodes)
        for node in nodes if self != RemoteTable() else ():
            size = len(json.dumps(self.body(node, nodes), separators=(",", ":"), ensure_ascii=False).encode())
            if size > MAX_BODY_BYTES:
                cause = f"takes {size} bytes on node {node}, over the limit of {MAX_BODY_BYTES}"
                raise FieldError(cause + "; shorten its topics, keys or zone names", "remote")

    def check_wiring(self, wired: Mapping[str, Wiring]) -> None:
        """Raise FieldError unless these nodes have the probes and relays that others count on."""
        for node, wiring in wired.items():
            for name, shared, probe in (
                ("supply", self.supply, wiring.supply),
                ("outdoor", self.outdoor, wiring.outdoor),
            ):
                if shared and shared.node == node and not probe:
                    raise FieldError(f"node {node} has no {name} probe in its wiring", "remote", name, "node")
            pump = self.pump
            if pump and pump.node in (None, node) and node in (pump.nodes or wired) and not wiring.pump:
                cause = f"node {node} has no pump relay; wire one, or name the node that has as node = ..."
                raise FieldError(cause, "remote", "pump")
            for zone, reading in self.air.items():
                if reading.node == node and zone not in wiring.air_probes:
                    raise FieldError(f"needs its probe under [nodes.{node}.air_probes]", "remote", "air", zone)
                if zone in wiring.wiring and wiring.wiring[zone].air:
                    raise FieldError(f"also has an air probe on node {node}; remove one", "remote", "air", zone)
            for zone in wiring.air_probes:
                if zone not in self.air or self.air[zone].node != node:
                    cause = f'no zone takes this probe; add {quoted(zone)} = {{ node = "{node}" }} to [remote.air]'
                    raise FieldError(cause, "nodes", node, "air_probes", zone)

    def body(self, node: str, nodes: NodeZones) -> dict[str, Any] | None:
        """The `remote` field of a node's `node` document (docs/mqtt.md), or None if it has no part in this."""
        probes, topics = self._inputs(node, nodes)
        lends = {name for other in nodes for name, origin, _ in self._inputs(other, nodes)[0] if origin == node}
        pump, supply = _sharers(self.pump, node, nodes), _sharers(self.supply, node, nodes)
        if not (probes or topics or lends or pump):
            return None
        return {
            "topics": topics,
            "probes": probes,
            "lends": sorted(lends),
            "pump": pump,
            "water": sorted({*pump, *supply}),
            "relay": not (pump and self.pump and self.pump.node not in (None, node)),
        }

    def _inputs(self, node: str, nodes: NodeZones) -> tuple[list[list[Any]], list[list[Any]]]:
        readings = {f"air/{zone}": self.air[zone] for zone in nodes[node] if zone in self.air}
        if self.outdoor and self.outdoor.node != node:
            readings["outdoor"] = self.outdoor
        probes: list[list[Any]] = []
        topics: list[list[Any]] = []
        for name, r in readings.items():
            if r.node:
                probes.append([name, r.node, r.max_age_s or NODE_AGE_S])
            else:
                topics.append([name, r.topic, r.max_age_s or TOPIC_AGE_S, list(r.key), r.unit == "F", r.offset])
        if self.supply and self.supply.node in _sharers(self.supply, node, nodes):
            probes.append(["supply", self.supply.node, SUPPLY_AGE_S])
        return probes, topics


def _sharers(shared: Supply | Pump | None, node: str, nodes: NodeZones) -> list[str]:
    """The other nodes with which this one shares it."""
    group = list(shared.nodes or nodes) if shared else []
    return [other for other in group if other != node] if node in group else []


def _check_node(node: str | None, nodes: NodeZones, path: KeyPath) -> None:
    if node is not None and node not in nodes:
        raise FieldError(unknown("node", node, nodes), "remote", *path)


def _check_sharing(name: str, shared: Supply | Pump, nodes: NodeZones) -> None:
    group = list(shared.nodes or nodes)
    _check_node(shared.node, nodes, (name, "node"))
    for index, node in enumerate(group):
        _check_node(node, nodes, (name, "nodes", index))
        if node in group[:index]:
            raise FieldError(f"lists {quoted(node)} twice", "remote", name, "nodes", index)
    if not 2 <= len(group) <= MAX_PEERS:
        raise FieldError(f"must be shared by 2 to {MAX_PEERS} nodes, and the site has {len(group)}", "remote", name)
    if shared.node is not None and shared.node not in group:
        raise FieldError(f"must include {quoted(shared.node)}, to which it is wired", "remote", name, "nodes")
