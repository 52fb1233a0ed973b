"""A simulated home with a throttled loop goes through the step test to the report, in the pages and by command."""

import subprocess
import sys
from contextlib import closing

import httpx
import pytest
from playwright.sync_api import expect

from gateway.fake_node import SITE, START, Home
from ondol_dashboards.handover.floors import floor_sections
from ondol_gateway.commissioning.step_test import StepTestForm
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.site import parse_site
from ondol_gateway.site.design import design_model
from ondol_gateway.web.client import write_address
from ondol_gateway.web.login.accounts import Accounts
from ondol_gateway.web.login.role import Role
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.weather import generated
from web_servers import HTTP, pages_of

MARKUP = '<img src=x onerror="alert(1)"> & Co'


@pytest.fixture(scope="module")
def gateway():
    site = parse_site(SITE, "site.toml")
    with closing(House(site, generated(site, 1), START + 17 * 3600, None, 1)) as house, Bench(site, house) as bench:
        house.throttle("bath", 0.15)
        for _ in range(20):
            bench.step()
        step = bench.gateway.commissioning.step("step_test")
        step.actions()["start"][1](StepTestForm())
        for _ in range(13 * 60):
            bench.step()
        yield bench.gateway


@pytest.fixture(scope="module")
def address(gateway):
    with pages_of(gateway) as address:
        yield address


def test_the_step_test_finds_the_weak_floor_and_adopts_only_better_models(gateway):
    view = gateway.commissioning.step("step_test").view()
    assert view["state"] == "failed"
    assert {name: room["output"]["judgement"] for name, room in view["rooms"].items()} == {
        "living": "as_designed",
        "bath": "lower",
    }
    assert any(room["adopted"] for room in view["rooms"].values())
    for name, room in view["rooms"].items():
        assert room["adopted"] == (gateway.models[name].model.floor != design_model(gateway.home.site, name).floor)
        assert not room["adopted"] or room["fit"]["rmse"] < room["fit"]["prior_rmse"]


def test_a_phone_records_skips_and_reads_the_report(page):
    page.set_viewport_size({"width": 360, "height": 740})
    page.goto("/")
    page.get_by_role("link", name="Commissioning").click()
    page.get_by_role("link", name="Pressure test").click()
    for label, text in (("Test pressure", "5"), ("Duration", "24"), ("Pressure drop", "6"), ("Tested by", MARKUP)):
        page.get_by_label(label).fill(text)
    page.get_by_role("button", name="Record the test").click()
    expect(page.get_by_text("is more than the pressure at the start")).to_be_visible()
    page.get_by_label("Pressure drop").fill("0.1")
    page.get_by_role("button", name="Record the test").click()
    expect(page.get_by_text("Held 5 bar of water")).to_have_count(2)

    page.goto("/#/commissioning?step=drying")
    page.get_by_text("Skip this step").click()
    page.get_by_label("Why it is left out").fill("A dry floor")
    page.get_by_role("button", name="Skip it").click()
    expect(page.get_by_role("status").first).to_have_text("A dry floor")
    page.get_by_role("link", name="Next: Step test").click()
    expect(page.get_by_role("row", name="bath")).to_contain_text("lower")
    assert page.evaluate("document.documentElement.scrollWidth") == 360
    page.get_by_role("link", name="Next: Handover").click()
    page.get_by_label("Installer", exact=True).fill(MARKUP)
    page.get_by_label("Customer").fill("Owner")
    page.get_by_role("button", name="Save").click()
    expect(page.get_by_role("status").first).to_contain_text("ready to sign")

    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    report = opened.value
    report.set_viewport_size(page.viewport_size)
    for place in (report.locator("section").first, report.locator("section").last):
        for words in ("Failed: Step test.", "Skipped: Screed drying.", "Not done: "):
            expect(place).to_contain_text(words)
    expect(report.locator("section").first).to_contain_text("Floor oak")
    for heading in ("Floor: oak", "Settings", "Open findings", f"Installer: {MARKUP}", "Customer: Owner"):
        expect(report.get_by_role("heading", name=heading)).to_be_visible()
    expect(report.get_by_text("Reason given: A dry floor")).to_be_visible()
    expect(report.locator("script, link, img[src=x]")).to_have_count(0)
    assert report.evaluate("document.documentElement.scrollWidth") == 360


def test_what_is_typed_outlives_a_reload_of_the_gateway(page, poll):
    page.goto("/#/commissioning?step=handover")
    page.get_by_label("Installer", exact=True).fill("Fitter")
    page.get_by_label("Customer").fill("Owner")
    with page.expect_response("**/handover/record"):
        page.get_by_role("button", name="Save").click()
    page.get_by_label("Company").fill("Half a na")
    page.route("**/api/**", lambda route: route.fulfill(status=503, json={"detail": "reloading"}))
    for _ in range(2):
        with page.expect_response("**/api/commissioning"):
            poll()
    assert page.locator("#connection, header .problem").all_text_contents() == ["", ""]
    page.unroute("**/api/**")
    with page.expect_response(lambda answer: answer.url.endswith("/commissioning/handover") and answer.ok):
        poll()
    expect(page.get_by_label("Company")).to_have_value("Half a na")


def test_the_commands_write_the_report(address, tmp_path):
    write_address(tmp_path, "127.0.0.1", httpx.URL(address).port, "unused", None)

    def ondol(*words):
        command = [sys.executable, "-c", "from ondol.main import main; main()", "commission", *words]
        return subprocess.run([*command, "site.toml", "--data", tmp_path], capture_output=True, text=True, check=False)

    assert ondol("pressure", "record", "--pressure=5", "--hours=3", "--drop=1", "--who=Fitter").returncode == 1
    assert "the drop of 1 bar" in ondol("status").stdout
    assert ": lower" in ondol("step-test", "show").stdout
    assert "Pressure test (failed)" in ondol("report", "-o", tmp_path / "handover.html").stdout
    assert (tmp_path / "handover.html").read_text("utf-8") == HTTP.get(f"{address}api/handover").text


def test_only_an_installer_sees_commissioning_and_the_report(browser, tmp_path):
    for role in Role:
        Accounts(tmp_path).add(role.value, role, "a long password")
    with EmbeddedBroker() as broker, closing(Home(tmp_path, broker.port)) as home:
        home.restart(f"{SITE.partition('[floors')[0]}\n[web]\nrequire_login = true\n")
        home.gateway.process(START)
        with pages_of(home.gateway) as address:
            for role in Role:
                with browser.new_context(base_url=address) as context:
                    page, allowed = context.new_page(), role == Role.INSTALLER
                    page.goto("/")
                    page.get_by_label("Name").fill(role.value)
                    page.get_by_label("Password").fill("a long password")
                    page.keyboard.press("Enter")
                    expect(page.get_by_text("Signed in as")).to_be_visible()
                    expect(page.get_by_role("heading", name="No rooms yet")).to_be_visible()
                    expect(page.get_by_role("link", name="commissioning")).to_have_count(2 * allowed)
                    assert page.goto("/api/handover").status == (200 if allowed else 403)


def test_a_floor_that_fails_says_on_the_first_page_by_how_much():
    ((verdict, _),) = floor_sections(parse_site(SITE.replace("thickness_mm = 100", "thickness_mm = 30"), "site.toml"))
    assert "against an aim of 10 %. Another" in str(verdict)
