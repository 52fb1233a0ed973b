"""A household's habits, each seen against the same house without it."""

from dataclasses import replace

import numpy as np
import pytest

from ondol_gateway.site import example_site, parse_site
from ondol_hil.house import House, Occupants
from ondol_hil.weather import generated

START = 1_736_121_600  # 6 January 2025, 00:00 UTC
SITE = parse_site(example_site(), "site")
WEATHER = generated(SITE, 1)
THAWING = replace(WEATHER, outdoor=WEATHER.outdoor * 0 + 2)
FIRST, SECOND = list(SITE.zones)[:2]


def live(household, days=1, valves=SITE.zones):
    house, readings = House(SITE, THAWING, START, days, 1, household=household), []
    while reading := house.read():
        readings.append(reading)
        house.command({"valves": dict.fromkeys(valves, 1), "pump": 1})
    return readings


def series(readings, role, zone=None):
    return np.array([(reading["zones"][zone] if zone else reading)[role] for reading in readings])


def change(household, role, zone=None, **options):
    return series(live(household, **options), role, zone) - series(live(None, **options), role, zone)


def test_a_household_without_habits_changes_nothing_and_a_drawn_one_is_repeatable():
    assert live(Occupants()) == live(None) != live(Occupants.draw(SITE, 1)) == live(Occupants.draw(SITE, 1))


def test_a_stove_warms_its_room_and_airing_chills_it_briefly():
    assert change(Occupants(stove=FIRST), "air", FIRST, days=4).max() > 3
    chill = change(Occupants(aired=(FIRST,)), "air", FIRST, days=2)
    assert chill.min() < -2
    assert (chill < -1).sum() < 90


def test_an_open_door_passes_heat_to_an_unheated_room():
    assert change(Occupants(doors=50), "air", SECOND, days=3, valves=[FIRST]).max() > 0.5


def test_hot_water_takes_the_flow_or_the_heat_and_defrosting_chills_the_supply():
    assert 35 <= (series(live(Occupants(hot_water="diverts")), "flow") == 0).sum() <= 125
    assert 30 <= (change(Occupants(hot_water="stops"), "supply") < -2).sum() <= 130
    readings = live(Occupants(defrosts=True))
    assert 30 < (series(readings, "supply") < series(readings, "floor", FIRST)).sum() < 200


def test_the_sun_strikes_the_outdoor_probe_only_in_the_morning():
    error = change(Occupants(sun_on_probe=6), "outdoor")
    assert 0.5 < error.max() < 6.1
    assert not error[12 * 60 :].any()


def test_a_battery_sensor_speaks_seldom_and_coarsely():
    coarse, fine = (series(live(household), "air", FIRST) for household in (Occupants(air_step=0.5), None))
    assert not (coarse % 0.5).any()
    assert 0.25 < abs(coarse - fine).max() < 0.8


def test_a_habit_in_an_unknown_room_is_refused():
    with pytest.raises(ValueError, match="no zone is named 'attic'"):
        live(Occupants(stove="attic"))
