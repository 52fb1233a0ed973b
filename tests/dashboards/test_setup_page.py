"""Set-up on a phone, from an empty site to a forced valve on the real firmware."""

import pytest
from playwright.sync_api import expect

from gateway.bare_manifold import SECOND, bare_manifold
from ondol_gateway.site import load_site


@pytest.fixture
def bench(tmp_path):
    with bare_manifold(tmp_path) as bench:
        yield bench


@pytest.fixture
def address(bench):
    return bench.address


def test_a_home_is_set_up_on_a_phone(page, bench, poll):
    def press(name):
        page.get_by_role("button", name=name, exact=True).click()

    def run(minutes):
        bench.run(minutes)
        poll()

    page.set_viewport_size({"width": 390, "height": 844})
    page.goto("/#/commissioning?step=setup")
    for noun, name in (("floor", "<b>tiled"), ("room", "bath"), ("node", "m")):
        page.get_by_label(f"New {noun}'s name").fill(name)
        press(f"Add {noun}")
    page.get_by_label("Build-up", exact=True).select_option("")
    page.get_by_role("group", name="Layer 1").get_by_label("Material").select_option("oak")
    room = page.get_by_role("group", name="Room bath")
    room.get_by_label("Area").fill("6")
    room.get_by_label("Actuator relays").fill("25, 12")
    press("Save site")
    expect(page.get_by_text("GPIO 12 is a strapping pin")).to_be_visible()
    room.get_by_label("Actuator relays").fill("25, 26")
    press("Save site")
    expect(page.get_by_text("Saved to site.toml")).to_be_visible()
    site = load_site(bench.path)
    assert (site.loops("bath"), site.floors["<b>tiled"].layers[0].material) == (2, "oak")
    assert page.evaluate("document.documentElement.scrollWidth") <= 390

    run(2)
    room.get_by_label("Area").fill("7")  # unsaved while the probe is assigned
    page.get_by_label("Probe's role").select_option("return")
    press("Identify probe")
    expect(page.get_by_text("Waiting for the readings")).to_be_visible()
    run(3)
    bench.plant.probes[SECOND] = 26.0
    run(2)
    press("Use this probe")
    expect(room.get_by_label("Return probe")).to_have_value(SECOND)
    expect(room.get_by_label("Area")).to_have_value("7")

    run(2)
    page.get_by_label("Valve to force").select_option("bath")
    press("Force")
    expect(page.get_by_role("timer")).to_have_text("10:00 left")
    run(3)
    expect(page.get_by_role("timer")).to_have_text("7:00 left")
    assert bench.plant.commanded["valves"] == {"bath": 1}
    press("Stop forcing")
    expect(page.get_by_role("timer")).to_be_hidden()
    run(3)
    assert bench.gateway.nodes["m"].states["bath"].report.reason != "forced"


def test_slips_cost_nothing_that_was_typed_and_heat_no_new_screed(page, bench):
    def button(name):
        return page.get_by_role("button", name=name, exact=True)

    page.goto("/#/commissioning?step=setup")
    button("Keep the rooms off").dblclick(delay=150)
    for noun, name in (("floor", "tile"), ("room", "bath"), ("node", "Verteiler Süd")):
        page.get_by_label(f"New {noun}'s name").fill(name)
        button(f"Add {noun}").click()
    expect(page.get_by_text("node's name may have")).to_be_visible()
    page.get_by_label("Area").fill("6")
    page.get_by_label("Insulation").fill("140")
    page.reload()
    expect(page.get_by_label("Area")).to_have_value("6")
    button("Save site").click()
    expect(page.get_by_text("Saved to site.toml")).to_be_visible()
    assert load_site(bench.path).buildup("tile").layers[2].thickness == pytest.approx(0.14)
    bench.run(1)
    assert bench.gateway.household.choices["bath"].off

    page.get_by_label("Insulation").fill("")
    with page.expect_response("**/setup/save"):
        button("Save site").click()
    assert "layers" not in bench.path.read_text("utf-8")
    page.get_by_label("Area").fill("60")
    button("Discard changes").click()
    page.reload()
    expect(page.get_by_label("Area")).to_have_value("6")


def test_the_form_offers_only_what_a_board_can_have(page, bench):
    page.set_viewport_size({"width": 390, "height": 844})
    page.goto("/#/commissioning?step=setup")
    page.locator('[name="new.node"]').fill("n")
    page.get_by_role("button", name="Add node", exact=True).click()
    psram, ethernet = page.get_by_label("The module has PSRAM"), page.get_by_label("Use Ethernet")
    expect(ethernet).to_have_count(0)
    psram.check()
    page.get_by_label("Board").select_option("waveshare_s3_8ro")
    expect(psram).to_have_count(0)
    ethernet.check()
    page.get_by_label("Board").select_option("s3_devkit")
    expect(psram).not_to_be_checked()
    page.get_by_label("Board").select_option("kc868_a8")
    expect(ethernet).not_to_be_checked()
