"""The drying estimate against the trade's rule of thumb, and against screeds whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from ondol_models.errors import InputError
from ondol_models.layered import solve
from ondol_models.layered.drying import MATERIALS, DryingScreed, moisture_curve, problem
from ondol_models.layered.drying_estimate import estimate, rule_of_thumb
from ondol_models.screed import drying

CEMENT = DryingScreed("cement", 0.05)
HEATING = tuple((21.0 + day, 22.0 + day, supply) for day, supply in enumerate(drying(45)))


@pytest.mark.parametrize("binder", MATERIALS)
@pytest.mark.parametrize("thickness", [0.04, 0.075])
def test_the_range_holds_the_rule_of_thumb_where_it_was_not_fitted(binder, thickness):
    found = estimate(DryingScreed(binder, thickness), MATERIALS[binder].limit)
    assert found.earliest < rule_of_thumb(thickness) < found.latest
    assert found.likely == pytest.approx(rule_of_thumb(thickness), rel=0.3)


def test_heat_and_dry_air_hasten_it():
    usual = estimate(CEMENT, 1.8).likely
    assert estimate(replace(CEMENT, heating=HEATING), 1.8).likely < 0.7 * usual
    assert estimate(replace(CEMENT, humidity=0.4), 1.8).likely < 0.9 * usual


def test_damp_air_never_dries_it_and_heat_only_for_a_while():
    damp = replace(CEMENT, humidity=0.88)
    found = estimate(damp, 1.8)
    assert found.earliest is None
    assert "will never reach 1.8" in found.verdict()
    assert "will not stay that dry" in estimate(replace(damp, heating=((21.0, 60.0, 50.0),)), 1.8).verdict()


@pytest.mark.parametrize("speed", [0.55, 1.7])
def test_readings_narrow_the_range_round_the_truth(speed):
    truth = moisture_curve(CEMENT, speed)
    ready = int(np.argmax(truth <= 1.8))
    readings = [(day, truth[day]) for day in (ready // 4, ready // 2, 3 * ready // 4)]
    before, after = estimate(CEMENT, 1.8), estimate(CEMENT, 1.8, readings)
    assert after.earliest <= ready <= after.latest
    assert after.latest / after.earliest < 0.6 * before.latest / before.earliest
    assert not after.misfit


def test_it_is_never_ready_before_a_wet_reading_and_owns_up_to_a_misfit():
    found = estimate(CEMENT, 1.8, [(20, 1.5), (40, 4.0), (40.5, 1.0)])
    assert found.readings == [(20, 1.5), (40, 4.0)]
    assert found.earliest > 40
    assert "do not follow the model" in found.verdict()


@pytest.mark.parametrize("binder", MATERIALS)
def test_the_coarse_grid_is_fine_enough(binder):
    coarse = problem(DryingScreed(binder, 0.05, heating=HEATING), days=40)
    fine = replace(coarse, plies=(replace(coarse.plies[0], cells=48),), tolerance=0.03)
    assert solve(coarse).water_total == pytest.approx(solve(fine).water_total, rel=0.04)


@pytest.mark.parametrize("binder", MATERIALS)
@pytest.mark.parametrize(("thickness", "air", "humidity"), [(0.01, 40, 0.1), (0.3, 5, 0.95), (0.01, 5, 0.95)])
def test_the_ends_of_what_is_allowed(binder, thickness, air, humidity):
    found = estimate(DryingScreed(binder, thickness, air, humidity, ((0.0, 9.0, 55.0),)), 1.0, [(0, 20), (400, 0)])
    assert np.isfinite(found.band).all()


def test_what_cannot_be_is_refused():
    for change in ({"thickness": 50}, {"humidity": 60}, {"binder": "clay"}, {"heating": ((2, 1, 30),)}):
        with pytest.raises(InputError):
            replace(CEMENT, **change)
