"""A gateway that starts on a long history."""

from gateway.fake_node import SEIZED, SITE, report
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_gateway.findings import monitor
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import parse_site


def test_history_is_taken_in_pieces_while_alarms_are_raised_and_nothing_is_cleared_or_learned(home, monkeypatch):
    home.join()
    home.run(300)
    home.seize(330)
    [seized], spans = home.gateway.findings(), home.gateway.monitor.suspect_spans("living")
    home.gateway.stop()
    calibrations = []
    monkeypatch.setattr(monitor, "PIECE_SAMPLES", 10)
    monkeypatch.setattr(ZoneModelKeeper, "calibrate_if_due", lambda self, _: calibrations.append(self._suspect_spans()))
    site = parse_site(SITE, "site.toml")
    gateway = home.gateway = Gateway(site, home.folder, host="127.0.0.1", port=home.port, background_jobs=True)
    gateway.start()
    home.node.publish("live", report(home.now + 1, SEIZED, alarms=["supply_too_hot"]))
    turns = 0
    while gateway.monitor.catching_up:
        assert calibrations == []
        gateway.process(home.now + 1, expect=1, timeout=10)
        turns += 1
        assert gateway.findings()[0] == seized
        assert home.codes()[1:] == [("supply_too_hot", None)]
    assert turns == 13  # of 126 samples
    gateway.process(home.now + 1)
    assert spans
    assert calibrations[0] == spans
