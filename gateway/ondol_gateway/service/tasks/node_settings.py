"""Keeps each node's own settings up to date: its table of UTC offsets, and which of its sensors to distrust."""

from collections.abc import Iterator

from ondol_gateway.nodes.distrust import roles_of
from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.settings import hardware_settings, node_settings
from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Periodic, Task
from ondol_models.units import HOUR


class _NodeSettingsRenewal(Periodic):
    """Also due as soon as the findings doubt other sensors than the nodes have been told of."""

    def __init__(self, parts: Parts) -> None:
        super().__init__("renewing the nodes' settings", HOUR, self._renew)
        self._parts = parts

    def next_due(self, now: int) -> int | None:
        nodes, wanted = self._parts.nodes, self._parts.monitor.distrusted
        return now if any(nodes[node].distrusted != wanted[node] for node in wanted) else super().next_due(now)

    def _renew(self, now: int) -> None:
        parts, site = self._parts, self._parts.home.site
        for node in parts.nodes.values():
            if node.distrusted != (sensors := parts.monitor.distrusted[node.id]):
                node.distrust(sensors)
                parts.household.publish()
            node.documents.want("node", Document.of(node_settings(site, node.id, now, roles_of(sensors, None))))
            if hardware := hardware_settings(site, node.id):
                node.documents.want("hardware", Document.of(hardware))


def tasks(parts: Parts) -> Iterator[Task]:
    yield _NodeSettingsRenewal(parts)
