"""From energies, as a meter's running total or row by row, to mean watts."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

_FEWEST_RISES = 10  # of a power that never falls
_LEAP = 100  # times the usual step


def readings_by_zone(
    values: np.ndarray, times: pd.DatetimeIndex, zones: np.ndarray | None
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each zone, its rows in time order, and those of them that hold the first reading of their time."""
    stamps = times.to_numpy("datetime64[us]")
    groups = [np.arange(len(values))] if zones is None else pd.Series(zones).groupby(zones).indices.values()
    for group in map(np.asarray, groups):
        rows = group if times.is_monotonic_increasing else group[np.argsort(stamps[group], kind="stable")]
        read = rows[np.isfinite(values[rows])]
        yield rows, read[np.diff(stamps[read].astype(np.int64), prepend=np.iinfo(np.int64).max) != 0]


def could_be_total(readings: np.ndarray) -> bool:
    """Whether they fall as seldom as a meter does that is reset or misread now and then."""
    steps = np.diff(readings)
    return bool((steps < 0).sum() <= 0.1 * (steps > 0).sum())


def must_be_total(readings: np.ndarray) -> bool:
    """Whether they rise as no power does: all along, or again after each fall to less than half."""
    steps = np.diff(readings)
    if (steps > 0).sum() < _FEWEST_RISES or not could_be_total(readings):
        return False
    return bool((readings[1:][steps < 0] < readings[:-1][steps < 0] / 2).all())


def misread(totals: np.ndarray) -> np.ndarray:
    """Which readings stand apart from a total that then goes on where it was, as the zeros of a restart do."""
    run = np.cumsum(np.diff(totals, prepend=totals[:1]) != 0)
    level = totals[np.unique(run, return_index=True)[1]]
    apart = np.zeros(len(level), bool)
    apart[1:-1] = (level[:-2] <= level[2:]) & ((level[1:-1] < level[:-2]) | (level[1:-1] > level[2:]))
    return np.asarray(apart[run])


def power_from_total(joules: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Mean watts since the reading before. NaN at the first, and where the meter went back or was set ahead."""
    used = np.diff(joules, prepend=np.nan)
    watts = used / np.diff(seconds, prepend=np.nan)
    if (rose := used > 0).any():
        watts[(used > _LEAP * np.median(used[rose])) & (watts > _LEAP * np.median(watts[rose]))] = np.nan
    return np.where(used < 0, np.nan, watts)


def power_by_row(joules: np.ndarray, seconds: np.ndarray) -> np.ndarray:
    """Mean watts from each row's own energy. A row after a gap stands for the usual interval."""
    if len(seconds) < 2:
        return np.full(len(joules), np.nan)
    steps = np.diff(seconds, prepend=-np.inf)
    usual = np.median(steps[1:])
    # The step may change along a log, and one that comes twice running is no gap.
    steady = (steps <= 1.5 * usual) | (steps == np.roll(steps, 1)) | (steps == np.roll(steps, -1))
    return np.asarray(joules / np.where(steady, steps, usual))
