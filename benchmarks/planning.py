"""Time to plan twelve zones with prices and the supply to choose, as a ratio to planning one."""

import time

import numpy as np

from ondol_models.first_model import first_model
from ondol_models.node_model import node_model
from ondol_models.planning import HOURS, PlanConditions, PlannedRoom, plan_heat
from ondol_models.presets import PRESETS
from ondol_node.documents.models import read_model
from ondol_node.planning.estimator import first_estimate

HOUR_OF_DAY = np.arange(HOURS) % 24


def room(index: int) -> PlannedRoom:
    """Each has another floor and heat loss, and every second one a night setback."""
    buildup = list(PRESETS.values())[index].buildup
    model = read_model(node_model(first_model(buildup, 15, None, 12 + index).network()))
    low = np.where((index % 2 == 1) & ((HOUR_OF_DAY < 5) | (HOUR_OF_DAY > 21)), 18.0, 21.0)
    sun = 3 * index * np.maximum(np.cos((HOUR_OF_DAY - 12) / 3), 0) * (np.abs(HOUR_OF_DAY - 12) < 5)
    gains, high, no_minimum = (np.full(HOURS, value) for value in (2.5, 21.0, -np.inf))
    return PlannedRoom(first_estimate(model, 21, None, 0), 15, gains, sun, low, high, no_minimum, 29)


def seconds(zones: int) -> float:
    """The median of five plans from nothing; the gateway starts from its last plan and is quicker."""
    rooms = [room(index) for index in range(zones)]
    price = np.where((HOUR_OF_DAY > 15) & (HOUR_OF_DAY < 20), 0.45, 0.2)
    conditions = PlanConditions(3600, np.zeros(HOURS), price, np.full(HOURS, 35.0), (22, 50), heat_pump=True)
    spent = []
    for _ in range(5):
        began = time.perf_counter()
        plan_heat(rooms, conditions)
        spent.append(time.perf_counter() - began)
    return float(np.median(spent))


if __name__ == "__main__":
    one, twelve = seconds(1), seconds(12)
    print(f"1 zone: {one:.3f} s; 12 zones: {twelve:.3f} s, {twelve / one:.1f} times as long")
