"""What a finding carries, and what people can do with it."""

import pytest

from gateway.fake_node import SITE, START
from ondol_gateway.findings.catalogue import rules
from ondol_gateway.findings.costs import HeatPrice
from ondol_gateway.findings.heat_loss.detector import HEAT_LOSS_RISE
from ondol_gateway.findings.records import list_findings
from ondol_gateway.findings.tracker import Tracker
from ondol_gateway.findings.verdicts import Evidence, Verdict
from ondol_gateway.findings.water.loops import STUCK_OPEN
from ondol_gateway.findings.wording import quantity, say
from ondol_gateway.store.database import Database
from ondol_gateway.store.findings import FindingStore
from support import ROOT

STUCK = Verdict(STUCK_OPEN, "living", say("loop", zone="living"), evidence=Evidence(START, ("living",), ("air",)))


def test_every_code_that_can_be_raised_has_a_place_in_the_manual():
    codes = set(rules())
    assert len(codes) > 20
    manual = (ROOT / "docs/homeowner.md").read_text()
    assert [code for code in codes if f"`{code}`" not in manual] == []


def test_waste_is_counted_at_the_price_of_the_time_and_across_a_restart(tmp_path):
    database = Database(tmp_path, durable=False)
    phrase = say("rise", zone="a", share=quantity("share", 0.3))
    verdicts, now = [Verdict(HEAT_LOSS_RISE, "a", phrase, waste_w=500)], START
    for price in (0.1, 0.3):
        tracker = Tracker(store := FindingStore(database))
        for _ in range(25):  # two hours
            tracker.update(verdicts, now := now + 300, lambda price=price: HeatPrice(price, 0.2))
        store.save()
    tracker.update([], now + 300, lambda: HeatPrice(None, 0.2))
    [finding] = list_findings(store, True)
    database.close()
    assert [finding[key] for key in ("kwh_per_day", "cost_per_day", "kwh", "cost")] == [12, 2.4, 2, 0.4]


@pytest.mark.parametrize(("kind", "low", "high"), [("heat_pump", 3, 5), ("boiler", 0.8, 1)])
def test_a_valve_stuck_open_costs_what_the_source_takes_for_its_heat(home, kind, low, high):
    home.restart(SITE.replace("heat_pump", kind) + "[prices]\nprice = 0.3\n")
    home.join()
    home.gateway.monitor.watch.verdicts = lambda: [STUCK]
    home.run(60, {"air": 23.0})
    [finding] = home.gateway.findings()
    assert finding["code"] == "stuck_open"
    assert finding["kwh_per_day"] == pytest.approx(2 * home.gateway.models["living"].model.heat_loss * 0.024, rel=0.01)
    assert low < 0.3 * finding["kwh_per_day"] / finding["cost_per_day"] <= high
    assert 0 < finding["cost"] < finding["cost_per_day"]


def test_a_finding_is_quiet_until_its_snooze_ends_or_it_worsens(home, web):
    def state():
        [finding] = home.gateway.findings(True)
        return finding["acknowledged"], finding["snoozed_until"]

    home.join()
    home.run(185, {"air": 18.0})
    assert web.put("/findings/1", json={"snooze_hours": 0.25}).json()["snoozed_until"] == home.now + 900
    home.run(15, {"air": 18.0})
    assert state() == (False, None)
    web.put("/findings/1", json={"snooze_hours": 24, "acknowledged": True})
    until = home.now + 86400
    home.restart()
    home.join()
    home.run(5, {"air": 18.0})
    assert state() == (True, until)
    home.run(15, {"air": 3.0})
    assert state() == (False, None)


def test_bad_changes_are_refused(home, web):
    home.join()
    home.run(5, {"lost": ["floor"]})
    for body in ({}, {"snooze_hours": -1}, {"snooze_hours": 1e300}, {"acknowledged": "yes"}, {"snooze": 1}):
        assert web.put("/findings/1", json=body).status_code == 422
    assert web.put("/findings/2", json={"acknowledged": True}).status_code == 404
    assert web.get("/findings/2/evidence").status_code == 404
    home.run(20)
    assert "already cleared" in web.put("/findings/1", json={"acknowledged": True}).json()["detail"]


def test_a_restart_does_not_shorten_the_wait_before_clearing(home):
    home.join()
    home.run(20, {"surface": 31.0})
    home.restart()
    home.join()
    home.run(10)
    home.run(20, {"surface": 31.0})
    assert [finding["cleared"] for finding in home.gateway.findings(True)] == [None]


def test_evidence_shows_before_and_after_and_checks_say_what_they_lack(home, web):
    home.join()
    home.run(10)
    home.run(75, {"floor": None, "return": None, "surface": None, "lost": ["floor"]})
    chart = web.get("/findings/1/evidence").json()
    [series] = chart["series"]
    assert (series["zone"], series["role"], series["unit"]) == ("living", "floor", "°C")
    assert dict(zip(chart["time"], series["values"], strict=True)) == {
        START + 300 * row: 26 if row <= 2 else None for row in range(1, 18)
    }
    missing = {(check["code"], check["zone"]): check["missing"] for check in web.get("/checks").json()}
    assert missing["stuck_open", "living"] == "a return or floor probe"
    assert missing["stuck_open", "bath"] is None
    assert missing["low_flow", "bath"] == "design_flow in the site file"
