"""The gateway's plan in the whole loop."""

from contextlib import closing, contextmanager
from dataclasses import replace
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from hil.test_loop import SITE, START, TWO_NODES
from ondol_gateway.service.app import create_app
from ondol_gateway.site import parse_site
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.house.services import ForecastService
from ondol_hil.weather import generated
from web_servers import api_of

PRICES = [0.5 if 16 <= hour < 20 else 0.2 for hour in range(24)]


@contextmanager
def loop(text, prices=None):
    site = parse_site(text, "site")
    with (
        closing(House(site, generated(site, 1), START, None, 1, prices=prices)) as house,
        Bench(site, house) as bench,
        api_of(create_app(bench.gateway)) as api,
    ):
        yield house, bench, api


def run(bench, minutes):
    for _ in range(minutes):
        bench.step()


def test_two_nodes_dodge_the_peak_price_on_one_planned_supply():
    with loop(TWO_NODES.replace("max_supply", "controls_supply = true\nmax_supply"), PRICES) as (house, bench, api):
        heat, supply, air, reasons = [], [], [], set()
        for _ in range(24):
            run(bench, 60)
            heat.append(sum(room.heat_kwh for room in house.truth().values()))
            supply.append(bench.last_command["supply_set"])
            air.append(house.truth()["living"].air)
            reasons |= {zone["reason"] for zone in api.get("/zones").json()}
        hourly = np.diff(heat, prepend=0)
        assert hourly[15:19].mean() < 0.25 * hourly.mean()  # Brussels is an hour ahead
        assert np.ptp(supply) > 3
        assert np.abs(np.array(air) - 21).max() < 1
        assert {"waiting for a lower price", "storing heat while it is cheap"} <= reasons
        assert all(node.documents.is_held("plan") for node in bench.gateway.nodes.values())

        before = bench.last_command["supply_set"]
        bench.gateway.set_setpoint("living", 24)
        run(bench, 7)
        assert bench.last_command["supply_set"] > before + 3


def test_with_nothing_to_choose_a_plan_is_only_shown():
    with loop(SITE) as (house, bench, api):
        assert api.get("/forecast", params={"zone": "living"}).json()["air"] == []
        run(bench, 6 * 60)
        assert not bench.gateway.nodes["node1"].documents.is_held("plan")
        forecast = api.get("/forecast", params={"zone": "living"}).json()
        assert {len(column) for column in forecast.values()} == {36}
        assert forecast["price"][0] is None
        assert forecast["uncertainty"][0] < forecast["uncertainty"][-1]
        run(bench, (forecast["time"][2] - bench.gateway.home.now) // 60)
        assert house.truth()["living"].air == pytest.approx(forecast["air"][2], abs=0.4)
        assert api.get("/forecast", params={"zone": "attic"}).status_code == 404


@pytest.mark.peers
def test_in_a_fog_that_was_forecast_as_sun_the_supply_rises_and_nothing_is_found():
    site = parse_site(SITE.replace("max_supply", "controls_supply = true\nmax_supply"), "site")
    year = generated(site, 1)
    hours = np.arange(len(year.outdoor))
    sun = 350 * np.maximum(np.sin((hours % 24 - 8) / 8.5 * np.pi), 0)
    fine = replace(year, outdoor=np.full(len(hours), 9.0), solar=sun)
    fog = np.clip((hours - (START - 1_735_689_600) / 3600 - 12) / 3, 0, 1)
    house = House(site, replace(fine, outdoor=9 - 10 * fog, solar=sun * (1 - 0.93 * fog)), START, None, 1)
    house._services = ForecastService(fine, ZoneInfo(site.timezone), None, np.random.default_rng(1))
    supply, air = [], []
    with closing(house), Bench(site, house) as bench:
        for _ in range(48):
            run(bench, 60)
            supply.append(bench.last_command["supply_set"])
            air.append(house.truth()["living"].air)
        assert bench.gateway.findings(True) == []
    assert np.mean(supply[24:]) > np.mean(supply[6:12]) + 2
    assert np.mean(air[24:]) > 20.6
