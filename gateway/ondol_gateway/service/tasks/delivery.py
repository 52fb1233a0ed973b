"""Sends each node the documents that it lacks. It comes last, after all that may change them."""

from collections.abc import Iterator

from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Task


def tasks(parts: Parts) -> Iterator[Task]:
    yield from parts.nodes.values()
    yield parts.ingest
