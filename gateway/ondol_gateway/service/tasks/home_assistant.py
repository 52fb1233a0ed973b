"""Takes Home Assistant's commands, and shows it the home."""

from collections.abc import Iterator

from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Task


def tasks(parts: Parts) -> Iterator[Task]:
    if parts.bridge:
        yield parts.bridge
