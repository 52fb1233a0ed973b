"""Spreads series that were each logged at their own times into rows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ondol_gateway.logs.table import MAX_ROWS

_PROBES = ("air", "floor", "supply", "return", "outdoor")
_RESTING = ("valve", "opening", "pump", "setpoint")
# A thermometer that says nothing for this long is dead, not steady. A valve or setpoint may rest for months.
_LONGEST_PROBE_HOLD = pd.Timedelta(hours=24)
_HELD_STEP = pd.Timedelta(minutes=15)
_SHORTEST_GRID_STEP = pd.Timedelta(minutes=1)


def spread(
    series: Mapping[str, pd.Series], meters: Mapping[str, bool], other_times: pd.DatetimeIndex
) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    """A row for each time at which anything was logged. If those are irregular, as events are, also rows between.

    Each value holds until the next of its series; NaN (`unavailable`) ends it.
    The power from one of the `meters` is a mean since its reading before, so it fills the rows back to that.
    They are true for a running total.
    """
    series = {role: _with_rests(values) if meters.get(role) else values for role, values in series.items()}
    times = pd.DatetimeIndex(other_times.append([values.index for values in series.values()])).unique().sort_values()
    steps = pd.Series(times[1:] - times[:-1])
    step = steps.min()
    on_grid = len(steps) > 0 and step >= _SHORTEST_GRID_STEP and 2 * (steps == step).sum() > len(steps)
    on_grid = on_grid and not (steps / step % 1).any() and (times[-1] - times[0]) / step < MAX_ROWS
    if on_grid and not any(map(_is_sampled, series.values())):  # rows in which nothing changed were left out
        times = pd.date_range(times[0], times[-1], freq=step, unit="us")

    def rows_at(moments: pd.DatetimeIndex) -> pd.DataFrame:
        return pd.DataFrame(
            {
                role: values.reindex(moments, method="bfill") if role in meters else _hold(role, values, moments)
                for role, values in series.items()
            }
        )

    return rows_at(times), None if on_grid else rows_at(_within_silences(times))


def _within_silences(times: pd.DatetimeIndex) -> pd.DatetimeIndex:
    """Times that cut each silence of up to a day into short steps."""
    gaps = times[1:] - times[:-1]
    counts = np.where(gaps <= _LONGEST_PROBE_HOLD, np.ceil(gaps / _HELD_STEP) - 1, 0).astype(int)
    counts[counts.cumsum() > MAX_ROWS] = 0
    nth = np.arange(counts.sum()) - np.repeat(counts.cumsum() - counts, counts) + 1
    return pd.DatetimeIndex(times[:-1].repeat(counts) + nth * _HELD_STEP).as_unit("us")


def _with_rests(watts: pd.Series) -> pd.Series:
    """A meter that is logged on change stood still while it was silent, so what ends the silence was used at its end.

    Not so if that is a single count, which may have taken all the time, or more than one interval ever held.
    """
    gaps = watts.index.to_series().diff()
    if len(watts) < 3 or (watts == 0).any():
        return watts
    usual = gaps.median()
    used = watts * (gaps / usual)  # as watts over the usual interval
    rested = (gaps > 1.5 * usual) & (used > 1.5 * used.min()) & (used <= used[gaps <= 1.5 * usual].max())
    rests = pd.Series(0.0, watts.index[rested.to_numpy()] - usual)
    whole: pd.Series = pd.concat([watts.mask(rested, used), rests])
    return whole.sort_index()


def held_changes(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """The filled columns of a wide table's switches and setpoints that have a value only where that changes."""
    held = {}
    for role in (role for role in _RESTING if role in rows and rows[role].isna().mean() > 0.5):
        zones = rows["zone"].to_numpy() if "zone" in rows else np.zeros(len(rows))
        column = pd.DataFrame({"zone": zones, "time": rows.index, "value": rows[role].to_numpy()})
        column = column.sort_values("time", kind="stable")
        steps = column.dropna().groupby("zone")["value"].diff().dropna()
        if len(steps) and steps.all():
            held[role] = column.groupby("zone")["value"].ffill().sort_index().to_numpy()
    return held


def _is_sampled(values: pd.Series) -> bool:
    """Whether it was logged by the clock: a series logged on change repeats a value only to close the export."""
    return bool((values.diff() == 0).iloc[:-1].any())


def _hold(role: str, values: pd.Series, times: pd.DatetimeIndex) -> pd.Series:
    held = values.reindex(times, method="ffill")
    logged = values.index.to_series()
    age = times.to_series() - logged.reindex(times, method="ffill")
    gaps = logged.diff()
    if _is_sampled(values) and (abs(gaps - gaps.median()) <= gaps.median() / 10).mean() > 0.8:
        return held.where(age < gaps.median() * (1 if (gaps == gaps.median()).mean() > 0.8 else 1.5))
    if role in _PROBES:
        # After its last entry a probe is believed for no longer than it has been silent before.
        ended = (times > logged.iloc[-1]) & ~(age <= gaps.max())
        return held.mask(np.asarray(ended | (age > _LONGEST_PROBE_HOLD)))
    return held
