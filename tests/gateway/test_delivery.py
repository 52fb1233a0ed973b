"""Heat is counted where the water went, against the built-in house's true heat."""

from contextlib import closing

import pytest
from msgspec import convert

from gateway.fake_node import SITE, START, report
from ondol_gateway.store.reports import Sample
from ondol_gateway.store.samples import Placed, add_samples
from ondol_hil.house import House
from ondol_hil.weather import generated
from ondol_models.floor_model import WATER_HEAT

TEXT = SITE.replace("area = 36", "area = 36\ndesign_flow = 4").replace("area = 10", "area = 14\ndesign_flow = 1.8")
TEXT = TEXT.replace("heat_pump", "district") + "[prices]\nprice = 0.2\n"
BEGINS = 5
# The hours of the run, and what goes wrong
FAULTS = {
    "no_flow": (16, lambda house: house.stick_valve("bath", 0)),
    "stuck_open": (22, lambda house: house.stick_valve("bath", 1)),
    "low_flow": (44, lambda house: house.throttle("bath", 0.2)),
    "swapped_loops": (30, lambda house: house.swap_loops("bath", "living")),
    "no_heat": (11, lambda house: house.force_supply(21)),
}


def live(home, hours, fault, *, meter):
    """Each room's true kWh under valves on a timer. From the fault on, the node believes in 45 W/m² when open."""
    gateway = home.gateway
    site = gateway.home.site
    with closing(House(site, generated(site, 1), START, None, 1, errors=0.3)) as house:
        truth, was_on = dict.fromkeys(site.zones, 0.0), dict.fromkeys(site.zones, 0.0)
        for step in range(hours * 12):
            before = house.truth()
            if step == BEGINS * 12:
                fault(house)
            valves, flow = {"living": float(step % 24 < 16), "bath": float((step + 12) % 24 < 14)}, 0.0
            for _ in range(5):
                house.command({"valves": valves, "pump": 1})
                reading = house.read()
                flow += reading["flow"] / 5
            body = report(reading["time"], seq=step, supply=reading["supply"], flow=flow if meter else None)
            for name, valve in valves.items():
                kwh = max(house.truth()[name].heat_kwh - before[name].heat_kwh, 0)
                truth[name] += kwh
                opening, was_on[name] = valve + (0.75 if was_on[name] else 0.65) * (was_on[name] - valve), valve
                heat = 45 * valve if step >= BEGINS * 12 else 12000 * kwh / site.zones[name].area
                body["zones"][name] |= reading["zones"][name] | {"valve": valve, "opening": opening, "heat": heat}
            with gateway.home.database.writer as db:
                add_samples(
                    db, "node1", [Placed(convert({"v": 1, "boot": 7, **body}, Sample, strict=False), body["time"], 0)]
                )
            if step % 12 == 11:
                home.now = gateway.home.now = body["time"]
                gateway.update_totals()  # before the fault is known, as when a page is open
                gateway.monitor.run(home.now)
        home.send("live", body)
        return truth


def totals(web, column="heat"):
    while (answer := web.get("/energy?days=4").json())["behind"]:
        pass
    return {zone["name"]: sum(filter(None, zone[column])) for zone in answer["zones"]}


@pytest.fixture
def home(home):
    home.restart(TEXT)
    return home


@pytest.mark.parametrize("meter", [True, pytest.param(False, marks=pytest.mark.peers)])
@pytest.mark.parametrize("code", FAULTS)
def test_a_known_fault_corrects_the_energy_from_its_start(home, web, code, meter):
    truth = live(home, *FAULTS[code], meter=meter)
    assert web.get("/zones").json()[1]["fault"] == code
    counted, chart = totals(web), web.get(f"/history?zone=bath&start={START}&points=2000").json()
    assert counted["bath"] == pytest.approx(truth["bath"], rel=0.15, abs=0.2)
    if meter:
        assert counted["living"] == pytest.approx(truth["living"], rel=0.1)
    else:
        assert sum(chart["heat"]) / 12000 == pytest.approx(counted["bath"], abs=0.02)
    assert totals(web, "cost")["bath"] == pytest.approx(0.2 * counted["bath"], abs=0.01)
    corrected = home.query("SELECT zone, start, estimated + metered FROM hours ORDER BY 1, 2")
    with home.gateway.home.database.writer as db:
        db.execute("UPDATE rolled_up SET basis = ''")
    totals(web)
    afresh = home.query("SELECT zone, start, estimated + metered FROM hours ORDER BY 1, 2")
    assert [row[2] for row in corrected] == pytest.approx([row[2] for row in afresh], abs=20)


def test_a_room_without_flow_is_not_shown_as_heated_and_is_expected_to_cool(home, web):
    live(home, *FAULTS["no_flow"], meter=False)
    room = web.get("/zones").json()[1]
    assert [room[key] for key in ("valve", "heating", "heat", "reason")] == [1, False, 0, "no water flows"]
    forecast = web.get("/forecast?zone=bath").json()
    assert set(forecast["heat"]) == {0}
    assert forecast["air"][23] < room["air"] - 0.5
    assert max(web.get("/forecast?zone=living").json()["heat"]) > 0
    home.restart(TEXT)
    home.process()
    assert [(flow.zone, flow.fault) for flow in home.gateway.home.loop_flows] == [("bath", "no_flow")]


def test_the_meters_steps_share_the_flow_of_a_loop_that_runs_wide_open(home, web):
    truth = live(home, 40, lambda house: house.throttle("bath", 1.9), meter=True)
    assert totals(web) == pytest.approx(truth, rel=0.1)


def test_a_return_that_is_colder_than_its_floor_gets_no_share_of_the_flow(home, web):
    home.join()
    home.run(60, {"opening": 1.0, "return": 19.0}, flow=1.8)
    assert totals(web) == {"living": 0, "bath": pytest.approx(1.8 * WATER_HEAT * 5 / 1000, abs=0.001)}
