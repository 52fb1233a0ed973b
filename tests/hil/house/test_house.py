"""The built-in plant through its port."""

import json
from dataclasses import replace

import numpy as np
import pytest

from ondol_gateway.site import example_site, parse_site
from ondol_hil.house import TIME_OF_USE, House
from ondol_hil.house.water import WATER
from ondol_hil.weather import generated

START = 1_736_121_600  # 6 January 2025, 00:00 UTC
SITE = parse_site(example_site(), "site")
WEATHER = generated(SITE, 1)
FREEZING = replace(WEATHER, outdoor=WEATHER.outdoor * 0, solar=WEATHER.solar * 0)
OPEN = {"valves": dict.fromkeys(SITE.zones, 1), "pump": 1}
SHUT = {"valves": {}, "pump": 0}


def house(*edits, weather=FREEZING, days=None, seed=1, start=START, **options):
    text = example_site()
    for old, new in edits:
        assert old in text
        text = text.replace(old, new)
    return House(parse_site(text, "site"), weather, start, days, seed, **options)


def run(plant, command, minutes):
    readings = []
    for _ in range(minutes):
        plant.command(command)
        readings.append(plant.read())
    return readings


def test_a_run_is_json_by_the_minute_with_hourly_forecasts_and_ends():
    plant, readings = house(days=0.125, start=START + 600), []
    while reading := plant.read():
        readings.append(json.loads(json.dumps(reading, allow_nan=False)))
        plant.command(OPEN)
    assert [reading["time"] - START for reading in readings] == list(range(600, 11400, 60))
    assert [r["forecast"]["start"] - START for r in readings if "forecast" in r] == [0, 3600, 7200, 10800]


def test_a_seed_fixes_the_building_and_what_happens_to_it():
    assert run(house(), OPEN, 90) == run(house(), OPEN, 90) != run(house(seed=2), OPEN, 90)
    heated, unheated = (run(house(weather=WEATHER), command, 1500)[-1] for command in (OPEN, SHUT))
    assert (heated["outdoor"], heated["forecast"]) == (unheated["outdoor"], unheated["forecast"])
    assert 0 < abs(house().rooms[0].heat_loss / 30 - 1) < 0.25
    assert house(errors=0).rooms[0].heat_loss == 30


@pytest.mark.parametrize("seed", range(4))
def test_it_starts_lived_in_and_a_thermostat_can_hold_it(seed):
    plant = house(weather=generated(SITE, seed), seed=seed)
    for _ in range(2 * 1440):
        air = {name: zone["air"] - SITE.zones[name].setpoint for name, zone in plant.read()["zones"].items()}
        assert all(-1.5 < error < 2 for error in air.values())
        plant.command({"valves": {name: float(error < 0) for name, error in air.items()}, "pump": 1})


def test_probes_and_flow_meter_account_for_the_heat():
    plant = house()
    readings, truth = run(plant, OPEN, 600)[-20:], plant.truth()
    living = truth["living"]
    drop = np.mean([r["supply"] - r["zones"]["living"]["return"] for r in readings])
    assert WATER * living.flow * drop == pytest.approx(living.heat, rel=0.03)
    assert np.mean([r["flow"] for r in readings]) == pytest.approx(sum(t.flow for t in truth.values()), rel=0.02)
    assert readings[-1]["zones"]["living"]["floor"] > living.surface + 1 > living.air + 1
    assert 3 < living.heat_kwh / living.electricity_kwh < 4


def test_without_the_pump_nothing_flows_and_clamp_on_probes_drift():
    plant = house()
    run(plant, OPEN, 60)
    before = plant.truth()["living"].heat_kwh
    last = run(plant, OPEN | {"pump": 0}, 240)[-1]
    assert (last["flow"], plant.truth()["living"].heat_kwh) == (0, before)
    assert [last["supply"], last["zones"]["bath"]["return"]] == pytest.approx([20, 20], abs=0.15)


def test_without_demand_the_water_runs_and_brings_no_heat():
    plant = house()
    heated = run(plant, OPEN | {"demand": 1}, 60)[-1]
    assert heated == run(house(), OPEN, 60)[-1]
    before = plant.truth()["living"].heat_kwh
    last = run(plant, OPEN | {"demand": 0}, 30)[-1]
    assert last["flow"] == pytest.approx(heated["flow"], rel=0.1)
    assert plant.truth()["living"].heat_kwh == before
    assert last["supply"] == pytest.approx(plant.supply, abs=0.3)
    assert plant.supply < heated["supply"] - 3


def test_supply_set_counts_only_where_the_site_controls_the_supply():
    own, controlled = house(), house(("controls_supply = false", "controls_supply = true"))
    for plant in (own, controlled):
        run(plant, OPEN | {"supply_set": 40}, 5)
    assert own.supply + 2 < controlled.supply < 38
    run(controlled, OPEN | {"supply_set": 40}, 90)
    assert (own.supply, controlled.supply) == pytest.approx((22 + 13 * 20 / 28, 40), abs=0.01)


