import pytest

from gateway.fake_node import SITE, START, report
from ondol_gateway.nodes.reason_words import WORDS, reason_words
from ondol_node.reasons import REASONS


@pytest.mark.parametrize(
    ("code", "trouble", "borderline", "minutes"),
    [
        ("too_cold", {"air": 19.0}, {"air": 20.0}, 180),
        ("too_cold", {"air": 3.0}, {"air": 20.0}, 10),
        ("too_warm", {"air": 24.0}, {"air": 23.0}, 180),
        ("floor_too_hot", {"surface": 31.0}, {"surface": 29.5}, 15),
        ("sensor_lost", {"lost": ["floor"]}, {"lost": ["floor"]}, 0),
    ],
)
def test_lasting_trouble_is_one_finding_that_outlives_a_restart_and_clears_itself(
    home, code, trouble, borderline, minutes
):
    home.join()
    home.run(minutes, trouble)
    assert home.codes() == []
    home.run(5, trouble)
    [finding] = home.gateway.findings()
    assert (finding["code"], finding["zone"], finding["raised"]) == (code, "living", home.now)
    assert "living" in finding["message"]
    home.run(5)
    home.run(40, borderline)
    home.restart()
    home.idle(14)
    home.run(5, trouble)
    assert home.gateway.findings(True) == [finding]
    home.run(35)
    assert home.codes() == []
    assert len(home.gateway.findings(True)) == 1


def test_a_setback_and_a_summer_day_are_not_too_warm(home):
    home.join()
    home.run(200, {"air": 21.0, "setpoint": 16})
    home.run(200, {"air": 27.0}, outdoor=28.0)
    assert home.codes() == []


def test_each_lost_sensor_has_its_own_finding(home):
    home.join()
    home.run(5, {"air": None, "lost": ["air", "return"]}, lost=["outdoor"])
    assert [(f["zone"], f["subject"]) for f in home.gateway.findings()] == [
        ("living", "air"),
        ("living", "return"),
        (None, "node1/outdoor"),
    ]


def test_a_silent_node_is_offline_and_nothing_else_until_it_speaks(home):
    home.join()
    home.run(5, {"air": 15.0})
    home.idle(14)
    assert home.codes() == []
    home.idle(300)
    home.restart()
    home.idle(5)
    assert home.codes() == [("node_offline", None)]
    home.run(5)
    assert home.codes() == []
    assert len(home.gateway.findings(True)) == 1


@pytest.mark.parametrize("restart", [True, False])
def test_the_gateways_own_absence_is_not_blamed_on_the_node(home, restart):
    home.join()
    home.run(5)
    if restart:
        home.restart()
    home.now += 86400
    home.idle(6)
    home.send("sample", report(START + 600, {"lost": ["air"]}, seq=2))  # a backlog is no news
    home.run(5)
    assert home.gateway.findings(True) == []


def test_a_finding_goes_with_its_zone(home):
    home.join()
    home.run(5, {"lost": ["air"]})
    home.restart(SITE.replace("zones.living", "zones.lounge"))
    home.idle(11)
    assert home.codes() == []


def test_every_reason_has_words_and_times_are_local():
    assert set(WORDS) == set(REASONS)
    assert reason_words("preheating", START + 5 * 3600, "Europe/Brussels") == "warming up for 06:00"
