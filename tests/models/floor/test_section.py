"""The numerical section against closed forms, EN 1264 and plain time stepping, and the model reduced from it."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

from ondol_models.buildup import BuildUp, Layer, Pipe, Plate
from ondol_models.first_model import first_model
from ondol_models.floor.below import underside
from ondol_models.floor.en1264 import en1264_output
from ondol_models.floor.reduction import reduce, step_response
from ondol_models.floor.section import SURFACE, Section
from ondol_models.floor.section_grid import WALL_CAPACITY, WATER_CAPACITY
from ondol_models.presets import PRESETS
from ondol_models.zone_model import AIR, CORE, ZoneModel

OAK, TILE = Layer("oak", 0.015, 0.18, 700, 1600), Layer("tile", 0.01, 1.3, 2300, 840)
SCREED, CONCRETE = Layer("screed", 0.062, 1.2, 2000, 1000), Layer("concrete", 0.2, 2.3, 2300, 1000)
EPS, PANEL = Layer("eps", 0.1, 0.035, 20, 1470), Layer("panel", 0.03, 0.035, 20, 1470)
GYPSUM, DECK = Layer("gypsum", 0.025, 0.32, 1150, 1100), Layer("chipboard", 0.022, 0.14, 600, 1700)
DRY = BuildUp((OAK, GYPSUM, PANEL, DECK), Pipe(0.15, 0.016, 0.002, 0.048), "heated")
FLOORS = {
    "screed": BuildUp((OAK, SCREED, EPS, CONCRETE), Pipe(0.15, 0.017, 0.002, 0.0685), "ground"),
    "wide screed": BuildUp((TILE, SCREED, EPS, CONCRETE), Pipe(0.3, 0.017, 0.002, 0.0635), "ground"),
    "slab": BuildUp((TILE, CONCRETE, EPS), Pipe(0.2, 0.02, 0.002, 0.11), "ground"),
    "deep in a slab": BuildUp((OAK, CONCRETE, EPS), Pipe(0.2, 0.02, 0.002, 0.2), "ground"),
    "slab on soil": BuildUp((CONCRETE,), Pipe(0.2, 0.02, 0.002, 0.04), "ground"),
    "dry": DRY,
    "dry with plates": replace(DRY, plate=Plate(0.0005, 0.12)),
    "oak on plates": BuildUp((OAK, PANEL, CONCRETE), Pipe(0.2, 0.016, 0.002, 0.023), "heated", plate=Plate(5e-4, 0.12)),
}
each_floor = pytest.mark.parametrize("floor", FLOORS.values(), ids=FLOORS)


def stepped(section):
    """Times, output, heat taken from the water less both losses, and stored heat, after a step of 1 K.

    Implicit Euler on every node, with steps that double: it shares no code with the section's own modes.
    """
    grid = section.grid
    to_room, to_below, to_water = np.zeros((3, len(grid.capacity)))
    to_room[grid.nodes[0]], to_below[grid.nodes[-1]] = SURFACE * grid.share, grid.share / section.beneath
    to_water[grid.water] = 1e6
    outside = to_room + to_below + to_water
    field, time, net, rows = np.zeros_like(outside), 0.0, 0.0, []
    for step in 0.25 * 2.0 ** np.arange(16):
        solver = splu((grid.conductance + diags_array(outside + grid.capacity / step)).tocsc())
        for _ in range(100):
            field = solver.solve(grid.capacity / step * field + to_water)
            time, net = time + step, net + step * (1e6 - outside @ field)
            rows.append((time, to_room @ field, net, grid.capacity @ field))
    return np.array(rows).T


def screed_floor(spacing, covering, under_pipe):
    layers = (replace(SCREED, thickness=0.062 + under_pipe), EPS)
    cover = (replace(OAK, thickness=covering * OAK.conductivity),) if covering else ()
    return BuildUp((*cover, *layers), Pipe(spacing, 0.017, 0.002, 0.0535 + covering * OAK.conductivity), "heated")


@each_floor
def test_the_output_converges_with_the_grid(floor):
    usual, fine, finest = (Section(floor, refinement=level).steady(1, 0, 0).output for level in (1, 2, 4))
    assert usual == pytest.approx(finest, rel=0.007)
    assert abs(fine - finest) < max(abs(usual - finest) / 2, 5e-4 * finest)


@pytest.mark.parametrize("name", ["screed", "dry with plates"])
def test_the_warm_up_converges_with_the_grid(name):
    fine = Section(FLOORS[name], refinement=3).warm_up(1, 0, 0)
    usual = Section(FLOORS[name]).warm_up(1, 0, 0, fine.times)
    assert usual.output == pytest.approx(fine.output, abs=0.006 * fine.final_output)


@each_floor
def test_steady_heat_from_the_water_leaves_by_the_two_faces(floor):
    section = Section(floor)
    steady, grid = section.steady(35, 20, 8), section.grid
    field = steady.field.temperatures
    assert steady.output + steady.downward == pytest.approx(steady.from_water, rel=1e-8)
    assert steady.output == pytest.approx(SURFACE * (np.trapezoid(field[0], grid.x) / grid.x[-1] - 20))
    assert 8 < field.min() < field.max() == pytest.approx(35)
    assert steady.lowest_surface < steady.mean_surface < steady.peak_surface


def test_the_grid_holds_the_heat_capacity_of_layers_pipe_water_and_plate():
    floor = FLOORS["dry with plates"]
    layers = sum(layer.thickness * layer.density * layer.specific_heat for layer in floor.layers)
    pipe = math.pi * ((0.008**2 - 0.006**2) * WALL_CAPACITY + 0.006**2 * WATER_CAPACITY - 0.008**2 * 20 * 1470)
    plate = (0.12 - 0.016 + 0.016 + math.pi * 0.008) * 0.0005 * 2800 * 880  # wings, legs and the half round
    assert Section(replace(floor, plate=None)).grid.capacity.sum() == pytest.approx(layers + pipe / 0.15)
    assert Section(floor).grid.capacity.sum() == pytest.approx(layers + (pipe + plate) / 0.15, rel=1e-3)


@pytest.mark.parametrize(("spacing", "depth"), [(0.15, 0.05), (0.3, 0.05), (0.3, 0.2)])
def test_a_row_of_pipes_under_an_isothermal_surface(spacing, depth):
    """Line sources and their images, in series with the wall and the film."""
    floor = BuildUp((replace(SCREED, thickness=1.0),), Pipe(spacing, 0.012, 0.002, depth), "heated")
    solid = math.log(2 * spacing / (math.pi * 0.012) * math.sinh(2 * math.pi * depth / spacing)) / 1.2
    per_metre = (solid + math.log(12 / 8) / 0.35 + 1 / (1500 * 0.004)) / (2 * math.pi)
    output = Section(floor, surface=1e7, beneath=1e7).steady(1, 0, 0).output
    assert output == pytest.approx(1 / (spacing * per_metre), rel=0.005)


def test_a_plate_is_a_fin():
    """A thin plate across the whole spacing, with nothing else that conducts sideways."""
    layers = Layer("film", 1e-4, 0.002, 1000, 1000), replace(EPS, conductivity=1e-6)
    floor = BuildUp(layers, Pipe(0.3, 0.004, 0.0005, 0.0021, 400), "heated", plate=Plate(0.0003, 0.3))
    to_room, sheet = 1 / (1 / SURFACE + 0.05), 160 * 0.0003
    fin = math.sqrt(to_room * sheet) * math.tanh(0.148 * math.sqrt(to_room / sheet))
    expected = 1 / (1 / fin + 0.002 / sheet) / 0.15  # behind the leg of the U
    assert Section(floor, film=1e7).steady(1, 0, 0).output == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("under_pipe", [0, 0.005, 0.01, 0.02])
@pytest.mark.parametrize("covering", [0, 0.05, 0.1, 0.15])
def test_output_is_within_8_percent_of_en_1264(covering, under_pipe):
    """EN 1264 ignores what lies under the pipe. On the insulation, the pipe's underside gives off little."""
    for spacing in (0.1, 0.15, 0.2, 0.25, 0.3):
        floor = screed_floor(spacing, covering, under_pipe)
        ratio = Section(floor).steady(30, 20, 20).output / en1264_output(floor, 30, 30, 20, 20).output
        if covering == under_pipe == 0 and spacing >= 0.2:
            assert 0.89 < ratio < 0.92
        else:
            assert ratio == pytest.approx(1, abs=0.08)


