"""A finding is declared in one file, and stored as a key with parameters."""

import json
import sys
from dataclasses import replace

import pytest

from ondol_gateway import findings
from ondol_gateway.findings import catalogue, wording
from ondol_gateway.findings.comfort import FLOOR_TOO_HOT

NEW = """
from ondol_gateway.findings.needs import OUTDOOR
from ondol_gateway.findings.verdicts import Rule, Verdict
from ondol_gateway.findings.wording import celsius, say

ARCTIC = Rule("arctic", "info", "It is arctic", "Stay in.", {"cold": "It is {outdoor:.1f}."}, home_needs=(OUTDOOR,))

def checks(situation):
    for node in situation.nodes:
        if node.report and node.report.outdoor < -30:
            yield Verdict(ARCTIC, None, say("cold", outdoor=celsius(node.report.outdoor)), node.id)
"""


@pytest.fixture
def new_finding(tmp_path_factory, monkeypatch):
    folder = tmp_path_factory.mktemp("findings")
    (folder / "arctic.py").write_text(NEW)
    monkeypatch.setattr(findings, "__path__", [*findings.__path__, str(folder)])
    monkeypatch.setattr(catalogue, "MODULES", [*catalogue.MODULES, "arctic"])
    catalogue.rules.cache_clear()
    yield
    catalogue.rules.cache_clear()
    del sys.modules["ondol_gateway.findings.arctic"]


def test_a_new_finding_takes_one_file_and_one_line(new_finding, home, web):
    home.join()
    home.run(5, outdoor=-35.0)
    [finding] = web.get("/findings").json()
    assert [finding[key] for key in ("title", "message", "advice")] == ["It is arctic", "It is -35.0 °C.", "Stay in."]
    assert [check["made"] for check in web.get("/checks").json() if check["code"] == "arctic"] == [True]
    home.run(5)
    assert home.codes() == []


def test_words_and_units_are_chosen_when_a_finding_is_shown(home, monkeypatch):
    home.join()
    home.run(20, {"surface": 31.0})
    [(stored,)] = home.query("SELECT wording FROM findings")
    assert json.loads(stored)["message"]["parameters"]["surface"] == {"kind": "temperature", "value": 31.0}
    english = "The floor in living has reached about 31.0 °C, above its limit of 29 °C."
    assert home.gateway.findings()[0]["message"] == english
    monkeypatch.setitem(wording.UNITS, "temperature", (1, "Grad"))
    monkeypatch.setitem(catalogue.rules(), "floor_too_hot", replace(FLOOR_TOO_HOT, texts={"hot": "{zone}: {surface}"}))
    assert home.gateway.findings()[0]["message"] == "living: 31 Grad"
    monkeypatch.setitem(catalogue.rules(), "floor_too_hot", replace(FLOOR_TOO_HOT, texts={}))
    assert home.gateway.findings()[0]["message"] == english  # as for a key that a later version stored


def test_a_name_with_braces_stays_text():
    phrase = wording.say("in", zones=["{a}", "b"], flow=wording.quantity("flow", 2.4 / 60000))
    assert wording.render(phrase, {"in": "{zones}: {flow}"}) == "{a}, b: 2.4 l/min"
