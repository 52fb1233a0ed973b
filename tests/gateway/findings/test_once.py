"""One cause gives one finding, once, and what it says stays true."""

import math

import pytest

from gateway.fake_node import SITE, START
from gateway.logged_home import analyzed
from ondol_gateway.site import parse_site

HOUR, DAY = 3600, 86400


@pytest.fixture
def findings(tmp_path):
    """Those of a room whose (air, valve) is given for each hour, logged every five minutes."""

    def of(days, room, floor=None):
        hours = [step / 12 for step in range(round(days * 288))]
        lines = []
        for hour in hours:
            (air, valve), noise = room(hour), 0.02 * math.sin(50 * hour)  # or the sensor would be stuck
            lines.append(
                (START + round(hour * HOUR), "living", air + noise, valve, 21, 2, floor(hour) if floor else "")
            )
        return analyzed(tmp_path, parse_site(SITE, "site.toml"), lines, "time zone air valve setpoint outdoor floor")

    return of


def bump(hour, begins, hours):
    """Rises from 0 to 1 and falls back, each day."""
    return math.sin(math.pi * into / hours) if (into := (hour - begins) % 24) < hours else 0


def aired(hour, opens, minutes):
    """The air of a room whose window was opened at an hour."""
    into, hours = hour - opens, minutes / 60
    return 21 if into < 0 else 21 - 5 * -math.expm1(-min(into, hours) / 0.2) * math.exp(-max(into - hours, 0) / 0.15)


def summary(findings):
    return [(each["code"], each["severity"], each["count"]) for each in findings]


@pytest.mark.parametrize(("begins", "depth", "days"), [(3, 3.0, (0, 1, 2, 3, 4)), (1, 2.4, (0, 1, 4))])
def test_a_room_that_is_cold_every_morning_is_one_finding_with_a_count(findings, begins, depth, days):
    [finding] = findings(5, lambda h: (21 - depth * bump(h, begins, 10) * (h // 24 in days), 0.5))
    assert summary([finding]) == [("too_cold", "warning", len(days))]
    assert finding["raised"] < START + DAY < START + 4 * DAY < finding["last_raised"] < finding["cleared"]
    assert f"down to {21 - depth:.1f} °C" in finding["message"]
    assert finding["message"].endswith(f"{len(days)} times.")


@pytest.mark.parametrize(("rise", "valve", "severity"), [(4, 0, "info"), (7, 0, "info"), (4, 0.5, "warning")])
def test_sunny_afternoons_are_one_note_unless_the_room_is_heated_too(findings, rise, valve, severity):
    found = findings(3, lambda h: (21 + rise * bump(h, 10, 10), valve))
    assert summary(found) == [("too_warm", severity, 3)]


def test_a_room_without_probes_that_stays_too_warm_all_night_is_a_warning(findings):
    assert summary(findings(1.5, lambda h: (min(21 + h, 25), 0))) == [("too_warm", "warning", 1)]


@pytest.mark.parametrize(("valve", "severity"), [(0, "info"), (0.3, "critical")])
def test_a_floor_that_only_the_sun_heats_is_a_note(findings, valve, severity):
    found = findings(1, lambda h: (21 + bump(h, 10, 8), valve), floor=lambda h: 24 + 18 * bump(h, 10, 8))
    assert summary(found) == [("floor_too_hot", severity, 1)]


@pytest.mark.parametrize(("fall", "severity"), [(1.95, "info"), (3, "warning")])
def test_a_room_that_only_stays_a_little_cooler_after_airing_has_no_window_left_open(findings, fall, severity):
    found = findings(0.3, lambda h: (21 - fall * min(max(h - 5, 0) / 0.17, 1), 0.5))
    assert summary(found) == [("window_open", severity, 1)]


@pytest.mark.parametrize(("opens", "minutes"), [(7, 10), (9.5, 25)])
def test_daily_airing_is_one_note_and_a_window_left_open_a_warning_of_its_own(findings, opens, minutes):
    def room(hour):
        return aired(hour % 24, opens, 100 if hour // 24 == 3 else minutes), 0.5

    note, warning = findings(5, room)
    assert summary([note, warning]) == [("window_open", "info", 4), ("window_open", "warning", 1)]
    assert 0 < warning["raised"] - (START + 3 * DAY + opens * HOUR) <= 900


def test_air_that_comes_back_slowly_on_a_coarse_sensor_is_no_window_left_open(findings):
    airs = [19.5] * 24 + [18.6, 17.5, 17.0, 17.0] + [17.0 + 0.2 * (step // 3) for step in range(2, 28)]
    found = findings(len(airs) / 288, lambda h: (round(airs[round(h * 12)] + 1.5, 1), 0.5))
    assert summary(found) == [("window_open", "info", 1)]
    assert found[0]["cleared"] is None or found[0]["cleared"] - found[0]["raised"] > HOUR


def test_windows_left_open_days_apart_are_each_raised_in_their_own_time(findings):
    found = findings(4, lambda h: (aired(h % 72, 8, 70), 0.5))
    assert [(each["severity"], (each["raised"] - START - 8 * HOUR) // 1800) for each in found] == [
        ("warning", 0),
        ("warning", 144),
    ]


@pytest.mark.parametrize(("first", "rate", "top"), [(11, 0.25, 21), (16, 0.12, 21), (12, 0.3, 17)])
def test_a_cold_house_that_is_warming_up_is_no_finding_unless_it_stalls(findings, first, rate, top):
    found = findings(2, lambda h: (round(min(first + rate * h, top), 2), 1 if first + rate * h < 21 else 0.5))
    assert [each["code"] for each in found if each["code"] == "too_cold" or top == 21] == ["too_cold"] * (top < 21)


def test_a_findings_words_follow_the_room(home):
    home.join()
    home.run(185, {"air": 19.0})
    assert "down to 19.0 °C" in home.gateway.findings()[0]["message"]
    home.run(5, {"air": 18.4})
    home.run(5, {"air": 19.2})
    assert "down to 18.4 °C" in home.gateway.findings()[0]["message"]
    assert "down to 18.4 °C" in home.query("SELECT message FROM findings")[0][0]
