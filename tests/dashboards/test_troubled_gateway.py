"""What the pages say before the first controller reports, and when a service of the gateway's fails."""

import socket
from contextlib import closing

import pytest
from playwright.sync_api import expect

from gateway.fake_node import SITE, Home, report, settle_sources
from gateway.findings.test_failing_storage import HOT, damage
from gateway.test_api_with_damage import damage_every_table
from ondol_gateway.mqtt.broker import EmbeddedBroker
from support import wait_until
from web_servers import pages_of


@pytest.fixture
def home(tmp_path):
    """Its InfluxDB and its webhook are a port that is held shut."""
    with socket.socket() as shut, EmbeddedBroker() as broker:
        shut.bind(("127.0.0.1", 0))
        url = f"http://127.0.0.1:{shut.getsockname()[1]}"
        text = f'{SITE}[influxdb]\nurl = "{url}"\n[[notify]]\nservice = "webhook"\nurl = "{url}"\n'
        with closing(Home(tmp_path, broker.port, text)) as home:
            home.process()
            yield home


@pytest.fixture
def address(home, request):
    if getattr(request, "param", None) == "after a power cut":
        home.join()
        home.run(5)
        home.now += 3600
        home.restart()
        home.process()
    with pages_of(home.gateway) as address:
        yield address


def test_a_home_without_a_controller_is_told_the_next_step_and_promised_nothing(page, home):
    for _ in range(20):
        home.now += 60
        home.process()
    assert [finding["code"] for finding in home.gateway.findings()] == ["node_offline"]
    page.goto("/")
    expect(page.get_by_role("heading", level=1)).to_have_text("Waiting for the first readings")
    expect(page.locator(".next-step")).to_contain_text("ondol node install")
    expect(page.locator(".verdict").get_by_role("definition")).to_have_text(["\N{EN DASH}"] * 3)
    expect(page.get_by_role("article", name="bath").get_by_role("status")).to_have_text("Waiting for the controller")
    page.goto("/#/system")
    expect(page.locator(".notes")).to_have_text("To be delivered its settings, room settings, room models")


def test_every_failing_service_shows_on_the_system_page(page, home):
    home.gateway.open_sources()
    home.gateway.open_notifications()
    home.join()
    home.run(15, {"lost": ["floor"]})
    settle_sources(home)
    wait_until(lambda: home.process() or home.gateway.notifiers[0].status()["problem"])
    page.goto("/#/system")
    for name in ("InfluxDB", "Notifications"):
        service = page.get_by_role("region", name="Services").get_by_role("listitem").filter(has_text=name)
        expect(service).to_contain_text("Failing")
        expect(service.locator(".problem")).to_contain_text("127.0.0.1")


@pytest.mark.parametrize("address", ["after a power cut"], indirect=True)
def test_a_controller_that_has_not_come_back_is_not_taken_for_a_new_one(page, address):
    page.goto("/#/system")
    expect(page.get_by_role("region", name="Controllers")).to_contain_text("Offline")
    expect(page.get_by_role("region", name="Controllers")).to_contain_text("Last heard 01:05")


def test_the_pages_show_the_live_home_and_name_the_cause_when_the_database_is_damaged(page, home):
    home.join()
    home.run(15)
    damage_every_table(home)
    home.run(15, supply=70.0, alarms=["supply_too_hot"])
    page.goto("/")
    expect(page.get_by_role("article", name="living")).to_contain_text("21.0")
    page.goto("/#/findings")
    expect(page.get_by_role("region", name="Open")).to_contain_text("The supply water is too hot")
    page.goto("/#/system")
    expect(page.get_by_role("region", name="Controllers")).to_contain_text("Online")
    for path in ("/#/room?name=living", "/#/energy"):
        page.goto(path)
        expect(page.get_by_role("main")).to_contain_text("malformed")


def test_a_damaged_database_does_not_hide_an_alarm_on_the_first_page(page, home):
    home.join()
    home.run(10)
    damage(home, "readings", -1)
    home.sample()
    home.send("live", report(home.now, **HOT))
    page.goto("/")
    expect(page.get_by_role("heading", level=1)).to_have_text("2 things need a look")
    expect(page.locator(".verdict")).to_contain_text("hotter than the limit of 45 °C")