def test_a_pipe_on_insulation_has_the_resistance_of_a_row_of_images():
    """So the exception to EN 1264 is physics. With this wall, the pipe disturbs the field as a line source does."""
    pipe, screed = Pipe(0.3, 0.016, 0.002, 0.5), replace(SCREED, thickness=0.508)
    lying, buried = (
        1 / Section(BuildUp((layer,), pipe, "heated"), film=1e7, beneath=1e7).steady(1, 0, 0).output
        for layer in (screed, replace(screed, thickness=1.0))
    )
    images = -0.3 * math.log(1 - math.exp(-2 * math.pi * 0.016 / 0.3)) / (2 * math.pi * 1.2)
    assert lying - buried == pytest.approx(images, rel=0.03)


@each_floor
def test_warm_up_and_reduced_model_follow_the_stepped_section(floor):
    section, reduction = Section(floor), reduce(floor)
    times, output, net, stored = stepped(section)
    final = section.steady(1, 0, 0).output
    assert net == pytest.approx(stored, rel=1e-4)
    warm_up = section.warm_up(1, 0, 0, times)
    assert warm_up.output == pytest.approx(output, abs=0.003 * final)
    assert warm_up.stored == pytest.approx(stored, abs=0.003 * stored[-1])

    # The floor's part of the network that the node gets, with the room held still.
    network = replace(first_model(floor, 10), convection=4.0, radiation=SURFACE - 4).network()
    water = np.eye(AIR)[CORE] / reduction.floor.water_resistance
    conductance = network.conductance()[:AIR, :AIR] + np.diag(water)
    settled = np.linalg.solve(conductance, water)
    states = settled - expm(-times[::10, None, None] * conductance / network.capacity[:AIR, None]) @ settled
    error = np.abs(SURFACE * states @ network.surface[:AIR] - output[::10]).max() / final
    assert error < 0.03
    assert reduction.error == pytest.approx(error, abs=0.003)


