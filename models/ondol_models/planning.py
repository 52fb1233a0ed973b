"""Plans the heat of every room, and the supply temperature that they share, for the next day and a half.

The unknowns are each room's heat in each hour. The supply follows from them: it is the lowest at which every loop
gives its room that heat. The plan weighs comfort as a node does, and adds what the heat costs at that supply.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from ondol_models.network import Vector
from ondol_models.units import HOUR
from ondol_node.planning import goals, solver
from ondol_node.planning.estimator import Estimator
from ondol_node.planning.lookahead import FLOOR_MARGIN_K, OUTWEIGHED_HOURS
from ondol_node.planning.model import AIR, CORE, DISTURBANCE_LIFETIMES_S, INPUTS, RATE, SURFACE

HOURS = 36
MONEY_COST = 1.2  # of 1 Wh/m² at the mean price, on the node's scale of comfort
CHEAP_SHARE = 0.25  # heat at this quantile of the cost is what stored heat is worth when the plan ends
CHANGE_COST = 0.0001  # for each (W/m²)² from one hour to the next
SHORTFALL_COST = 2.0  # for each K² of supply temperature that a room needs and cannot have
SHARPNESS_K = 0.25  # of the smooth maximum over the rooms' needs
ITERATIONS = 60
HEAT_UNIT = 10.0  # W/m²: brings the optimiser's first steps to a useful size
BOILER_EFFICIENCY = 0.9  # assumed: a condensing boiler, on the gross calorific value by which fuel is billed


@dataclass(frozen=True, eq=False)
class PlannedRoom:
    """One zone. Each series has a value for every hour of the plan; `low` and `high` hold at the hour's end."""

    state: Estimator
    area: float  # m²
    gains: Vector  # W/m² from people and appliances
    sun: Vector  # W/m² that enter
    low: Vector  # °C: the scheduled setpoint
    high: Vector  # °C: the most that is comfortable
    lowest_floor: Vector  # °C, or minus infinity
    max_floor: float  # °C


@dataclass(frozen=True, eq=False)
class PlanConditions:
    """What the rooms share, hour by hour. The first hour is what is left of the clock's present one."""

    first_s: int
    outdoor: Vector  # °C
    price: Vector  # of a kWh of what the source consumes, in any currency
    supply: Vector  # °C by the source's own curve
    supply_range: tuple[float, float] | None  # °C, where the supply is the plan's to choose
    heat_pump: bool


@dataclass(frozen=True, eq=False)
class Plan:
    """Rows are rooms and columns are hours. Temperatures in °C hold at each hour's end."""

    heat: Vector  # W/m²
    air: Vector
    surface: Vector
    supply: Vector  # one row
    unit_cost: Vector  # one row: of a kWh of heat


def heat_pump_cop(supply: Vector, outdoor: Vector) -> Vector:
    """An air-to-water heat pump's efficiency: 45 % of Carnot's, with 4 K across each heat exchanger."""
    return np.asarray(0.45 * (supply + 277.15) / np.maximum(supply - outdoor + 8, 15))


def plan_heat(rooms: Sequence[PlannedRoom], conditions: PlanConditions, guess: Vector | None = None) -> Plan:
    """The cheapest comfortable plan. `guess`, such as the last plan's heat moved on in time, shortens the search."""
    start = np.full((len(rooms), len(conditions.outdoor)), 20.0) if guess is None else guess
    problem = _Problem(rooms, conditions, start)
    found = minimize(
        problem.cost,
        start.ravel() / HEAT_UNIT,
        jac=True,
        method="L-BFGS-B",
        bounds=[(0, None)] * start.size,
        options={"maxiter": ITERATIONS * (5 if guess is None else 1), "ftol": 1e-5},
    )
    heat = found.x.reshape(start.shape) * HEAT_UNIT
    air, surface, need = problem.temperatures(heat)
    supply = np.clip(need.max(axis=0), *conditions.supply_range) if conditions.supply_range else conditions.supply
    return Plan(heat, air, surface, supply, problem.unit_cost(supply))


def temperatures_under(room: PlannedRoom, conditions: PlanConditions, heat: Vector) -> tuple[Vector, Vector]:
    """The air and the surface in °C at each hour's end, if the room gets this heat in W/m² whatever the plan."""
    air, surface, _ = _Problem([room], conditions, heat[None]).temperatures(heat[None])
    return air[0], surface[0]


