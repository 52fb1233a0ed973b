import numpy as np
import pytest
from scipy.optimize import approx_fprime

from firmware.control import model
from ondol_models.planning import HOURS, PlanConditions, PlannedRoom, _Problem, plan_heat
from ondol_node.documents.models import read_model
from ondol_node.planning import goals, solver
from ondol_node.planning.estimator import first_estimate
from ondol_node.planning.model import AIR

PEAK = (np.arange(HOURS) % 24 >= 16) & (np.arange(HOURS) % 24 < 20)


def hourly(value):
    return np.full(HOURS, value, float)


def room(heat_loss=20, sun=0, low=21, lowest_floor=-np.inf, high=21, max_floor=29):
    state = first_estimate(read_model(model(heat_loss)), 21, None, 0)
    return PlannedRoom(state, 20, hourly(2.5), hourly(sun), hourly(low), hourly(high), hourly(lowest_floor), max_floor)


def conditions(price=0.25, supply_range=None, heat_pump=True, supply=36, first_s=3600):
    return PlanConditions(first_s, hourly(0), hourly(price), hourly(supply), supply_range, heat_pump)


def test_a_plan_predicts_what_the_nodes_model_does_with_its_heat():
    zone = room(sun=np.where(PEAK, 20, 0))
    plan = plan_heat([zone], conditions(np.where(PEAK, 0.5, 0.2), first_s=1500))
    modes, reduced = list(zone.state.modes), zone.state.model
    for hour in range(HOURS):
        reduced.advance(modes, 3600 if hour else 1500, plan.heat[0, hour], 2.5, zone.sun[hour], 0)
        assert plan.air[0, hour] == pytest.approx(reduced.read(AIR, modes), abs=1e-3)


@pytest.mark.parametrize("supply_range", [None, (22, 33)])
def test_the_gradient_is_the_costs(supply_range):
    rooms = [room(), room(35, low=np.where(PEAK, 18, 21)), room(lowest_floor=26, high=22)]
    problem = _Problem(rooms, conditions(np.where(PEAK, 0.5, 0.2), supply_range), np.zeros((3, HOURS)))
    point = np.random.default_rng(1).uniform(0.1, 7, 3 * HOURS)
    numerical = approx_fprime(point, lambda x: problem.cost(x)[0], 1e-6)
    assert problem.cost(point)[1] == pytest.approx(numerical, rel=0.01, abs=0.01)


@pytest.mark.parametrize("low", [18, 21])
def test_plan_and_node_weigh_comfort_alike(low):
    air = np.linspace(16, 24, HOURS)
    cost, _ = _Problem([room(low=low)], conditions(), np.zeros((1, HOURS)))._discomfort(air[None])
    assert cost[0] == pytest.approx(
        [solver.cost(goals.make_goal(goals.BAND, 1, value, [], low, 21), []) for value in air], rel=1e-4, abs=1e-5
    )


@pytest.mark.parametrize("prices", [(0.5, 0.2), (50, 20), (0.2, -0.05), (0.1, 0)])
def test_heat_moves_out_of_dear_hours_and_the_room_stays_comfortable(prices):
    plan = plan_heat([room()], conditions(np.where(PEAK, *prices)))
    assert plan.heat[0, PEAK].mean() < 0.2 * plan.heat[0, :24].mean()
    assert np.abs(plan.air[0, :24] - 21).max() < 0.55


def test_the_supply_is_the_lowest_that_serves_the_neediest_room():
    rooms = [room(15), room(30)]
    plan = plan_heat(rooms, conditions(supply_range=(22, 45)))
    state = rooms[1].state
    steady_heat = plan.heat[1, 4:20].mean()
    assert plan.supply[4:20].mean() == pytest.approx(state.core + steady_heat / state.model.water, abs=0.7)
    assert np.abs(plan.air[:, :24] - 21).max() < 0.45
    assert plan_heat(rooms[:1], conditions(supply_range=(22, 45))).supply[4:20].mean() < plan.supply[4:20].mean() - 3


def test_a_heat_pump_shifts_less_boldly_than_a_boiler():
    prices = np.where(np.arange(HOURS) % 12 < 3, 0.2, 0.26)
    peaks = [plan_heat([room()], conditions(prices, (22, 55), pump)).supply[:24].max() for pump in (True, False)]
    assert peaks[0] < peaks[1] - 2


def test_heat_is_held_back_before_the_sun():
    noon = (np.arange(HOURS) >= 10) & (np.arange(HOURS) < 15)
    plan = plan_heat([room(sun=np.where(noon, 80, 0))], conditions())
    assert plan.heat[0, 8:14].max() < 2
    assert 20.3 < plan.air[0, :12].min() < 20.7


def test_a_plan_asks_no_more_than_the_water_and_the_floor_limit_allow():
    assert plan_heat([room(low=25, high=25)], conditions(supply=60)).surface.max() < 29.3
    assert plan_heat([room(low=23, high=23)], conditions(supply_range=(22, 30))).supply.max() <= 30
