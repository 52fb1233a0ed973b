import threading
from dataclasses import dataclass, field
from itertools import pairwise

import numpy as np
import pytest
from typer.testing import CliRunner

from gateway.fake_node import SITE, START, report
from ondol.main import app
from ondol_gateway.control import zone_models
from ondol_gateway.control.jobs import Jobs
from ondol_gateway.control.spans import Span
from ondol_gateway.control.zone_models import DAY, next_calibration
from ondol_gateway.service.app import create_app
from ondol_gateway.site.construction import basis
from ondol_models.calibration.result import Calibration, Validation
from ondol_models.errors import InputError
from ondol_models.first_model import first_model
from support import wait_until
from web_servers import api_of


def fitted(model, trusted=True):
    trial = Validation(model, 0, 0.1, 0.5, 0.4, (1, 8, 24), (0.05, 0.12, 0.1), (0.5,) * 3, (0.4,) * 3)
    return Calibration(model, trusted, (), 3, trial, {}, metered=False)


def test_calibration_starts_after_about_two_days_and_widens_to_weekly():
    times = [next_calibration(0, None)]
    for _ in range(6):
        times.append(next_calibration(0, times[-1]))
    gaps = [later - earlier for earlier, later in pairwise(times)]
    assert 2 * DAY <= times[0] < 2.5 * DAY
    assert gaps == sorted(gaps)
    assert gaps[0] < 2 * DAY
    assert gaps[-1] == 7 * DAY


def test_only_a_trusted_model_is_used_and_only_while_the_build_up_stands(home, monkeypatch):
    leaky = first_model(home.gateway.home.site.buildup("oak"), 36, None, 90)
    logs = []

    def calibrate(log, prior, running):
        logs.append(log)
        return fitted(leaky, trusted=bool(log["air"].mean() == 21))

    monkeypatch.setattr(zone_models, "calibrate", calibrate)
    home.join()
    first = dict(home.held)
    home.run(10)
    home.now += 3 * DAY
    assert home.join() == ["model/living"]
    assert logs[0].index[0].timestamp() == START + 300
    assert not {"heat", "flow"} & set(logs[0])
    home.restart()
    assert home.join() == []
    assert len(logs) == 2
    assert home.query("SELECT zone, origin, adopted FROM models ORDER BY id") == [
        ("living", "build-up", 1),
        ("bath", "build-up", 1),
        ("living", "calibration", 1),
        ("bath", "calibration", 0),
    ]
    monkeypatch.undo()
    calibrated = home.held["model/living"]
    home.restart(SITE.replace("thickness_mm = 100", "thickness_mm = 50"))
    home.join()
    assert home.held["model/living"] not in (calibrated, first["model/living"])


@pytest.mark.parametrize(
    ("code", "hours", "kept"), [("window_open", 3.5, True), ("window_open", 7, False), ("no_flow", 3.5, False)]
)
def test_brief_airing_is_learned_from_but_a_window_left_open_is_not(home, monkeypatch, code, hours, kept):
    logs, end = [], START + 600
    monkeypatch.setattr(zone_models, "calibrate", lambda log, prior, running: logs.append(log) or fitted(prior))
    home.join()
    home.run(30)
    monkeypatch.setattr(home.gateway.monitor.watch, "suspect_spans", lambda _: [Span(end - hours * 3600, end, code)])
    home.now += 3 * DAY
    home.join()
    assert logs[0].index[0].timestamp() == (START + 300 if kept else end + 300)


def test_history_too_poor_to_fit_changes_nothing(home, caplog):
    home.join()
    home.run(10)
    home.now += 3 * DAY
    assert home.join() == []
    home.send("sample", report(home.now, {"air": None}, seq=3))
    home.now += 40 * DAY
    home.join()
    assert home.query("SELECT DISTINCT origin FROM models") == [("build-up",)]
    assert "failed" not in caplog.text


def test_a_first_model_expects_the_sun_of_the_season(home):
    home.join()
    winter, held = home.gateway.models["living"].model.network(), home.held["model/living"]
    home.now += 90 * DAY
    home.join()
    spring = home.gateway.models["living"].model.network()
    assert home.held["model/living"] != held
    assert winter.usual_sun[0] == 0 < winter.usual_sun[12] < spring.usual_sun[12]
    assert spring.aperture[12] < winter.aperture[12] / 2


@pytest.fixture
def recalibrate(home, monkeypatch):
    """Lets a week pass, in which calibration finds this heat loss."""

    def week(loss):
        model = first_model(home.gateway.home.site.buildup("oak"), 36, None, loss)
        monkeypatch.setattr(zone_models, "calibrate", lambda *_, **__: fitted(model))
        home.now += 7 * DAY
        home.join()
        return model

    home.join()
    home.run(10)
    return week


