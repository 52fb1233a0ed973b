"""Energy, Findings and System over a real gateway and a scripted node, with a room whose name is markup."""

import csv
import json
import re
from contextlib import closing

import pytest
from playwright.sync_api import expect

from gateway.fake_node import ROOM, SITE, START, Home, report
from ondol_gateway.integrations.sources.open_meteo import OpenMeteo
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.store.models import add_model
from web_servers import pages_of

HOSTILE = "<img src=x onerror=alert(1)>"
DAY = 86400
TEXT = SITE.replace("[zones.living]", f'[zones."{HOSTILE}"]\ndesign_heat_loss = 20').replace("heat_pump", "district")
TEXT += '[prices]\nprice = 0.25\ncurrency = "GBP"\n'


def send(home, seconds, room, **fields):
    home.now += seconds
    home.seq += 1
    zones = {HOSTILE: ROOM | room, "bath": ROOM | {"air": 22.0, "setpoint": 22, "return": None, "floor": None}}
    home.send("sample", report(home.now, **{"seq": home.seq, "span": seconds, "flow": None, "zones": zones, **fields}))


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Eight days of merged samples, ever colder; then a lost probe and an alarm."""
    with EmbeddedBroker() as broker, closing(Home(tmp_path_factory.mktemp("data"), broker.port, TEXT)) as home:
        home.now = START - 3600
        for day in range(8):
            send(home, DAY, {"heat": 15.0 + 2.5 * day}, outdoor=10.0 - 2 * day, merged=288)
        home.join()
        for _ in range(5):
            send(home, 300, {"heat": 0.0, "floor": None, "lost": ["floor"], "rejected": 1}, alarms=["low_memory"])
        yield home


@pytest.fixture(scope="module")
def address(home):
    with pages_of(home.gateway) as address:
        yield address


@pytest.fixture
def page(page):
    page.set_viewport_size({"width": 320, "height": 640})
    yield page
    assert page.locator("img[src=x]").count() == 0
    assert page.evaluate("document.documentElement.scrollWidth") == 320


def test_energy_shows_heat_cost_and_loss_for_the_home_and_a_room(page):
    page.goto("/#/energy")
    totals, loss = page.get_by_role("region", name="Totals"), page.get_by_role("region", name="Heat loss")
    expect(totals).to_contain_text(re.compile(r"212\skWh.*£53\.07.*Estimated The heat comes from the floors' models"))
    expect(page.locator(".bar .upward.estimated")).to_have_count(9)
    expect(page.get_by_role("row", name=HOSTILE)).to_contain_text(re.compile(r"164\skWh£41\.04"))
    page.get_by_role("combobox", name="Room").select_option(HOSTILE)
    expect(totals).to_contain_text("£41.04")
    expect(loss).to_contain_text(re.compile(r"Design20\sW/°C.*above the design figure"))
    expect(loss.locator("circle")).to_have_count(8)
    page.get_by_text("Figures for every room").click()
    expect(page.get_by_role("row", name="6 Jan")).to_contain_text(re.compile(r"100 %13\.0\skWh6\.0\skWh"))

    page.get_by_role("button", name="7 days").click()
    expect(loss).to_contain_text("No trend yet")
    page.get_by_role("button", name="Earlier").click()
    expect(page.locator(".period")).to_have_text("1 Jan 2025 to 7 Jan 2025")
    expect(page.get_by_role("button", name="Earlier")).to_be_disabled()
    page.get_by_role("button", name="Year").click()
    expect(page.locator(".bar")).to_have_count(1)


def test_a_finding_shows_its_evidence_and_can_be_set_aside(page, home):
    page.goto("/#/findings")
    card = page.get_by_role("region", name="Open").locator(".finding", has_text="floor probe")
    expect(card).to_contain_text(HOSTILE)
    expect(card).to_contain_text(re.compile(r"Next step: \w"))
    expect(card.get_by_role("img").first).to_have_accessible_name(re.compile(r"from \d+\.\d to"))
    expect(card.get_by_role("listitem").filter(has_text="Floor probe").locator(".line-1")).to_be_attached()
    expect(page.get_by_role("region", name="Checks")).to_contain_text("Needs a return or floor probe in bath.")

    def stored():
        [finding] = [each for each in home.gateway.findings() if each["code"] == "sensor_lost"]
        return finding["acknowledged"], finding["snoozed_until"]

    card.get_by_role("button", name="Acknowledge").press("Enter")
    expect(card.get_by_role("button", name="Undo acknowledgement")).to_be_focused()
    card.get_by_role("combobox").select_option("1 week")
    card.get_by_role("button", name="Snooze").click()
    expect(card).to_contain_text("Acknowledged · Snoozed until Tue 21 Jan, 00:25")
    assert stored() == (True, home.now + 7 * DAY)
    card.get_by_role("button", name="End snooze").click()
    expect(card).not_to_contain_text("Snoozed")
    card.get_by_role("button", name="Undo acknowledgement").click()
    expect(card).not_to_contain_text("Acknowledged")
    assert stored() == (False, None)


def test_cleared_findings_come_a_page_at_a_time_with_their_cost(page, home):
    evidence = json.dumps({"since": START, "zones": [HOSTILE], "roles": ["air"]})
    with home.gateway.home.lock, home.gateway.home.database.writer as db:
        db.executemany(
            "INSERT INTO findings (code, zone, raised, stated, cleared, severity, message, evidence, clear_after, kwh,"
            " cost) VALUES ('stuck_open', ?1, ?2, ?2, ?2 + 3600, 'warning', ?1, ?3, 0, ?4, ?4 / 4.0)",
            [(HOSTILE, START + 3600 * kwh, evidence, kwh) for kwh in range(1, 24)],
        )
    page.goto("/#/findings")
    cleared = page.get_by_role("region", name="Cleared").locator(".waste:not(:empty)")
    expect(cleared.first).to_have_text("It wasted about 23.0 kWh of heat (£5.75).")
    expect(page.get_by_role("region", name="Cleared").locator(".finding")).to_have_count(10)
    page.get_by_role("button", name="Show older").click()
    expect(page.get_by_role("region", name="Cleared").locator(".finding")).to_have_count(20)
    page.get_by_role("button", name="Show older").click()
    expect(cleared).to_have_count(23)
    expect(page.get_by_role("button", name="Show older")).to_be_hidden()


def test_system_shows_trouble_and_goes_back_to_an_earlier_model(page, home):
    keeper = home.gateway.models[HOSTILE]
    with home.gateway.home.lock:
        first, fit = keeper.model_id, {"days": 7, "rmse": 0.21, "persistence_rmse": 0.6, "trusted": True}
        model = keeper.model.to_json() | {"air_loss": 0.9}
        db = home.gateway.home.database.writer
        add_model(db, HOSTILE, keeper.basis, home.now, model, origin="calibration", adopted=True, fit=fit)
        keeper.pin(None)
    home.send("receipt", {"key": "node", "rev": home.held["node"], "error": HOSTILE})
    page.goto("/#/system")
    nodes = page.get_by_role("region", name="Controllers")
    for words in ("Online", "short of memory", "merged 2,304 samples into 8", f"Refused node: {HOSTILE}"):
        expect(nodes).to_contain_text(words)
    expect(page.get_by_role("row", name=HOSTILE).get_by_role("cell")).to_have_text(["21.0°", "Lost", "28.0°", "5"])
    expect(page.get_by_role("region", name="Services")).to_contain_text(re.compile("Not set up.*flat price"))

    models = page.locator(".models", has_text=HOSTILE)
    models.locator("summary", has_text="off by 0.21 °C").click()
    models.get_by_role("button", name="Use this one").last.click()
    expect(models.locator("summary")).to_contain_text("Kept by your choice")
    assert keeper.model_id == first
    models.get_by_role("button", name="Follow calibration again").click()
    expect(models.locator("summary")).to_contain_text("off by 0.21 °C")


def test_system_spells_the_weather_service_as_it_does_itself(page):
    def with_the_service(route):
        feeds = route.fetch().json()
        route.fulfill(json=feeds | {"weather": feeds["prices"] | {"kind": OpenMeteo.kind}})

    page.route("**/api/sources", with_the_service)
    page.goto("/#/system")
    expect(page.get_by_role("region", name="Services")).to_contain_text("Open-Meteo")


def test_the_export_holds_the_chosen_days_of_the_homes_clock(page):
    page.goto("/#/system")
    page.get_by_label("Last day").fill("2025-01-07")
    page.get_by_role("button", name="Download CSV").click()
    expect(page.get_by_text("The first day is after the last.")).to_be_visible()
    page.get_by_label("First day").fill("2025-01-07")
    page.get_by_role("combobox", name="Rooms").select_option(HOSTILE)
    with page.expect_download() as download:
        page.get_by_role("button", name="Download CSV").click()
    rows = csv.DictReader(download.value.path().read_text().splitlines())
    assert [(row["time"], row["zone"]) for row in rows] == [("2025-01-06T23:00:00Z", HOSTILE)]
