"""The sensors that a node is to control without, and its reports without their readings."""

from collections.abc import Collection
from typing import Any, NamedTuple

from msgspec.structs import replace

from ondol_gateway.store.reports import Report


class SensorId(NamedTuple):
    """A zone's sensor, or with None its manifold's."""

    zone: str | None
    role: str

    @property
    def field(self) -> str:
        """The name of its reading in a report or a row."""
        return "return_" if self.role == "return" else self.role


def roles_of(sensors: Collection[SensorId], zone: str | None) -> list[str]:
    """The roles of those that are a zone's, or with None the manifold's."""
    return sorted(sensor.role for sensor in sensors if sensor.zone == zone)


def blanks(sensors: Collection[SensorId], zone: str | None) -> dict[str, Any]:
    """The changes that take their readings out of a zone's part of a report or row, or with None the manifold's."""
    return dict.fromkeys(sensor.field for sensor in sensors if sensor.zone == zone)


def believed(report: Report, distrusted: Collection[SensorId]) -> Report:
    """The report without the readings of these sensors."""
    if not distrusted:
        return report
    zones = {name: replace(zone, **blanks(distrusted, name)) for name, zone in report.zones.items()}
    return replace(report, zones=zones, **blanks(distrusted, None))
