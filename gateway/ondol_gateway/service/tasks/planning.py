"""Plans, applies what slow jobs have found, and passes the weather on to the nodes."""

from collections.abc import Iterator

from ondol_gateway.control.weather import WeatherSender
from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Task


def tasks(parts: Parts) -> Iterator[Task]:
    yield parts.planner
    yield parts.jobs
    yield WeatherSender(parts.weather, parts.nodes)
