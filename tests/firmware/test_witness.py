"""Without the gateway, a node keeps its floors safe and its rooms bearable under any one lying sensor."""

from dataclasses import replace

import pytest

from firmware.control import MONDAY, NODE, ZONE, simulate
from firmware.in_house import PRESETS, heat, home
from firmware.rig import RigBoard, boot
from ondol_hil.lies import Lie
from ondol_node.documents.revisions import apply_document

LIMIT = 27
NO_PROBES = ("floor", "return")
FLOOR = [98e3, 42e3, 1, 35, 0, 0, 0.3, 0, 10, 0, 6, 0.5, 0, 1, 0]  # of the rig's room


def hard_pressed():
    """Its rooms want more heat than their floors may give."""
    return home(50, 23, LIMIT, 1.6)


def everywhere(lie):
    return [replace(lie, zone=name) for name in PRESETS] if lie.role in ("air", "floor", "return") else [lie]


def hottest(run, at):
    return run["surface"].loc[at + 5 :].max().max()  # the house was too warm before the node took over


@pytest.mark.parametrize(
    ("lie", "at", "seed", "unfitted", "most_k"),
    [
        (Lie("offset", "floor", size=-8), 0, 1, (), 1),
        (Lie("offset", "floor", size=-3), 7, 2, ("return",), 1),
        (Lie("offset", "floor", size=-15), 4, 3, ("supply", "return"), 1),
        (Lie("fallen_off", "floor"), 5, 4, (), 1),
        (Lie("offset", "air", size=-10), 3, 5, (), 1.5),
        (Lie("offset", "air", size=-6), 6, 6, NO_PROBES, 2),
        (Lie("fallen_off", "supply", size=18), 2, 7, NO_PROBES, 1),
    ],
)
def test_a_floor_keeps_its_limit_under_a_lie_that_would_overheat_it(lie, at, seed, unfitted, most_k):
    guarded, unguarded = (
        heat(hard_pressed(), at + 12, everywhere(replace(lie)), at, seed=seed, unfitted=unfitted, witness=witness)
        for witness in (True, False)
    )
    assert hottest(guarded, at) < LIMIT + most_k < hottest(unguarded, at)
    assert guarded["surface"].iloc[-36:].mean().median() > LIMIT - 2.5  # and it still heats


@pytest.mark.parametrize(
    ("lie", "at", "unfitted"),
    [
        (Lie("frozen", "air"), 1, ()),
        (Lie("frozen", "air"), 4, NO_PROBES),
        (Lie("frozen", "supply"), 0, ()),
        (Lie("offset", "supply", size=-12), 3, ()),
        (Lie("fallen_off", "return", size=16), 2, ()),
        (Lie("fahrenheit", "outdoor"), 1, NO_PROBES),
    ],
)
def test_no_other_lie_pulls_the_surface_down(lie, at, unfitted):
    run = heat(hard_pressed(), at + 12, everywhere(lie), at, seed=at, unfitted=unfitted)
    assert LIMIT - 2 < hottest(run, at) < LIMIT + 1


@pytest.mark.parametrize(("stuck_at", "minute"), [(22, 0), (25.5, 90)])
def test_a_frozen_floor_probe_keeps_the_limit_under_micropython(stuck_at, minute):
    world, changes = {"loss": 1.2, "supply": 55, "outdoor": -10}, {minute: {"readings": {"floor/room": stuck_at}}}
    zone = {"max_floor": LIMIT, "setpoint": 30}
    guarded, unguarded = (
        simulate(600, changes, world=world, zone=zone | {"floor": floor}, node={"max_supply": 60}, model=None)
        for floor in (FLOOR, None)
    )
    assert guarded.true_surface.max() < LIMIT + 2 < unguarded.true_surface.max() - 4
    assert (guarded.reason == "floor_limit").any()


def throttle(house, hour):
    if hour == 0:
        for name in PRESETS:
            house.throttle(name, 0.25)


def air(house, hour):
    for name in PRESETS:
        house.air_change(name, 8 * (4 <= hour < 4.25))


@pytest.mark.parametrize(("seed", "unfitted", "upset"), [(1, (), None), (2, (), throttle), (3, NO_PROBES, air)])
def test_sound_sensors_cost_no_warmth_at_the_floor_limit(seed, unfitted, upset):
    with_it, without = (
        heat(hard_pressed(), 24, seed=seed, unfitted=unfitted, witness=witness, upset=upset)["air"].loc[16:].mean()
        for witness in (True, False)
    )
    assert (without - with_it).max() < 0.15


@pytest.mark.parametrize(("rooms", "at", "seed"), [(("tile", "wood"), 2, 1), (("wood", "dry"), 9, 2)])
def test_two_crossed_air_sensors_do_not_run_away(rooms, at, seed):
    lies = [Lie("crossed", "air", rooms[0], other=rooms[1])]
    bounded = heat(home(40, 21, 29, 1.0), 54, lies, at, seed=seed, outdoor=-3)["air"][list(rooms)]
    assert 16.5 < bounded.min().min() < 20
    assert bounded.max().max() < 24.5


def test_a_stove_is_not_taken_for_a_crossed_sensor():
    board = RigBoard()
    documents = [[f"zone/{name}", ZONE | {"floor": FLOOR}] for name in "ab"]
    distrusted = []
    for floor in (21.5, 18.5):  # under a stove, and unheated
        controller = boot(board, [["node", NODE | {"zones": ["a", "b"]}], *documents])
        board.readings = {"air/a": 25.5, "floor/a": floor, "air/b": 20 if floor > 20 else 18.5, "floor/b": 27.5}
        for minute in range(0, 300, 5):
            controller.step(60 * minute, MONDAY + 60 * minute)
            while controller.estimate():
                pass
        distrusted.append([zone.air.value is None for zone in controller.zones.values()])
    assert distrusted == [[False, False], [True, True]]


@pytest.mark.parametrize("forecast", [False, True])
@pytest.mark.parametrize(("celsius", "minute"), [(-15, 20), (0.5, 47), (12, 90)])
def test_an_outdoor_sensor_that_changes_to_fahrenheit_leaves_the_supply_as_it_was(celsius, minute, forecast):
    weather = {"start": MONDAY, "step": 3600, "outdoor": [celsius] * 9, "solar": [0] * 9}
    run = simulate(
        180,
        {minute: {"readings": {"outdoor": 32 + 1.8 * celsius}}},
        node={"controls_supply": True},
        world={"outdoor": celsius},
        model=None,
        documents=[["weather", weather]] * forecast,
    )
    assert run.outdoor.iloc[-1] > celsius + 15
    assert run.supply_set.max() - run.supply_set.min() < 0.2


def test_an_outdoor_sensor_is_believed_when_the_sun_strikes_it_or_the_forecast_is_wrong():
    weather = {"start": MONDAY, "step": 3600, "outdoor": [-8] * 9, "solar": [0] * 9}
    changes = {10 * step: {"readings": {"outdoor": -8.5 + 3 * step}} for step in range(7)}
    run = simulate(240, changes, node={"controls_supply": True}, model=None, documents=[["weather", weather]])
    assert run.supply_set.iloc[-1] < 29


@pytest.mark.parametrize("floor", [FLOOR[:-1], [0] * 15, [*FLOOR[:-1], "1"], 7])
def test_a_bad_floor_is_refused_and_changes_nothing(floor):
    controller = boot(RigBoard(), [["node", NODE], ["zone/room", ZONE]])
    with pytest.raises(ValueError, match="floor must be"):
        apply_document(controller, "zone/room", ZONE | {"setpoint": 25, "floor": floor})
    assert controller.zones["room"].settings.setpoint == 21
