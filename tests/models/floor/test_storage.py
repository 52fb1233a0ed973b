"""Floors that melt, against the section, sums by hand and a closed form."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ondol_models.buildup import BuildUp, Latent, Layer, Pipe
from ondol_models.floor.assessment import FloorConditions, assess
from ondol_models.floor.latent import LatentHeat, linearised
from ondol_models.floor.reduction import reduce
from ondol_models.floor.section import Section
from ondol_models.floor.storage import PAUSE, LayeredFloor
from ondol_models.presets import PRESETS

PCM = PRESETS["pcm_tile"].buildup


def melting(buildup, latent):
    return replace(buildup, layers=tuple(replace(x, latent=x.latent and latent) for x in buildup.layers))


def test_the_enthalpy_is_the_area_under_the_triangle():
    heat = LatentHeat([Layer("wax", 0.01, 0.2, 1000, 2000, latent=Latent(24, 27, 28, 1e5))], [0.004])
    held = [heat.at(np.full(3, float(celsius)))[0].sum() for celsius in (10, 24, 25.5, 27, 28, 60)]
    assert held == pytest.approx([0, 0, 0.1875e6, 0.75e6, 1e6, 1e6], abs=1e-3)


@pytest.mark.parametrize("name", ["screed_tile", "screed_oak", "dry_tile"])
def test_without_latent_heat_the_warm_up_is_the_sections(name):
    section = Section(PRESETS[name].buildup)
    layered, whole = LayeredFloor(section, 33, 20, 10).warm_up(), section.warm_up(33, 20, 10)
    assert layered.final_output == pytest.approx(whole.final_output, rel=0.005)
    assert layered.time_to(0.9) == pytest.approx(whole.time_to(0.9), rel=0.12)


def test_a_floor_that_conducts_well_cools_as_one_lump():
    metal = BuildUp((Layer("metal", 0.05, 400, 2000, 1000),), Pipe(0.1, 0.016, 0.002, 0.025), "heated")
    section = Section(metal, beneath=1e4)
    output, constant = section.steady(30, 20, 20).output, 1e5 / 10.8
    storage = LayeredFloor(section, 30, 20, 20).storage()
    assert storage.stored == pytest.approx(output * constant, rel=0.005)
    assert storage.shifted == pytest.approx(output * constant * -math.expm1(-PAUSE / constant), rel=0.005)
    assert storage.half_time == pytest.approx(constant * math.log(2), rel=0.005)


def test_a_molten_floor_holds_all_its_latent_heat_and_outlasts_screed():
    result = assess(PCM, FloorConditions(45, 40, 20))
    assert result.storage.latent == pytest.approx(0.065 * 1770 * 22_200)
    assert result.plain_storage.latent == 0
    assert result.storage.half_time > 1.5 * result.plain_storage.half_time
    assert result.warm_up.time_to(0.9) > 1.5 * result.section.warm_up(40, 20, 10).time_to(0.9)
    assert result.model_error > result.reduction.error


def test_water_too_cool_to_melt_anything_stores_no_latent_heat():
    assert assess(PCM, FloorConditions(25, 24, 20)).storage.latent == pytest.approx(0, abs=1e-3)


@pytest.mark.parametrize(("latent", "share"), [((25, 27, 29), 1), ((30, 32, 34), 0.5), ((40, 42, 44), 0)])
def test_a_linear_model_counts_what_melts_in_the_working_range(latent, share):
    screed = linearised(melting(PCM, Latent(*latent, 24_000))).layers[1]
    assert (screed.specific_heat, screed.latent) == (pytest.approx(1100 + share * 2000), None)


def test_the_control_model_has_the_latent_heat_in_its_capacity():
    with_it, without = (reduce(floor).floor for floor in (PCM, melting(PCM, None)))
    gained = with_it.core_capacity + with_it.top_capacity - without.core_capacity - without.top_capacity
    assert gained == pytest.approx(PCM.latent_heat / 12, rel=0.2)
