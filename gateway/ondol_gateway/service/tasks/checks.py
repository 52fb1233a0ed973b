"""Looks for faults, tells people of them, and moves commissioning on."""

from collections.abc import Iterator

from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Task


def tasks(parts: Parts) -> Iterator[Task]:
    yield parts.monitor
    yield from parts.notifiers
    yield parts.commissioning
