"""From the numerical section to the three states of `FloorModel`.

The resistances in series are the section's own, so steady heat flows are exact. Least squares then shares out the
heat capacity and places the top and the deep state, starting from where the layers' mass lies and staying near it.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, logit

from ondol_models.buildup import BuildUp
from ondol_models.floor.latent import linearised
from ondol_models.floor.section import SURFACE, Section, Star
from ondol_models.floor_model import FloorModel
from ondol_models.network import Vector

_FEED = 0.1  # m²K/W between the supply and the water, as at a usual flow
_LEAST_RESISTANCE = 1e-4  # m²K/W
_LEAST_CAPACITY = 100.0  # J/m²K
_TOLERABLE = 0.015  # of the final output; a larger error outweighs every other aim of the fit
_LIMIT = 0.029  # of the final output: the 3 % aimed at, less the grid's own error
_GOOD_ENOUGH = 0.022  # above this error, the deep state is tried between the core and the top as well
# Weights in the fit, beside 1 for the output after a step of the water
_FED, _STORED, _PROBE, _DOWNWARD, _PRIOR = 0.5, 0.2, 0.2, 0.2, 0.01


@dataclass(frozen=True)
class Reduction:
    """A floor model, and its largest errors after a step of the water, as shares of the section's final change."""

    floor: FloorModel
    error: float  # of the heat flux into the room
    probe_error: float
    stored_error: float


@lru_cache(maxsize=256)
def reduce(buildup: BuildUp) -> Reduction:
    """The three-state model that follows the build-up's section best. The same build-up gives the same model.

    A floor that melts is `linearised` first, and the errors are against that.
    """
    fit = _Fit(Section(linearised(buildup)))
    usual = fit.solve(lifted=False)
    if usual.error <= _GOOD_ENOUGH:
        return usual
    return min(usual, fit.solve(lifted=True), key=_rank)


def _rank(reduction: Reduction) -> tuple[float, float]:
    """The output's error decides while it is above the limit; below it, a model that keeps the deep mass may win."""
    overall = reduction.error + _STORED * reduction.stored_error + _PROBE * reduction.probe_error
    return max(reduction.error, _LIMIT), overall


class _Fit:
    """The free values are the capacities' logarithms, and the log-odds of where the top and the deep state lie."""

    def __init__(self, section: Section) -> None:
        self.section, star = section, section.star()
        self.star = Star(*(max(part, _LEAST_RESISTANCE) for part in (star.water, star.up, star.down)))
        self.settled = section.warm_up(1, 0, 0).times[-1]
        # The deep floor may settle long after the output has.
        self.times = self.settled * np.append(np.geomspace(1e-3, 2, 60), np.geomspace(3, 100, 10))
        self.targets = [self.curves(self.times, feed) for feed in (0.0, _FEED)]
        self.scale = self.curves(np.array([np.inf]))
        self.scale[1] += self.scale[0]  # the downward loss counts as a share of all the heat

    def curves(self, times: Vector, feed: float = 0.0) -> Vector:
        """The section's counterpart of `step_response`."""
        warm_up = self.section.warm_up(1, 0, 0, times, feed)
        return np.array([warm_up.output, warm_up.downward, warm_up.probe, warm_up.stored])

    def model(self, free: Vector, lifted: bool) -> FloorModel:
        star = self.star
        core, top, deep = map(float, np.exp(free[:3]))
        top_place, deep_place = map(float, expit(free[3:]))
        cover, down = top_place * star.up, (0.5 if lifted else deep_place) * star.down
        probe = min(self.section.buildup.covering_resistance, star.up)  # one level with the pipes reads the core
        resistances = cover, star.up - cover, down, star.down - down, star.water
        return FloorModel(core, top, deep, *resistances, probe, lift=deep_place if lifted else 0.0)

    def solve(self, *, lifted: bool) -> Reduction:
        most = max(float(self.section.grid.capacity.sum()), 2 * _LEAST_CAPACITY)
        lower, upper = np.r_[np.log([_LEAST_CAPACITY] * 3), -4, -8], np.r_[np.log([most] * 3), 4, 6]
        start = np.clip(_lumped(self.section, self.star, lifted), lower + 1e-3, upper - 1e-3)
        weights = np.array([[1, _DOWNWARD, _PROBE, _STORED], [_FED, _DOWNWARD, _PROBE, _STORED]])[:, :, None]

        def misfit(free: Vector, tolerable: float) -> Vector:
            floor = self.model(free, lifted)
            responses = np.array([step_response(floor, self.times, feed) for feed in (0.0, _FEED)])
            errors = weights * (responses - self.targets) / self.scale
            errors[0, 0] *= 1 + (errors[0, 0] / tolerable) ** 2
            return np.append(errors, _PRIOR * (free - start))

        # Plain least squares finds the valley; from afar, the steep penalty on the output's peaks would miss it.
        free = start
        for tolerable in (np.inf, _TOLERABLE):
            free = least_squares(misfit, free, bounds=(lower, upper), ftol=1e-4, max_nfev=30, args=(tolerable,)).x
            reduction = self.judge(self.model(free, lifted))
            if reduction.error <= _GOOD_ENOUGH:
                break
        return reduction

    def judge(self, floor: FloorModel) -> Reduction:
        times = self.settled * np.geomspace(1e-5, 100, 600)
        output, _, probe, stored = np.abs((step_response(floor, times) - self.curves(times)) / self.scale).max(axis=1)
        return Reduction(floor, float(output), float(probe), float(stored))


