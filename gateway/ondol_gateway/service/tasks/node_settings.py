"""Keeps each node's own settings up to date: its table of UTC offsets moves on with the years."""

from collections.abc import Iterator

from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.settings import hardware_settings, node_settings
from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Periodic, Task
from ondol_models.units import HOUR


def tasks(parts: Parts) -> Iterator[Task]:
    def renew(now: int) -> None:
        for node in parts.nodes.values():
            node.documents.want("node", Document.of(node_settings(parts.home.site, node.id, now)))
            if hardware := hardware_settings(parts.home.site, node.id):
                node.documents.want("hardware", Document.of(hardware))

    yield Periodic("renewing the nodes' settings", HOUR, renew)
