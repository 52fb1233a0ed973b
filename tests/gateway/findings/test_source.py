"""A source that gives no heat or ignores its request, a supply that is too cool, and what only looks like them."""

import math
from functools import cache

import pytest

from gateway.fake_node import SITE, START
from gateway.faulty_home import DEMO, JANUARY, LOOP_CODES, MARCH, diagnose, record, without
from gateway.logged_home import analyzed
from ondol_gateway.findings.rows import Row, ZoneRow
from ondol_gateway.findings.watch import Watch
from ondol_gateway.site import parse_site
from ondol_hil.house import Occupants

CODES = {*LOOP_CODES, "no_heat", "supply_ignored", "supply_too_low"}
SENSORS = [(), ("flow",), ("flow", "floor"), ("flow", "return_"), ("flow", "floor", "return_")]
CONTROLLED = SITE.replace("max_supply = 45", "max_supply = 45\ncontrols_supply = true")
APRIL = MARCH + 35 * 86400


def stop_heating(house):
    """The water goes on circulating."""
    command = house.command
    house.command = lambda outputs: command(outputs | {"demand": 0})


# The hour at which it fails, how, and its repair twelve hours later
OUTAGES = {
    "unheated": (22, stop_heating, lambda house: delattr(house, "command")),
    "cold": (9, lambda house: house.force_supply(17), lambda house: house.force_supply(None)),
    "as warm as the cupboard": (16, lambda house: house.force_supply(20), lambda house: house.force_supply(None)),
}


@cache
def outage(kind):
    begins, fail, repair = OUTAGES[kind]
    return record(begins + 18, {begins: fail, begins + 12: repair})


@pytest.mark.parametrize("missing", SENSORS)
@pytest.mark.parametrize("kind", OUTAGES)
def test_a_source_without_heat_is_named_within_four_hours_and_no_loop_is(kind, missing):
    site, rows = outage(kind)
    begins = OUTAGES[kind][0]
    [(code, zone, raised, cleared)], _ = diagnose(site, without(rows, *missing), CODES)
    assert (code, zone) == ("no_heat", None)
    assert begins + 2 < raised <= begins + 4
    assert begins + 12 < cleared <= begins + 14


def test_without_a_meter_still_water_everywhere_is_put_down_to_the_source_or_the_pump():
    site, rows = record(14, {8: lambda house: [house.throttle(room.name, 0) for room in house.rooms]})
    [(code, _, raised, _)], watch = diagnose(site, without(rows, "flow"), CODES)
    assert (code, raised <= 12) == ("no_heat", True)
    assert any("or its water does not move" in (verdict.message or "") for verdict in watch.verdicts())


@pytest.mark.parametrize(("start", "hot_water"), [(JANUARY, "stops"), (MARCH, "diverts"), (APRIL, "stops")])
def test_hot_water_defrosting_and_mild_days_are_excused(start, hot_water):
    household = Occupants(hot_water=hot_water, defrosts=True, sun_on_probe=8)
    site, rows = record(36, start=start, household=household)
    for missing in SENSORS:
        assert diagnose(site, without(rows, *missing), CODES)[0] == []


@pytest.mark.parametrize("missing", SENSORS[:-1])
def test_a_supply_probe_off_its_pipe_is_no_dead_source(missing):
    site, rows = outage("unheated")
    fallen = [row._replace(supply=20.0) if at > 5 * 12 else row for at, row in enumerate(rows[: 22 * 12])]
    assert diagnose(site, without(fallen, *missing), {"no_heat"})[0] == []


def manifold(hours, supply, *, text=SITE, asked=lambda hour: None, living=lambda hour: (21.0, 0.6), returns=True):
    """The phrases in force after each row, by its hour. `living` gives that room's air and valve."""
    watch, said = Watch(parse_site(text, "site.toml")), {}
    for step in range(1, round(hours * 12) + 1):
        hour = step / 12
        water, (air, valve) = supply(hour), living(hour)
        back = 25 + 0.6 * (water - 25) if returns else None
        noise = 0.01 * math.sin(4 * step)  # or the sensors would be stuck
        back = back and back + noise
        zones = [ZoneRow(air + noise, None, back, 21, valve), ZoneRow(22 - noise, None, back, 22, 0.6)]
        watch.feed(
            "node1", Row(START + 300 * step, 300, water + noise, None, 1, 0, None, False, zones, supply_set=asked(hour))
        )
        if found := [verdict for verdict in watch.verdicts() if verdict.phrase and verdict.rule.code in CODES]:
            said[hour] = found
    return said


@pytest.mark.parametrize("returns", [True, False])
@pytest.mark.parametrize(("off", "period"), [(1.5, 6), (1.5, 2), (0.5, 0.75), (0.15, 1)])
def test_a_source_that_pauses_or_cycles_is_excused(off, period, returns):
    assert manifold(20, lambda hour: 25 if hour % period < off else 32, returns=returns) == {}


