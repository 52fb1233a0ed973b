"""Schedules, away, boost and off, from the HTTP API to the document that the node gets."""

import pytest

from gateway.fake_node import SITE, report
from ondol_gateway.site import parse_site
from ondol_models.errors import InputError

HOUR, DAY = 3600, 86400
NIGHT = {"from": "22:00", "to": "06:00", "days": ["weekdays"], "setpoint": 18}


@pytest.fixture
def choose(home, web):
    """Makes a change, and returns the keys of the documents that it sent to the node."""
    home.join()

    def choose(what, zone, value):
        answer = web.put(f"/zones/{what}", json={"zone": zone, what: value})
        assert answer.status_code == 200, answer.text
        return home.accept(home.process())

    return choose


def modes(web):
    return [(zone["mode"], zone["mode_until"]) for zone in web.get("/zones").json()]


def overrides(home, zone):
    return [(until, setpoint) for _, until, setpoint in home.bodies[f"zone/{zone}"]["overrides"]]


def test_a_schedule_lasts_until_the_site_file_changes_its_own(home, web, choose):
    assert choose("schedule", "bath", [NIGHT]) == ["zone/bath"]
    assert home.bodies["zone/bath"]["schedule"] == [[0b11111, 1320, 360, 18]]
    shown = web.get("/zones/schedule?zone=bath").json()
    assert (shown["schedule"], shown["from_file"]) == ([NIGHT | {"days": ["mon", "tue", "wed", "thu", "fri"]}], False)
    assert choose("schedule", "bath", shown["schedule"]) == []
    choose("schedule", "bath", None)
    assert home.bodies["zone/bath"]["schedule"] == []
    choose("schedule", "bath", [NIGHT])
    home.restart(SITE.replace("setpoint = 22", "setpoint = 23"))
    assert home.gateway.household.zone_document("bath")["schedule"] == [[0b11111, 1320, 360, 18]]
    home.restart(SITE + 'schedule = [{ from = "01:00", to = "02:00", setpoint = 17 }]')
    assert home.gateway.household.zone_document("bath")["schedule"] == [[127, 60, 120, 17]]
    home.restart()
    assert home.gateway.household.zone_document("bath")["schedule"] == []


def test_a_refused_choice_says_why_and_changes_nothing(home, web, choose):
    soon = home.now + HOUR
    for what, value, cause in [
        ("schedule", [NIGHT, NIGHT | {"from": "05:00", "to": "07:00"}], "schedule[2]: overlaps period 1 on Tuesday"),
        ("schedule", [NIGHT | {"days": ["tusday"]}], 'did you mean "tuesday"'),
        ("schedule", [NIGHT | {"setpoint": 31}], "schedule[1].setpoint: must be from 5 to 30"),
        ("schedule", [NIGHT | {"setpoint": 10**400}], "schedule[1].setpoint"),
        ("schedule", [NIGHT] * 29, "0 to 28 periods"),
        ("schedule", [None], "schedule[1]"),
        ("boost", {"kelvin": 6, "minutes": 60}, "0.5 to 5 K"),
        ("boost", {"kelvin": 1, "minutes": 10**400}, "15 to 1440"),
        ("away", {"setpoint": 15, "until": home.now}, "already passed"),
        ("away", {"setpoint": 15, "until": soon * 1000}, "within 366 days"),
        ("away", {"setpoint": 15, "until": soon, "start": soon}, "after the time of leaving"),
        ("away", {"setpoint": 4, "until": soon}, "between 5 and 30"),
        ("off", "yes", "boolean"),
    ]:
        answer = web.put(f"/zones/{what}", json={"zone": "bath", what: value})
        assert answer.status_code == 422
        assert cause in answer.json()["detail"]
    for what, value in [("schedule", None), ("boost", None), ("away", None), ("off", True)]:
        assert web.put(f"/zones/{what}", json={"zone": "attic", what: value}).status_code == 404
    assert home.accept(home.process()) == []


def test_boost_comes_before_off_and_off_before_away(home, web, choose):
    back, boosted = home.now + DAY, home.now + HOUR
    choose("setpoint", "living", 12)
    choose("away", None, {"setpoint": 15, "until": back})
    assert (overrides(home, "living"), overrides(home, "bath")) == ([(back, 12)], [(back, 15)])
    choose("boost", "bath", {"kelvin": 2, "minutes": 60})
    assert overrides(home, "bath") == [(boosted, 24), (back, 15)]
    assert modes(web) == [("away", back), ("boost", boosted)]
    choose("off", "bath", True)
    assert (home.bodies["zone/bath"]["off"], overrides(home, "bath")) == (True, [])
    choose("boost", "bath", {"kelvin": 1, "minutes": 60})
    assert (home.bodies["zone/bath"]["off"], overrides(home, "bath")) == (True, [(boosted, 23)])
    home.run(60)
    assert modes(web) == [("away", back), ("off", None)]
    choose("off", "bath", False)
    assert overrides(home, "bath") == [(back, 15)]
    assert choose("away", "bath", None) == ["zone/bath"]
    assert modes(web) == [("away", back), ("schedule", None)]


