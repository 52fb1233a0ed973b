"""An installer with a phone takes the practice home from an empty site to the report, and finds all its faults."""

import re
import threading
import time

import pytest
from playwright.sync_api import expect

from ondol_gateway.site import load_site
from ondol_hil.practice.hands import UNLABELLED, carry_out
from ondol_hil.practice.running import practice
from support import wait_until

PHONE = {"width": 390, "height": 844}
LONG_MS = 300_000  # hours of simulation on a busy computer
SLOW = 0.5  # simulated minutes a second, while the installer is at work
LOOP_CHECK_AT = 180  # simulated minutes


@pytest.fixture
def running():
    with practice(0) as running:
        done = threading.Event()
        running.pace = lambda: SLOW

        def keep_time():
            while not done.is_set():
                running.step_if_due(running.pace())

        clock = threading.Thread(target=keep_time)
        clock.start()
        yield running
        done.set()
        clock.join()


@pytest.fixture
def address(running):
    return running.address


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def fill(page, values):
    for name, value in values.items():
        page.locator(f'[name="{name}"]').fill(str(value))


def add(page, noun, name):
    fill(page, {f"new.{noun}": name})
    press(page, f"Add {noun}")


def go_on(page, title):
    assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]
    page.get_by_role("link", name=f"Next: {title}").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(title)


def await_state(page, poll, state):
    """The page asks every few seconds by itself; asking sooner keeps the test short."""
    flag, deadline = page.locator(".commissioning > header .flag"), time.monotonic() + LONG_MS / 1000
    while flag.inner_text() == "In progress" and time.monotonic() < deadline:
        page.wait_for_timeout(1000)
        poll()
    expect(flag).to_have_text(state)


def row(page, table, room):
    return page.get_by_role("table", name=table).locator("tr", has=page.locator("th", has_text=room))


def set_up(page, running):
    home, node = running.home, "nodes.manifold"
    fill(page, {"name": home.drawn.name, "source.max_supply": home.drawn.source.max_supply})
    page.get_by_label("ondol controls the supply").check()
    add(page, "floor", "tile")
    add(page, "node", "manifold")
    page.get_by_label("Board").select_option("kc868_a8")
    fill(page, {f"{node}.pump": "relay7", f"{node}.demand": "relay8"})
    fill(page, {f"{node}.{place}": home.probe_ids[place] for place in ("supply", "outdoor")})
    for name, zone in home.drawn.zones.items():
        add(page, "room", name)
        fill(page, {f"zones.{name}.area": zone.area, f"zones.{name}.design_heat_loss": zone.design_heat_loss})
        fill(page, {f"{node}.wiring.{name}.valve": home.node.wiring[name].valve[0].pin})
        labelled = [role for role in ("air", "floor", "return") if f"{role}/{name}" not in UNLABELLED]
        fill(page, {f"{node}.wiring.{name}.{role}": home.probe_ids[f"{role}/{name}"] for role in labelled})
    press(page, "Save site")
    expect(page.get_by_text("Saved to site.toml.")).to_be_visible()


def identify(page, running, place):
    role, room = place.split("/")
    page.get_by_label("Probe's role").select_option(role)
    page.get_by_label("Probe's room").select_option(room)
    press(page, "Identify probe")
    expect(page.get_by_role("table", name="Probes")).to_be_visible()
    carry_out(running.home, f"warm {place}")
    press(page, "Use this probe")
    expect(page.get_by_role("button", name="Use this probe")).to_be_hidden()


