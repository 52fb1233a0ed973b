"""Away, boost and off, from the pages to the real firmware, on a bench whose clock the test holds."""

from contextlib import closing

import pytest
from playwright.sync_api import expect

from dashboards.test_awkward_home import HOSTILE, PUNCTUATED, SITE, START
from ondol_gateway.site import parse_site
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.weather import generated
from web_servers import pages_of


@pytest.fixture
def bench():
    site = parse_site(SITE, "awkward.toml")
    with closing(House(site, generated(site, 1), START, None, 1)) as house, Bench(site, house, live_s=60) as bench:
        run(bench, 3)
        yield bench


@pytest.fixture
def address(bench):
    with pages_of(bench.gateway) as address:
        yield address


def run(bench, minutes):
    """The setpoints that the firmware itself reports after so long."""
    for _ in range(minutes):
        bench.step()
    return [bench.gateway.node_of[name].states[name].report.setpoint for name in (HOSTILE, PUNCTUATED)]


def test_away_reaches_the_firmware_and_ends_by_itself(page, bench, poll):
    page.goto("/")
    page.get_by_role("button", name="Going away").press("Enter")
    page.get_by_label("Warm again by").fill("2025-01-16T13:00")
    page.get_by_label("Warm again by").press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("Not saved. The time of return has already passed")
    page.get_by_label("Warm again by").fill("2025-01-16T14:00")  # in Kolkata, half an hour after the start
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("region", name="Away")).to_contain_text("Whole home: away at 15.0°, warm again by 14:00.")
    expect(page.get_by_role("button", name="Going away")).to_be_focused()
    expect(page.locator(".mode")).to_have_text(["Away at 15.0° until 14:00"] * 2)
    assert run(bench, 3) == [15, 15]

    sent = bench.gateway.household.zone_document(HOSTILE)
    assert run(bench, 28) == [21, 21]
    assert bench.gateway.household.zone_document(HOSTILE) == sent
    poll()
    expect(page.locator(".mode:visible, .absences li")).to_have_count(0)

    page.get_by_role("button", name="Going away").click()
    page.get_by_role("combobox", name="Rooms").select_option(HOSTILE)
    page.get_by_role("button", name="Save").click()
    end = page.get_by_role("button", name=f"End away: {HOSTILE}")
    expect(end).to_be_visible()
    assert run(bench, 3) == [15, 21]
    end.press("Enter")
    expect(page.get_by_role("button", name="Going away")).to_be_focused()
    assert run(bench, 3) == [21, 21]


def test_boost_and_off_reach_the_firmware(page, bench, poll):
    page.goto("/")
    page.get_by_role("article").get_by_role("link", name=HOSTILE).click()
    page.get_by_role("button", name="Turn off").press("Enter")
    expect(page.get_by_role("button", name="Turn on")).to_be_focused()
    assert run(bench, 3) == [7, 21]

    page.get_by_label("Warmer by").select_option("3")
    page.get_by_role("combobox", name="For").select_option("1")
    page.get_by_role("button", name="Start boost").press("Enter")
    expect(page.get_by_role("button", name="End boost")).to_be_focused()
    expect(page.locator(".mode")).to_contain_text("Boost at 24.0° until 14:3")
    assert run(bench, 3) == [24, 21]
    assert run(bench, 60) == [7, 21]
    poll()
    expect(page.locator(".mode")).to_have_text("Off, with frost protection")
    expect(page.get_by_text("Off, with frost protection")).to_have_count(1)

    page.route("**/api/zones/off", lambda route: route.abort())
    page.get_by_role("button", name="Turn on").click()
    expect(page.get_by_text("Not saved. The gateway did not answer.")).to_be_visible()
    page.unroute("**/api/zones/off")
    page.get_by_role("button", name="Turn on").click()
    expect(page.get_by_role("button", name="Turn off")).to_be_visible()
    assert run(bench, 3) == [21, 21]
