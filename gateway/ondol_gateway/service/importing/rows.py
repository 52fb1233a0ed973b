"""From a log at any interval to rows as the store keeps them, less the times that it has already."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ondol_gateway.findings.rows import ROW_S
from ondol_gateway.logs import Log
from ondol_gateway.logs.roles import MEAN_ROLES
from ondol_gateway.store.imported import OWN, SHARED
from ondol_models.units import DAY, HOUR

LONGEST_SPAN_S = DAY
LONGEST_WEATHER_GAP = pd.Timedelta(hours=3)


def zone_log(log: Log, owners: "pd.Series[str]", zone: str) -> pd.DataFrame:
    """A zone's part of the log as calibration takes it, with what rows of no zone say of the weather and the water."""
    frame = log.frame.reindex(columns=[*SHARED, *OWN]).astype(float)
    own = frame[(owners == zone).to_numpy()].groupby(level=0).last()
    for role in SHARED:
        common = frame.loc[(owners == "").to_numpy(), role].dropna()
        if len(common) and own[role].isna().all():
            own[role] = common.reindex(own.index, method="nearest", tolerance=LONGEST_WEATHER_GAP)
    return own.assign(**{role: own[role].shift() for role in log.event_roles})


def sample_rows(own: pd.DataFrame, *, events: bool) -> pd.DataFrame:
    """At most a row in five minutes, with its Unix `time` and the `span` of seconds before it that it stands for.

    A gap stays a gap, unless the rows are `events`, between which nothing changed.
    """
    times = pd.DatetimeIndex(own.index).as_unit("ms").astype("int64").to_numpy() / 1000
    gaps = np.diff(times, prepend=-np.inf)
    usual = min(float(np.median(gaps[1:])), LONGEST_SPAN_S) if len(times) > 1 else ROW_S
    # The step may change along a log, and one that comes twice running is no gap.
    steady = np.isclose(gaps, np.roll(gaps, 1), rtol=0.1) | np.isclose(gaps, np.roll(gaps, -1), rtol=0.1)
    bridged = (gaps <= LONGEST_SPAN_S) & (events | steady | (gaps <= max(2.5 * usual, ROW_S)))
    spans = pd.Series(np.where(bridged, gaps, usual))
    values, slots = own.reset_index(drop=True), np.ceil(times / ROW_S)
    rows = values.groupby(slots).last()
    for role in (*MEAN_ROLES, "solar"):
        rows[role] = (values[role] * spans).groupby(slots).sum() / (values[role].notna() * spans).groupby(slots).sum()
    ends = pd.Series(np.ceil(times)).groupby(slots).last()
    span = spans.groupby(slots).sum().round().clip(1, ends.diff().fillna(np.inf))
    return rows.assign(time=ends.astype(int), span=span.astype(int)).dropna(how="all", subset=list(own.columns))


def only_new(rows: pd.DataFrame, spans: Sequence[tuple[int, int]], hours: Sequence[tuple[int, int]]) -> pd.DataFrame:
    """The rows that end outside the stored `spans`, shortened where they would reach back into one.

    An hour whose total counts more seconds than its samples do has lost them to retention, and is taken as full.
    """
    stored = np.array(spans, np.int64).reshape(-1, 2)
    hour, seconds = np.array(hours, np.int64).reshape(-1, 2).T
    expired = hour[seconds > seconds_in_hours(stored, hour)]
    stored = np.vstack([stored, np.column_stack([expired, expired + HOUR])])
    starts, ends, times = np.sort(stored[:, 0]), np.sort(stored[:, 1]), rows["time"].to_numpy()
    ended = np.searchsorted(ends, times)
    span = np.minimum(rows["span"].to_numpy(), times - np.r_[0, ends][ended])
    return rows.assign(span=span).iloc[np.flatnonzero(np.searchsorted(starts, times) == ended).tolist()]


def stretches(rows: pd.DataFrame) -> list[list[int]]:
    """The start and end of each unbroken run of these rows."""
    ends = rows["time"].to_numpy()
    starts = ends - rows["span"].to_numpy()
    breaks = starts[1:] != ends[:-1]
    found: list[list[int]] = np.column_stack([starts[np.r_[True, breaks]], ends[np.r_[breaks, True]]]).tolist()
    return found


def seconds_in_hours(spans: NDArray[np.int64], hours: NDArray[np.int64]) -> NDArray[np.int64]:
    """How much of each hour, given by its start, these pairs of start and end cover."""
    return _seconds_before(spans, hours + HOUR) - _seconds_before(spans, hours)


def _seconds_before(spans: NDArray[np.int64], times: NDArray[np.int64]) -> NDArray[np.int64]:
    def since(moments: NDArray[np.int64]) -> NDArray[np.int64]:
        passed = np.searchsorted(moments, times)
        return np.asarray(passed * times - np.r_[0, np.cumsum(moments)][passed])

    return since(np.sort(spans[:, 0])) - since(np.sort(spans[:, 1]))
