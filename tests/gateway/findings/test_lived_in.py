"""What a household does is no fault of a loop or a room, and hides none."""

import pytest

from gateway.faulty_home import DEMO, LOOP_CODES, diagnose, record, without
from ondol_hil.house import Occupants

THREE_ROOMS = DEMO[: DEMO.index("[zones.bedroom]")]
CODES = LOOP_CODES | {"heat_loss_rise", "floor_loss_high"}


@pytest.mark.parametrize(("hot_water", "seed"), [("diverts", 1), ("stops", 2)])
def test_hot_water_defrosting_and_a_stove_are_no_fault_of_a_loop(hot_water, seed):
    household = Occupants(hot_water=hot_water, defrosts=True, stove="living", air_step=0.2)
    site, rows = record(72, text=THREE_ROOMS, household=household, seed=seed)
    for missing in ((), ("flow",), ("floor", "return_")):
        assert diagnose(site, without(rows, *missing), CODES)[0] == []


def test_a_blocked_loop_is_named_between_pauses_for_hot_water():
    events = {27: lambda house: house.stick_valve("office", 0)}
    site, rows = record(42, events, text=THREE_ROOMS, household=Occupants(hot_water="diverts", defrosts=True))
    assert [found[:2] for found in diagnose(site, rows)[0]] == [["no_flow", "office"]]


def test_heat_that_goes_through_a_door_to_a_cold_room_is_no_leak():
    events = {7 * 24: lambda house: house.stick_valve("office", 0)}
    site, rows = record(11 * 24, events, text=THREE_ROOMS, household=Occupants(doors=70))
    assert [found[:2] for found in diagnose(site, rows, CODES)[0]] == [["no_flow", "office"]]