def test_readings_are_noisy_sixteenths_without_bias():
    values = np.array([r["outdoor"] for r in run(house(), SHUT, 1000)])
    assert not (values * 16 % 1).any()
    assert abs(values.mean()) < 0.005 < values.std() < 0.05


def test_only_fitted_sensors_report():
    reading = house(sensors={"air", "outdoor"}).read()
    assert (set(reading), set(reading["zones"]["bath"])) == ({"time", "outdoor", "zones"}, {"air"})


def test_forecasts_err_more_further_ahead():
    errors = np.abs([r["forecast"]["outdoor"] for r in run(house(), SHUT, 6 * 1440) if "forecast" in r]).mean(axis=0)
    assert len(errors) == 48
    assert 0.1 < errors[0] < errors[-1] / 1.5 < 2


def test_prices_follow_the_local_clock_and_make_the_cost():
    plant = house(prices=TIME_OF_USE)
    assert plant.read()["forecast"]["price"][:23] == list(TIME_OF_USE[1:])
    run(plant, OPEN, 120)
    assert plant.truth()["bath"].cost == pytest.approx(0.16 * plant.truth()["bath"].electricity_kwh)


def test_a_colder_underside_takes_more_heat():
    used = []
    for below in ("heated", "basement", "crawl_space", "outdoors"):
        plant = house(('below = "ground"', f'below = "{below}"'), ("\nground = ", "\n# "))
        run(plant, OPEN, 2880)
        used.append(plant.truth()["living"].heat)
    assert np.all(np.diff(used) > 0)


def test_sun_warms_the_room_that_faces_it_most():
    sunny, dull = house(weather=replace(FREEZING, solar=WEATHER.solar * 2), errors=0), house(errors=0)
    for plant in (sunny, dull):
        run(plant, SHUT, 5 * 1440 + 780)
    rise = {name: truth.air - dull.truth()[name].air for name, truth in sunny.truth().items()}
    assert rise["living"] > rise["office"] + 0.3 > 0.3


def test_an_open_window_cools_its_room_and_then_the_next():
    usual, draughty = house(), house()
    draughty.air_change("bath", 5)
    for plant in (usual, draughty):
        run(plant, OPEN, 180)
    drop = {name: truth.air - draughty.truth()[name].air for name, truth in usual.truth().items()}
    assert drop["bath"] > 3 > drop["office"] > 0.03 > drop["living"]


def test_valves_stick_and_loops_are_throttled_until_freed():
    plant = house(errors=0)
    plant.stick_valve("bath", 0)
    plant.throttle("living", 0.25)
    run(plant, OPEN, 10)
    assert (plant.truth()["bath"].heat, plant.truth()["living"].flow) == (0, 1)
    plant.stick_valve("bath", None)
    run(plant, OPEN, 1)
    assert plant.truth()["bath"].heat > 0


@pytest.mark.parametrize(
    ("disturb", "pump", "flow"),
    [
        (lambda plant: plant.stick_valve("living", 0.5), 1, 2),
        (lambda plant: plant.throttle("living", 0.25), 1, 1),
        (lambda plant: None, 0.75, 3),
    ],
)
def test_a_valve_at_rest_still_answers_at_once_to_whatever_else_sets_its_flow(disturb, pump, flow):
    plant = house(errors=0)
    run(plant, OPEN, 20)
    disturb(plant)
    run(plant, OPEN | {"pump": pump}, 1)
    assert plant.truth()["living"].flow == flow


def test_sensors_are_overridden_until_restored():
    plant = house()
    honest = plant.read()
    plant.override_sensor("air", "bath")
    plant.override_sensor("supply", value=85)
    assert (plant.read()["zones"]["bath"]["air"], plant.read()["supply"]) == (None, 85)
    plant.restore_sensor("air", "bath")
    plant.restore_sensor("supply")
    assert plant.read() == honest


@pytest.mark.parametrize(
    ("method", "arguments", "message"),
    [
        ("throttle", ("attic", 1), "attic"),
        ("air_change", ("bath", -1), "per_hour"),
        ("override_sensor", ("air",), "air"),
    ],
)
def test_an_impossible_disturbance_is_refused(method, arguments, message):
    with pytest.raises(ValueError, match=message):
        getattr(house(), method)(*arguments)


@pytest.mark.parametrize(
    "edit",
    [
        ("conductivity = 1.2, density = 2000", "conductivity = 0.035, density = 20"),
        ("conductivity = 1.2, density = 2000", "conductivity = 200, density = 2700"),
        ("thickness_mm = 65", "thickness_mm = 400"),
        ("area = 8\n", "area = 1\n"),
        ("design_heat_loss = 30", "design_heat_loss = 300"),
    ],
)
def test_odd_homes_stay_between_outdoors_and_the_supply(edit):
    plant = house(edit)
    plant.air_change("bath", 30)
    readings = run(plant, OPEN, 200) + run(plant, SHUT, 100)
    assert all(0 < value < 32 for r in readings for zone in r["zones"].values() for value in zone.values())
