"""Several valves and one pump, under MicroPython."""

import pytest

from firmware.control import DAY, HOUR, ZONE, run_lengths, simulate

ROOMS = {"zones": ["a", "b", "c", "d"]}
ONE_ROOM_WANTS_HEAT = [[f"zone/{name}", ZONE | {"setpoint": 20.3}] for name in "bcd"]


def test_valves_start_one_at_a_time():
    on = simulate(10, node=ROOMS, air=17, floor=17).pivot(columns="zone", values="on")
    assert list(on.sum(axis=1)[:6]) == [0, 1, 2, 3, 4, 4]  # the first plans follow the first step


@pytest.mark.parametrize(("loops", "valves"), [(1, 3), (2, 2)])
def test_the_pump_has_its_minimum_of_open_loops_and_the_rooms_stay_comfortable(loops, valves):
    documents = [[key, body | {"loops": loops}] for key, body in ONE_ROOM_WANTS_HEAT]
    run = simulate(2 * DAY, node=ROOMS | {"min_open_loops": 3}, zone={"loops": loops}, documents=documents)
    opened = run.assign(open=run.true_opening > 0.5).groupby("minute").agg({"open": "sum", "pump": "first"})
    assert opened.open[opened.pump].min() == valves
    assert (run.reason == "minimum_flow").any()
    last_day = run.loc[DAY:]
    assert (last_day.true_air - last_day.setpoint).between(-0.5, 1.3).all()
    assert max(len(run_lengths(room.on)) for _, room in last_day.groupby("zone")) <= 24


def test_no_guard_is_overruled_for_the_minimum_flow_and_frost_does_not_wait_for_it():
    node, warm = {"zones": ["a", "b"], "min_open_loops": 2}, {"air/b": 26}
    run = simulate(HOUR, node=node, air=18, floor=18, world={"readings": warm})
    assert not run.on[run.zone == "b"].any()
    assert not run.pump.any()
    assert simulate(HOUR, node=node, air=3, floor=3, world={"readings": warm}).pump.any()


def test_in_a_week_without_demand_each_valve_makes_a_full_stroke_and_the_pump_turns():
    summer = {"outdoor": 25, "supply": 24}
    run = simulate(8 * DAY + HOUR, node={"zones": ["a", "b"]}, world=summer, air=26, floor=25)
    for _, room in run.groupby("zone"):
        assert len(run_lengths(room.on)) == 2
        assert room.true_opening.max() == 1
        assert set(room.reason[room.on]) == {"exercising"}
    assert run.pump.any()
    assert not run.demand.any()
