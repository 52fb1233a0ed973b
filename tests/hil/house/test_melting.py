"""Phase-change floors in the plant, and under ondol's control."""

from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from hil.house.test_fabric import room
from hil.test_loop import SITE, START
from ondol_gateway.site import parse_site
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.house.fabric import BELOW, OUTDOOR, Fabric
from ondol_hil.house.pipe import heated_plane
from ondol_hil.weather import generated
from ondol_models.buildup import Latent
from ondol_models.layered import Face, Ply, Problem, Source, solve
from ondol_models.presets import PRESETS
from support import require

FLOORS = """
[floors.wet]
preset = "pcm_tile"
[floors.dry]
preset = "dry_pcm"
[floors.vacuum]
preset = "low_profile_vacuum"
[floors.timber]
preset = "joists_plates"
pipe.depth_mm = 28.5
layers = [
  { material = "pine", thickness_mm = 20 },
  { air = true, thickness_mm = 50 },
  { material = "mineral_wool", thickness_mm = 150 },
]
"""


def floor(name, latent=None):
    drawn = PRESETS[name].buildup
    layers = tuple(replace(layer, latent=layer.latent and (latent or layer.latent)) for layer in drawn.layers)
    return replace(drawn, layers=layers, below="heated")


@pytest.mark.parametrize("latent", [None, Latent(27, 27.05, 27.1, 500_000)])
@pytest.mark.parametrize("name", ["pcm_tile", "dry_pcm"])
def test_energy_is_conserved_through_melting_and_freezing(name, latent):
    fabric = Fabric([replace(room(), mass=3), replace(room(), buildup=floor(name, latent))])
    network, melting = fabric.networks[1], fabric.melting[1]
    assert list(fabric.melting) == [1]
    temperatures = fabric.temperatures[1, : len(network.capacity)]
    temperatures[:] = 20
    losses, balance, most = network.sources[:, OUTDOOR] + network.sources[:, BELOW], 0.0, 0.0
    for minute in range(1440):
        inputs, before = np.array([120.0 * (minute < 480), 0, -10, 20, 0, 0]), temperatures.copy()
        fabric.step([inputs[0]] * 2, [0, 0], inputs[2:])
        balance += 60 * ((network.sources @ inputs).sum() - losses @ (before + temperatures) / 2)
        assert network.capacity @ (temperatures - 20) + melting.held.sum() == pytest.approx(balance, abs=100)
        most = max(most, melting.held.sum())
    assert most > 5e5
    assert melting.held.sum() < most / 2


@pytest.mark.parametrize("name", ["pcm_tile", "dry_pcm"])
def test_the_floor_melts_as_in_the_layered_solver(name):
    buildup = floor(name)
    fabric = Fabric([replace(room(), buildup=buildup)])
    fabric.temperatures[:] = 20
    network, surface, felt = fabric.networks[0], [20.0], [(0.0, 20.0)]
    for minute in range(1, 961):
        surface.append(fabric.step([120.0 * (minute <= 480)], [0], np.array([-10, 20, 0, 0]))[1][0])
        felt.append((60.0 * minute, fabric.temperatures[0, :2] @ [4.2, 6.6] / 10.8))
    below = Face(air=20, convection=network.sources[:, BELOW].sum())
    loop = Source(heated_plane(buildup).depth, [(0, 120), (28_800, 120), (28_800, 0)])
    plies = tuple(map(Ply.of, buildup.layers))
    run = solve(Problem(plies, Face(air=felt, convection=10.8), below, 57_600, sources=(loop,), every=60))
    assert np.abs(run.temperature[:, 0] - surface).max() < 0.1


@pytest.mark.peers
def test_ondol_holds_each_room_and_keeps_the_floor_limit_in_those_that_ask_too_much():
    require("micropython")
    held = [(name, 21, 45, 27) for name in ("wet", "dry", "vacuum", "timber")]
    zones = "".join(
        f'[zones.z{index}]\nfloor = "{name}"\narea = 20\nsetpoint = {setpoint}\nmax_floor = {limit}\n'
        f"design_heat_loss = {loss}\n"
        for index, (name, setpoint, loss, limit) in enumerate([*held, ("wet", 25, 50, 27), ("dry", 23, 45, 24.5)])
    )
    source = SITE.split("[floors")[0].replace("design_supply = 40", "design_supply = 49")
    site, rooms, latent = parse_site(source + FLOORS + zones, "site.toml"), [], []
    with closing(House(site, generated(site, 1), START, 1.25, 1)) as house, Bench(site, house) as bench:
        while bench.step():
            rooms.append([(zone.air, zone.surface) for zone in house.truth().values()])
            latent.append([melting.held.sum() for melting in house._fabric.melting.values()])
    air, surface = np.array(rooms[720:]).T  # the thermostats of the day before the run know no limit
    assert np.abs(air[:4] - 21).mean(axis=1).max() < 0.5
    assert surface.max() < 27
    assert surface[4:].max(axis=1) == pytest.approx([26.5, 24], abs=0.5)  # held just under their limits
    assert np.ptp(latent[720:], axis=0)[:2].min() > 1e5  # J/m²: the held rooms melted and froze
