"""The loop check's algorithm against the built-in plant. benchmarks/loop_check.py runs many more homes."""

import numpy as np
import pytest

from miswired_home import check
from ondol_models.loop_check.evidence import log_likelihoods
from ondol_models.loop_check.pattern import next_outputs, suspects
from ondol_models.loop_check.trace import ROLES, Trace
from ondol_models.loop_check.verdicts import judge


@pytest.mark.parametrize(
    ("seed", "options"),
    [
        (0, {}),
        (2, {"vetoed": True}),
        (3, {"roles": ("air",)}),
        (8, {"faults": ("dead", "throttled")}),
        (1000, {"faults": ("stuck_open",)}),
    ],
)
def test_a_miswired_home_is_traced(seed, options):
    run = check(seed, **options)
    assert run.errors() == ([], [])
    assert run.warmest < 26


def test_tepid_water_in_sunshine_gives_doubt_and_no_wrong_verdict():
    wrong, undecided = check(4, supply=23, day=100).errors()
    assert undecided
    assert not wrong


def test_a_sluggish_room_is_not_called_dead_on_its_air_alone():
    assert not check(1003, roles=("air",)).errors()[0]


def still_home(flowing):
    steps, zones = flowing.shape
    readings = {role: 20 + np.random.default_rng(1).normal(0, 0.02, flowing.shape) for role in ROLES}
    return Trace(flowing, np.full((steps, zones), 18.0), np.zeros(steps), np.zeros((steps, 1)), readings)


def test_without_any_heat_no_actuator_is_blamed():
    flowing = np.random.default_rng(0).integers(2, size=(12, 4)).repeat(12, axis=0).astype(float)
    outcome = judge(log_likelihoods(still_home(flowing)))
    assert {verdict.word for verdict in outcome.verdicts["actuator"]} == {"inconclusive"}


def test_a_probe_off_its_pipe_is_dead():
    sure = np.where(np.eye(3, 5), 0.0, -30.0)
    loose = np.vstack([sure[:2], [-30, -30, -30, 0, -30]])
    outcome = judge({"air": sure, "floor": sure * np.nan, "return": loose})
    assert [verdict.word for verdict in outcome.verdicts["return"]] == ["confirmed", "confirmed", "dead"]
    assert outcome.settled


def test_a_hot_room_holds_every_output_that_may_feed_it():
    hot = {"air": np.array([True, False, False])}
    assert suspects(None, hot).all()
    held = suspects({"air": np.array([[-20, 0, -1, -20, -20]] * 3)}, hot)
    assert held.tolist() == [False, True, True]
    assert not next_outputs(still_home(np.zeros((6, 3))), None, held)[1:].any()


@pytest.mark.parametrize(("role", "kelvin"), [("air", 5.0), ("floor", 7.0)])
def test_a_room_that_only_cools_does_not_follow_an_output_that_was_on_early(role, kelvin):
    hours = np.arange(288) / 12
    flowing = np.column_stack([(hours > 3.5) & (hours < 12), hours > 14]).astype(float)
    readings = {each: np.full((288, 2), np.nan) for each in ROLES}
    readings[role][:, 0] = np.round(16 * (22 - kelvin * hours / 24)) / 16
    row = log_likelihoods(Trace(flowing, np.full((288, 2), 14.0), np.zeros(288), np.zeros((288, 1)), readings))[role][0]
    assert row[0] < row[-2]
