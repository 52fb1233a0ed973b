"""The loop check's view of the stored samples, which the nodes keep while the gateway is away."""

from collections.abc import Sequence
from sqlite3 import Connection
from typing import Any

import numpy as np

from ondol_gateway.site import Site
from ondol_gateway.store import history
from ondol_gateway.store.gaps import with_none
from ondol_models.loop_check.trace import ROLES, STEP_S, Trace, weather_gains
from ondol_models.network import Vector

_COLUMNS = (*ROLES, "opening", "supply", "supply_set", "outdoor", "solar")
_CHART_EVERY = 3  # steps


def read_trace(db: Connection, site: Site, zones: Sequence[str], start: int, now: int) -> Trace | None:
    """From `start` to the latest sample, or None before the first."""
    table = np.full((len(_COLUMNS), max(now - start, 0) // STEP_S + 1, len(zones)), np.nan)
    steps = 0
    for column, zone in enumerate(zones):
        for time, *values in history.zone_rows(db, zone, _COLUMNS, start + 1, now):
            step = (time - start - 1) // STEP_S
            table[:, step, column] = np.array(values, dtype=float)
            steps = max(steps, step + 1)
    if not steps:
        return None
    air, floor, back, opening, supply, asked, outdoor, solar = (np.asarray(each, float) for each in table[:, :steps])
    indoors = float(np.median(air[np.isfinite(air)][: len(zones)])) if np.isfinite(air).any() else 20.0
    lift = np.nan_to_num(
        np.where(np.isnan(supply), asked, supply) - indoors, nan=0.6 * (site.source.design_supply - indoors)
    )
    times = start + STEP_S * (np.arange(steps) + 0.5)
    weather = weather_gains(
        times, np.fmax.reduce(outdoor, 1), np.fmax.reduce(solar, 1), (site.latitude, site.longitude)
    )
    return Trace(np.nan_to_num(opening), lift, *weather, {"air": air, "floor": floor, "return": back})


def mean_lift(trace: Trace) -> float | None:
    """K by which the running water was warmer than the rooms."""
    return round(float(np.average(trace.lift, weights=trace.flowing)), 1) if trace.flowing.any() else None


def chart(trace: Trace, zones: Sequence[str], start: int) -> dict[str, Any]:
    """`time`, and by zone the output's `flowing` and the room's `air`, a value each quarter of an hour."""

    def thinned(table: Vector) -> dict[str, list[float | None]]:
        return dict(zip(zones, map(with_none, table[::_CHART_EVERY].T.round(2)), strict=True))

    times = [start + STEP_S * (step + 1) for step in range(0, len(trace.flowing), _CHART_EVERY)]
    return {"time": times, "flowing": thinned(trace.flowing), "air": thinned(trace.readings["air"])}
