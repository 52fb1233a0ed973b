import json
from dataclasses import replace

import numpy as np
import pytest

from ondol_models.buildup import BuildUp, Layer, Pipe
from ondol_models.errors import InputError
from ondol_models.first_model import first_model
from ondol_models.floor.reduction import reduce
from ondol_models.floor_model import WATER_HEAT
from ondol_models.zone_model import AIR, CORE, Emitter, Neighbours, ZoneModel

OAK = Layer("oak", 0.014, 0.16, 610, 1600)
SCREED = Layer("screed", 0.065, 1.2, 2000, 1000)
EPS = Layer("eps", 0.1, 0.035, 20, 1450)


def floor(layers=(OAK, SCREED, EPS), depth=0.067, below="outdoors"):
    return BuildUp(layers, Pipe(0.15, 0.016, 0.002, depth), below)


MODEL = first_model(floor(), 20, 2.4, 25)


@pytest.mark.parametrize("below", ["ground", "heated", "basement", "crawl_space", "outdoors"])
@pytest.mark.parametrize(("layers", "depth"), [((OAK, SCREED, EPS), 0.067), ((SCREED,), 0.01), ((SCREED,), 0.055)])
def test_every_first_model_is_a_passive_network_with_the_floors_capacity(layers, depth, below):
    network = first_model(floor(layers, depth, below), 12, None, None).network()
    stored = sum(layer.thickness * layer.density * layer.specific_heat for layer in layers)
    assert network.capacity[:3].sum() == pytest.approx(stored, rel=0.2)  # less where a face stays cold
    assert reduce(floor(layers, depth, below)).stored_error < 0.15
    assert (network.links >= 0).all() and (network.links == network.links.T).all()
    assert np.linalg.eigvalsh(network.conductance()).min() > 0
    for weights in (network.probe, network.surface, network.sun_split, network.gains_split):
        assert weights.sum() == pytest.approx(1) and weights.min() >= 0


def test_steady_temperatures_follow_the_layers_resistances():
    network = MODEL.network()
    state = np.linalg.solve(network.conductance(), 40 * np.eye(5)[CORE])
    upward = 40 - state[CORE] / (0.012 / 1.2 + 0.1 / 0.035 + 0.04)
    assert (network.probe - network.surface) @ state == pytest.approx(upward * 0.014 / 0.16, rel=1e-4)
    assert state[CORE] - network.probe @ state == pytest.approx(upward * 0.053 / 1.2, rel=0.01)


def test_heat_loss_is_the_design_loss_plus_the_floors():
    assert 25 + 20 / 2.9 < MODEL.heat_loss < 25 + 1.5 * 20 / 2.9
    sealed = replace(MODEL, mass_loss=1e-9, floor=replace(MODEL.floor, under=1e9))
    assert sealed.heat_loss == pytest.approx(20 * MODEL.air_loss)
    assert sealed.network().air == AIR


def test_water_conductance_is_limited_by_the_flow_or_the_pipe():
    assert MODEL.floor.water_conductance(1e-3) == pytest.approx(1e-3 * WATER_HEAT)
    assert MODEL.floor.water_conductance(1e3) == pytest.approx(1 / MODEL.floor.water_resistance, rel=1e-3)


def test_json_round_trip_ignores_unknown_keys():
    assert ZoneModel.from_json(json.loads(json.dumps(MODEL.to_json())) | {"note": 1}) == MODEL


def test_only_a_model_with_a_newer_part_is_written_as_version_2():
    assert MODEL.to_json()["version"] == 1 and "emitter" not in MODEL.to_json()
    newer = replace(MODEL, neighbours=Neighbours(2.0, 19.0))
    assert newer.to_json()["version"] == 2 and ZoneModel.from_json(newer.to_json()) == newer
    with pytest.raises(InputError, match=r"'emitter\.running_supply' must be"):
        ZoneModel.from_json(replace(MODEL, emitter=Emitter(running_supply=0)).to_json())
    with pytest.raises(InputError, match="version 3 is unknown"):
        ZoneModel.from_json(newer.to_json() | {"version": 3})


def test_an_unheated_room_settles_between_its_neighbours_and_outdoors():
    network = replace(MODEL, neighbours=Neighbours(2.0, 19.0)).network()
    air = np.linalg.solve(network.conductance(), network.from_steady)[AIR]  # at 0 °C outdoors
    alone = 1 / np.linalg.inv(MODEL.network().conductance())[AIR, AIR]
    assert air == pytest.approx(19 * 2 / (2 + alone))


@pytest.mark.parametrize("key", list(MODEL.to_json()))
@pytest.mark.parametrize("value", [None, "x", float("nan"), [1], {}])
def test_a_damaged_value_is_refused_by_name(key, value):
    if (key, value) == ("sky", None):  # a model may have none, but not half of one
        value = {"latitude": 51, "longitude": None, "time": 0}
    with pytest.raises(InputError, match=key):
        ZoneModel.from_json(MODEL.to_json() | {key: value})
