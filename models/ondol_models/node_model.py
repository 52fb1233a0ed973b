"""Puts a zone's network into the form that a node runs: diagonalised, with its estimator's gains."""

from typing import Any

import numpy as np
from scipy.linalg import eigh, expm, solve_discrete_are

from ondol_models.network import Network, Vector
from ondol_node.planning.model import DISTURBANCE_LIFETIMES_S, ESTIMATOR_STEP_S

AIR_NOISE_K = 0.05
PROBE_NOISE_K = 0.15  # mostly the model's error: a probe reads one spot of the floor
# How far each of the node's disturbances wanders in an hour, in W/m²: passing, lasting, into the floor.
DISTURBANCE_DRIFT = np.array([2.5, 0.25, 1.0])
STATE_DRIFT_K = 0.02  # and how far each temperature does


def node_model(network: Network) -> dict[str, Any]:
    """The body of a node's ``model/ZONE`` document; `ondol_node.documents.models.read_model` checks its fields."""
    total = network.capacity.sum()
    weights = network.capacity / total
    rates, shapes = eigh(network.conductance() / total, np.diag(weights))
    shapes *= np.sign(shapes[0] + 1e-12)  # eigenvectors have no sign of their own
    heat = np.eye(len(rates))[0]
    sources = np.column_stack([heat, network.gains_split, network.sun_split, network.to_outdoor, network.from_steady])
    to_modes = shapes.T * weights
    corrections = np.vstack(_kalman_gains(network))
    corrections[:, :-3] = corrections[:, :-3] @ to_modes.T
    return {
        "rates": _rounded(rates, 7),
        "shapes": _rounded(shapes, 7),
        "weights": _rounded(weights, 7),
        "water": _rounded(np.array([network.water]), 4)[0],
        "inputs": _rounded(shapes.T @ sources / (total * rates[:, None]), 7),
        "air": network.air,
        "probe": _rounded(network.probe @ shapes, 7),
        "surface": _rounded(network.surface @ shapes, 7),
        "corrections": _rounded(corrections, 4),
        "aperture": network.aperture.round(4).tolist(),
        "gains": network.gains.round(2).tolist(),
        "diffuse_aperture": round(float(network.diffuse_aperture), 4),
        "usual_sun": network.usual_sun.round(1).tolist(),
        "usual_swing": network.usual_swing.round(2).tolist(),
    }


def _kalman_gains(network: Network) -> list[Vector]:
    """Steady gains for air alone, the probe alone, and both, on the states and then the three disturbances."""
    size = len(network.capacity)
    flows = np.column_stack([network.gains_split, network.gains_split, np.eye(size)[0]])
    dynamics = np.diag(np.r_[np.zeros(size), -1 / np.array(DISTURBANCE_LIFETIMES_S)])
    dynamics[:size] = np.hstack([-network.conductance(), flows]) / network.capacity[:, None]
    step = expm(dynamics * ESTIMATOR_STEP_S)
    drift = np.diag(np.r_[np.full(size, STATE_DRIFT_K), DISTURBANCE_DRIFT] ** 2) * ESTIMATOR_STEP_S / 3600
    sensors = np.pad([np.eye(size)[network.air], network.probe], ((0, 0), (0, 3)))
    noises = np.array([AIR_NOISE_K, PROBE_NOISE_K]) ** 2
    gains = []
    for chosen in ([0], [1], [0, 1]):
        seen, noise = sensors[chosen], np.diag(noises[chosen])
        spread = solve_discrete_are(step.T, seen.T, drift, noise)
        gains.append(np.linalg.solve(seen @ spread @ seen.T + noise, seen @ spread))
    return gains


def _rounded(values: Vector, digits: int) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values.ravel()]