def step_response(floor: FloorModel, times: Vector, feed: float = 0.0) -> Vector:
    """Rows of output and downward loss (W/m²), probe (K) and stored heat (J/m²) after the water rises by 1 K.

    `times` and `feed` are as in `Section.warm_up`.
    """
    water, room = 1 / (floor.water_resistance + feed), 1 / (floor.cover + 1 / SURFACE)
    among, downward = floor.links()
    conductance = np.diag(among.sum(axis=1) + downward + [water, room, 0]) - among
    capacity = np.array([floor.core_capacity, floor.top_capacity, floor.deep_capacity])
    root = np.sqrt(capacity)
    rates, modes = np.linalg.eigh(conductance / np.outer(root, root))
    shapes = modes / root[:, None]
    core, top, deep = states = (shapes * (water * shapes[0] / rates)) @ -np.expm1(-np.outer(rates, times))
    probe = floor.probe_weights() @ np.array([room * top / SURFACE, top, core, deep])
    return np.array([room * top, downward @ states, probe, capacity @ states])


def _lumped(section: Section, star: Star, lifted: bool) -> Vector:
    """The fit's start: each row's capacity is shared between the two states nearest to it in resistance."""
    grid = section.grid
    nodes, first = np.unique(grid.nodes, return_index=True)
    capacity = np.bincount(first // len(grid.x), grid.capacity[nodes], len(grid.depth))
    place = np.array([section.buildup.resistance_above(depth) for depth in grid.depth])
    above = np.cumsum(capacity * (place <= star.up))
    top = np.clip(place[np.searchsorted(above, above[-1] / (6 if lifted else 4))] / star.up, 0.1, 0.9)
    if lifted:
        deep, rungs = 0.5, star.up * np.array([top, (top + 1) / 2, 1, 1.001])
        units = np.eye(4)[[2, 0, 1]]  # what lies under the core is left out
    else:
        remoteness = capacity * np.maximum(place - star.up, 0)
        remote = np.average(place - star.up, weights=remoteness) / star.down if remoteness.any() else 0.5
        deep = float(np.clip(remote, 1e-3, 0.99))
        rungs, units = np.array([top * star.up, star.up, star.up + deep * star.down]), np.eye(3)[[1, 0, 2]]
    shares = np.array([capacity @ np.interp(place, rungs, unit) for unit in units])
    return np.append(np.log(np.maximum(shares, _LEAST_CAPACITY)), logit([top, deep]))