def test_the_error_to_expect_is_assumed_until_it_is_measured(home, recalibrate):
    leads = np.array([1, 8, 24, 96])
    assert home.gateway.models["living"].error(leads)[2] == 1
    recalibrate(50)
    home.restart()
    np.testing.assert_allclose(home.gateway.models["living"].error(leads), [0.05, 0.12, 0.12, 0.24])


def test_a_pinned_model_outlasts_calibrations_and_restarts_but_not_the_build_up(home, recalibrate):
    earlier = recalibrate(50)
    number, held = home.gateway.models["living"].model_id, home.held["model/living"]
    recalibrate(60)
    home.gateway.models["living"].pin(number)
    latest = recalibrate(70)
    home.restart()
    home.join()
    assert (home.gateway.models["living"].model, home.held["model/living"]) == (earlier, held)
    assert home.gateway.models["bath"].model == latest
    home.gateway.models["living"].pin(None)
    assert home.gateway.models["living"].model == latest
    home.gateway.models["living"].pin(number)
    home.restart(SITE.replace("thickness_mm = 100", "thickness_mm = 50"))
    assert home.gateway.models["living"].model.floor != earlier.floor
    with pytest.raises(InputError, match="another floor"):
        home.gateway.models["living"].pin(number)


def test_models_are_listed_and_chosen_over_http_and_by_command(home, recalibrate, tmp_path):
    calibrated = recalibrate(50)
    (site := tmp_path / "site.toml").write_text(SITE)
    with api_of(create_app(home.gateway)) as web:

        def command(verb, *words):
            return CliRunner().invoke(app, ["models", verb, str(site), "living", *words, f"--data={tmp_path}/data"])

        first, second = web.get("/models", params={"zone": "living"}).json()
        assert (first["in_use"], first["fit"], second["in_use"], second["fit"]["rmse"]) == (False, None, True, 0.1)
        assert second["heat_loss"] == pytest.approx(calibrated.heat_loss, abs=0.05)
        assert command("use", str(first["id"])).output.splitlines()[1].endswith("in use, pinned")
        assert home.gateway.models["living"].model != calibrated
        assert "has no model" in str(command("use", str(first["id"] + 1)).exception)  # that one is the bath's
        for body in ({"zone": "living"}, {"zone": "living", "id": 10**30}, {"zone": "living", "id": "1"}):
            assert web.put("/models/pin", json=body).status_code == 422
        assert web.get("/models", params={"zone": "attic"}).status_code == 404
        assert command("release").output.splitlines()[2].endswith("in use")
        assert "pinned" not in command("list").output
        assert home.gateway.models["living"].model == calibrated


def test_the_basis_follows_what_the_site_says_and_not_the_fields_of_a_release():
    @dataclass
    class Now:
        name: str
        depth: float

    @dataclass
    class Later:
        depth: float
        name: str
        foil: bool = False
        notes: list = field(default_factory=list)

    assert basis([Now("oak", 2)], 20) == basis((Later(2.0, "parquet"),), 20.0)
    assert len({basis(Later(2, "")), basis(Later(2, "", foil=True)), basis(Later(3, "")), basis(Later(2, ""), 1)}) == 4


def test_a_background_job_holds_nothing_up_and_a_failing_one_ends_only_itself(caplog):
    jobs, release, results = Jobs(background=True), threading.Event(), []
    jobs.submit("dividing", lambda: 1 / 0, results.append)
    jobs.submit("waiting", release.wait, lambda _: results.append(threading.current_thread()))
    wait_until(lambda: jobs.run(0) or "dividing failed" in caplog.text)
    jobs.run(0)
    assert results == []
    release.set()
    assert wait_until(lambda: jobs.run(0) or results) == [threading.current_thread()]


def test_inline_jobs_run_side_by_side_if_they_may_and_are_applied_in_order(monkeypatch, caplog):
    monkeypatch.setattr("os.cpu_count", lambda: 2)
    jobs, second_done, results = Jobs(background=False), threading.Event(), []
    jobs.submit("first", lambda: second_done.wait(10), results.append, lock_free=True)
    jobs.submit("second", lambda: second_done.set() or "second", results.append, lock_free=True)
    jobs.submit("dividing", lambda: 1 / 0, results.append, lock_free=True)
    jobs.submit("locking", threading.current_thread, results.append)
    jobs.run(0)
    assert results == [True, "second", threading.current_thread()]
    assert "dividing failed" in caplog.text
