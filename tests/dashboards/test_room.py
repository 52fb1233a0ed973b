"""Theme, °F, the verdict, and a room's forecast, floor and schedule, over the real firmware of a hostile-named room."""

import re
from urllib.parse import quote

import pytest
from playwright.sync_api import expect

from dashboards.test_awkward_home import HOSTILE, PUNCTUATED, address, bench  # noqa: F401 (fixtures)
from dashboards.test_modes import run
from web_servers import HTTP

ROOM = f"/#/room?name={quote(HOSTILE)}"


@pytest.fixture
def home(bench):  # noqa: F811
    """The bench, with the room as its site file has it."""
    bench.gateway.set_setpoint(HOSTILE, 21)
    with bench.gateway.household.choosing() as choices:
        choices.set_schedule(HOSTILE, None, bench.gateway.home.now)
    run(bench, 2)
    return bench


@pytest.fixture
def get(address):  # noqa: F811
    return lambda route, zone=HOSTILE: HTTP.get(f"{address}api/{route}", params={"zone": zone}).json()


def choose(page, *names):
    page.get_by_role("button", name="Display settings").click()
    for name in names:
        page.get_by_role("radio", name=name).check()
    page.keyboard.press("Escape")


def test_fahrenheit_and_the_theme_are_remembered_and_reach_steps_and_charts(page, home):
    page.goto(ROOM)
    choose(page, "°F", "Dark")
    setpoint = page.get_by_role("spinbutton", name=f"Setpoint of {HOSTILE}, °F")
    expect(setpoint).to_have_value("69.8°")
    page.reload()
    expect(page.locator("body")).to_have_css("background-color", "rgb(23, 21, 19)")
    expect(page.locator(".ytick text").first).to_have_text(re.compile(r"^[67]\d(\.\d)?°$"))
    assert page.evaluate("document.querySelector('.plot').layout.paper_bgcolor") == "#221f1c"
    expect(page.get_by_role("main")).not_to_contain_text("°C")

    with page.expect_response(lambda answer: answer.url.endswith("/setpoint") and answer.json()["day_setpoint"] > 21.5):
        setpoint.press("ArrowUp")
        setpoint.press("ArrowUp")
    assert run(home, 3) == [pytest.approx((71 - 32) / 1.8, abs=0.01), 21]
    expect(setpoint).to_have_value("71.0°")
    setpoint.fill("21")
    setpoint.press("Enter")
    expect(page.get_by_text("Choose from 41 to 86 °F.")).to_be_visible()

    page.emulate_media(color_scheme="dark")
    for theme, colour in [("Light", "rgb(246, 242, 235)"), ("Automatic", "rgb(23, 21, 19)")]:
        choose(page, theme)
        expect(page.locator("body")).to_have_css("background-color", colour)

    sentences = {
        "At 17.5 °C where 20 °C is wanted.": "At 63.5 °F where 68 °F is wanted.",
        "From -10 to 30 °C, 2 K over": "From 14 to 86 °F, 3.6 °F over",
        "Loses 40 W/K; 2 Kitchens": "Loses 40 W/K; 2 Kitchens",
        "Cellar 12 °C is at 5 °C": "Cellar 12 °C is at 41 °F",
    }
    convert = "async (text) => (await import('./static/lib/format.js')).inUnits(text, ['Cellar 12 °C'])"
    assert {text: page.evaluate(convert, text) for text in sentences} == sentences


def test_the_schedule_editor_reaches_the_firmware(page, home, get):
    page.set_viewport_size({"width": 320, "height": 640})
    page.goto(ROOM)
    editor = page.get_by_role("region", name="Weekly schedule")
    add, save = (editor.get_by_role("button", name=name) for name in ("Add a period", "Save schedule"))
    add.press("Enter")
    add.press("Enter")
    day = editor.get_by_role("group", name="Period 2")
    expect(day.get_by_role("checkbox", name="Monday")).to_be_focused()
    page.keyboard.press("Space")
    day.get_by_label("To", exact=True).fill("00:00")
    save.click()
    expect(day).to_contain_text("Overlaps period 1 on Tuesday at 22:00.")
    assert get("zones/schedule")["schedule"] == []
    assert page.evaluate("document.documentElement.scrollWidth") == 320

    editor.get_by_role("button", name="Remove period 1").click()
    choose(page, "°F")  # builds the page afresh, which must keep the draft
    editor.get_by_role("spinbutton").fill("60")
    editor.get_by_role("spinbutton").press("ArrowDown")
    expect(editor.get_by_role("listitem").nth(3)).to_contain_text("Thursday: 59.0° 09:00 to 24:00")
    editor.get_by_role("spinbutton").press("Enter")
    expect(editor.get_by_text("Saved.", exact=True)).to_be_visible()
    days = ["tue", "wed", "thu", "fri"]
    assert get("zones/schedule")["schedule"] == [{"from": "09:00", "to": "24:00", "days": days, "setpoint": 15}]
    assert run(home, 3) == [15, 21]  # a Thursday afternoon

    add.click()
    page.route("**/api/zones/schedule", lambda route: route.abort())
    save.click()
    expect(editor).to_contain_text("Not saved. The gateway did not answer.")
    expect(editor.get_by_role("group")).to_have_count(2)
    page.unroute("**/api/zones/schedule")
    editor.get_by_role("button", name="Discard changes").press("Enter")
    expect(save).to_be_focused()
    editor.get_by_role("button", name="Use the installed schedule").click()
    expect(editor.get_by_role("group")).to_have_count(0)
    assert run(home, 3) == [21, 21]


