"""Which checks are being made, and what the others lack."""

from collections.abc import Collection, Iterator, Mapping
from sqlite3 import Connection
from typing import Any

from ondol_gateway.findings.catalogue import rules
from ondol_gateway.findings.needs import Need
from ondol_gateway.site import Site
from ondol_gateway.store import history

RECENT_S = 3600  # up to a zone's last sample: a sensor that gave nothing in this time does not count
ROLES = ("air", "floor", "return", "surface", "supply", "outdoor", "flow", "valve")


def stored_roles(db: Connection, zone: str) -> set[str]:
    """The roles for which a zone had readings lately."""
    last = history.last_report(db, zone)
    rows = history.zone_rows(db, zone, ROLES, last[0] - RECENT_S, last[0]) if last else []
    return {role for place, role in enumerate(ROLES, 1) if any(row[place] is not None for row in rows)}


def list_checks(site: Site, roles: Mapping[str, Collection[str]]) -> list[dict[str, Any]]:
    """{code, title, zone, made, missing} for each check, given the roles for which each zone has readings."""
    return [
        {"code": code, "title": rules()[code].title, "zone": zone, "made": not lacks, "missing": _listed(lacks) or None}
        for code, zone, lacks in _lacking(site, roles)
    ]


def _lacking(site: Site, roles: Mapping[str, Collection[str]]) -> Iterator[tuple[str, str | None, list[str]]]:
    def unmet(needs: tuple[Need, ...], present: set[str]) -> list[str]:
        if needs and not present - {"design_flow"}:
            return ["readings"]
        return [need.words for need in needs if present.isdisjoint(need.any_of)]

    for code, needs in ((code, rule.room_needs) for code, rule in rules().items() if rule.room_needs is not None):
        for name, zone in site.zones.items():
            yield code, name, unmet(needs, {*roles.get(name, ()), *["design_flow"] * (zone.design_flow is not None)})
    nodes = {
        node: {role for zone in zones for role in roles.get(zone, ())} for node, zones in site.node_zones().items()
    }
    for code, needs in ((code, rule.home_needs) for code, rule in rules().items() if rule.home_needs is not None):
        lacks = [(words, node) for node, present in nodes.items() for words in unmet(needs, present)]
        yield code, None, [f"{words} at controller {node}" if len(nodes) > 1 else words for words, node in lacks]


def _listed(parts: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
