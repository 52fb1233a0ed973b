"""The pages of a running `ondol demo`: real firmware, broker, gateway and browser."""

import re
import subprocess

import pytest
from playwright.sync_api import expect

from support import require, wait_until
from web_servers import HTTP


@pytest.fixture(scope="module")
def address():
    command = [require("ondol"), "demo", "--port", "0", "--history-days", "0.25", "--speed", "10"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as demo:
        try:
            yield re.search(r"http://\S+/", demo.stdout.readline())[0]
        finally:
            demo.terminate()


def zone(address, name):
    return next(each for each in HTTP.get(f"{address}api/zones").json() if each["name"] == name)


def test_home_and_findings_show_the_demo_without_loading_plotly(page, address):
    page.goto("/")
    names = [each["name"] for each in HTTP.get(f"{address}api/zones").json()]
    assert len(names) >= 4
    expect(page.get_by_role("article").get_by_role("heading")).to_have_text(names)
    expect(page.locator(".air")).to_have_text([re.compile(r"^\d\d\.\d°$")] * len(names))
    expect(page.locator(".spark-air[d*=L]")).to_have_count(len(names))
    expect(page.get_by_role("article", name="office")).to_contain_text("A sensor has stopped")

    page.get_by_role("link", name="See the findings").press("Enter")
    expect(page.get_by_role("heading", level=1, name="Findings")).to_be_focused()
    expect(page.get_by_role("region", name="Open")).to_contain_text("return pipe probe in office")
    assert page.evaluate("typeof Plotly") == "undefined"


def test_a_setpoint_reaches_the_firmware_and_moves_the_valve(page, address, poll):
    page.goto("/")
    card = page.get_by_role("article", name="kitchen")
    for setpoint, valve, word in [(10, 0, "Resting"), (26, 1, "Heating")]:
        card.get_by_role("spinbutton").fill(str(setpoint))
        card.get_by_role("spinbutton").press("Enter")
        reported = {"setpoint": setpoint, "valve": valve, "pending": False}  # the first two are the firmware's words
        wait_until(lambda reported=reported: reported.items() <= zone(address, "kitchen").items())
        poll()
        expect(card.locator(".chip")).to_have_text(word)


def test_the_chart_draws_every_series_and_is_read_by_keyboard(page):
    page.goto("/#/room?name=living")
    expect(page.locator(".scatterlayer .trace")).to_have_count(10)  # five measured, three forecast, the band's edges
    expect(page.locator(".legend dd")).to_have_text([re.compile(r"\d")] * 5)
    cursor = page.get_by_role("slider", name="History of living")
    cursor.press("Home")
    expect(cursor).to_have_attribute("aria-valuetext", re.compile(r"^Thu 16 Jan, 03:\d\d, Air \d"))

    page.get_by_role("button", name="7 days").click()
    page.wait_for_function("() => (([a, b]) => b - a)(document.querySelector('.plot').layout.xaxis.range) > 604800")
    page.get_by_role("button", name="Earlier").click()
    expect(page.get_by_text("No readings in this period")).to_be_visible()


def test_only_the_pages_own_files_are_served_and_plotly_is_cached(address):
    shell = HTTP.get(address)
    assert "default-src 'none'" in shell.headers["content-security-policy"]
    assert "unsafe" not in shell.headers["content-security-policy"]
    plotly = HTTP.get(address + re.search(r'"(vendor/[^"]+)"', shell.text)[1])
    assert "immutable" in plotly.headers["cache-control"]
    assert "plotly.js v" in plotly.text[:100]
    assert HTTP.get(f"{address}static/%2e%2e/web.py").status_code == 404
