"""Functional heating and drying on a phone, down to the real firmware."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from gateway.fake_node import SITE, START
from ondol_gateway.site import parse_site
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.weather import generated
from web_servers import pages_of


@pytest.fixture
def bench():
    site = parse_site(SITE, "site.toml")
    with closing(House(site, generated(site, 1), START, None, 1)) as house, Bench(site, house) as bench:
        run(bench, 6)
        yield bench


@pytest.fixture
def address(bench):
    with pages_of(bench.gateway) as address:
        yield address


def run(bench, minutes):
    for _ in range(minutes):
        bench.step()


def test_start_follow_stop_and_measure(page, bench, poll):
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto("/#/commissioning?step=drying")
    page.get_by_label("Laid on").fill("2025-01-01")
    page.get_by_label("The floors are uncovered").check()
    page.get_by_role("button", name="Start the programme").click()
    expect(page.get_by_text("heating may start on 2025-01-22")).to_be_visible()
    page.get_by_label("Laid on").fill("2024-12-01")
    page.get_by_text("Profile, limits and rooms").click()
    page.get_by_label("Own profile").fill("25, 35")
    page.get_by_role("button", name="Start the programme").click()
    expect(page.get_by_role("button", name="Stop the programme")).to_be_visible()
    run(bench, 150)
    poll()
    expect(page.get_by_text("Set the supply to 25 °C now")).to_be_visible()
    expect(page.get_by_role("table", name="Deviations")).to_contain_text("Water off target")
    page.get_by_label("Place").fill("hall")
    page.get_by_label("Moisture, CM-%").fill("1.7")
    page.get_by_role("button", name="Record the reading").click()
    expect(page.get_by_role("table", name="Moisture readings")).to_contain_text("Dry: the limit is 1.8")
    run(bench, 1)
    poll()
    expect(page.get_by_text("Fitted to the wettest reading of 1 day")).to_be_visible()
    expect(page.get_by_text("It never replaces the moisture measurement")).to_be_visible()
    expect(page.get_by_role("img", name="Estimated and measured moisture")).to_be_visible()
    page.once("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Stop the programme").click()
    expect(page.get_by_role("button", name="Start the programme")).to_be_visible()
    run(bench, 10)
    assert bench.gateway.nodes["node1"].programme.done
    assert bench.gateway.commissioning.step("drying").state == "passed"
