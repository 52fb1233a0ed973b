"""Functional heating through the real firmware, broker and gateway, with a power cut and a gateway outage."""

import json
from contextlib import closing
from functools import partial

import pytest

from ondol_dashboards.handover import heating
from ondol_gateway.commissioning.screed.profile import ProgrammeForm
from ondol_gateway.site import parse_site
from ondol_hil.faults.kinds import GatewayKill, PowerCut
from ondol_hil.faults.staging import FaultBench
from ondol_hil.house import House
from ondol_hil.weather import generated
from support import require

HOUR, DAY = 3600, 86400
START = 1736121600
SITE = """
name = "New build"
timezone = "Europe/Brussels"
latitude = 50.8
longitude = 4.4

[source]
kind = "heat_pump"
design_outdoor = -8
design_supply = 35
max_supply = 40
controls_supply = true

[floors.bare]
below = "ground"
pipe = { spacing_mm = 150, outer_diameter_mm = 16, wall_mm = 2, depth_mm = 53 }
layers = [{ material = "screed", thickness_mm = 65 }, { material = "eps", thickness_mm = 100 }]

[zones.living]
floor = "bare"
area = 30
setpoint = 20
"""


def start(gateway):
    gateway.commissioning.step("heating").actions()["start"][1](
        ProgrammeForm(uncovered=True, laid="2024-12-01", peak=45)
    )


def write_view(path, gateway):
    path.write_text(json.dumps(gateway.commissioning.step("heating").view()))


@pytest.mark.peers
def test_it_survives_a_power_cut_on_day_2_and_a_gateway_outage_on_day_5(tmp_path):
    require("micropython")
    site = parse_site(SITE, "site.toml")
    cut = PowerCut(at=DAY + 6 * HOUR, until=DAY + 8 * HOUR)
    outage = GatewayKill(at=4 * DAY + 14 * HOUR, until=5 * DAY + 8 * HOUR)  # across the end of the day
    supplies = []
    with (
        closing(House(site, generated(site, 1), START, None, 1)) as house,
        FaultBench(site, house, [cut, outage]) as bench,
    ):
        for minute in range(7 * 1440 + 5 * 60):
            if minute == 10:
                bench.choices.append(start)
            bench.step()
            supplies.append(house.supply)
        bench.choices.append(partial(write_view, tmp_path / "view.json"))
        bench.step()
        findings = bench.gateway.findings(include_cleared=True)
        with bench.gateway.database() as db:
            learned = db.execute("SELECT count(*) FROM models WHERE origin = 'calibration'").fetchone()[0]

    view = json.loads((tmp_path / "view.json").read_text())
    run = view["run"]
    assert view["state"] == "passed", view["summary"]
    assert sum(abs(supply - 45) < 3 for supply in supplies) / 1440 == pytest.approx(4, abs=0.05)
    assert supplies[-1] < 40
    assert run["ended"] - run["started"] == pytest.approx(7 * DAY + 2 * HOUR, abs=HOUR)
    days = run["manifolds"][0]["days"]
    assert [day["result"] for day in days] == ["held"] * 7
    assert [day["mean"] for day in days] == pytest.approx([25] * 3 + [45] * 4, abs=1)
    assert [(d["kind"], d["day"]) for d in run["deviations"]] == [("power_cut", 2), ("gateway_outage", 5)]
    for deviation, fault in zip(run["deviations"], (cut, outage), strict=True):
        assert (deviation["start"] - START, deviation["end"] - START) == pytest.approx((fault.at, fault.until), abs=360)
    charted = [row for row in run["manifolds"][0]["chart"] if outage.at < row[0] - START < outage.until]
    assert len(charted) >= 17

    section = "".join(block.html for block in heating.blocks(view, site))
    log = section[section.index("Deviations") :]
    places = [log.index(words) for words in ("Day 2", "Power cut", "Day 5", "Gateway outage")]
    assert places == sorted(places)
    assert "<svg" in section
    assert {finding["code"] for finding in findings} == {"node_offline"}
    assert learned == 0
