"""The guards, under MicroPython, against controllers and plants that misbehave."""

import pytest

from firmware.control import DAY, HOUR, MONDAY, model, simulate
from ondol_node.control.guards import surface_temperature


def deluded(heat_loss):
    """A model that learns nothing from its sensors."""
    body = model(heat_loss)
    return body | {"corrections": [0] * len(body["corrections"])}


@pytest.mark.parametrize("floor_capacity", [40e3, 140e3])
@pytest.mark.parametrize("body", [model(), None])
def test_the_floor_limit_wins_in_a_cold_room(floor_capacity, body):
    world = {"loss": 4, "supply": 55, "outdoor": -10}
    limits = {"zone": {"max_floor": 27}, "node": {"max_supply": 60}}
    run = simulate(DAY, world=world, floor_capacity=floor_capacity, model=body, **limits)
    assert run.true_air.iloc[-1] < 18
    assert 26 < run.true_surface.max() < 27.3


def test_a_wrong_model_gets_no_heat_into_a_room_that_is_too_warm():
    run = simulate(DAY, model=deluded(400), world={"supply": 40}, zone={"max_floor": 40})
    assert (run.reason == "air_limit").any()
    assert not run.on[run.air > 22.5].any()


def test_a_wrong_model_cannot_let_a_room_freeze():
    run = simulate(2 * DAY, model=deluded(20) | {"gains": [150] * 24}, air=8, floor=8, world={"outdoor": -15})
    assert (run.reason == "frost").any()
    assert run.true_air.min() > 4.5


@pytest.mark.parametrize("hot", [46, 70])
def test_hot_supply_shuts_everything_and_is_tried_again_later(hot):
    run = simulate(3 * HOUR, {30: {"supply": hot}, 2 * HOUR: {"supply": 33}}, air=18, floor=18)
    assert run.pump[29]
    assert not run.loc[32:44, ["pump", "on"]].any(axis=None)
    assert 2 <= run.pump.loc[45 : 2 * HOUR - 1].sum() <= 6
    assert run.alarms[HOUR] == ["supply_too_hot"]
    assert run.pump.iloc[-1]
    assert run.alarms.iloc[-1] == []


def test_the_pump_runs_only_through_an_open_loop():
    run = simulate(DAY, node={"zones": ["a", "b"]})
    minutes = run.groupby("minute").agg({"pump": "first", "true_opening": "max"})
    assert 0.1 < minutes.pump.mean() < 0.9
    assert (minutes.true_opening[minutes.pump] > 0.5).all()


@pytest.mark.parametrize("covering", [0, 0.01, 0.09, 0.15])
def test_the_surface_worked_out_from_the_probe_errs_on_the_warm_side(covering):
    surface, air = 29, 20
    probe = surface + covering * 8.92 * (surface - air) ** 1.1  # the basic curve of EN 1264
    assert surface <= surface_temperature(probe, air, covering) < surface + 1.2


def test_the_air_cut_off_comes_down_again_after_a_boost():
    boost = {"overrides": [[MONDAY, MONDAY + 3600, 25]], "max_floor": 40}
    run = simulate(3 * HOUR, model=deluded(400), zone=boost, air=23.5, floor=27)
    assert run.on.loc[5 : HOUR - 1].all()
    assert not run.on.loc[HOUR:].any()
