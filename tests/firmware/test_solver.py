"""The node's small solver against SciPy's, on problems shaped like a night before a sunny day."""

import numpy as np
import pytest
from scipy.optimize import minimize

from ondol_node.planning.goals import BAND, make_goal
from ondol_node.planning.solver import _total_cost, minimise

EDGES = np.array([0, 0.5, 1, 2, 3, 5, 7, 10, 13, 16])
TIMES = np.r_[0.5:3.1:0.5, 4:17]


def goals(random):
    lag, sun, noon = random.uniform(0.7, 4), random.uniform(0, 4), random.uniform(4, 14)

    def step_response(hours):
        hours = np.maximum(hours, 0)
        return 0.04 * (1 - np.exp(-hours / lag)) ** 2 + 0.008 * hours

    unheated = 21 + random.normal(0, 0.3) - 25 * step_response(TIMES) + sun * np.exp(-(((TIMES - noon) / 3) ** 2))
    return [
        make_goal(BAND, hours, base, list(-np.diff(step_response(time - EDGES))[EDGES[:-1] < time]), 21, 21)
        for hours, base, time in zip(np.diff(TIMES, prepend=0), unheated, TIMES, strict=True)
    ]


@pytest.mark.parametrize("seed", range(30))
def test_it_reaches_the_optimum_from_any_start(seed):
    random = np.random.default_rng(seed)
    problem, most = goals(random), [random.uniform(30, 80)] * 9
    heat = [random.choice([0, most[0], 20]) for _ in most]
    list(minimise(heat, most, problem))
    best = minimize(lambda x: _total_cost(list(x), problem), heat, bounds=[(0, top) for top in most], method="SLSQP")
    assert all(0 <= value <= most[0] for value in heat)
    assert _total_cost(heat, problem) < 1.03 * best.fun + 0.1
