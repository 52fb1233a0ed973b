"""The site file's settings in the form in which a node keeps them."""

from bisect import bisect_left
from collections.abc import Collection, Iterable
from datetime import UTC, datetime
from functools import lru_cache
from typing import Any
from zoneinfo import ZoneInfo

from ondol_gateway.site import Site
from ondol_gateway.site.design import design_model
from ondol_gateway.site.hardware import hardware_document
from ondol_gateway.site.schema import ZoneTable
from ondol_models.node_floor import node_floor
from ondol_models.units import DAY

OFFSET_YEARS = 5


def node_settings(site: Site, node_id: str, now: float, distrust: Collection[str] = ()) -> dict[str, Any]:
    """The body of the ``node`` document. With ``now`` it changes only once a year, which spares the node's flash."""
    source = site.source
    year = datetime.fromtimestamp(now, UTC).year
    remote = site.remote.body(node_id, site.node_zones())
    return {
        "zones": site.node_zones()[node_id],
        "max_supply": source.max_supply,
        "design_outdoor": source.design_outdoor,
        "design_supply": source.design_supply,
        "controls_supply": source.controls_supply,
        "min_open_loops": source.min_open_loops,
        "utc_offsets": [list(change) for change in _utc_offsets(site.timezone, year)],
        **({"remote": remote} if remote else {}),
        **_distrust(distrust),
    }


def hardware_settings(site: Site, node_id: str) -> dict[str, Any] | None:
    """The body of the ``hardware`` document, or None for a node without wiring."""
    node = site.nodes.get(node_id)
    return hardware_document(node) if node and node.wiring else None


def zone_settings(
    site: Site,
    zone_name: str,
    zone: ZoneTable | None = None,
    *,
    off: bool = False,
    overrides: Iterable[Iterable[float]] = (),
    distrust: Collection[str] = (),
) -> dict[str, Any]:
    """The body of the ``zone/<name>`` document, of `zone` if the household has changed the site file's.

    It does not depend on the time, which spares the node's flash.
    """
    zone = zone or site.zones[zone_name]
    return {
        "area": zone.area,
        "setpoint": zone.setpoint,
        "max_floor": zone.max_floor,
        "min_floor": zone.min_floor,
        "max_air": zone.max_air,
        "covering_resistance": round(site.buildup(zone.floor).covering_resistance, 5),
        "floor": node_floor(design_model(site, zone_name)),
        "stroke_s": zone.stroke_s,
        "loops": site.loops(zone_name),
        "schedule": [
            [sum(1 << day for day in period.days), period.start, period.end, period.setpoint]
            for period in zone.schedule
        ],
        "off": off,
        "overrides": [list(override) for override in overrides],
        **_distrust(distrust),
    }


def _distrust(roles: Collection[str]) -> dict[str, list[str]]:
    return {"distrust": list(roles)} if roles else {}


@lru_cache(maxsize=8)
def _utc_offsets(timezone: str, year: int) -> tuple[tuple[int, int], ...]:
    """(Unix time, seconds east of UTC from then on), at the year's start and at each change of the clocks."""
    zone = ZoneInfo(timezone)

    def offset(time: int) -> int:
        local = datetime.fromtimestamp(time, zone)
        return int(local.replace(tzinfo=UTC).timestamp()) - time

    start, end = (int(datetime(first, 1, 1, tzinfo=UTC).timestamp()) for first in (year, year + OFFSET_YEARS))
    changes = [(start, offset(start))]
    for day in range(start, end, DAY):
        if offset(day + DAY) != changes[-1][1]:
            second = bisect_left(range(day, day + DAY), True, key=lambda time: offset(time) != changes[-1][1])
            changes.append((day + second, offset(day + second)))
    return tuple(changes)
