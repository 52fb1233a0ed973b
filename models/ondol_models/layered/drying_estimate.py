"""When a screed will be ready to cover, as a range that moisture readings narrow.

Many possible screeds differ in how fast they pass water, how much they began with and how much they keep. Each is
weighted by how well it meets the readings. The solver runs for a few speeds only; the rest is interpolated.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from ondol_models.layered.drying import DAYS, MATERIALS, DryingScreed, moisture_curve
from ondol_models.network import Vector

CAVEAT = "This is an estimate for planning. It never replaces the moisture measurement."
SHARES = (0.1, 0.5, 0.9)
SPEEDS = (1 / 6, 1 / 2.5, 1.0, 2.5, 6.0)  # factors on the transport, for which the solver runs

_SPREADS = (0.5, 0.25, 0.1)  # assumed standard deviations of ln speed, ln mixing water and ln water kept
_SCREEDS = 4096
_KEPT_BELOW = 0.8  # relative humidity that parts the water kept from the mixing water
_READING_ERROR = 0.07  # of the limit and of the reading, in quadrature; assumed
_MISFIT = 2.0  # root mean square of the best screed's misses, in reading errors
_FEWEST = 30  # screeds that must share the weight for a range to mean anything


@dataclass(frozen=True)
class DryingEstimate:
    """Days count from laying; None is not within `DAYS`. `band` has rows of day and low, middle and high CM-%.

    Eight in ten of the possible screeds reach `limit` between `earliest` and `latest`. `settles_at` is the CM-% that
    the unheated screed tends to in this room. `misfit` says that no possible screed meets the readings well.
    """

    earliest: int | None
    likely: int | None
    latest: int | None
    limit: float
    settles_at: float
    readings: list[tuple[float, float]]
    misfit: bool
    band: list[list[float]]

    def verdict(self, name: Callable[[int], str] = "day {}".format) -> str:
        """The estimate in words, without `CAVEAT`. `name` words a day."""
        damp = self.settles_at >= self.limit
        room = f"in this climate the unheated screed settles at about {self.settles_at:.2f} CM-%"
        if self.earliest is None or self.likely is None:
            if damp:
                told = f"It will {'probably ' if self.earliest else ''}never reach {self.limit:g} CM-%: {room}."
            else:
                told = f"It will probably not reach {self.limit:g} CM-% within {DAYS[-1]:.0f} days of laying."
            told += " Heat it for longer, or make the air drier."
        else:
            told = f"Likely to reach {self.limit:g} CM-% around {name(self.likely)}"
            if self.latest is None:
                told += f": {name(self.earliest)} at the earliest, and possibly not at all in this climate."
            else:
                told += f", between {name(self.earliest)} and {name(self.latest)}."
            if damp:
                told += f" It will not stay that dry: {room}."
        if self.misfit:
            told += (
                " The readings do not follow the model, so trust it less: check them, the climate and the thickness."
            )
        return told


def rule_of_thumb(thickness: float) -> float:
    """The trade's days for an unheated screed of this many m at 20 °C: one a millimetre up to 40, then two."""
    return 1000 * (thickness + max(thickness - 0.04, 0))


def estimate(screed: DryingScreed, limit: float, readings: Sequence[tuple[float, float]] = ()) -> DryingEstimate:
    """`limit` is in CM-%, and a reading is a day since laying and its CM-%. Of each day's the wettest counts."""
    material = MATERIALS[screed.binder]
    runs = [moisture_curve(screed, speed) for speed in SPEEDS]
    speed_of, mixed, kept = _possible_screeds()
    between = np.clip(np.log(speed_of), math.log(SPEEDS[0]), math.log(SPEEDS[-1]))
    curves = np.exp(PchipInterpolator(np.log(SPEEDS), np.log(runs))(between))
    knee = material.moisture_at(_KEPT_BELOW)
    curves = kept[:, None] * np.minimum(curves, knee) + mixed[:, None] * np.maximum(curves - knee, 0)

    by_day = {int(day): (day, value) for day, value in sorted(readings, key=lambda reading: reading[1])}
    used = sorted(reading for reading in by_day.values() if 0 <= reading[0] <= DAYS[-1])
    weights, misfit = _posterior_weights(curves, used, material.limit)

    # Whatever the fit, a screed measured too wet was not ready that day.
    last_wet = max((day for day, value in used if value > limit), default=-1.0)
    dry = (curves <= limit) & (last_wet < DAYS)
    ready = np.where(dry.any(axis=1), DAYS[dry.argmax(axis=1)], np.inf)
    earliest, likely, latest = (int(day) if math.isfinite(day) else None for day in _quantiles(ready, weights))
    shown = max(1.25 * (latest or 2 * (likely or 90)), used[-1][0] + 7 if used else 0, 14)
    band = [
        [float(day), *np.round(_quantiles(column, weights), 3).tolist()]
        for day, column in zip(DAYS, curves.T, strict=True)
        if day <= shown
    ]
    settles_at = material.moisture_at(screed.humidity) * float(weights @ kept)
    return DryingEstimate(earliest, likely, latest, limit, round(settles_at, 3), used, misfit, band)


@cache
def _possible_screeds() -> Vector:
    """Three rows of factors, evenly spread and the same every time."""
    from scipy.stats import norm, qmc  # slow to load, and most homes never dry a screed

    shares = qmc.Halton(len(_SPREADS), scramble=False).random(_SCREEDS + 1)[1:]
    factors: Vector = np.exp(norm.ppf(shares) * _SPREADS).T
    return factors


def _posterior_weights(
    curves: Vector, readings: Sequence[tuple[float, float]], usual_limit: float
) -> tuple[Vector, bool]:
    """Each screed's weight, and whether the readings' errors had to be taken as larger than is usual."""
    misses = np.zeros(len(curves))
    for day, value in readings:
        after = max(int(np.searchsorted(DAYS, day)), 1)
        share = (day - DAYS[after - 1]) / (DAYS[after] - DAYS[after - 1])
        expected = (1 - share) * curves[:, after - 1] + share * curves[:, after]
        misses += ((expected - value) / (_READING_ERROR * math.hypot(usual_limit, value))) ** 2
    best = float(misses.min()) / max(len(readings), 1)
    softening = max(best, 1.0)
    while True:
        weights = np.exp((misses.min() - misses) / (2 * softening))
        weights /= weights.sum()
        if 1 / (weights @ weights) >= _FEWEST:
            return weights, best > _MISFIT**2
        softening *= 1.5


def _quantiles(values: Vector, weights: Vector) -> Vector:
    order = np.argsort(values)
    return values[order][np.searchsorted(np.cumsum(weights[order]), SHARES)]
