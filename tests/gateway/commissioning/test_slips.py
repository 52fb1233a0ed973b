"""Steps that are taken too early, typed wrongly, or cut in two by a restart of the gateway."""

from contextlib import ExitStack
from functools import cache

import pytest

from gateway.commissioning.test_screed import HEATERS, READY
from gateway.fake_node import ROOM, SITE
from gateway.test_zone_models import fitted
from ondol_gateway.commissioning.loop_mending import PARTS
from ondol_gateway.commissioning.screed import outlook
from ondol_gateway.control import zone_models
from ondol_gateway.control.zone_models import DAY
from ondol_gateway.service.app import create_app
from ondol_gateway.site.design import design_model
from ondol_models.first_model import first_model
from web_servers import api_of

WITH_A_HALL = SITE + '\n[zones.hall]\nfloor = "oak"\narea = 8\nsetpoint = 18\n'


@pytest.fixture
def act(home, monkeypatch):
    """Posts to whichever gateway the home has now, and returns the answer."""
    monkeypatch.setattr(outlook, "compute", lambda inputs: {"inputs": inputs, "problem": "left out of this test"})
    home.join()
    home.run(5)
    with ExitStack() as servers:
        web = cache(lambda gateway: servers.enter_context(api_of(create_app(gateway))))

        def post(step, action, **body):
            answer = web(home.gateway).post(f"/commissioning/{step}/{action}", json=body).json()
            home.accept(home.process())
            return answer

        yield post


def restart(home, text=SITE):
    home.restart(text)
    home.join()
    home.run(5)


def rooms_off(home):
    return {key.removeprefix("zone/") for key, body in home.bodies.items() if key.startswith("zone/") and body["off"]}


def test_a_curing_screed_keeps_every_room_off_and_later_ones_too(home, act):
    with home.gateway.household.choosing() as choices:
        choices.set_off("bath", True, home.now)
    for _ in range(2):
        assert "kept off" in act("setup", "curing", curing=True)["summary"]
    assert rooms_off(home) == {"living", "bath"}
    for step in ("loops", "balance", "step_test"):
        assert "screed cures" in act(step, HEATERS[step][0])["detail"]
    assert act("heating", "start", **READY)["state"] == "running"  # which checks the screed's age itself
    act("heating", "stop")

    with home.gateway.household.choosing() as choices:
        choices.set_off("living", False, home.now)  # an old floor
    restart(home, WITH_A_HALL)
    assert rooms_off(home) == {"bath", "hall"}
    assert "kept off" not in act("setup", "curing", curing=False)["summary"]
    assert rooms_off(home) == {"bath"}  # as it was before
    assert act("loops", "start")["state"] == "running"


def test_saying_that_a_screed_is_curing_ends_whatever_forces_a_valve(home, act):
    for step, action, form in [
        ("setup", "force", {"valves": {"bath": True}}),
        *((step, *HEATERS[step]) for step in ("loops", "balance", "step_test")),
    ]:
        act(step, action, **form)
        assert home.bodies["force"]["until"] > home.now
        act("setup", "curing", curing=True)
        home.run(5)
        assert home.bodies["force"]["until"] < home.now, step
        act("setup", "curing", curing=False)


def test_forcing_can_be_seen_and_stopped_after_a_restart(home, act):
    act("setup", "force", valves={"bath": True}, minutes=60)
    restart(home)
    assert home.gateway.commissioning.step("setup").view()["force"]["left_s"] == 55 * 60
    assert "forcing by hand" in act("loops", "start")["detail"]
    act("setup", "release")
    assert home.bodies["force"]["until"] <= home.now
    restart(home)
    assert home.gateway.commissioning.step("setup").view()["force"] is None


def test_whatever_has_the_floors_is_named_as_the_pages_name_it(home, act):
    for first, (action, form) in HEATERS.items():
        title = act(first, action, **form)["title"]
        for second, (action, form) in HEATERS.items():
            assert first == second or title in act(second, action, **form)["detail"], (first, second)
        assert " for loops" not in act("setup", "force", pump=True).get("detail", "")
        act("setup", "release")
        act(first, "stop")


@pytest.mark.parametrize("hot", [{"air": 33.0}, {"surface": 35.0}])
def test_a_step_test_waits_for_floors_that_no_guard_holds_shut(home, act, hot):
    home.run(5, zones={"living": ROOM | hot, "bath": ROOM | hot})
    assert "cool" in act("step_test", "start")["detail"]
    home.run(5, hot)
    assert act("step_test", "start")["state"] == "running"


def test_a_date_in_another_order_is_told_how_to_be_written(act):
    for step, action in (("heating", "start"), ("drying", "start"), ("drying", "estimate")):
        assert "year-month-day" in act(step, action, laid="01.12.2024")["detail"]


def test_a_loop_that_was_not_traced_is_told_what_to_check(home):
    loops = home.gateway.commissioning.step("loops")
    cells = {part: {"verdict": "inconclusive", "with": None} for part in (*PARTS, "room")}
    loops.save("failed", "", zones=[{"name": "bath", **cells}])
    assert "check the actuator" in " ".join(loops.view()["advice"])


def test_a_heat_loss_in_watts_is_doubted(home):
    for loss, doubted in ((700, True), (45, False)):
        home.restart(f"{SITE}design_heat_loss = {loss}\n")
        assert any("W/K" in doubt for doubt in home.gateway.commissioning.step("setup").view()["doubts"]) == doubted


@pytest.mark.parametrize("part", ["actuator", "floor"])
def test_nothing_learned_through_a_crossing_is_kept_or_learned_again(home, act, monkeypatch, part):
    site, logs = home.gateway.home.site, []
    leaky = first_model(site.buildup("oak"), 36, None, 90)
    monkeypatch.setattr(zone_models, "calibrate", lambda log, *_, **__: logs.append(log) or fitted(leaky))
    home.now += 3 * DAY
    restart(home)
    keeper = home.gateway.models["living"]
    keeper.pin(keeper.model_id)
    assert home.gateway.models["living"].model.heat_loss == leaky.heat_loss

    def cell(zone, each):
        partner = {"living": "bath", "bath": "living"}[zone] if each == part else zone
        return {"verdict": "confirmed" if partner == zone else "swapped", "with": partner}

    act("loops", "start")
    rows = [{"name": zone, **{each: cell(zone, each) for each in (*PARTS, "room")}} for zone in site.zones]
    home.gateway.commissioning.step("loops").amend(zones=rows)
    act("loops", "stop")
    for _ in range(2):
        assert home.gateway.models["living"].model.heat_loss == design_model(site, "living").heat_loss
        restart(home)

    act("loops", "start")  # once the wires are exchanged
    act("loops", "stop")
    mended, logs[:] = home.now, []
    home.run(10)
    home.now += DAY
    home.join()
    assert logs == []  # too little is known yet
    home.now += 2 * DAY
    home.join()
    assert min(log.index[0].timestamp() for log in logs) >= mended
    assert home.gateway.models["living"].model.heat_loss == leaky.heat_loss