def test_the_verdict_says_what_to_do_until_the_finding_is_set_aside(page, home, poll):
    now = home.gateway.home.now
    finding = {"id": 1, "code": "too_cold", "zone": HOSTILE, "severity": "warning", "raised": now - 60, "title": "Cold"}
    finding |= {"message": f"{HOSTILE} is at 15 °C.", "advice": "Shut the window."}
    page.route("**/api/findings", lambda route: route.fulfill(json=[probe, finding]))
    probe = finding | {"id": 2, "code": "sensor_lost", "zone": PUNCTUATED, "raised": now, "message": "A probe."}
    page.goto("/")
    choose(page, "°F")
    expect(page.locator(".verdict")).to_contain_text(f"{HOSTILE} is at 59 °F.What to do: Shut the window.")
    card = page.get_by_role("article", name=HOSTILE)
    expect(card).to_contain_text(re.compile("(Cool|Cold|Mild) underfoot"))
    probe["acknowledged"] = True
    for acknowledged, until, loud in [(True, None, False), (False, now - 1, True), (False, now + 3600, False)]:
        finding |= {"acknowledged": acknowledged, "snoozed_until": until}
        poll()
        expect(page.get_by_role("heading", level=1)).to_have_text("One thing needs a look" if loud else "Nothing new")
        expect(page.locator("nav .badge:visible")).to_have_count(int(loud))
        expect(card.get_by_text("Cold", exact=True)).to_have_attribute("data-tone", "warn" if loud else "unknown")


def test_the_forecast_and_the_floor_are_shown_only_while_readings_are_fresh(page, home, get, poll):
    page.goto(ROOM)
    expect(page.locator(".chart-words")).to_contain_text(re.compile(r"Expect \d.*give or take"))
    cursor = page.get_by_role("slider")
    expect(cursor).not_to_have_attribute("aria-valuetext", re.compile("forecast"))
    cursor.press("End")
    expect(cursor).to_have_attribute("aria-valuetext", re.compile(r"^Fri 17 Jan.*forecast ± \d\.\d °C, Air \d"))
    forecast = get("forecast")
    upper = page.wait_for_function("() => document.querySelector('.plot').data?.find((t) => t.fill == 'tonexty')")
    band = upper.json_value()
    row = forecast["time"].index(band["x"][-1])
    assert band["y"][-1] == pytest.approx(forecast["air"][row] + forecast["uncertainty"][row])

    assert get("floor")["surface"] == pytest.approx(get("zones")[0]["surface"], abs=0.01)
    floor = page.get_by_role("region", name="Inside the floor")
    layers = [re.compile(rf"^{name} mm \d\d\.\d°$") for name in ("Screed 65", "EPS 100")]
    expect(floor.get_by_role("listitem")).to_have_text(layers)
    expect(floor).to_contain_text("Estimated")
    assert page.locator("img[src=x]").count() == 0

    heard = home.gateway.home.now
    for minutes in range(1, 14):  # the gateway's time passes while the node stands still
        home.gateway.process(heard + 60 * minutes)
    poll()
    expect(floor.get_by_role("listitem")).to_have_text(["Screed 65 mm –", "EPS 100 mm –"])
    expect(page.locator(".chart-words")).to_contain_text("There is no forecast just now.")
    run(home, 14)


def test_the_forecast_is_doubted_while_the_rooms_water_is_at_fault(page, home, poll):
    findings = []
    page.route("**/api/findings", lambda route: route.fulfill(json=findings))
    page.goto(ROOM)
    expect(page.locator(".chart-words")).to_contain_text("Expect")
    for number, (code, zone, doubted) in enumerate(
        [
            ("no_flow", HOSTILE, True),
            ("no_flow", PUNCTUATED, False),
            ("outputs_lost", None, True),
            ("sensor_glitch", HOSTILE, False),
        ]
    ):
        about = {"id": number, "code": code, "zone": zone, "severity": "warning", "raised": home.gateway.home.now}
        about |= {"upsets_forecast": code != "sensor_glitch", "last_raised": about["raised"]}
        findings[:] = [about | {"title": code, "message": code, "advice": code, "cleared": None}]
        poll()
        expect(page.get_by_text("The forecast assumes that the heating works")).to_be_visible(visible=doubted)


def test_a_consequence_is_shown_under_its_cause_and_not_counted_beside_it(page, home):
    now = home.gateway.home.now
    shared = {"raised": now - 86400, "last_raised": now, "cleared": None, "advice": "Look.", "count": 1}
    cause = {"id": 1, "code": "no_heat", "zone": None, "severity": "critical", "title": "Cause", "message": "No heat."}
    cold = {"id": 2, "code": "too_cold", "zone": HOSTILE, "severity": "warning", "title": "Cold", "message": HOSTILE}
    page.route("**/api/findings", lambda route: route.fulfill(json=[shared | cause, shared | cold | {"cause": 1}]))
    page.goto(ROOM)
    expect(page.locator(".finding h3")).to_have_text(["Cause"])
    expect(page.locator(".finding .consequences")).to_contain_text(f"As a result: {HOSTILE}")
    page.get_by_role("link", name="All rooms").click()
    expect(page.locator("h1")).to_have_text("One thing needs a look")