def test_a_source_that_was_turned_down_and_still_water_behind_one_valve_are_not_without_heat():
    assert manifold(12, lambda hour: 32 if hour < 3 else 27, returns=False) == {}
    watch = Watch(parse_site(SITE, "site.toml"))
    for step in range(100):
        zones = [ZoneRow(19, None, None, 21, 1), ZoneRow(22, None, None, 22, 0)]
        watch.feed("node1", Row(START + 300 * step, 300, 20, None, 1, 0, None, False, zones))
        assert [verdict for verdict in watch.verdicts() if verdict.phrase] == []


def tariff(hour):
    return 28 + 6 * (hour % 8 < 4)


@pytest.mark.parametrize(("asked", "given"), [(tariff, 31), (tariff, 38), (lambda _: 27, 34), (lambda _: 36, 29)])
def test_a_source_that_ignores_the_request_is_named_until_it_follows(asked, given):
    said = manifold(40, lambda hour: given if hour < 20 else asked(hour), text=CONTROLLED, asked=asked)
    assert min(said) <= 7
    assert 20 < max(said) <= 33
    [verdict] = said[19]
    assert verdict.rule.code == "supply_ignored"
    assert any(f"about {given} °C where {asked(hour)} °C was asked" in verdict.message for hour in (1, 5))


@pytest.mark.parametrize(
    ("asked", "given"),
    [
        pytest.param(tariff, lambda hour: tariff(hour - 0.4), id="late"),
        pytest.param(tariff, lambda hour: tariff(hour) + 3, id="through a buffer"),
        pytest.param(tariff, lambda hour: tariff(hour) + 3 * math.sin(9 * hour), id="cycling"),
        pytest.param(tariff, lambda hour: 25 if hour % 11 < 1.4 else tariff(hour), id="hot water"),
        pytest.param(lambda _: 22, lambda _: 26.5, id="at its minimum"),
        pytest.param(lambda _: 22, lambda _: 22, id="asked for no heat"),
    ],
)
def test_a_source_that_follows_is_not_blamed(asked, given):
    assert manifold(30, given, text=CONTROLLED, asked=asked) == {}


@pytest.mark.parametrize("short", [0.6, 2.0])
def test_the_source_is_not_blamed_for_ondols_own_request(short):
    def found(request):
        steady = {"text": CONTROLLED, "asked": lambda _: request, "living": lambda _: (21 - short, 1)}
        return {verdict.rule.code for each in manifold(30, lambda _: request, **steady).values() for verdict in each}

    assert found(29) == set()
    assert found(43) == {"supply_too_low"}


@pytest.mark.parametrize(("first", "hours"), [(12, 40), (16, 26), (8, 60)])
def test_warming_a_cold_house_is_no_weak_supply(first, hours):
    def living(hour):
        return (first + (21 - first) * hour / hours, 1) if hour < hours else (21, 0.6)

    assert manifold(hours + 30, lambda _: 32, living=living) == {}


@pytest.mark.parametrize(
    ("usual", "opens", "hours", "drop"), [(0.92, 30, 4, 2.0), (0.7, 10, 9, 1.2), (0.95, 26, 40, 1.0)]
)
def test_what_is_said_of_a_room_with_an_open_door_is_true(usual, opens, hours, drop):
    def living(hour):
        return (21 - drop, 1) if opens < hour <= opens + hours else (21, usual)

    said = manifold(opens + hours + 6, lambda _: 32, living=living)
    warned = [hour for hour, found in said.items() if found[0].rule.severity == "warning"]
    assert bool(warned) == (hours > 24)
    for hour, [verdict] in said.items():
        day = [living(int(hour) - step / 12) for step in range(1, 289)]
        claimed = verdict.phrase["parameters"]
        assert sum(valve for _, valve in day) / 288 >= claimed["share"]["value"] - 0.01
        assert 21 - sum(air for air, _ in day) / 288 >= claimed["short"]["value"] - 0.01


def test_two_manifolds_on_a_dead_source_are_one_finding_with_the_cold_rooms_under_it(tmp_path):
    site, rows = outage("cold")
    split = parse_site(
        DEMO + '[nodes]\na.zones = ["living", "kitchen"]\nb.zones = ["office", "bedroom", "bathroom"]\n', "s"
    )
    cause, *others = sorted(findings_of(tmp_path, split, site, rows), key=lambda finding: finding["code"])
    assert (cause["code"], cause["count"]) == ("no_heat", 1)
    assert {(each["code"], each["cause"]) for each in others} == {("too_cold", cause["id"])}
    assert all(each["cleared"] is None or each["cleared"] > cause["cleared"] for each in others)


def findings_of(folder, site, recorded_site, rows):
    lines = [
        (row.time, name, *zone[:5], row.supply, row.outdoor, row.pump)
        for row in rows
        for name, zone in zip(recorded_site.zones, row.zones, strict=True)
    ]
    return analyzed(folder, site, lines, "time zone air floor return setpoint valve supply outdoor pump")
