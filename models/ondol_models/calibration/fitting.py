"""Levenberg-Marquardt on multi-step errors, with priors and a heavy-tailed loss.

It is written out because one batched call gives the whole Jacobian, another tries several dampings at once, and
the errors' scale is estimated along the way; `scipy.optimize.least_squares` would evaluate one model at a time.
"""

from dataclasses import dataclass

import numpy as np

from ondol_models.calibration.horizons import Horizons
from ondol_models.calibration.parameters import Parameters
from ondol_models.network import Vector

TAILS = 4.0  # degrees of freedom of the errors' Student distribution: an open window barely pulls the fit
SMALLEST_SCALE = 0.03  # K
# Overlapping predictions share their errors, so each counts as a fraction of an observation: air, floor probe.
WORTH = np.array([0.18, 0.06])
UNKNOWN_BUILDING = 0.2  # and for less again where even the form of the model is a guess
MOST_STARTS = 300  # about a month's. Errors of form do not average out, so longer logs weigh no more than this
DAMPINGS = (0.0, 3.0, 30.0, 300.0, 3000.0)  # in units of the prior's precision
FOLDS = 4  # unbroken parts of a log, each held out in turn
NUDGE = 1e-4  # finite difference, in prior standard deviations


@dataclass(frozen=True, eq=False)
class Fit:
    """The most probable parameters."""

    vector: Vector
    covariance: Vector
    cost: float  # negative log posterior, comparable between fits to the same predictions


def fit(horizons: Horizons, parameters: Parameters, start: Vector, rounds: int) -> Fit:
    """Improve ``start`` for at most ``rounds`` iterations."""
    lower, upper, precision = parameters.lower, parameters.upper, parameters.precision
    worth = _worth(horizons, parameters)

    def cost_of(vector: Vector, errors: Vector) -> float:
        scale, away = _scale(errors, horizons), vector - parameters.centre
        surprise = (TAILS + 1) / 2 * np.log1p((errors / scale) ** 2 / TAILS) + np.log(scale)
        return float(np.nan_to_num(np.sum(worth * surprise) + away @ precision @ away / 2, nan=np.inf))

    vector, cost, curvature = np.clip(start, lower, upper), np.inf, precision
    for _ in range(rounds):
        errors, slopes, root = _linearised(horizons, parameters, vector)
        cost, jacobian = cost_of(vector, errors), (slopes * root).reshape(len(vector), -1)
        slope = jacobian @ (root * errors).ravel() + precision @ (vector - parameters.centre)
        curvature = jacobian @ jacobian.T + precision
        free = ~((vector <= lower) & (slope > 0) | (vector >= upper) & (slope < 0))
        moves = np.zeros((len(DAMPINGS), len(vector)))
        for move, damping in zip(moves, DAMPINGS, strict=True):
            move[free] = -np.linalg.solve((curvature + damping * precision)[np.ix_(free, free)], slope[free])
        # Reweighted steps tend to fall short, so a longer one is tried too.
        trials = np.clip(vector + np.vstack([moves, 1.8 * moves[0]]), lower, upper)
        costs = [cost_of(*pair) for pair in zip(trials, _errors(horizons, parameters, trials), strict=True)]
        best = int(np.argmin(costs))
        gain = cost - costs[best]
        if gain > 0:
            vector, cost = trials[best], costs[best]
        if gain < 0.2:
            break
    return Fit(vector, np.asarray(np.linalg.inv(curvature), dtype=float), cost)


def held_out_error(horizons: Horizons, parameters: Parameters, vector: Vector) -> float:
    """K: the air's root mean square error when each part of the log is predicted by a fit to the other parts.

    Each of those fits is one Gauss-Newton step from ``vector``, so together they cost no more than a round of `fit`.
    """
    errors, slopes, root = _linearised(horizons, parameters, vector)
    pull, squares = parameters.precision @ (vector - parameters.centre), 0.0
    for part in np.array_split(np.arange(len(horizons.starts)), FOLDS):
        others = root.copy()
        others[:, part] = 0
        jacobian = (slopes * others).reshape(len(vector), -1)
        curvature = jacobian @ jacobian.T + parameters.precision
        move = -np.linalg.solve(curvature, jacobian @ (others * errors).ravel() + pull)
        squares += np.sum((errors + np.tensordot(move, slopes, 1))[:, part, 0] ** 2)
    return float(np.sqrt(squares / horizons.scored[..., 0].sum()))


def _worth(horizons: Horizons, parameters: Parameters) -> Vector:
    """The share of an observation that each error counts for."""
    worth = horizons.scored * WORTH * (UNKNOWN_BUILDING if parameters.vague else 1)
    return np.asarray(worth * min(MOST_STARTS / max(len(horizons.starts), 1), 1))


def _errors(horizons: Horizons, parameters: Parameters, vectors: Vector) -> Vector:
    return horizons.errors([parameters.model(vector) for vector in vectors], parameters.head_start(vectors))


def _linearised(horizons: Horizons, parameters: Parameters, vector: Vector) -> tuple[Vector, Vector, Vector]:
    """The errors at ``vector``, their slopes by each of its values, and the roots of their weights."""
    nudges = NUDGE * parameters.spread
    batch = _errors(horizons, parameters, np.vstack([vector, vector + np.diag(nudges)]))
    errors = batch[0]
    weights = _worth(horizons, parameters) * (TAILS + 1) / (TAILS * _scale(errors, horizons) ** 2 + errors**2)
    return errors, (batch[1:] - errors) / nudges[:, None, None, None], np.sqrt(weights)


def _scale(errors: Vector, horizons: Horizons) -> Vector:
    """The typical error for each lead time and sensor."""
    count = np.maximum(horizons.scored.sum(axis=1, keepdims=True), 1)
    squares = errors**2
    variance = (np.abs(errors).sum(axis=1, keepdims=True) / count) ** 2 + SMALLEST_SCALE**2
    for _ in range(2):
        weighted = squares * (TAILS + 1) / (TAILS + squares / variance)
        variance = weighted.sum(axis=1, keepdims=True) / count + SMALLEST_SCALE**2
    return np.asarray(np.sqrt(variance))
