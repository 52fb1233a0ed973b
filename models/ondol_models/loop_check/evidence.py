"""How well each output explains each sensor.

A reading is an output's answer times an unknown gain, plus a Gaussian process for sun, people and the heat from before
the check. The gain, the kind of floor and the strength of the disturbances are integrated out.
"""

from itertools import product

import numpy as np
from scipy.linalg import solve_triangular
from scipy.special import logsumexp

from ondol_models.loop_check.trace import ROLES, STEP_S, Mask, Role, Trace, answers, lagged, warmed_air
from ondol_models.network import Vector

NOTHING, PUMP = -2, -1  # the columns after the outputs': it follows none, or it warms whenever any water runs
FEWEST_READINGS = 6

# Heat through a wall from next door gives a gain under 0.1, so it is never taken for the room's own.
_GAINS = np.geomspace(0.25, 2.5, 25)
_GAIN_PRIOR = -0.5 * (np.log(_GAINS / 0.8) / 0.6) ** 2
_GAIN_PRIOR -= logsumexp(_GAIN_PRIOR)
_NOISE: dict[Role, float] = {"air": 0.02, "floor": 0.02, "return": 0.25}  # K
# A room whose loop is dead cools for days. Without the 30 hours, an output that was on early would explain that.
_FADES_H = (0.5, 2, 8, 30, np.inf)
_BEFORE: dict[Role, tuple[float, ...]] = {  # K of heat from before the check that fades in each of those times
    "air": (0.2, 0.7, 2, 5, 5),
    "floor": (0.5, 2, 4, 6, 5),
    "return": (5, 2, 4, 0, 10),
}
_STEADY = (0.4, 0.8, 1.5, 3.0, 7.0)  # W/m² by which people and appliances may vary
_SUNNY = (0.0, 2.0, 7.0)  # W/m² by which a sun overhead may stray from what the weather says
_LASTING = 0.5  # of the people's variation, the part that lasts for hours
_TRUST = 0.8  # the models are rough and their errors persist, so evidence counts for less


def covariances(role: Role, daylight: Vector, weather: Vector) -> tuple[Vector, Vector, Vector]:
    """Of the disturbances: the part that is always there, and those that grow with `_STEADY` and `_SUNNY` squared."""
    steps = len(daylight)
    hours = np.arange(steps)[:, None] * (STEP_S / 3600)
    before = np.exp(-hours / np.array(_FADES_H)) * _BEFORE[role]
    passing, lasting = (lagged(np.eye(steps), seconds) * np.sqrt(2 * seconds / STEP_S) for seconds in (1800, 6 * 3600))
    if role == "return":
        fixed, steady, sunny = before, 0.6 * np.hstack([passing, lasting]), np.zeros((steps, 1))
    else:
        fixed = np.hstack([before, warmed_air(weather), 0.5 * warmed_air(lagged(weather, 3600))])
        steady = warmed_air(np.hstack([passing, _LASTING * lasting]))
        sunny = warmed_air(np.hstack([passing, 2 * lasting]) * np.tile(np.sqrt(daylight), 2))
    return fixed @ fixed.T + _NOISE[role] ** 2 * np.eye(steps), steady @ steady.T, sunny @ sunny.T


def log_likelihoods(trace: Trace) -> dict[Role, Vector]:
    """Log-likelihoods [sensor, each output then NOTHING and PUMP], 0 for the best. A silent sensor's row is NaN."""
    steps, zones = trace.flowing.shape
    flowing = np.column_stack([trace.flowing, np.zeros(steps), trace.flowing.max(axis=1)])
    lift = np.column_stack([trace.lift, np.zeros(steps), trace.lift.max(axis=1)])
    expected = answers(flowing, lift)
    evidence = {}
    for role in ROLES:
        readings = trace.readings[role]
        table = np.full((zones, zones + 2), np.nan)
        masks, group = np.unique(np.isfinite(readings).T, axis=0, return_inverse=True)
        for index, seen in enumerate(masks):
            if seen.sum() >= FEWEST_READINGS:
                sensors = group.ravel() == index
                table[sensors] = _likelihoods(role, readings[seen][:, sensors], expected[role], trace, seen)
        evidence[role] = table
    return evidence


def _rarity(role: Role, steady: float, sunny: float) -> float:
    """Log odds against disturbances this strong. Without them, any pattern could be explained away."""
    return 0.0 if role == "return" else steady + 0.3 * sunny


def _likelihoods(role: Role, readings: Vector, expected: Vector, trace: Trace, seen: Mask) -> Vector:
    _, kinds, columns = expected.shape
    shapes = expected[seen].reshape(len(readings), -1)
    fixed, people, sun = (part[seen][:, seen] for part in covariances(role, trace.daylight, trace.weather))
    each = []
    for steady, sunny in product(_STEADY, _SUNNY if sun.any() else (0.0,)):
        factor = np.linalg.cholesky(fixed + steady**2 * people + sunny**2 * sun)
        white = solve_triangular(factor, readings - readings[0], lower=True, check_finite=False)
        signals = solve_triangular(factor, shapes, lower=True, check_finite=False)
        alone = -0.5 * (white**2).sum(axis=0) - np.log(np.diag(factor)).sum()
        alone -= _rarity(role, steady, sunny)
        gains = _GAINS[:, None, None]
        fits = gains * (white.T @ signals) - 0.5 * gains**2 * (signals**2).sum(axis=0) + _GAIN_PRIOR[:, None, None]
        each.append(alone[:, None] + np.logaddexp.reduce(fits, axis=0))
    total = np.logaddexp.reduce(np.reshape(each, (len(each), -1, kinds, columns)), axis=(0, 2))
    return np.asarray(_TRUST * (total - total.max(axis=1, keepdims=True)))