@pytest.mark.parametrize(("minutes", "setpoint"), [(60, 23), (61, 26)])
def test_a_boost_is_never_below_the_schedule(home, choose, minutes, setpoint):
    choose(
        "schedule", "bath", [NIGHT | {"days": "sun", "to": "02:00"}, {"from": "02:00", "to": "03:00", "setpoint": 25}]
    )
    choose("boost", "bath", {"kelvin": 1, "minutes": minutes})  # on Monday at 01:00
    assert overrides(home, "bath") == [(home.now + 60 * minutes, setpoint)]


def test_neither_a_repeat_nor_a_restart_nor_an_end_writes_to_the_nodes_flash(home, web, choose):
    away = {"setpoint": 15, "until": home.now + 2 * HOUR}
    choose("away", "living", away)
    choose("away", "bath", away | {"start": home.now + HOUR})
    choose("boost", "living", {"kelvin": 2, "minutes": 30})
    choose("boost", "living", None)
    choose("boost", "bath", {"kelvin": 2, "minutes": 30})
    held = dict(home.held)
    home.run(35)
    assert modes(web) == [("away", away["until"]), ("schedule", None)]
    assert choose("away", "living", away) == []
    home.run(90)
    assert modes(web) == [("schedule", None)] * 2
    assert [choose(what, "bath", value) for what, value in [("away", None), ("boost", None), ("off", False)]] == [
        []
    ] * 3
    home.restart()
    home.join()
    assert home.held == held
    home.gateway.set_setpoint("bath", 20)
    assert home.gateway.household.zone_document("bath")["overrides"] == []


@pytest.mark.parametrize(
    ("what", "air", "code", "hours"),
    [("off", 12, "too_cold", 48), ("away", 16, "too_cold", 48), ("boost", 25, "too_warm", 12)],
)
def test_a_mode_and_the_recovery_from_it_raise_no_finding(home, choose, what, air, code, hours):
    values = {
        "off": True,
        "away": {"setpoint": 15, "until": home.now + 4 * HOUR},
        "boost": {"kelvin": 4, "minutes": 240},
    }
    choose(what, "living", values[what])
    home.run(240, {"air": air})
    if what == "off":
        choose("off", "living", False)
    home.now += (hours - 4) * HOUR
    home.restart()
    home.join()
    home.run(235, {"air": air})
    assert home.gateway.findings(True) == []
    home.run(190, {"air": air})
    assert home.codes() == [(code, "living")]


def test_frost_is_reported_even_when_off_and_cold_as_soon_as_the_room_has_been_warm(home, choose):
    choose("off", "living", True)
    home.run(15, {"air": 3.0, "setpoint": 7})
    assert home.codes() == [("too_cold", "living")]
    choose("off", "living", False)
    home.run(40)
    assert home.codes() == []
    home.run(185, {"air": 18.0})
    assert home.codes() == [("too_cold", "living")]


def test_air_that_min_floor_may_heat_is_not_too_warm(home):
    home.restart(SITE.replace("setpoint = 21", "setpoint = 21\nmin_floor = 26\nmax_air = 25"))
    home.join()
    assert {"min_floor": 26, "max_air": 25}.items() <= home.bodies["zone/living"].items()
    home.run(185, {"air": 25.0})
    assert home.codes() == []
    home.run(185, {"air": 26.5})
    assert home.codes() == [("too_warm", "living")]


@pytest.mark.parametrize(
    ("keys", "fault"),
    [
        ("min_floor = 28.5", "min_floor: must be at least 1 K below max_floor"),
        ("max_air = 24", "max_air: only limits"),
        ("min_floor = 24\nmax_air = 30", "max_air: is above max_floor"),
        ("min_floor = 24\nmax_air = 22", "max_air: must be above setpoint"),
    ],
)
def test_limits_that_contradict_each_other_are_refused(keys, fault):
    with pytest.raises(InputError, match=rf"line \d+: zones.bath.{fault}"):
        parse_site(SITE + keys)


def test_merged_samples_are_counted_once(home, web):
    home.join()
    home.sample(merged=1)
    assert web.get("/nodes").json()[0]["thinned"] is None
    home.sample(merged=4, span=1200)
    home.sample(merged=2, span=600)
    home.send("sample", report(home.now, seq=home.seq, merged=2, span=600))
    thinned = {"samples": 2, "originals": 6, "longest_span": 1200, "last": home.now}
    assert web.get("/nodes").json()[0]["thinned"] == thinned
