"""Forced outputs and screed programmes, under MicroPython."""

import json
from pathlib import Path

import pandas as pd
import pytest

from firmware.control import DAY, HOUR, MONDAY, NODE, WORLD, ZONE
from ondol_gateway.nodes.messages import decode
from ondol_gateway.nodes.session import NodeSession
from ondol_hil.onboard.board import BenchBoard
from ondol_node.control.orders import Orders, Timed
from ondol_node.messages import encode
from support import run_micropython

ROOMS = ["new", "old"]
SCREED = {"id": "a", "zones": ["new"], "days": [25, 50], "tolerance": 3, "most_days": 5}
SCREED |= {"max_supply": 55, "max_floor": 50, "max_air": 48}


@pytest.fixture
def play(tmp_path):
    def play(minutes, changes, *, setpoint=21, fresh=True):
        node = NODE | {"zones": ROOMS, "max_supply": 40, "controls_supply": True}
        documents = [["node", node], *([f"zone/{name}", ZONE | {"setpoint": setpoint}] for name in ROOMS)]
        world = WORLD | {"power": True, "clock": 0, "hottest": 90, "water": None, "documents": documents * fresh}
        scenario = {"rooms": ROOMS, "world": world, "changes": changes, "minutes": minutes, "start": MONDAY}
        path = tmp_path / "scenario.json"
        path.write_text(json.dumps(scenario | {"folder": str(tmp_path / "flash")}))
        lines = run_micropython(Path(__file__).with_name("orders_rig.py"), path).splitlines()
        return pd.DataFrame(map(json.loads, lines)).set_index("minute")

    return play


def force(minutes=60, **body):
    return {"documents": [["force", {"until": MONDAY + 60 * minutes, "valves": {}} | body]]}


def screed(**body):
    return {"documents": [["screed", SCREED | body]]}


def told(run):
    """The last up/programme, as the gateway reads it."""
    kind, message = run.told.dropna().iloc[-1]
    return decode(kind, encode(message | {"boot": 1}))


def events(run, kind):
    return [event for event in told(run).events if event.kind == kind]


@pytest.mark.parametrize(
    ("until", "clock", "end"), [(30, 0, 30), (600, 0, 61), (30, -86400, 30)], ids=["on time", "too far", "clock back"]
)
def test_a_force_heats_a_warm_room_and_ends_by_itself(play, until, clock, end):
    run = play(90, {1: force(until, valves={"new": True}, supply=70), 10: {"clock": clock}}, setpoint=15)
    assert list(run.index[run.new == "forced"]) == list(run.index[run["valve/new"]]) == list(range(1, end))
    assert run.pump[10] and run.demand[10] and run.asked[10] == 38
    assert not run.pump.loc[end:].any() and run.asked[end] < 35


@pytest.mark.parametrize(
    ("readings", "reason"),
    [({"floor/new": 31}, "floor_limit"), ({"air/new": 26.5}, "air_limit"), ({"supply": 44}, "supply_limit")],
)
def test_a_guard_shuts_a_valve_that_is_forced_open(play, readings, reason):
    order = force(valves={"new": True, "old": False}, pump=True, demand=True)
    run = play(30, {1: order, 15: {"readings": readings}})
    assert run.pump[14]
    assert set(run.new.loc[17:]) == {reason}
    assert not run.loc[17:, ["valve/new", "pump", "demand"]].any(axis=None)


def test_frost_beats_a_force_that_has_everything_off(play):
    run = play(
        30, {1: force(valves=dict.fromkeys(ROOMS, False), pump=False, supply=10), 15: {"readings": {"air/new": 3}}}
    )
    assert not run.loc[1:14, ["valve/new", "pump", "demand"]].any(axis=None)
    assert run.new[29] == "frost" and run.pump[29] and run.demand[29] and run.asked[29] > 25
    assert not run["valve/old"][29]


def test_a_forced_pump_waits_for_an_open_valve(play):
    run = play(20, {1: force(valves={"new": True}, pump=True, demand=False)}, setpoint=15)
    assert run.pump[19] and (run["flow/new"][run.pump] > 0.3).all()
    assert not run.demand.any()


def test_a_survey_brings_every_probe_to_the_gateway_until_its_end():
    board, session = BenchBoard(1), NodeSession("node", [], None)
    board.fit(["air/new", "probe/28aa", "probe/28bb"])
    board.readings, session.boot = (20.0, 31.5, float("nan")), 1
    orders = Orders(board, "")
    orders.survey = Timed(MONDAY + 10)
    for second in range(20):
        if due := orders.message(second, MONDAY + second, 1):
            session.receive(decode(due[0], encode(due[1] | {"boot": 1})), MONDAY + second)
    assert (session.probes, session.probes_time) == ({"28aa": 31.5, "28bb": None}, MONDAY + 9)


