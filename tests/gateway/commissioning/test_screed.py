"""The screed steps against a scripted node."""

from types import SimpleNamespace

import pytest
from typer.testing import CliRunner

from ondol.commission import shared
from ondol.main import app
from ondol_dashboards.handover import drying as drying_report
from ondol_gateway.commissioning.screed import outlook
from ondol_models.screed import drying, functional_heating

DAY = 86400
READY = {"uncovered": True, "laid": "2024-12-01"}
SCREED = {"reason": "screed", "valve": 1.0}


@pytest.fixture(autouse=True)
def without_estimates(monkeypatch):
    """Each change to a screed starts an estimate, which takes most of a second."""
    monkeypatch.setattr(outlook, "compute", lambda inputs: {"inputs": inputs, "problem": "left out of this test"})


@pytest.fixture
def act(home, web):
    home.join()
    home.run(5)

    def post(step, action, status=200, **body):
        answer = web.post(f"/commissioning/{step}/{action}", json=body)
        assert answer.is_success == (status == 200), answer.text
        home.accept(home.process())
        return answer.json() if status == 200 else answer.text

    return post


def view(home, step="heating"):
    return home.gateway.commissioning.step(step).view()


def logged(home):
    return [(deviation["kind"], deviation["day"]) for deviation in view(home)["run"]["deviations"]]


def tell(home, day=0, events=(), **fields):
    name = home.gateway.commissioning.step("heating").record["run"]["id"]
    said = {"id": name, "day": day, "held_s": 0, "repeats": 0, "done": False, "events": events}
    home.accept(home.send("programme", said | fields))


def test_the_usual_profiles():
    assert functional_heating(45) == [25, 25, 25, 45, 45, 45, 45]
    assert drying(55, 2) == [25, 35, 45, 55, 55, 45, 35, 25]
    assert drying(40, 1) == [25, 35, 40, 30, 25]
    assert drying(25, 2) == [25, 25]


def test_what_must_not_start_is_refused(home, act):
    for changes, cause in [
        ({"uncovered": False}, "uncovered"),
        ({"laid": None}, "date"),
        ({"laid": "2024-12-25"}, "may start on 2025-01-15"),
        ({"laid": "2025-03-01", "waiting_days": 0}, "future"),
        ({"peak": 56}, "55"),
        ({"days": [25, 60]}, "55"),
        ({"days": [25, 50], "peak": 40}, "above the peak"),
        ({"peak": 45, "max_supply": 40}, "below the hottest"),
        ({"zones": ["attic"]}, "attic"),
    ]:
        assert cause in act("heating", "start", 400, **READY | changes)
    assert "screed" not in home.bodies
    home.run(5, supply=None)
    assert "no supply reading" in act("heating", "start", 400, **READY)
    home.run(5)
    act("heating", "start", uncovered=True, laid="2024-12-25", binder="calcium_sulphate")
    assert "is running" in act("drying", "start", 400, **READY)


HEATERS = {
    "loops": ("start", {}),
    "balance": ("measure", {}),
    "heating": ("start", READY),
    "drying": ("start", READY),
    "step_test": ("start", {}),
}


def test_only_one_step_heats_the_floors_at_a_time(home, act):
    for first, (action, form) in HEATERS.items():
        act(first, action, **form)
        home.idle(1)
        for second, (action, form) in HEATERS.items():
            assert "stop" in act(second, action, 400, **form), (first, second)
        act(first, "stop")


def test_a_drying_that_only_awaits_its_measurement_leaves_the_floors_free(home, act):
    act("drying", "start", **READY, days=[25])
    name = home.gateway.commissioning.step("drying").record["run"]["id"]
    home.send("programme", {"id": name, "day": 1, "held_s": 0, "repeats": 0, "done": True, "events": []})
    home.run(15)
    assert (view(home, "drying")["state"], view(home, "drying")["run"]["status"]) == ("running", "complete")
    act("step_test", "start")


def test_a_restart_wants_a_running_programme_and_never_a_finished_one(home, act):
    act("drying", "start", **READY)
    assert act("drying", "stop")["state"] == "failed"
    assert home.bodies["screed"] == {"id": None}
    act("heating", "start", **READY, days=[25])
    sent = home.bodies["screed"]

    def resent():
        home.held.clear()
        home.restart()
        home.join()
        return home.bodies["screed"]

    assert resent() == sent
    tell(home, day=1, done=True, events=[[1, "finished", 1, 0, home.now]])
    home.run(15)
    assert view(home)["state"] == "passed"
    assert resent() == {"id": None}


def test_the_installer_is_told_what_to_set_and_deviations_are_logged(home, act):
    act("heating", "start", **READY, days=[25, 40])
    tell(home)
    home.run(120, SCREED, supply=33.0)
    told = view(home)["run"]["manifolds"][0]["instruction"]
    assert told["verified"] is False
    assert "Set the supply to 25 °C now" in told["text"]
    assert "Tue 07 Jan at 01:05 set it to 40 °C" in told["text"]
    home.run(30, SCREED | {"reason": "floor_limit"}, supply=25.5)
    assert view(home)["run"]["manifolds"][0]["instruction"]["verified"] is True
    tell(home, repeats=1, events=[[1, "day_repeated", 0, 9000, home.now]])
    home.run(10, SCREED, supply=25.5)
    home.idle(30)
    assert logged(home) == [("repeated", 1), ("too_warm", 1), ("floor_limit", 1), ("silent", 1)]
    assert view(home)["run"]["deviations"][1]["by"] == 8
    tell(home, repeats=1, done=True, events=[[2, "gave_up", 0, 9000, home.now]])
    home.run(15)
    assert view(home)["state"] == "failed"
    assert len(act("heating", "start", **READY)["earlier"][0]["deviations"]) == 4


