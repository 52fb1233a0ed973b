"""The pages over a real bench whose clock the test holds: hostile names, silence, and a slow or lost gateway."""

import re
from contextlib import closing
from datetime import UTC, datetime
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from ondol_gateway.site import parse_site
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.weather import generated
from web_servers import pages_of

HOSTILE = "<img src=x onerror=alert(1)>"
PUNCTUATED = "../a?b=c&d#e 100% ü"
START = int(datetime(2025, 1, 16, 8, tzinfo=UTC).timestamp())
SITE = f"""
name = "{HOSTILE}"
timezone = "Asia/Kolkata"
latitude = 34
longitude = 75
source = {{ kind = "boiler", design_outdoor = -8, design_supply = 35, max_supply = 45 }}
zones."{HOSTILE}" = {{ floor = "plain", area = 20, setpoint = 21 }}
zones."{PUNCTUATED}" = {{ floor = "plain", area = 20, setpoint = 21 }}

[floors.plain]
below = "heated"
pipe = {{ spacing_mm = 150, outer_diameter_mm = 16, wall_mm = 2, depth_mm = 50 }}
layers = [
  {{ name = "screed", thickness_mm = 65, conductivity = 1.2, density = 2000, specific_heat = 1000 }},
  {{ material = "eps", thickness_mm = 100 }},
]
"""


@pytest.fixture(scope="module")
def bench():
    site = parse_site(SITE, "awkward.toml")
    with closing(House(site, generated(site, 1), START, None, 1)) as house, Bench(site, house, live_s=60) as bench:
        for _ in range(31):
            bench.step()
        yield bench


@pytest.fixture(scope="module")
def address(bench):
    with pages_of(bench.gateway) as address:
        yield address


@pytest.fixture
def card(page, bench):
    bench.gateway.set_setpoint(HOSTILE, 21)
    for _ in range(2):
        bench.step()
    page.goto("/")
    card = page.get_by_role("article", name=HOSTILE)
    expect(card).to_be_visible()
    return card


def test_names_stay_text_and_every_page_fits_a_small_phone(page, card):
    def check():
        assert page.locator("img[src=x]").count() == 0
        assert page.evaluate("document.documentElement.scrollWidth") == 320

    page.set_viewport_size({"width": 320, "height": 640})
    expect(page.locator("#site-name")).to_have_text(HOSTILE)
    for name in (HOSTILE, PUNCTUATED):
        page.get_by_role("article", name=name).get_by_role("link").click()
        expect(page.get_by_role("heading", level=1)).to_have_text(name)
        expect(page.locator(".scatterlayer .trace").first).to_be_attached()
        check()
        page.go_back()
        expect(card).to_be_visible()
        check()
    page.goto("/#/room?name=%")
    expect(page.get_by_text("This home has no room of that name.")).to_be_visible()
    page.goto("/#/nowhere")
    expect(page.get_by_role("heading", level=1)).to_have_text("There is no such page")


def test_every_page_fits_a_small_phone_in_a_font_wider_than_any_common_one(page, card):
    page.set_viewport_size({"width": 320, "height": 640})
    page.evaluate("""() => {
        const sheet = new CSSStyleSheet();
        sheet.replaceSync("* { font-family: monospace !important; letter-spacing: 0.08em !important }");
        document.adoptedStyleSheets = [sheet];
    }""")
    widths = {}
    for route, last_drawn in [
        ("", "article"),
        (f"room?name={quote(HOSTILE)}", ".scatterlayer .trace"),
        ("energy", ".energy-totals dd"),
        ("findings", ".unchecked li"),
        ("system", ".rows li"),
        ("commissioning", ".steps li"),
        ("commissioning?step=setup", ".fields"),
    ]:
        page.goto(f"/#/{route}")
        expect(page.locator(last_drawn).first).to_be_attached()
        widths[route] = page.evaluate("document.documentElement.scrollWidth")
    assert widths == dict.fromkeys(widths, 320)


def test_times_follow_the_homes_clock_also_when_it_changes(page, card, bench):
    expect(page.locator("#clock")).to_have_text(f"Thu 16 Jan, 14:{(bench.gateway.home.now - START) // 60 - 30:02}")
    ticks = "async (span) => (await import('./static/lib/time.js')).ticks(span, 6, {timezone: 'Europe/Brussels'})"
    for day, labels in [
        (datetime(2025, 3, 30, tzinfo=UTC), ["30 Mar", "01:00", "03:00", "04:00", "05:00"]),
        (datetime(2025, 10, 26, tzinfo=UTC), ["01:00", "02:00", "03:00", "04:00"]),
    ]:
        span = {"start": day.timestamp() - 3600, "end": day.timestamp() + 3 * 3600}
        assert [tick["label"] for tick in page.evaluate(ticks, span)] == labels


def test_polls_leave_typing_focus_and_an_unsaved_setpoint_alone(page, card, bench, poll):
    def fresh_poll():
        before = page.locator("#clock").inner_text()
        bench.step()
        poll()
        expect(page.locator("#clock")).not_to_have_text(before)

    field, held = card.get_by_role("spinbutton"), []
    page.route("**/api/zones/setpoint", lambda route: held.append(route))
    field.fill("22,5")
    fresh_poll()
    expect(field).to_have_value("22,5")
    expect(field).to_be_focused()

    with page.expect_request("**/api/zones/setpoint"):
        field.press("ArrowUp")
    fresh_poll()
    expect(field).to_have_value("23.0°")
    held[0].continue_()
    expect(card.get_by_role("status")).to_have_text("On its way…")
    assert bench.gateway.household.zone_document(HOSTILE)["setpoint"] == 23

    for wrong in ("45", "", "warm"):
        field.fill(wrong)
        field.press("Enter")
        expect(card.get_by_role("status")).to_have_text("Choose from 5 to 30 °C.")
        expect(field).to_have_value("23.0°")


def test_a_lost_gateway_looks_lost_and_saves_nothing(page, card, poll):
    page.context.set_offline(True)
    poll()
    expect(page.get_by_role("alert")).to_contain_text("The gateway is not answering. These readings are from Thu")
    expect(page.get_by_role("heading", level=1)).to_have_text("Out of contact")
    expect(card).to_contain_text("Out of date")
    card.get_by_role("button", name="warmer").click()
    expect(card.get_by_role("status")).to_contain_text("Not saved.")
    expect(card.get_by_role("spinbutton")).to_have_value("21.0°")

    page.context.set_offline(False)
    poll()
    expect(page.get_by_role("alert")).to_be_empty()
    expect(card).not_to_contain_text("Out of date")


def test_a_silent_node_looks_stale_and_its_finding_opens_and_clears(page, card, bench, poll):
    heard = bench.gateway.home.now
    for minutes in range(1, 26):  # the gateway's time passes while the node stands still
        bench.gateway.process(heard + 60 * minutes)
    poll()
    expect(card).to_contain_text(re.compile(r"Out of date.*Last heard from 25\smin ago"))
    expect(page.get_by_role("heading", level=1)).to_have_text("One thing needs a look")
    page.get_by_role("link", name="See the findings").click()
    expect(page.get_by_role("region", name="Open")).to_contain_text(HOSTILE)

    for _ in range(45):
        bench.step()
    poll()
    expect(page.get_by_role("region", name="Cleared")).to_contain_text("A controller is silent")
    expect(page.get_by_role("region", name="Open")).to_contain_text("Nothing needs a look.")
    assert page.locator("img[src=x]").count() == 0
