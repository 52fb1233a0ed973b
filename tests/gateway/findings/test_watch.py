"""Detectors in a running gateway."""

from gateway.fake_node import SEIZED, START
from ondol_gateway.control import zone_models
from ondol_gateway.findings import watch
from ondol_models.errors import InputError


def test_a_seized_valve_is_the_only_finding_outlives_a_restart_and_is_not_learned(home, monkeypatch):
    logs = []

    def calibrate(log, prior, running):
        logs.append(log)
        raise InputError("too little data")

    monkeypatch.setattr(zone_models, "calibrate", calibrate)
    home.join()
    home.run(300)
    home.seize(330)
    [finding] = home.gateway.findings()
    assert (finding["code"], finding["zone"]) == ("no_flow", "living")
    home.restart()
    home.join()
    home.run(5, SEIZED)
    assert home.gateway.findings() == [finding]
    home.now += 3 * 86400
    home.join()
    living, bath = sorted(logs, key=lambda log: log["setpoint"].iloc[0])  # zones are calibrated side by side
    assert START < living.index[-1].timestamp() <= START + 300 * 60
    assert len(bath) == 127
    monkeypatch.setattr(watch, "REPLAY_S", 600)  # the evidence is older than what a restart replays
    home.restart()
    home.join()
    home.run(5, SEIZED)
    assert finding in home.gateway.findings()


def test_a_hot_supply_is_critical_at_once_and_one_finding_when_it_recurs(home):
    home.join()
    for alarms, severity in [(["supply_too_hot"], "critical"), ([], "warning"), (["supply_too_hot"], "critical")]:
        home.run(5, alarms=alarms)
        [finding] = home.gateway.findings(True)
        assert (finding["code"], finding["zone"], finding["severity"]) == ("supply_too_hot", None, severity)
    home.now += 27 * 3600
    home.run(5)
    assert home.codes() == []


def test_rejected_readings_are_reported_once_they_recur_and_until_a_quiet_day(home):
    home.join()
    home.run(15, {"rejected": 2})
    assert home.codes() == []
    home.run(5, {"rejected": 1})
    [finding] = home.gateway.findings()
    assert (finding["code"], finding["zone"]) == ("sensor_glitch", "living")
    assert "7 impossible readings" in finding["message"]
    home.now += 86400
    home.run(5)
    assert home.codes() == []


def test_a_sensor_that_gives_only_nonsense_is_lost_and_not_also_glitching(home):
    home.join()
    for _ in range(2):
        home.run(10, {"rejected": 5})
        home.run(30, {"rejected": 5, "air": None, "lost": ["air"]})
        home.run(5, {"rejected": 2})
        home.run(20)
    assert {finding["code"] for finding in home.gateway.findings(True)} == {"sensor_lost"}
