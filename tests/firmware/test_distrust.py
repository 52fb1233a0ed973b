"""A node that is told which sensor lies controls without it, under MicroPython."""

import pytest

from firmware.control import DAY, HOUR, MONDAY, NODE, ZONE, simulate
from firmware.rig import RigBoard, boot
from ondol_node.documents.revisions import apply_document


def told(key, *roles):
    return {"documents": [[key, (NODE if key == "node" else ZONE) | {"distrust": list(roles)}]]}


@pytest.mark.parametrize(("stuck_at", "hours"), [(19.75, 14), (23, 10)])
def test_a_room_that_ran_away_comes_back_on_its_floor_probe(stuck_at, hours):
    named = (2 + hours) * HOUR
    changes = {2 * HOUR: {"readings": {"air/room": stuck_at}}, named: told("zone/room", "air", "humidity")}
    run = simulate(named + DAY, changes, world={"supply": 36})
    assert abs(run.true_air[named] - 21) > 1.2
    assert run.true_air.loc[named + 20 * HOUR :].between(20.3, 21.8).all()
    assert (run.air.loc[named:] == stuck_at).all()
    assert not any(run.lost)


def test_a_floor_probe_that_reads_high_stops_the_heat_only_until_it_is_distrusted():
    run = simulate(DAY, {4 * HOUR: told("zone/room", "floor")}, world={"readings": {"floor/room": 33}})
    assert not run.on.loc[: 4 * HOUR - 1].any()
    assert run.true_air.loc[18 * HOUR :].between(20.6, 21.4).all()
    assert (run.floor == 33).all()
    assert (run.surface - run.true_surface).loc[12 * HOUR :].abs().max() < 1


def test_the_forecast_stands_in_at_once_for_a_distrusted_outdoor_sensor():
    forecast = {"start": MONDAY, "step": 3600, "outdoor": [0.5] * 48, "solar": [0] * 48, "diffuse": [0] * 48}
    node = {"controls_supply": True}
    changes = {6 * HOUR: {"documents": [["node", NODE | node | {"distrust": ["outdoor"]}]]}}
    run = simulate(DAY, changes, node=node, world={"readings": {"outdoor": 12}}, documents=[["weather", forecast]])
    assert run.supply_set[6 * HOUR - 1] < 26
    assert run.supply_set.loc[6 * HOUR :].between(30.9, 31.2).all()
    assert run.true_air.loc[18 * HOUR :].between(20.6, 21.4).all()
    assert (run.outdoor == 12).all()


def test_a_distrusted_supply_probe_trips_no_guard_until_it_is_trusted_again():
    changes = {HOUR: told("node", "supply", "flow"), 3 * HOUR: told("node")}
    run = simulate(4 * HOUR, changes, world={"readings": {"supply": 91, "flow": 3}}, air=18, floor=18)
    assert run.pump.loc[: HOUR - 1].mean() < 0.2
    assert run.pump.loc[HOUR + 30 : 3 * HOUR - 1].all()
    assert run.pump.loc[3 * HOUR :].mean() < 0.2
    assert (run.supply == 91).all()
    assert (run.flow == 3).all()


def test_a_distrust_that_is_no_list_is_refused_and_changes_nothing():
    controller = boot(RigBoard(), [["node", NODE], ["zone/room", ZONE]])
    with pytest.raises(ValueError, match="distrust must be a list"):
        apply_document(controller, "zone/room", ZONE | {"setpoint": 25, "distrust": "air"})
    assert controller.zones["room"].settings.setpoint == 21
