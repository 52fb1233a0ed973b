"""Chooses a few bounded heat flows so that predicted temperatures stay in their bands: projected Newton steps."""

from array import array

from ondol_node.planning.goals import (
    AIM,
    BRIGHTER,
    COLD,
    COLD_COST,
    CURVATURE,
    FIELDS,
    HEAT,
    HIGH,
    HOURS,
    KIND,
    LIMIT,
    LOW,
    SLOPE,
    TOLERANCE_K,
    value,
)
from ondol_node.settings import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator, Sequence

    from ondol_node.fields import Floats

MOST_ITERATIONS = 20
SETTLED = 0.8  # W/m²: a smaller step ends the search

# Costs for an hour. Outside its band a temperature costs 1 for each K² and, past the tolerance, more.
# Warmth that the sun forces on a room must not outweigh cold, so its cost grows slowly.
WARM_COST = 80.0
KNEE_K = 0.2  # the costs of warmth and of waste grow linearly from this far in
WASTE_COST = 1.0  # of warmth inside the band: the heat lost grows with it
COOL_FLOOR_COST = 10.0
STRAY_COST = 0.05  # for each (W/m²)² away from the gateway's plan
STRAY_KNEE = 5.0  # W/m²
CHANGE_COST = 0.0004  # for each (W/m²)² between neighbouring blocks


def cost(goal: "Floats", heat: "Sequence[float]") -> float:
    """The cost under this heat. It leaves the goal's SLOPE and CURVATURE."""
    now, kind, low, high = value(goal, heat), goal[KIND], goal[LOW], goal[HIGH]
    off = now - low if now < low else now - high if now > high else 0
    if kind == LIMIT:
        curvature = COOL_FLOOR_COST if off < 0 else COLD_COST if off > 0 else 0
        slope = curvature * off
        total = slope * off
    elif kind == HEAT:
        off = now - goal[AIM]
        knee = clamp(off, -STRAY_KNEE, STRAY_KNEE)
        slope = STRAY_COST * knee
        curvature = slope / off if off else STRAY_COST
        total = slope * (2 * off - knee)
    else:
        slope = now - goal[AIM] if kind else off
        total, curvature = slope * slope, 1 if slope else 0
        if off < -TOLERANCE_K:
            beyond, weight = off + TOLERANCE_K, goal[COLD]
            total += weight * beyond * beyond
            slope += weight * beyond
            curvature += weight
        beyond = now + goal[BRIGHTER] - high - TOLERANCE_K
        if beyond > 0:
            knee = beyond if beyond < KNEE_K else KNEE_K
            total += WARM_COST * knee * (2 * beyond - knee)
            slope += WARM_COST * knee
            curvature += WARM_COST * knee / beyond
        if low < high and now > low and not kind:
            beyond = now - low
            knee = beyond if beyond < KNEE_K else KNEE_K
            total += WASTE_COST * knee * (2 * beyond - knee)
            slope += WASTE_COST * knee
            curvature += WASTE_COST * knee / beyond
    if not curvature:
        goal[SLOPE] = goal[CURVATURE] = 0
        return 0
    hours = goal[HOURS]
    goal[SLOPE] = slope * hours
    goal[CURVATURE] = curvature * hours
    return total * hours


def minimise(heat: "list[float]", most: "list[float]", goals: "list[Floats]") -> "Iterator[None]":
    """Improve `heat` in place, each block between 0 and its `most`. Yields between steps."""
    least = _total_cost(heat, goals)
    for _ in range(MOST_ITERATIONS):
        step = _newton_step(heat, most, goals)
        if max(max(step), -min(step)) < SETTLED:
            return
        share = 1.0
        while True:
            yield
            trial = [clamp(heat[block] + share * step[block], 0, most[block]) for block in range(len(heat))]
            trial_cost = _total_cost(trial, goals)
            if trial_cost < least:
                break
            share *= 0.3
            if share < 0.005:
                return
        heat[:], least = trial, trial_cost


def _total_cost(heat: "list[float]", goals: "list[Floats]") -> float:
    total = 0.0
    for block in range(1, len(heat)):
        if change := heat[block] - heat[block - 1]:
            total += CHANGE_COST * change * change
    for goal in goals:
        total += cost(goal, heat)
    return total


def _newton_step(heat: "list[float]", most: "list[float]", goals: "list[Floats]") -> "list[float]":
    """The step for the blocks that no bound holds, from the derivatives that `_total_cost` last left."""
    count = len(heat)
    downhill = [0.0] * count
    for block in range(1, count):
        pull = CHANGE_COST * (heat[block] - heat[block - 1])
        downhill[block] -= pull
        downhill[block - 1] += pull
    for goal in goals:
        if slope := goal[SLOPE]:
            for block in range(len(goal) - FIELDS):
                downhill[block] -= slope * goal[block]
    free = [block for block in range(count) if not _is_held(heat[block], most[block], downhill[block])]

    if not free:
        return [0.0] * count
    matrix = _curvatures(free, count, goals)
    while True:
        changes = _solve([list(line) for line in matrix], [downhill[block] for block in free])
        # A block at a bound that the others would push through it spoils the whole step: hold it, and solve again.
        for row, block in enumerate(free):
            if _is_held(heat[block], most[block], changes[row]):
                del free[row], matrix[row]
                for later in range(row, len(free)):
                    matrix[later][row : row + 1] = array("f")
                break
        else:
            break
    step = [0.0] * count
    for block, change in zip(free, changes):
        step[block] = change
    return step


def _curvatures(free: "list[int]", count: int, goals: "list[Floats]") -> "list[Floats]":
    """The lower triangle of the cost's second derivatives, halved, for the free blocks out of `count`."""
    matrix = [[0.0] * (row + 1) for row in range(len(free))]
    for row, block in enumerate(free):
        matrix[row][row] = CHANGE_COST * (2.01 if 0 < block < count - 1 else 1.01)
        if row and free[row - 1] == block - 1:
            matrix[row][row - 1] = -CHANGE_COST
    seen = [0.0] * len(free)
    for goal in goals:
        curvature, blocks, rows = goal[CURVATURE], len(goal) - FIELDS, 0
        if curvature:
            for block in free:
                if block >= blocks:
                    break
                own = seen[rows] = goal[block]
                if own:
                    line, weight, column = matrix[rows], curvature * own, 0
                    for entry in line:
                        line[column] = entry + weight * seen[column]
                        column += 1  # noqa: SIM113 (enumerate would allocate a tuple each time)
                rows += 1
    return [array("f", line) for line in matrix]  # which take a third of the heap


def _is_held(heat: float, most: float, direction: float) -> bool:
    return (most - heat if direction > 0 else heat) < 0.05


def _solve(matrix: "list[list[float]]", values: "list[float]") -> "list[float]":
    """Solve a symmetric positive definite system, given as its lower triangle, in place by Cholesky's method."""
    for row, line in enumerate(matrix):
        for column in range(row + 1):
            other, rest = matrix[column], line[column]
            for inner in range(column):
                rest -= line[inner] * other[inner]
            line[column] = rest / other[column] if column < row else max(rest, CHANGE_COST / 100) ** 0.5
        for column in range(row):
            values[row] -= line[column] * values[column]
        values[row] /= line[row]
    for row in range(len(matrix) - 1, -1, -1):
        line = matrix[row]
        values[row] /= line[row]
        for column in range(row):
            values[column] -= line[column] * values[row]
    return values
