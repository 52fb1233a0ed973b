"""Sensors whose readings are plausible and false, and sound ones that only look so."""

import pytest

from gateway.fake_node import ROOM, SITE, START
from gateway.faulty_home import JANUARY, LOOP_CODES, MARCH, diagnose, record, without
from ondol_gateway.findings.rows import Row, ZoneRow
from ondol_gateway.findings.sensors.doubts import RULES
from ondol_gateway.findings.watch import Watch
from ondol_gateway.nodes.distrust import SensorId
from ondol_gateway.site import parse_site
from ondol_hil.house import Occupants
from ondol_hil.lies import Lie

SENSOR_CODES = {rule.code for rule in RULES}
CODES = {*SENSOR_CODES, *LOOP_CODES, "no_heat"}
AIR_ONLY = ("flow", "floor", "return_")


def followed(site, rows):
    """Each finding as [verdict, the sensors then distrusted, hour raised, hour cleared], and the watch."""
    watch, found, standing = Watch(site), [], {}
    for count, row in enumerate(rows, 1):
        watch.feed("node1", row)
        if count % 6 == 0:
            named = {each.key: each for each in watch.verdicts() if each.phrase and each.rule.code in CODES}
            for key in named.keys() - standing.keys():
                standing[key] = [named[key], watch.distrusted("node1"), count / 12, None]
                found.append(standing[key])
            for key in standing.keys() - named.keys():
                standing.pop(key)[3] = count / 12
    return found, watch


@pytest.mark.parametrize(
    ("lie", "begins", "within", "code", "words"),
    [
        (Lie("frozen", "air", "living"), 20, 24, "sensor_frozen", "room temperature sensor in living is stuck"),
        (Lie("frozen", "air", "bathroom"), 31, 24, "sensor_frozen", "room temperature sensor in bathroom is stuck"),
        (Lie("frozen", "floor", "office"), 15, 14, "sensor_frozen", "floor probe in office is stuck"),
        (Lie("frozen", "return", "kitchen"), 18, 14, "sensor_frozen", "return pipe probe of kitchen is stuck"),
        (Lie("frozen", "supply"), 22, 14, "sensor_frozen", "supply pipe probe of controller node1 is stuck"),
        (Lie("frozen", "outdoor"), 13, 14, "sensor_frozen", "outdoor sensor of controller node1 is stuck"),
        (Lie("offset", "floor", "living", -8), 14, 2, "sensor_offset", "floor probe in living reads about 8 K lower"),
        (
            Lie("offset", "floor", "bathroom", 4),
            27,
            2,
            "sensor_offset",
            "floor probe in bathroom reads about 4 K higher",
        ),
        (Lie("offset", "floor", "office", -8), 0, 24, "sensor_offset", "floor probe in office reads about"),
        (Lie("offset", "air", "office", 3), 16, 14, "sensor_offset", "sensor in office reads about"),
        (Lie("offset", "air", "living", -4), 33, 14, "sensor_offset", "sensor in living reads about"),
        (Lie("offset", "supply", None, -8), 17, 8, "sensor_offset", "supply pipe probe of controller node1 reads"),
        (Lie("offset", "return", "bathroom", 9), 19, 8, "sensor_offset", "return pipe probe of bathroom reads about"),
        (Lie("offset", "outdoor", None, 9), 20, 8, "sensor_offset", "outdoor sensor of controller node1 reads"),
        (Lie("fahrenheit", "outdoor"), 11, 2, "sensor_unit", "seems to send degrees Fahrenheit"),
        (Lie("fahrenheit", "outdoor"), 0, 2, "sensor_unit", "seems to send degrees Fahrenheit"),
        (Lie("fahrenheit", "floor", "kitchen"), 12, 2, "sensor_unit", "floor probe in kitchen seems to send"),
        (Lie("fallen_off", "floor", "living"), 18, 14, "sensor_misplaced", "follows the air and not the floor"),
        (Lie("fallen_off", "air", "bathroom"), 21, 14, "sensor_misplaced", "follows the floor and not the air"),
        (Lie("fallen_off", "supply", None, 20), 16, 4, "sensor_misplaced", "supply pipe probe of controller node1"),
        (
            Lie("fallen_off", "return", "bathroom", 20),
            17,
            12,
            "sensor_misplaced",
            "probe of bathroom reads colder",
        ),
    ],
    ids=lambda value: f"{value.kind}-{value.role}" if isinstance(value, Lie) else "",
)
def test_a_lying_sensor_is_the_only_finding_in_time_and_clears_when_it_is_mended(lie, begins, within, code, words):
    ends = begins + within + 2
    site, rows = record(ends + 16, lies=[(begins, ends, lie)], seed=begins)
    [(verdict, distrusted, raised, cleared)], watch = followed(site, rows)
    assert (verdict.rule.code, verdict.zone) == (code, lie.zone)
    assert begins < raised <= begins + within
    assert ends <= cleared
    assert not watch.distrusted("node1")
    assert code in {span.code for span in watch.suspect_spans(lie.zone or "bathroom")}
    assert words in verdict.message
    assert distrusted == {SensorId(lie.zone, lie.role)}


