"""A loop's flow from a few hours of its temperatures.

A cold floor cools the water far more than a warm one, so a drop alone says little. The floor's model is run on the
measured supply and air for many flows, each from the start that suits it best, and the closest run wins.
"""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import expm

from ondol_models.balance import hydraulics
from ondol_models.balance.design import DesignRoom, conductance
from ondol_models.floor.below import underside
from ondol_models.floor.reduction import reduce
from ondol_models.floor.section import SURFACE
from ondol_models.floor_model import WATER_HEAT
from ondol_models.network import Vector

ROW_S = 300
_SHARES = np.geomspace(1 / 32, 8, 81)  # of the design flow
_DESIGN = 50  # the index of a share of 1
_SETTLING_ROWS = 3  # of running water, before a clamp-on probe counts
_LEAST_ROWS = 8  # of the return
_RETURN_ERROR, _FLOOR_ERROR = 0.3, 0.4  # K, mostly the model's
_CUPBOARD = 22.0  # °C: the warmest that a probe on standing water is expected to settle at
_START_ERROR = np.array([10.0, 0.7, 0.7, 10.0])  # K: the whole floor's warmth, then top, deep and the pipe's water
_CORE, _TOP, _DEEP, _RETURN, _SUPPLY, _AIR, _BELOW = range(7)


@dataclass(frozen=True, eq=False)
class FlowTrace:
    """°C at the end of every `ROW_S`, NaN where unknown, and whether the water was let through meanwhile."""

    supply: Vector
    return_: Vector
    air: Vector
    floor: Vector
    running: Vector


@dataclass(frozen=True)
class FlowEstimate:
    """Drops are in K, over the last readings."""

    flow: float  # l/min
    drop: float
    design_drop: float  # what the design flow would have given in this floor by now
    drive: float  # K of the supply above the floor's core, on average
    misfit: float  # K, root mean square
    still: bool  # the return's probe behaves as on standing water


def estimate_flow(
    room: DesignRoom, loops: int, design_flow: float, outdoor: float, trace: FlowTrace
) -> FlowEstimate | None:
    """None if the water ran too briefly, or the supply, the return or the air is unknown."""
    runs = np.convolve(trace.running, np.ones(_SETTLING_ROWS + 1))[: len(trace.running)] > _SETTLING_ROWS
    seen = np.flatnonzero(runs & np.isfinite(trace.supply + trace.return_ + trace.air))
    if len(seen) < _LEAST_ROWS:
        return None
    supply, air = _filled(trace.supply), _filled(trace.air)
    below = underside(room.buildup).sink(outdoor)
    states, probe = _simulate(room, loops, design_flow * _SHARES, trace.running, supply, air, below)
    felt = np.flatnonzero(np.isfinite(trace.floor))
    modelled = np.concatenate([states[:, seen, _RETURN], probe[:, felt]], axis=1)
    errors = np.r_[np.full(len(seen), _RETURN_ERROR), np.full(len(felt), _FLOOR_ERROR)]
    wanting = (np.r_[trace.return_[seen], trace.floor[felt]] - modelled[..., 0]) / errors
    effects = modelled[..., 1:] / errors[:, None]
    start = np.linalg.solve(effects.mT @ effects + np.eye(4), effects.mT @ wanting[..., None])
    left = wanting - (effects @ start)[..., 0]
    best = int(np.argmin((left**2).sum(axis=1) + (start**2).sum(axis=(1, 2))))
    fitted, last = states @ np.r_[1, start[best, :, 0]], seen[-3:]
    return FlowEstimate(
        flow=float(design_flow * _SHARES[best]),
        drop=float(np.mean(supply[last] - trace.return_[last])),
        design_drop=float(np.mean(supply[last] - fitted[_DESIGN, last, _RETURN])),
        drive=float(np.mean(supply[seen] - fitted[best, seen, _CORE])),
        misfit=float(np.sqrt(np.mean((left[best] * errors) ** 2))),
        still=_still(trace, seen),
    )


