"""The pressure record, the orders of the step test and the parties, through the API."""

import pytest

from ondol_gateway.commissioning.step_test import StepTestForm

TEST = {"pressure": 5, "hours": 24, "drop": 0.1, "who": "Fitter"}
AIR = {"medium": "air", "pressure": 3, "min_pressure": 2, "max_pressure": 3, "min_hours": 1, "max_drop": 0.1}


def test_a_pressure_test_is_held_to_its_limits_and_a_failure_stays_on_record(home, web):
    home.join()
    cases = [({"drop": 0.3}, "drop"), ({"leaks": True}, "leak"), ({"pressure": 3}, "less"), ({"pressure": 7}, "more")]
    for change, word in [*cases, ({"hours": 1}, "shorter")]:
        view = web.post("commissioning/pressure/record", json=TEST | change).json()
        assert view["state"] == "failed"
        assert word in view["summary"]
    for change in ({}, {"drop": 0.2}, {"drop": 0.3, "max_drop": 0.5}, AIR):
        view = web.post("commissioning/pressure/record", json=TEST | change).json()
        assert view["state"] == "passed"
    assert [bool(test["objections"]) for test in view["tests"]] == [True] * 5 + [False] * 4
    assert view["tests"][-1]["day"] == "2025-01-06"


def test_an_impossible_pressure_record_is_refused(home, web):
    home.join()
    wrong = [{"medium": "air"}, {"drop": 6}, {"who": " "}, {"day": "2025-01-07"}, {"day": "01/02/2024"}, {"day": 0}]
    for change in [*wrong, {"min_pressure": 7}, {"pressure": 500}]:
        assert web.post("commissioning/pressure/record", json=TEST | change).status_code == 422, change
    assert web.get("commissioning/pressure").json()["state"] == "to_do"


def test_the_step_test_needs_its_nodes_and_gives_the_floor_back_when_stopped(home, web):
    home.process()
    assert "no contact with node1" in web.post("commissioning/step_test/start", json={}).text
    home.join()
    assert "does not control" in web.post("commissioning/step_test/start", json={"supply": 30}).text
    assert web.post("commissioning/step_test/start", json={}).json()["hours_left"] == 12
    assert "is running" in web.post("commissioning/step_test/start", json={}).text
    home.run(20)
    assert home.bodies["force"]["valves"] == {"living": True, "bath": True}
    assert web.post("commissioning/step_test/stop", json={}).json()["state"] == "failed"
    home.run(5)
    assert home.bodies["force"]["valves"] == {}


@pytest.mark.parametrize(
    ("living", "cause"), [({"air": None}, "was not recorded"), ({"opening": 0.0}, "valve was hardly open")]
)
def test_the_step_test_outlives_a_restart_and_adopts_nothing_from_useless_data(home, living, cause):
    home.join()
    home.gateway.commissioning.step("step_test").actions()["start"][1](StepTestForm(heat_hours=2, coast_hours=2))
    home.run(60, living)
    home.restart()
    home.process()
    home.join()
    for minutes, heating in ((55, True), (120, False), (60, True), (60, False)):
        home.run(minutes, living)
        assert home.bodies["force"]["valves"] == {"living": heating, "bath": heating}
        assert home.now < home.bodies["force"]["until"] <= home.now + 3600
    home.run(30, living)
    view = home.gateway.commissioning.step("step_test").view()
    assert view["state"] == "failed"
    assert cause in view["rooms"]["living"]["model"]
    assert "not adopted" in view["rooms"]["bath"]["model"]  # its readings never moved
    assert home.query("SELECT count(*) FROM models WHERE origin = 'calibration' AND adopted") == [(0,)]