@pytest.mark.parametrize(
    ("rooms", "begins", "missing", "within", "words"),
    [
        (("bedroom", "bathroom"), 18, (), 10, "are crossed"),
        (("living", "bedroom"), 29, ("flow", "return_"), 16, "are crossed"),
        (("bedroom", "bathroom"), 0, (), 16, "are crossed"),
        (("bedroom", "bathroom"), 14, ("flow", "floor"), 16, "are crossed"),
        (("bedroom", "bathroom"), 22, AIR_ONLY, 2, "are crossed"),
        (("bedroom", "bathroom"), 0, AIR_ONLY, 24, "or else their valve actuators"),
    ],
)
def test_crossed_air_sensors_are_one_finding_for_the_pair(rooms, begins, missing, within, words):
    ends = begins + within + 1
    site, rows = record(ends + 20, lies=[(begins, ends, Lie("crossed", "air", rooms[0], other=rooms[1]))], seed=begins)
    [(verdict, distrusted, raised, cleared)], _ = followed(site, without(rows, *missing))
    assert (verdict.rule.code, verdict.zone in rooms) == ("swapped_sensors", True)
    assert begins < raised <= begins + within
    assert ends < cleared
    assert words in verdict.message
    assert distrusted == {SensorId(room, "air") for room in rooms}


def test_crossed_sensors_are_not_believed_about_comfort(home):
    def rooms(living, bath):
        return {"living": ROOM | {"air": living, "setpoint": 23}, "bath": ROOM | {"air": bath, "setpoint": 19}}

    home.join()
    home.run(480, zones=rooms(23.0, 19.0))
    home.run(300, zones=rooms(19.0, 23.0))
    assert [finding["code"] for finding in home.gateway.findings(True)] == ["swapped_sensors"]
    assert [home.bodies[f"zone/{room}"]["distrust"] for room in ("living", "bath")] == [["air"], ["air"]]


@pytest.mark.parametrize(
    ("household", "start"),
    [
        (Occupants(air_step=0.5, air_silence_s=7200), JANUARY),
        (Occupants(air_step=0.2, aired=("bedroom",), doors=60, kitchen="kitchen", sun_on_probe=8), MARCH),
        (Occupants(stove="living", stove_w=4000, bathroom="bathroom"), JANUARY),
        (Occupants(defrosts=True, hot_water="stops"), JANUARY),
        (Occupants(defrosts=True, hot_water="diverts", air_step=0.1), MARCH),
    ],
)
def test_coarse_sensors_a_stove_and_defrosting_stay_unremarked(household, start):
    site, rows = record(84, household=household, start=start, seed=3)
    for missing in ((), AIR_ONLY):
        assert diagnose(site, without(rows, *missing), SENSOR_CODES)[0] == []


@pytest.mark.parametrize(
    "fault",
    [
        lambda house: house.air_change("living", 6),
        lambda house: house.stick_valve("office", 0),
        lambda house: house.stick_valve("bedroom", 1),
        lambda house: house.swap_loops("bedroom", "bathroom"),
        lambda house: house.force_supply(18),
    ],
)
def test_no_sensor_is_blamed_for_a_fault_of_the_house(fault):
    assert diagnose(*record(60, {15: fault}), SENSOR_CODES)[0] == []