@pytest.mark.parametrize("name", PRESETS)
def test_every_preset_reduces_within_3_percent(name):
    assert reduce(PRESETS[name].buildup).error < 0.03


@each_floor
def test_the_reduced_steady_state_is_exact(floor):
    """It stays near under another surface coefficient, which changes how heat spreads sideways."""
    for surface, tolerance in ((SURFACE, 1e-6), (8.5, 0.015)):
        steady = Section(floor, surface=surface).steady(15, 0, -10)
        model = replace(first_model(floor, 10), convection=3.0, radiation=surface - 3)
        network, water = model.network(), np.eye(AIR)[CORE] / model.floor.water_resistance
        downward = (network.to_steady + network.to_outdoor)[:AIR]
        states = np.linalg.solve(network.conductance()[:AIR, :AIR] + np.diag(water), 15 * water - 10 * downward)
        assert surface * network.surface[:AIR] @ states == pytest.approx(steady.output, rel=tolerance)
        assert downward @ (states + 10) == pytest.approx(steady.downward, rel=tolerance)
        assert network.probe[:AIR] @ states == pytest.approx(steady.probe, rel=max(tolerance, 1e-4))


@each_floor
def test_the_first_model_is_physical_repeatable_and_survives_storage(floor):
    model = first_model(floor, 10)
    capacity = model.floor.core_capacity + model.floor.top_capacity + model.floor.deep_capacity
    assert 0.5 < capacity / Section(floor).grid.capacity.sum() < 1.2
    assert model.floor == reduce.__wrapped__(floor).floor
    assert model.below_temperature == underside(floor).temperature
    assert ZoneModel.from_json(model.to_json()) == model


def test_a_warm_up_runs_from_the_unheated_floor_to_the_steady_one():
    section = Section(FLOORS["screed"])
    warm_up, fed = section.warm_up(35, 20, 10), section.warm_up(35, 20, 10, feed=0.1)
    unheated = -10 / (1 / SURFACE + FLOORS["screed"].resistance + section.beneath)
    assert warm_up.output[0] == pytest.approx(unheated, rel=0.01)
    assert warm_up.final_output == pytest.approx(section.steady(35, 20, 10).output)
    assert warm_up.output[-1] == pytest.approx(warm_up.final_output, rel=0.011)
    assert 3600 < warm_up.time_to(0.63) < fed.time_to(0.63) < fed.time_to(0.9) < fed.time_to(1) == math.inf


@pytest.mark.parametrize("seed", range(12))
def test_any_floor_within_the_site_files_limits_gives_a_valid_model(seed):
    random = np.random.default_rng(seed)

    def between(low, high):
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    diameter = between(0.003, 0.05)
    thicknesses = random.permutation([diameter, *(between(1e-5, 2) for _ in range(seed))]).tolist()
    layers = tuple(Layer("", each, between(0.002, 450), between(1, 12e3), between(100, 1e4)) for each in thicknesses)
    deepest, spacing = min(sum(thicknesses) - diameter / 2, 2), between(1.001 * diameter, 1)
    depth = (diameter / 2, deepest, (diameter / 2 + deepest) / 2)[seed % 3]
    pipe = Pipe(spacing, diameter, between(1e-4, 0.499 * diameter), depth, between(0.05, 450))
    floor = BuildUp(layers, pipe, "outdoors", plate=Plate(5e-4, between(diameter, spacing)) if seed % 2 else None)
    model = first_model(floor, 10)
    assert ZoneModel.from_json(model.to_json()) == model
    final = step_response(model.floor, np.array([np.inf]))[0, 0]
    assert final == pytest.approx(Section(floor).steady(1, 0, 0).output, rel=0.01)
