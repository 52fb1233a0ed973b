"""Half-hourly means of a manifold's rows, which is how often the sensors are held against the model."""

from collections.abc import Sequence
from typing import NamedTuple

from ondol_gateway.findings.rows import FULLY, Row

BLOCK_S = 1800
DARK = 30.0  # W/m²
NAN = float("nan")


class ZoneHalfHour(NamedTuple):
    """One zone's means, in °C. NaN is no reading."""

    air: float
    floor: float
    opening: float  # share of the time for which water was meant to run
    flowing: float  # the return, while water had been running for a while
    feeding: float  # the supply at those times


class HalfHour(NamedTuple):
    """A manifold's means up to `time`."""

    time: int
    supply: float  # while the pump ran
    outdoor: float
    forecast: float
    solar: float  # W/m²
    zones: Sequence[ZoneHalfHour]


def block_of(rows: Sequence[Row], before: Sequence[Row]) -> HalfHour:
    """The means of these rows. `before` are the last two rows before them, or fewer."""
    following = [*before, *rows]
    settled = [following[end - 3 : end] for end in range(max(len(before) + 1, 3), len(following) + 1)]
    settled = [three for three in settled if _is_steady(three)]
    zones = []
    for index in range(len(rows[0].zones)):
        own = [row.zones[index] for row in rows]
        flowing = [
            three[-1]
            for three in settled
            if three[-1].zones[index].return_ is not None and all((r.zones[index].valve or 0) >= FULLY for r in three)
        ]
        openings = [
            None if zone.valve is None else min(zone.valve, 1 if row.pump is None else row.pump)
            for zone, row in zip(own, rows, strict=True)
        ]
        zones.append(
            ZoneHalfHour(
                _mean([zone.air for zone in own]),
                _mean([zone.floor for zone in own]),
                _mean(openings),
                _mean([row.zones[index].return_ for row in flowing]),
                _mean([row.supply for row in flowing]),
            )
        )
    supply = _mean([row.supply for row in rows if (row.pump or 0) >= FULLY])
    outdoor, forecast = _mean([row.outdoor for row in rows]), _mean([row.forecast for row in rows])
    return HalfHour(rows[-1].time, supply, outdoor, forecast, _mean([row.solar for row in rows]), zones)


def _is_steady(rows: Sequence[Row]) -> bool:
    """Whether the pump ran throughout, with no change of supply that a return has yet to follow."""
    first, last = rows[0].supply, rows[-1].supply
    return all((row.pump or 0) >= FULLY for row in rows) and (first is None or last is None or abs(last - first) < 1)


def _mean(values: Sequence[float | None]) -> float:
    known = [value for value in values if value is not None]
    return sum(known) / len(known) if known else NAN