class _Problem:
    """The cost of a plan and its gradient."""

    def __init__(self, rooms: Sequence[PlannedRoom], conditions: PlanConditions, guess: Vector) -> None:
        self.conditions = conditions
        edges = np.r_[0, conditions.first_s + HOUR * np.arange(len(conditions.outdoor))]
        self.hours = np.diff(edges) / HOUR
        responses = [_responses(room, edges, conditions.outdoor) for room in rooms]
        self.unheated = np.array([unheated for unheated, _ in responses])  # (rooms, 3 * hours)
        self.response = np.array([response for _, response in responses])  # (rooms, 3 * hours, hours)
        self.low, self.high = np.array([room.low for room in rooms]), np.array([room.high for room in rooms])
        self.waste = solver.WASTE_COST * (self.high > self.low)
        forced = (self.temperatures(guess)[0] > self.high + 2 * goals.TOLERANCE_K) @ self.hours
        self.cold = goals.COLD_COST * np.maximum(forced / OUTWEIGHED_HOURS, 1)[:, None]
        self.lowest_floor = np.array([room.lowest_floor for room in rooms])
        # A warm floor may take the air to the top of its band, and no further.
        self.highest_air = np.where(np.isfinite(self.lowest_floor), self.high + goals.TOLERANCE_K / 2, np.inf)
        self.highest_floor = np.array([[room.max_floor - FLOOR_MARGIN_K] for room in rooms])
        areas = np.array([[room.area] for room in rooms])
        usual = self.unit_cost(conditions.supply)
        self.cheap = float(np.quantile(usual, CHEAP_SHARE))
        # Prices may be zero or negative, so they are scaled by their size and not by the cheap one.
        self.energy_weight = MONEY_COST * areas / areas.mean() * self.hours / max(np.abs(usual).mean(), 1e-9)

    def unit_cost(self, supply: Vector) -> Vector:
        conditions = self.conditions
        return (
            conditions.price / heat_pump_cop(supply, conditions.outdoor) if conditions.heat_pump else conditions.price
        )

    def temperatures(self, heat: Vector) -> Vector:
        """Air, surface and the supply that each room needs."""
        together = self.unheated + (self.response @ heat[:, :, None])[:, :, 0]
        return np.asarray(together.reshape(len(heat), 3, -1).transpose(1, 0, 2))

    def cost(self, scaled: Vector) -> tuple[float, Vector]:
        heat = scaled.reshape(self.low.shape) * HEAT_UNIT
        air, surface, need = self.temperatures(heat)
        comfort, by_air = self._discomfort(air)
        outside = surface - np.minimum(np.maximum(surface, self.lowest_floor), self.highest_floor)
        floor_cost = np.where(outside > 0, goals.COLD_COST, solver.COOL_FLOOR_COST)

        limits = self.conditions.supply_range
        # A room that takes no heat needs no supply, however warm its floor still is.
        short = np.maximum(need - (limits[1] if limits else self.conditions.supply), 0)
        taking = heat / (heat + 2)
        cost = ((comfort + floor_cost * outside**2 + SHORTFALL_COST * taking * short**2) @ self.hours).sum()
        by_need = 2 * SHORTFALL_COST * taking * short * self.hours
        by_heat = SHORTFALL_COST * short**2 * 2 / (heat + 2) ** 2 * self.hours

        supply = self.conditions.supply
        if limits:
            highest = np.maximum(need.max(axis=0), limits[0])
            shares = np.exp((need - highest) / SHARPNESS_K)
            total = shares.sum(axis=0) + np.exp((limits[0] - highest) / SHARPNESS_K)
            supply = highest + SHARPNESS_K * np.log(total)
        unit_cost = self.unit_cost(supply)
        bought = (self.energy_weight * heat).sum(axis=0)
        cost += bought @ (unit_cost - self.cheap)
        by_heat += self.energy_weight * (unit_cost - self.cheap)
        if limits:
            by_need += shares / total * (bought * (self.unit_cost(supply + 0.01) - unit_cost) / 0.01)

        change = heat[:, 1:] - heat[:, :-1]
        cost += CHANGE_COST * (change**2).sum()
        by_heat[:, 1:] += 2 * CHANGE_COST * change
        by_heat[:, :-1] -= 2 * CHANGE_COST * change
        slopes = np.concatenate([by_air * self.hours, 2 * floor_cost * outside * self.hours, by_need], axis=1)
        by_heat += (slopes[:, None, :] @ self.response)[:, 0]
        return float(cost), by_heat.ravel() * HEAT_UNIT

    def _discomfort(self, air: Vector) -> tuple[Vector, Vector]:
        """`ondol_node.planning.solver.cost` for all rooms and hours at once, and its derivative."""
        off = air - np.minimum(np.maximum(air, self.low), self.high)
        barred = np.minimum(off + goals.TOLERANCE_K, 0) + np.maximum(air - self.highest_air, 0)
        cost, slope = off**2 + self.cold * barred**2, off + self.cold * barred
        for weight, beyond in ((solver.WARM_COST, off - goals.TOLERANCE_K), (self.waste, air - self.low)):
            knee = np.minimum(np.maximum(beyond, 0), solver.KNEE_K)
            cost += weight * knee * (2 * beyond - knee)
            slope += weight * knee
        return cost, 2 * slope


def _responses(room: PlannedRoom, edges: Vector, outdoor: Vector) -> tuple[Vector, Vector]:
    """Air, surface and needed supply with no heating, and how each answers to 1 W/m² in each hour."""
    state, model = room.state, room.state.model
    rates, inputs = np.array(model.column(RATE)), np.column_stack([model.column(INPUTS + at) for at in range(5)])
    remaining = np.exp(-rates[:, None, None] * np.maximum(edges[1:, None] - edges, 0))
    kernel = np.diff(remaining, axis=2)  # (modes, hours, hours): the share of an hour's target that a mode still holds
    middles = (edges[1:] + edges[:-1]) / 2
    passing, lasting, into_floor = (
        flow * np.exp(-middles / lifetime)
        for flow, lifetime in zip(state.disturbances, DISTURBANCE_LIFETIMES_S, strict=True)
    )
    targets = inputs @ np.array([into_floor, room.gains + passing + lasting, room.sun, outdoor, np.ones_like(outdoor)])
    modes = np.array(state.modes, float)[:, None] * remaining[:, :, 0] + (kernel @ targets[:, :, None])[:, :, 0]
    outputs = np.array([model.column(place) for place in (AIR, SURFACE, CORE)])
    unheated, response = outputs @ modes, np.tensordot(outputs * inputs[:, 0], kernel, 1)
    # The loop gives `water * (supply - core)`, with the core as it stands late in the hour.
    unheated[2] = 0.75 * unheated[2] + 0.25 * np.r_[state.core, unheated[2, :-1]]
    response[2] = 0.75 * response[2] + 0.25 * np.pad(response[2, :-1], ((1, 0), (0, 0)))
    response[2] += np.eye(len(outdoor)) / model.water
    return unheated.ravel(), response.reshape(-1, len(outdoor))
