"""A log on the even time grid that fitting needs."""

from dataclasses import dataclass, fields, replace

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ondol_models.calibration import signals
from ondol_models.errors import InputError
from ondol_models.network import Vector
from ondol_models.units import DAY, HOUR
from ondol_models.zone_model import Drive, Profile, Sky
from ondol_node.control.window import STEPS_APART_S, misleads, shut_window, watch_window

FIT_STEP = 1800.0  # s: denser logs are averaged to about this
LONGEST = 366 * DAY  # older rows are left out
RECENT = 10 * DAY  # what counts as usual weather
SPIKE = 1.5  # K
_RUNNING = ("opening", "valve", "flow")


@dataclass(frozen=True, eq=False)
class Record:
    """Readings at the end of each step (NaN if missing), and the inputs' means during it (never NaN)."""

    step: float  # s
    drive: Drive
    has_solar: bool
    has_supply: bool
    supply_only: bool  # nothing else tells when the water ran
    time: Vector  # the middle of each step
    readings: Vector  # (steps, 2): air and floor probe
    aired: NDArray[np.bool_]  # true where a window has made the air far colder than the floor and walls
    outdoor: Vector
    beam: Vector  # as `signals.irradiance` gives it
    diffuse: Vector
    heat: Vector  # W
    opening: Vector
    supply: Vector
    complete: NDArray[np.bool_]  # false where the inputs had to be guessed

    def __len__(self) -> int:
        return len(self.time)

    def until(self, end: int) -> "Record":
        """The first ``end`` steps."""
        values = {entry.name: getattr(self, entry.name) for entry in fields(self)}
        arrays = {name: value[:end] for name, value in values.items() if isinstance(value, np.ndarray)}
        return replace(self, **arrays)  # type: ignore[arg-type]

    def usual_weather(self, sun: Vector) -> tuple[Profile, Profile]:
        """The recent daily profiles of ``sun``, and of the outdoor temperature about its mean."""
        recent = self.complete & (self.time > self.time[-1] - RECENT)
        hours = signals.hour_of_day(self.time[recent])
        seen, count = np.unique(hours, return_counts=True)
        if len(seen) < 8:
            return (0.0,) * 24, (0.0,) * 24
        solar, outdoor = (
            np.interp(np.arange(24), seen, np.bincount(hours, values[recent])[seen] / count, period=24)
            for values in (sun, self.outdoor)
        )
        return tuple(solar.tolist()), tuple((outdoor - outdoor.mean()).tolist())


def make_record(log: pd.DataFrame, preferred: Drive, sky: Sky | None = None) -> Record:
    """Resample a log, dropping spikes and marking the gaps."""
    times = signals.seconds(log)
    rows = len(times) - 1 - np.unique(times[::-1], return_index=True)[1]  # in order; of equal times, the last
    if len(rows) < 3:
        raise InputError("the log needs at least three rows with different times")
    rows = rows[times[rows] >= times[rows[-1]] - LONGEST]
    log, times = log.iloc[rows], times[rows]
    air, outdoor = signals.require(log, "air"), signals.require(log, "outdoor")
    spacing = float(np.median(np.diff(times))) if len(times) > 1 else np.inf
    if spacing > 6 * HOUR:
        raise InputError("the log's rows are more than 6 hours apart: that is too coarse to show how a room warms")
    step = spacing * max(round(FIT_STEP / spacing), 1)
    edges = times[0] + step * np.arange(-1, int((times[-1] - times[0]) / step + 1e-6) + 1)
    middles = edges[1:] - step / 2
    bounds = np.r_[times[0] - step, times]

    def mean(values: Vector) -> Vector:
        total = np.r_[0, np.cumsum(values * np.diff(bounds))]
        return np.asarray(np.diff(np.interp(edges, bounds, total)) / step)

    def filled(values: Vector) -> Vector:
        present = np.isfinite(values)
        return np.interp(times, times[present], values[present]) if present.any() else np.zeros(len(times))

    def covered(values: Vector, at: Vector, longest_gap: float) -> NDArray[np.bool_]:
        present, at = times[np.isfinite(values)], np.maximum(at, times[0])
        gaps = np.r_[np.inf, np.diff(present), np.inf][np.searchsorted(present, at)]
        return np.asarray((gaps <= max(longest_gap, 2.5 * spacing)) | np.isin(at, present))

    def reading(values: Vector) -> Vector:
        values = _without_spikes(values)
        return np.where(covered(values, edges[1:], step), np.interp(edges[1:], times, filled(values)), np.nan)

    drive = signals.choose_drive(log, preferred)
    heat, nothing = signals.metered_heat(log), np.zeros(len(middles))
    beam, diffuse = signals.irradiance(log, times, sky)
    opening, supply = signals.water(log)
    complete = covered(outdoor, middles, 6 * HOUR) & covered(heat if drive == "heat" else opening, middles, HOUR)
    if has_solar := signals.known(beam):
        complete &= covered(beam, middles, 3 * HOUR)
    running = mean(filled(opening))
    outdoor = filled(outdoor)
    return Record(
        step=step,
        drive=drive,
        has_solar=has_solar,
        has_supply=signals.known(supply),
        supply_only=drive == "water" and not any(signals.known(signals.column(log, name)) for name in _RUNNING),
        time=middles,
        readings=np.column_stack([reading(air), reading(signals.column(log, "floor"))]),
        aired=np.interp(edges[1:], times, _aired(times, filled(_without_spikes(air)), outdoor)) > 0,
        outdoor=mean((outdoor + np.r_[outdoor[0], outdoor[:-1]]) / 2),
        beam=np.maximum(mean(filled(beam)), 0),
        diffuse=np.maximum(mean(filled(diffuse)), 0),
        heat=mean(filled(heat)) if drive == "heat" else nothing,
        opening=running if drive == "water" else nothing,
        supply=mean(filled(opening) * filled(supply)) / np.maximum(running, 1e-6),
        complete=complete,
    )


def _aired(times: Vector, air: Vector, outdoor: Vector) -> Vector:
    """1 for each row whose reading a node would keep from its model, and else 0."""
    state, usual, aired = shut_window(), float(np.median(air)), np.zeros(len(times))
    spans = np.diff(times, prepend=-np.inf).tolist()
    for row, (span, inside, outside) in enumerate(zip(spans, air.tolist(), outdoor.tolist(), strict=True)):
        if span > STEPS_APART_S:  # too long for a fall to be called sudden
            state, span = shut_window(), 0
        watch_window(state, round(span), inside, outside, usual)
        aired[row] = misleads(state)
    return aired


def _without_spikes(values: Vector) -> Vector:
    median = pd.Series(values).rolling(5, center=True, min_periods=3).median().to_numpy()
    return np.where(np.abs(values - median) > SPIKE, np.nan, values)
