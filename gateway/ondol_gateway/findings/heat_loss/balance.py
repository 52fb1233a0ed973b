"""Estimates a floor's downward loss: the heat that enters it, and neither stays nor reaches the room.

The water's heat is regressed on what the floor gives to the room, what it stores, and its lead over what lies below.
The site file gives each term's expected size and how far off it may be. So a floor that cycles is told by how it cools
with its valve shut, a steady one by the metered heat, and the error says how much either proves.
"""

from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ondol_gateway.findings.heat_loss import hours as column
from ondol_gateway.findings.water.design import Design
from ondol_models.network import Vector
from ondol_models.units import HOUR

LEAST_BLOCKS = 108
LEAST_FED = 4.0  # W/m²
OTHER_FLOW = 0.2  # by this share the water cools more or less than usual, in hours that had another flow

_TAPER = np.array([1, 3, 3, 1]) / 8  # of a block's hours: heat takes time from the pipe to the probe
_BLOCKS_ALIKE = 30  # share their errors, which come from the weather and the household
_LEAST_SCATTER = 0.3  # W/m²
_SUN_SCATTER = 0.05  # by which each W/m² of sun adds to it, as some falls on the floor

# Expected value and spread.
_SURFACE = (0.105, 0.012)  # m²K/W to the air
_LOSS = (5.0, 20.0)  # W/m²
_LATE_HEAT = (0.2, 0.2)  # h for which the water's heat is on its way to the probe
# W/m² through a bare floor for a unit of each. They set the walls, to which a floor radiates, apart from the air.
_ROOM = {
    column.AIR_WARMING: (5.0, 5.0),
    column.MASS_WARMING: (15.0, 12.0),
    column.SOLAR: (-0.02, 0.02),
    column.SUN: (0.0, 0.01),
    column.COLD: (0.0, 0.03),
}
# Spreads alone, as shares.
_COVERING, _CAPACITY, _METERED, _UNMETERED = 0.11, 0.1, 0.04, 0.3
_UNSEEN = 2.5  # W/m² without a meter, which alone shows when the source takes the water away
_OFFSET = 0.1  # K between the floor probe and the air sensor


class LossEstimate(NamedTuple):
    """W/m² downwards with its standard error, as a mean over `hours`."""

    loss: float
    error: float
    hours: Vector


def downward_loss(hours: Vector, design: Design, share: float | None, soil: float) -> LossEstimate | None:
    """The loss of a floor that has a probe, or None from too few heated hours.

    `share` is that of the design flow by the meter. `soil` is the share of the way down that lies beyond the layers.
    """
    hours = hours[hours[:, column.PROBED] == 1]
    cooling, hours = _at_usual_flow(hours)
    blocks, fed_rise = _blocks(hours)
    if len(blocks) < LEAST_BLOCKS or blocks[:, column.FED].mean() < LEAST_FED:
        return None
    over_below = blocks[:, column.OVER_BELOW]
    if over_below.mean() < 1:
        return None
    fed, fed_spread = (1.0, _UNMETERED) if share is None or cooling is None else (share * cooling, _METERED)
    bare = 0.1 / design.probe_to_air
    covering = design.probe_to_air - 0.1
    up = design.probe_to_air / (covering + _SURFACE[0])
    up_spread = up * np.hypot(_SURFACE[1], _COVERING * covering) / (covering + _SURFACE[0])
    # Over hours the slab under thin insulation takes heat as if no soil lay behind it.
    down = (over_below + min(3 * soil, 1.5) * blocks[:, column.FRESH]) / over_below.mean()
    terms = [
        (blocks[:, column.UP], (up, up_spread)),
        (blocks[:, column.STORED], (1.0, _CAPACITY)),
        (fed_rise, _LATE_HEAT),
        *((bare * np.nan_to_num(blocks[:, index]), prior) for index, prior in _ROOM.items()),
        (np.full(len(blocks), 1 / design.probe_to_air), (0.0, _OFFSET)),
        (down, _LOSS),
    ]
    drives, priors = np.array([values for values, _ in terms]), np.array([prior for _, prior in terms])
    weights = 1 / (1 + (_SUN_SCATTER * bare * blocks[:, column.SOLAR]) ** 2)
    loss, error = _fit(drives, fed * blocks[:, column.FED], weights, priors, fed_spread)
    return LossEstimate(loss, error if fed_spread == _METERED else float(np.hypot(error, _UNSEEN)), blocks)


def _at_usual_flow(hours: Vector) -> tuple[float | None, Vector]:
    """How far the water usually cools as a share of the design's, if that is measured, and the hours that agree."""
    told = (hours[:, column.FED] > LEAST_FED) & np.isfinite(hours[:, column.DROP])
    if 2 * told.sum() < max((hours[:, column.FED] > LEAST_FED).sum(), 1):
        return None, hours
    cooling = hours[:, column.DROP] / np.maximum(hours[:, column.FED], LEAST_FED)
    usual = float(np.median(cooling[told]))
    return usual, hours[~told | (abs(cooling - usual) < OTHER_FLOW * usual)]


def _blocks(hours: Vector) -> tuple[Vector, Vector]:
    """Overlapping means of consecutive hours, and the W/m² an hour by which the water's heat rose in each."""
    if len(hours) < len(_TAPER):
        return hours[:0], np.empty(0)
    runs = sliding_window_view(hours, len(_TAPER), axis=0)
    blocks, rise = runs @ _TAPER, runs[:, column.FED] @ (np.array([-3, -2, 2, 3]) / 11)
    whole = runs[:, column.TIME, -1] - runs[:, column.TIME, 0] < (len(_TAPER) - 0.5) * HOUR
    whole &= np.isfinite(blocks[:, [column.UP, column.STORED, column.FED, column.OVER_BELOW]].sum(axis=1))
    return blocks[whole], rise[whole]


def _fit(drives: Vector, heat: Vector, weights: Vector, priors: Vector, heat_spread: float) -> tuple[float, float]:
    """The last term and its standard error, by a Bayesian regression that gives outliers little weight.

    An error in the heat's scale moves the first two terms together, and is taken out again by how far they moved.
    """
    expected, spreads = priors.T
    scaled = heat_spread * expected * (np.arange(len(expected)) < 2)
    precision = np.linalg.inv(np.diag(spreads**2) + np.outer(scaled, scaled))
    scatter, trust = 1.0, weights
    for _ in range(4):
        weighted = drives * trust / (scatter**2 * _BLOCKS_ALIKE)
        covariance = np.linalg.inv(weighted @ drives.T + precision)
        terms = covariance @ (weighted @ heat + precision @ expected)
        misfit = (heat - terms @ drives) * np.sqrt(weights)
        scatter = max(1.48 * float(np.median(abs(misfit))), _LEAST_SCATTER)
        trust = weights / (1 + (misfit / (2 * scatter)) ** 2)
    scale = max(1 + heat_spread * scaled @ precision @ (terms - expected), 0.2)
    return float(terms[-1] / scale), float(np.sqrt(covariance[-1, -1]) / scale)