@pytest.mark.peers
def test_two_swapped_actuators_a_dead_one_and_a_throttled_loop_reach_the_report(page, poll, running, caplog):
    page.set_viewport_size(PHONE)
    assert not load_site(running.site_file).zones
    page.goto("#/commissioning")
    page.get_by_role("link", name="Go on with Set up").click()
    set_up(page, running)
    page.get_by_label("Force the pump").select_option("off")  # or a pipe that warms would pass for a hand
    page.get_by_label("Minutes").fill("60")
    press(page, "Force")
    expect(row(page, "Forced outputs", "Pump")).to_contain_text("stopped", ignore_case=True)
    for place in UNLABELLED:
        identify(page, running, place)
    press(page, "Stop forcing")
    press(page, "Set-up is complete")
    await_state(page, poll, "Passed")
    wiring = load_site(running.site_file).nodes["manifold"].wiring
    assert {room: wired.return_.rom for room, wired in wiring.items()} == {
        room: running.home.probe_ids[f"return/{room}"] for room in running.home.drawn.zones
    }

    go_on(page, "Pressure test")
    for label, value in {"Test pressure": "6", "Duration": "24", "Pressure drop": "0.1", "Tested by": "Fitter"}.items():
        page.get_by_label(label).fill(value)
    press(page, "Record the test")
    await_state(page, poll, "Passed")

    go_on(page, "Loop check")
    # At a set time, so that its sun and its people do not depend on how fast this computer is.
    running.pace = lambda: 1e6 if running.bench.steps < LOOP_CHECK_AT else 1e-6
    wait_until(lambda: running.bench.steps >= LOOP_CHECK_AT, LONG_MS / 1000)
    press(page, "Start the check")
    expect(page.get_by_role("button", name="Stop the check")).to_be_visible()
    running.pace = lambda: SLOW
    await_state(page, poll, "Failed")
    found = {"living": "swapped: serves kitchen", "kitchen": "swapped: serves living", "bedroom": "dead"}
    for room, verdict in (found | {"office": "confirmed"}).items():
        expect(row(page, "Verdicts", room).locator('[data-label="Actuator"]')).to_have_text(verdict)
    press(page, "Correct the mapping")
    expect(page.get_by_role("button", name="Correct the mapping")).to_be_hidden()
    wiring = load_site(running.site_file).nodes["manifold"].wiring
    assert [wiring[room].valve[0].pin for room in ("living", "kitchen")] == ["relay2", "relay1"]

    go_on(page, "Balance")
    press(page, "Write into the site file")
    expect(page.get_by_text("The site file holds this design.")).to_be_visible()
    press(page, "Start measuring")
    expect(page.get_by_role("button", name="Start measuring")).to_be_hidden()
    await_state(page, poll, "Failed")
    expect(row(page, "Measuring run", "office")).to_contain_text("Open its flow meter")
    expect(row(page, "Measuring run", "bedroom")).to_contain_text("found it dead")
    for room in ("living", "kitchen"):
        expect(row(page, "Measuring run", room)).to_contain_text("Leave it as it is")

    skipped = ("Functional heating", "Screed drying", "Step test")
    for title in skipped:
        go_on(page, title)
        page.get_by_text("Skip this step").click()
        page.get_by_label("Why it is left out").fill(f"No time for {title.lower()}")
        press(page, "Skip it")
        await_state(page, poll, "Skipped")

    go_on(page, "Handover")
    page.get_by_label("Installer").fill("Fitter")
    page.get_by_label("Customer").fill("Owner")
    press(page, "Save")
    await_state(page, poll, "Passed")
    with page.expect_popup() as opened:
        page.get_by_role("link", name="Open the report").click()
    report = opened.value
    expect(report.get_by_role("heading", level=1)).to_be_visible()
    rows = [" ".join(re.findall(r"[\w:]+", text)) for text in report.locator("tr").all_inner_texts()]
    wanted = [f"^{room} {verdict}" for room, verdict in found.items()]
    wanted += ["^office .*Open its flow meter", "^Balance Failed", "^Loop check Failed", "^Pressure test Passed"]
    wanted += [f"^{title} Skipped.*No time for {title.lower()}" for title in skipped]
    assert [pattern for pattern in wanted if not any(re.search(pattern, text) for text in rows)] == [], rows
    assert [record.message for record in caplog.get_records("setup") + caplog.records if record.exc_info] == []