def test_a_programme_resumes_after_a_power_cut_with_neither_gateway_nor_clock(play):
    run = play(
        2 * DAY + 3 * HOUR, {1: screed(), 30 * HOUR: {"power": False}, 31 * HOUR: {"power": True, "clock": None}}
    )
    assert (run.asked[10 * HOUR], run.asked[31 * HOUR + 20], run.new[31 * HOUR + 20]) == (25, 50, "screed")
    assert [event.kind for event in told(run).events if event.kind != "no_flow"] == [
        "day_held",
        "power_cut",
        "day_held",
        "finished",
    ]
    assert 0 <= MONDAY + 30 * 3600 - events(run, "power_cut")[0].time <= 960
    assert 2 * DAY <= ((run.new == "screed") & run.pump).sum() <= 2 * DAY + HOUR
    assert run["flow/old"].loc[:DAY].any() and not run["flow/old"][run.water > 40].any()
    assert "screed" not in set(play(5, {}, fresh=False).new)


def test_a_day_that_was_not_held_is_repeated(play):
    run = play(2 * DAY + HOUR, {1: screed(days=[35]), 5 * HOUR: {"hottest": 28}, 11 * HOUR: {"hottest": 90}})
    [cold] = events(run, "too_cold")
    assert (cold.seconds, cold.value) == (6 * 3600, 28)
    assert (told(run).repeats, told(run).day, told(run).events[-1].kind) == (1, 1, "finished")
    assert run.new[2 * DAY - 2] == "screed"


def test_a_long_power_cut_is_measured_once_there_is_a_clock_and_costs_the_day(play):
    cut = {2 * HOUR: {"power": False}, 8 * HOUR: {"power": True, "clock": None}, 9 * HOUR: {"clock": 0}}
    run = play(DAY + 10, {1: screed()} | cut)
    assert 6 * 3600 <= events(run, "power_cut")[0].seconds <= 6 * 3600 + 960
    assert (told(run).repeats, told(run).day) == (1, 0)


def test_a_programme_whose_supply_is_never_reached_ends_by_itself(play):
    run = play(DAY + 30, {1: screed(days=[50], most_days=1) | {"hottest": 35}})
    assert (told(run).done, told(run).day, told(run).events[-1].kind) == (True, 0, "gave_up")
    assert run.asked[DAY - 5] == 50 and run.asked[DAY + 5] < 40


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"water": 57}, "supply_limit"),
        ({"readings": {"supply": None}}, "supply_limit"),
        ({"readings": {"floor/new": 51}}, "floor_limit"),
        ({"readings": {"air/new": 49}}, "air_limit"),
    ],
)
def test_a_programme_has_limits_of_its_own(play, change, reason):
    run = play(200, {1: screed(days=[55]), 180: change})
    assert run.new[179] == "screed" and run.water[179] > 52
    assert run.new[192] == reason and not run["flow/new"][192]


@pytest.mark.parametrize("end", [{120: screed(id=None)}, {}], ids=["stopped", "finished"])
def test_the_end_of_a_hot_programme_shuts_the_floor_without_an_alarm(play, end):
    run = play(DAY + HOUR if not end else 3 * HOUR, {1: screed(days=[50])} | end)
    last = run.index[run.new == "screed"][-1]
    assert run.water[last] == 50 and not run.pump[last + 1]
    assert not run.alarm.any()


def test_a_programme_gives_way_to_frost_in_another_room(play):
    run = play(120, {1: screed(days=[50]), 60: {"readings": {"air/old": 3}}})
    assert run.water[59] == 50
    assert run.old[90] == "frost" and run["flow/old"][90] and not run["flow/old"][run.water > 40].any()


@pytest.mark.parametrize("wrong", [{"max_supply": 56}, {"days": [56]}, {"days": []}, {"zones": ["x"]}, {"id": []}])
def test_a_bad_programme_is_refused(play, wrong):
    run = play(3, {1: screed(**wrong)})
    assert run.errors[1][0] and run.new[2] != "screed"


@pytest.mark.parametrize("damaged", ["screed", "programme", None])
def test_damage_to_the_flash_does_not_revive_a_stopped_programme(play, tmp_path, damaged):
    assert told(play(30, {1: screed(), 20: screed(id=None)})).events[-1].kind == "stopped"
    hit = [path for path in tmp_path.glob("flash/*.doc") if f'["{damaged}"'.encode() in path.read_bytes()]
    assert len(hit) == bool(damaged)
    for path in hit:
        path.write_bytes(b"")
    assert set(play(3, {}, fresh=False).new) <= {"holding", "warm_enough"}