def test_days_whose_events_were_lost_in_an_outage_are_filled_in(home, act):
    began = act("heating", "start", **READY)["run"]["started"]
    home.restart()
    home.now += 3 * DAY + 600
    home.join()
    tell(home, day=3, held_s=600, events=[[30, "day_held", 2, 3 * DAY, None]])
    home.run(5, SCREED)
    assert [day["start"] - began for day in view(home)["run"]["manifolds"][0]["days"]] == [0, DAY, 2 * DAY, 3 * DAY]
    assert logged(home) == [("gateway_outage", 1)]


def test_only_a_measurement_passes_drying(home, act):
    act("heating", "start", **READY, binder="calcium_sulphate", thickness_mm=50)
    act("heating", "stop")
    profile = act("drying", "start", uncovered=True, days=[25])["run"]["profile"]
    assert (profile["binder"], profile["thickness_mm"], profile["days"]) == ("calcium_sulphate", 50, [25])
    done = {"id": home.bodies["screed"]["id"], "day": 1, "held_s": 0, "repeats": 0, "done": True}
    home.accept(home.send("programme", done))
    home.run(15)
    assert (view(home, "drying")["run"]["status"], view(home, "drying")["state"]) == ("complete", "running")
    assert act("drying", "measure", place="<hall>", moisture=0.4)["state"] == "failed"
    assert act("drying", "measure", place="bath", moisture=0.3)["state"] == "failed"
    assert act("drying", "measure", place="<Hall>", moisture=0.4, limit=0.5)["state"] == "passed"
    assert act("drying", "withdraw", number=3)["state"] == "failed"
    assert "no reading 4" in act("drying", "withdraw", 400, number=4)
    section = "".join(block.html for block in drying_report.blocks(view(home, "drying"), home.gateway.home.site))
    assert "&lt;hall&gt;" in section
    assert "withdrawn" in section


@pytest.mark.parametrize(
    ("reason", "codes"), [("holding", {"too_warm", "floor_too_hot"}), ("forced", {"floor_too_hot"}), ("screed", set())]
)
def test_a_trial_is_no_fault_and_is_not_learned_from(home, reason, codes):
    home.join()
    hot = {"air": 30.0, "surface": 36.0}
    home.run(120, hot | {"reason": reason})
    home.run(90, hot)
    assert {code for code, _ in home.codes()} & {"too_warm", "floor_too_hot"} == codes
    spans = [span for span in home.gateway.monitor.watch.suspect_spans("living") if span.code == reason]
    assert [span.start < home.now - 200 * 60 and span.end > home.now for span in spans] == [True] * (
        reason != "holding"
    )
    assert not home.gateway.monitor.watch.installer_tests("bath")


def test_hot_water_is_reported_once_it_cannot_be_the_programmes(home):
    home.join()
    home.run(120, SCREED, supply=50.0)
    home.run(5, supply=50.0, alarms=["supply_too_hot"], pump=0.2)
    home.run(120, supply=25.0, alarms=["supply_too_hot"], pump=0.0)
    assert home.codes() == []
    home.run(5, supply=50.0, alarms=["supply_too_hot"], pump=0.2)
    assert home.codes() == [("supply_too_hot", None)]


def test_the_commands(home, web, act, monkeypatch):
    client = SimpleNamespace(
        get=lambda path: (home.process(), web.get(path).raise_for_status().json())[1],
        post=lambda path, body: web.post(path, json=body).raise_for_status().json(),
    )
    monkeypatch.setattr(shared, "connect", lambda *_: client)

    def drying(action, options=""):
        return CliRunner().invoke(app, ["commission", "drying", action, "site.toml", *options.split()]).output

    options = "--uncovered --laid 2024-12-28 --binder calcium-sulfate --room bath --days 25,32.5"
    assert "Profile: 25, 32.5 °C" in drying("start", options)
    assert "Set the supply to 25 °C" in drying("show")
    assert "2025-01-06 01:05 CET" in drying("show")  # the home's clock, whatever this computer's is
    assert "against a limit of 0.3" in drying("measure", "--place hall --moisture 0.2")
    assert "Screed drying: passed" in drying("stop")
    assert "withdrawn" in drying("withdraw", "1")


def test_the_estimate_is_a_job_that_follows_its_inputs_and_passes_nothing(home, act, monkeypatch):
    monkeypatch.undo()

    def settled():
        home.process()
        return view(home, "drying")["estimate"]

    assert settled()["status"] == "missing"
    assert "future" in act("drying", "estimate", 400, laid="2030-01-01")
    assert act("drying", "estimate", laid="2024-12-01", thickness_mm=60)["estimate"]["status"] == "working"
    unheated = settled()
    assert view(home, "drying")["state"] == "to_do"
    act("drying", "measure", place="hall", moisture=3.4)
    fitted = settled()
    assert fitted["latest"] / fitted["earliest"] < unheated["latest"] / unheated["earliest"]
    act("drying", "withdraw", number=1)
    assert settled() == unheated
    act("drying", "estimate", humidity=90)
    assert "never reach" in settled()["text"]
    act("drying", "estimate", humidity=60)
    act("drying", "start", uncovered=True, peak=50)
    assert settled()["likely"] < unheated["likely"]
    act("drying", "stop")
    assert settled()["likely"] == unheated["likely"]
    home.restart()
    kept = view(home, "drying")
    assert kept["estimate"]["status"] == "ready"
    report = "".join(block.html for block in drying_report.blocks(kept, home.gateway.home.site))
    assert "Estimated moisture" in report
    assert "never replaces the moisture measurement" in report
