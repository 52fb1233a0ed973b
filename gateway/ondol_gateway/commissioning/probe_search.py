"""Finds the probe that the installer warms in the hand, and gives it its place in the site file."""

import tomllib
from collections.abc import Mapping
from typing import Any, Literal, NamedTuple

from tomlkit import TOMLDocument

from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.site import Site
from ondol_gateway.site.editing import put
from ondol_gateway.site.fields import unknown
from ondol_gateway.site.hardware import hardware_document
from ondol_models.errors import InputError
from ondol_models.hand_warming import rise, risers

SEARCH_S = 600
SETTLE_S = 20  # after the first clear rise, for a second probe to show

Role = Literal["air", "floor", "return", "supply", "outdoor"]


class Place(NamedTuple):
    """Where a probe measures. The supply and outdoor probes have no room."""

    node: str
    role: Role
    room: str | None

    @classmethod
    def of(cls, site: Site, role: Role, room: str | None, node: str | None) -> "Place":
        """Raises InputError unless the site has this place on a wired node."""
        wired = {name: each for name, each in site.nodes.items() if each.wiring}
        if role in ("supply", "outdoor"):
            if room is not None:
                raise InputError(f"the {role} probe belongs to a node, not to a room")
            node = node or (next(iter(wired)) if len(wired) == 1 else None)
            if wired and node is None:
                raise InputError(f"say which node's {role} probe it is: {', '.join(wired)}")
        elif room is None:
            raise InputError(f"say which room's {role} probe it is")
        elif room not in site.zones:
            raise InputError(unknown("room", room, site.zones))
        else:
            node = next(name for name, rooms in site.node_zones().items() if room in rooms)
        if node is None or node not in wired:
            raise InputError("that place is on no wired node; save the node and its rooms' relays first")
        return cls(node, role, room)

    def path(self, site: Site) -> list[str]:
        """Its key in the site file."""
        if self.room is None:
            return ["nodes", self.node, self.role]
        if self.room in site.nodes[self.node].wiring:
            return ["nodes", self.node, "wiring", self.room, self.role]
        return ["nodes", self.node, "air_probes", self.room]

    def __str__(self) -> str:
        return f"the {self.role} probe of {self.room or self.node}"


def places(site: Site) -> dict[tuple[str, str], Place]:
    """Each assigned probe's place, by node and the id that a survey gives it."""
    found = {}
    for node, wiring in site.nodes.items():
        for name, sensor in hardware_document(wiring)["sensors"].items():
            role, _, room = name.partition("/")
            if role != "flow":
                found[node, probe_id(sensor)] = Place(node, role, room or None)
    return found


def probe_id(sensor: Mapping[str, Any]) -> str:
    """The id of a sensor of the ``hardware`` document."""
    if "rom" in sensor:
        return str(sensor["rom"])
    return f"gpio:{sensor['gpio']}" if "gpio" in sensor else f"i2c:{sensor['address']:#x}"


def assign(document: TOMLDocument, site: Site, probe: str, place: Place) -> None:
    """Give a probe this place. It brings its offset from an earlier one, which gets the probe that it displaces."""
    tables = tomllib.loads(document.as_string())

    def written(at: Place) -> Any:
        value: Any = tables
        for key in at.path(site):
            value = value.get(key)
        return value

    earlier = places(site).get((place.node, probe))
    if earlier is None and probe.startswith("i2c:"):
        address = probe.removeprefix("i2c:")
        raise InputError(f'the node does not say which kind of SHT it is; enter "sht3x {address}" or "sht4x {address}"')
    if earlier is None:
        put(document, place.path(site), probe)
    elif earlier != place:
        put(document, earlier.path(site), written(place))
        put(document, place.path(site), written(earlier))


class ProbeSearch:
    """One look for the probe of one place."""

    def __init__(self, place: Place, node: NodeSession, now: int) -> None:
        self.place = place
        self._node = node
        self._until = now + SEARCH_S
        self._seen = node.probes
        self._readings: dict[str, list[float]] = {}
        self._rising: list[str] = []
        node.documents.want("survey", Document.of({"until": self._until}, expires=self._until))

    def follow(self, now: int) -> None:
        """Take the node's latest readings."""
        if self._node.probes is self._seen or (self._node.probes_time or 0) > self._until:
            return
        self._seen = self._node.probes
        for probe, value in self._seen.items():
            if value is not None:
                self._readings.setdefault(probe, []).append(value)
        self._rising = risers({probe: rise(values) for probe, values in self._readings.items()})
        if self._rising:
            self._until = min(self._until, now + SETTLE_S)

    def stop(self, now: int) -> None:
        """End the node's survey."""
        self._node.documents.want("survey", Document.of({"until": now}, expires=now + SEARCH_S))

    @property
    def found(self) -> str | None:
        """The one probe that rose."""
        return self._rising[0] if len(self._rising) == 1 else None

    def view(self, site: Site, now: int) -> dict[str, Any]:
        """The verdict, in a code and in words, and every probe's readings."""
        known = places(site)
        probes = [
            {
                "id": probe,
                "value": values[-1],
                "rise": round(rise(values), 2),
                "place": str(known[self.place.node, probe]) if (self.place.node, probe) in known else None,
            }
            for probe, values in self._readings.items()
        ]
        verdict, words = self._verdict(now, known.get((self.place.node, self.found or "")))
        details = {"verdict": verdict, "words": words, "found": self.found, "left_s": max(self._until - now, 0)}
        return {**self.place._asdict(), "place": str(self.place), **details, "probes": probes}

    def _verdict(self, now: int, earlier: Place | None) -> tuple[str, str]:
        if self.found:
            words = f"Probe {self.found} rose by {rise(self._readings[self.found]):.1f} K."
            if earlier == self.place:
                return "found", f"{words} It is {earlier} already."
            return "found", words + (f" So far it is {earlier}, so the two would change places." if earlier else "")
        if self._rising:
            advice = "Hold only one, stop the pump if the pipes are warming, and start again."
            return "several", f"{len(self._rising)} probes rose: {', '.join(self._rising)}. {advice}"
        if refusal := self._node.documents.refusal("survey"):
            return "none", f"Node {self.place.node} refused: {refusal}"
        if now < self._until:
            if self._readings:
                return "watching", f"Hold {self.place} in your hand now. None has risen yet."
            return "waiting", f"Waiting for the readings of node {self.place.node}."
        if self._readings:
            return "none", "No probe rose. Check its wires; one on a warm pipe has to cool before a hand can warm it."
        return "none", f"Node {self.place.node} read no probe. Check that it is online, and its 1-Wire pin."