@pytest.mark.parametrize("valve", [0, 0.4, 1])
def test_readings_that_never_change_are_not_stuck_while_nothing_else_moves(valve):
    site, zones = parse_site(SITE, "site.toml"), [ZoneRow(22.0, valve=valve, setpoint=21)] * 2
    rows = [Row(START + 300 * count, 300, 33.0, None, float(valve > 0), -5.0, 0, False, zones) for count in range(600)]
    assert diagnose(site, rows, SENSOR_CODES)[0] == []


@pytest.mark.parametrize("error", [10, -7])
def test_a_forecast_that_is_far_out_is_not_held_against_the_outdoor_sensor(error):
    site, rows = record(80, household=Occupants(sun_on_probe=8), start=MARCH)
    rows[240:] = [row._replace(forecast=row.forecast + error) for row in rows[240:]]
    assert diagnose(site, rows, SENSOR_CODES)[0] == []


def test_a_supply_that_reads_too_hot_is_never_distrusted():
    site, rows = record(34, lies=[(14, 34, Lie("frozen", "supply"))])
    rows[168:] = [row._replace(supply=70.0) for row in rows[168:]]
    found, watch = followed(site, rows)
    assert (found[-1][0].rule.code, watch.distrusted("node1")) == ("sensor_frozen", set())


def test_the_node_is_told_and_the_pages_hide_the_reading_also_after_a_restart(home, web):
    home.join()
    home.run(300)
    home.run(90, {"floor": 18.0})
    [finding] = home.gateway.findings()
    assert (finding["code"], finding["zone"], finding["subject"]) == ("sensor_offset", "living", "floor")
    assert home.bodies["zone/living"]["distrust"] == ["floor"]
    assert "distrust" not in home.bodies["zone/bath"]
    assert web.get("sensors").json()["zones"][0]["floor"] == {"state": "distrusted", "value": None}
    assert home.query("SELECT floor FROM readings ORDER BY time DESC, zone LIMIT 1") == [(1800,)]
    home.restart()
    assert "zone/living" not in home.join()
    home.run(240)
    assert home.gateway.findings() == []
    assert "distrust" not in home.bodies["zone/living"]


def test_a_lie_that_began_before_the_replayed_rows_is_still_known_after_a_restart(home, monkeypatch):
    home.join()
    home.run(300)
    home.run(600, {"floor": 18.0})
    before = home.gateway.findings()
    monkeypatch.setattr("ondol_gateway.findings.watch.REPLAY_S", 6 * 3600)
    home.restart()
    home.join()
    home.run(30, {"floor": 18.0})
    assert [(each["id"], each["code"]) for each in home.gateway.findings()] == [(before[0]["id"], "sensor_offset")]
    assert home.bodies["zone/living"]["distrust"] == ["floor"]


def test_the_forecast_stands_in_for_an_outdoor_sensor_in_fahrenheit(home):
    home.join()
    home.gateway.set_weather(START, 0, {"start": START, "step": 3600, "outdoor": [3.0] * 48, "solar": [0] * 48})
    home.run(60)
    home.run(120, outdoor=35.6)
    assert [finding["code"] for finding in home.gateway.findings()] == ["sensor_unit"]
    assert home.bodies["node"]["distrust"] == ["outdoor"]
    assert home.query("SELECT outdoor, doubted_outdoor FROM samples ORDER BY id DESC LIMIT 1") == [(300, 3560)]
    home.run(180)
    assert (home.gateway.findings(), "distrust" in home.bodies["node"]) == ([], False)
    assert home.query("SELECT outdoor, doubted_outdoor FROM samples ORDER BY id DESC LIMIT 1") == [(200, None)]


@pytest.mark.parametrize(("rejected", "hint"), [(5, True), (0, False)])
def test_a_sensor_whose_every_reading_is_rejected_may_be_sending_fahrenheit(home, rejected, hint):
    home.join()
    home.run(10, {"air": None, "lost": ["air"], "rejected": rejected})
    [finding] = home.gateway.findings()
    assert (finding["code"], "°F" in finding["advice"]) == ("sensor_lost", hint)
