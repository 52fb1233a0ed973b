"""Floors, loops and rooms against published figures and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytest

from ondol_hil.house.below import underside
from ondol_hil.house.fabric import BELOW, FACADE, LOOP, OUTDOOR, Fabric, room_network
from ondol_hil.house.parameters import RoomParameters
from ondol_hil.house.water import WATER, WaterLoop, WaxActuator
from ondol_models.buildup import BuildUp, Ground, Layer, Pipe
from ondol_models.floor.section import Section
from ondol_models.presets import PRESETS

EPS = Layer("eps", 0.1, 0.035, 20, 1400)


def room(spacing=0.15):
    floor = BuildUp((Layer("screed", 0.062, 1.2, 2000, 1000), EPS), Pipe(spacing, 0.017, 0.002, 0.0535), "heated")
    return RoomParameters(
        "room", 10, 20, floor, heat_loss=10, flow=2.5, stroke=225, bearing=180, aperture=0.05, mass=1, gains=2
    )


def output_per_kelvin(heated):
    """W/m²K of the water's logarithmic mean excess."""
    network, loop = room_network(heated), WaterLoop(heated)
    loop.set_flow(heated.flow)
    conductance = network.conductance.copy()
    conductance[network.pipe, network.pipe] += loop.conductance
    # Per kelvin of supply, with the room's first two nodes (air and radiant) and all else held at zero.
    rise = np.r_[0, 0, np.linalg.solve(conductance[2:, 2:], loop.conductance * network.sources[2:, LOOP])]
    drop = loop.conductance * (1 - rise[network.pipe]) * loop.cooling
    return 10.8 * rise[network.watched[1]] / (drop / -math.log(1 - drop))


@pytest.mark.parametrize(("spacing", "published"), [(0.1, 6.32), (0.15, 5.46), (0.2, 4.75), (0.25, 4.11), (0.3, 3.59)])
def test_steady_output_is_near_a_makers_en_1264_figures(spacing, published):
    """Uponor Tecto: 17 x 2 mm pipe under 45 mm of bare screed. Here 10 mm more lie under it; see docs/models.md."""
    heated = room(spacing)
    floor = replace(heated.buildup, layers=(replace(heated.buildup.layers[0], thickness=0.072), EPS))
    assert output_per_kelvin(replace(heated, buildup=floor, flow=5)) == pytest.approx(published, rel=0.04)


@pytest.mark.parametrize("name", PRESETS)
def test_steady_output_is_that_of_the_section(name):
    """At so high a flow that the water neither cools nor has a film."""
    floor = PRESETS[name].buildup
    expected = Section(floor, film=1e6).steady(1, 0, 0).output
    assert output_per_kelvin(replace(room(), buildup=floor, flow=1e4)) == pytest.approx(expected, rel=0.01)


def test_a_trickle_gives_up_all_its_heat_and_more_flow_gives_more():
    loop, conductances = WaterLoop(room()), []
    for flow in np.geomspace(0.01, 20, 30):
        loop.set_flow(flow)
        conductances.append(loop.conductance)
    assert conductances[0] == pytest.approx(WATER * 0.01 / 10)
    assert np.all(np.diff(conductances) > 0)


def test_a_wax_actuator_waits_then_travels_both_ways():
    actuator = WaxActuator(225)
    opening = [actuator.step(1) for _ in range(10)]
    closing = [actuator.step(0) for _ in range(10)]
    assert 0 == opening[0] < opening[2] < opening[4] == 1
    assert 1 == closing[0] > closing[2] > closing[5] == 0


def test_the_room_loses_what_its_heat_loss_says():
    network = room_network(replace(room(), buildup=replace(room().buildup, below="outdoors")))
    outside = network.sources[:, OUTDOOR]
    # With the air and the radiant node 1 K above outdoors.
    rise = np.r_[1, 1, np.linalg.solve(network.conductance[2:, 2:], -network.conductance[2:, :2].sum(axis=1))]
    assert outside @ rise == pytest.approx(10 / 10)
    assert network.sources[:, BELOW] @ rise == pytest.approx(1 / (1 / 10.8 + 0.062 / 1.2 + 0.1 / 0.035 + 0.04))


def test_a_slab_on_the_ground_has_the_u_value_of_iso_13370():
    floor = replace(room().buildup, below="ground", ground=Ground(100, 40, 2.0, 0.3))
    (soil,), rest = underside(floor)
    inside = 0.17 + floor.resistance_above(1)
    assert 1 / (inside + soil.resistance + rest) == pytest.approx(2 / (0.457 * 5 + 0.3 + 2 * (inside + 0.04)))


def test_stored_heat_is_what_came_in_less_what_left():
    fabric = Fabric([room(), replace(room(), mass=2)])  # of different sizes, so that one is padded
    network, random, balance = fabric.networks[0], np.random.default_rng(1), 0.0
    count = len(network.capacity)
    losses = network.sources[:, OUTDOOR] + network.sources[:, BELOW]
    for _ in range(1440):
        inputs = random.uniform(0, [80, 10, 5, 20, 400, 5])
        before = fabric.temperatures[0, :count].copy()
        fabric.step([inputs[0]] * 2, [inputs[1]] * 2, inputs[2:])
        balance += 60 * ((network.sources @ inputs).sum() - losses @ (before + fabric.temperatures[0, :count]) / 2)
    assert network.capacity @ fabric.temperatures[0, :count] == pytest.approx(balance, rel=1e-3)  # trapezoids
    assert 0.05 < network.sources[:, FACADE].sum() < 0.065