def _still(trace: FlowTrace, seen: NDArray[np.intp]) -> bool:
    """Whether the return is cooler than the floor that it left, or has only drifted to the cupboard's temperature."""
    return_, last = trace.return_[seen], seen[-3:]
    if np.mean(trace.return_[last] - np.fmax(trace.air, trace.floor)[last]) < -0.5:
        return True
    if np.isfinite(trace.floor[last]).all():  # the fit then knows how much heat the floor took
        return False
    for seconds in np.geomspace(600, 3600, 9):
        shapes = np.c_[np.ones(len(seen)), np.exp((seen[0] - seen) * ROW_S / seconds)]
        settled, fall = np.linalg.lstsq(shapes, return_)[0]
        fits = np.std(return_ - shapes @ [settled, fall]) < 0.06
        if fits and fall > -0.2 and settled < max(_CUPBOARD, trace.air[last].mean() + 1):
            return True
    return False


def _simulate(
    room: DesignRoom, loops: int, flows: Vector, running: Vector, supply: Vector, air: Vector, below: float
) -> tuple[Vector, Vector]:
    """States [flow, row, state, column] and the floor probe [flow, row, column].

    Column 0 starts from an unheated floor. The others are the effects of one standard error in that start.
    """
    floor, pipe = reduce(room.buildup).floor, room.buildup.pipe
    among, downward = floor.links()
    upward = 1 / (floor.cover + 1 / SURFACE)
    still = np.zeros((7, 7))  # W/m²K
    still[:3, :3] = among - np.diag(among.sum(axis=1) + downward + [0, upward, 0])
    still[_TOP, _AIR], still[:3, _BELOW] = upward, downward
    still[_RETURN, [_CORE, _RETURN]] = 20, -20  # standing water takes the floor's temperature within minutes
    held = WATER_HEAT * 60_000 * math.pi * hydraulics.bore(pipe) ** 2 / 4 / pipe.spacing  # J/m²K of water
    capacity = np.array([floor.core_capacity, floor.top_capacity, floor.deep_capacity, held, 1, 1, 1])[:, None]
    moving = np.repeat(still[None], len(flows), axis=0)
    for matrix, flow in zip(moving, flows, strict=True):
        water = conductance(room.buildup, room.area, loops, flow, float(supply.mean() + air.mean()) / 2 + 3)
        carried = flow * WATER_HEAT / room.area
        matrix[_CORE, [_CORE, _SUPPLY]] += -water, water
        # The water in the second half of the pipe decides the return, so that half is its lag.
        matrix[_RETURN, [_CORE, _RETURN, _SUPPLY]] = 2 * water, -2 * carried, 2 * (carried - water)
    steps = expm(still / capacity * ROW_S), expm(moving / capacity * ROW_S)

    resting = np.linalg.solve(still[:4, :4], -still[:4, _AIR:] @ [air[0], below])
    heated = np.linalg.solve(still[:4, :4], np.eye(4)[_CORE])
    state = np.zeros((len(flows), 7, 5))
    state[:, :4, 0], state[:, _BELOW, 0], state[:, _AIR, 0] = resting, below, air[0]
    state[:, :4, 1:] = np.c_[heated / heated[_CORE], np.eye(4)[:, 1:]] * _START_ERROR
    rows = [state]
    for row in range(1, len(supply)):
        state = state.copy()
        state[:, _SUPPLY, 0], state[:, _AIR, 0] = supply[row], air[row]
        state = steps[int(running[row])] @ state
        rows.append(state)
    states = np.stack(rows, axis=1)
    surface, top, core, deep = floor.probe_weights()
    share = upward / SURFACE  # of the top's excess over the air that the surface has
    return states, np.array([core, top + surface * share, deep, 0, 0, surface * (1 - share), 0]) @ states


def _filled(values: Vector) -> Vector:
    known = np.flatnonzero(np.isfinite(values))
    return np.interp(np.arange(len(values)), known, values[known])
