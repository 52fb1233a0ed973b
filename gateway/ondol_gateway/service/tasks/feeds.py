"""The outside sources of weather and prices, and the copy to InfluxDB."""

from collections.abc import Iterator

from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Task


def tasks(parts: Parts) -> Iterator[Task]:
    yield from parts.feeds
