"""`ondol import`, and what a gateway makes of the folder afterwards."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from ondol import import_command
from ondol_gateway.findings.rows import stored_rows
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.service.importing.loading import update_totals
from ondol_gateway.site import example_site, load_site
from ondol_gateway.site.construction import zone_basis
from ondol_gateway.site.design import design_model
from ondol_gateway.store import history, models, pruning, samples
from ondol_gateway.store.backup import restore
from ondol_gateway.store.database import Database
from ondol_gateway.store.reports import Sample, ZoneReport
from ondol_models.calibration import forecast
from ondol_models.errors import InputError

START = 1736121600  # 6 January 2025
app = typer.Typer()
import_command.register(app)


@pytest.fixture
def load(tmp_path):
    (tmp_path / "site.toml").write_text(example_site(), encoding="utf-8")

    def run(frame, *options):
        frame.to_csv(tmp_path / "log.csv")
        return command(tmp_path, str(tmp_path / "log.csv"), *options)

    return run


def command(folder, *words):
    return CliRunner().invoke(app, [*words, "--site", str(folder / "site.toml")], catch_exceptions=False).stdout


def database(folder):
    return closing(Database(folder / "ondol-data", durable=False))


def log(seconds, **columns):
    times = pd.to_datetime(START + np.asarray(seconds), unit="s", utc=True).rename("time")
    return pd.DataFrame({"zone": "living", "air": 20.0, "heat": 720.0} | columns, times)


def totals(folder):
    with database(folder) as opened:
        return opened.writer.execute("SELECT sum(seconds), sum(estimated) FROM days").fetchone()


@pytest.mark.parametrize("step", [10, 300, 420, 3600])
def test_each_second_counts_once_however_imports_overlap(tmp_path, load, step):
    whole = log(np.arange(step, 25201, step))
    load(whole[len(whole) // 3 : len(whole) // 2 + 1])
    load(whole)
    assert "living: 0 samples added" in load(whole)
    load(log(np.arange(1800, 25201, 900)))
    assert totals(tmp_path) == (25200, 25200 * 720)


def test_a_gap_stays_a_gap(tmp_path, load):
    load(log([600, 1200, 1800, 30000, 30600, 31200]))
    assert totals(tmp_path)[0] == 3600


def test_hours_whose_samples_have_expired_are_not_counted_again(tmp_path, load):
    load(hours := log(np.arange(1, 9) * 3600))
    with database(tmp_path) as opened, opened.writer as db:
        db.execute("DELETE FROM readings")
    assert "living: 0 samples added" in load(hours)


def test_live_samples_stay_and_are_all_that_the_detectors_see(tmp_path, load):
    live = Sample(v=1, boot=1, uptime=9, seq=1, span=600, zones={"living": ZoneReport(air=23)})
    with database(tmp_path) as opened, opened.writer as db:
        samples.add_samples(db, "node1", [samples.Placed(live, START + 1800, None)])
    assert "2 samples added, 1 were there already, 2 left for its node" in load(log(np.arange(1, 6) * 600))
    with database(tmp_path) as opened:
        rows = history.zone_rows(opened.writer, "living", ["air"], 0, 2 * START)
        assert [air for _, air in rows] == [20, 20, 23]
        assert [row.time for row in stored_rows(opened.writer, ["living"], 0, 99)] == [START + 1800]


@pytest.mark.parametrize("heating", ["heat", "supply", "valve"])
def test_a_home_starts_with_a_calibrated_model_and_no_findings(tmp_path, load, heating):
    site, hours = load_site(tmp_path / "site.toml"), np.arange(192)
    on = np.random.default_rng(0).choice([0.0, 1], 32).repeat(6)
    frame = log(hours * 3600, air=np.where(hours, np.nan, 20), outdoor=3 + 4 * np.sin(hours / 3.82))
    frame = frame.drop(columns=["zone", "heat"]).assign(
        **{heating: on * {"heat": 1500, "supply": 34, "valve": 1}[heating]}
    )
    leakier = site.model_copy(
        update={"zones": {"living": site.zones["living"].model_copy(update={"design_heat_loss": 42})}}
    )
    truth = replace(design_model(leakier, "living"), drive="heat" if heating == "heat" else "water")
    frame["air"] = forecast(truth, frame).round(2)
    assert "model adopted" in load(frame, "--zone", "Living")
    assert "model" not in load(frame, "--zone", "Living")
    with EmbeddedBroker() as broker:
        gateway = Gateway(site, tmp_path / "ondol-data", host="127.0.0.1", port=broker.port, background_jobs=False)
        try:
            gateway.process(START + 192 * 3600)
            assert gateway.models["living"].model.heat_loss > 1.1 * design_model(site, "living").heat_loss
            assert gateway.findings(include_cleared=True) == []
            assert not gateway.nodes["node1"].states
            for words in (["absent.csv"], ["--undo", "1"]):
                with pytest.raises(InputError, match="stop it"):
                    command(tmp_path, *words)
            assert "Import 1" in command(tmp_path, "--list")
        finally:
            gateway.stop()
    command(tmp_path, "--undo", "1")
    with database(tmp_path) as opened:
        assert models.last_calibration(opened.writer, "living", zone_basis(site, "living")) is None


@pytest.mark.parametrize(
    ("frame", "message"),
    [
        (log([-START, 600 - START]), "--start"),
        (log([START, START + 600]), "in the future"),
        (log([0, 600], heat=9e4), "--unit heat"),
        (log([0, 600, 1200], heat=[1.5, 0, 0.7]), "--unit heat=kW,"),
        (log(np.arange(48) * 3600, heat=8000 + np.arange(48) / 2), "--unit heat=kWh"),
        (log([0, 600], zone="shed"), "zones are 'living'"),
        (log([0, 600]).drop(columns="zone"), "--zone"),
    ],
)
def test_what_cannot_be_this_home_is_refused_before_anything_is_stored(tmp_path, load, frame, message):
    with pytest.raises(InputError, match=message):
        load(frame)
    assert not (tmp_path / "ondol-data").exists()


def add_live(folder, *seconds):
    with database(folder) as opened:
        with opened.writer as db:
            for at in seconds:
                zones = {"living": ZoneReport(air=23, heat=30)}
                sample = Sample(v=1, boot=1, uptime=9, seq=at, span=600, outdoor=3, zones=zones)
                assert samples.add_samples(db, "node1", [samples.Placed(sample, START + at, None)])
        update_totals(opened, load_site(folder / "site.toml"), START)


def expire(folder, until):
    with database(folder) as opened, opened.writer as db:
        newest = history.newest_sample(db)
        pruning.remove(db, pruning.old_samples(db, START + until, 0, newest - 1, 10**6), START + until)


def stored(folder):
    """All that charts, totals and exports are made from."""
    joined = "readings r JOIN samples s ON s.id = r.sample"
    queries = (f"r.time, air, heat, span, outdoor FROM {joined}", "* FROM hours", "* FROM days")
    with database(folder) as opened:
        tables = [opened.writer.execute(f"SELECT {query} ORDER BY 1, 2").fetchall() for query in queries]
    return pytest.approx(
        np.array([value for table in tables for row in table for value in row], float), abs=2, nan_ok=True
    )


MISTAKE = pd.concat([log(np.arange(-400, 300) * 420, zone=zone, outdoor=-4.0) for zone in ("living", "bath")])


def test_undoing_leaves_what_was_there_before(tmp_path, load):
    add_live(tmp_path, 1800, 2400, 90000, 200000)
    load(log(np.arange(-999, -900) * 600, heat=100.0))
    before = stored(tmp_path)
    assert "--undo 2" in load(MISTAKE)
    assert "Import 2 is undone" in command(tmp_path, "--undo", "2")
    assert stored(tmp_path).expected == before
    assert "already" in command(tmp_path, "--undo", "2")
    assert ["undone" in line for line in command(tmp_path, "--list").splitlines() if "log.csv" in line] == [False, True]
    seconds = totals(tmp_path)[0]
    add_live(tmp_path, 200600)  # under a number that the totals have not seen
    assert totals(tmp_path)[0] == seconds + 600


def test_an_import_whose_samples_have_expired_is_undone_too(tmp_path, load):
    add_live(tmp_path, 200000)
    before = stored(tmp_path)
    load(MISTAKE)
    expire(tmp_path, 82800)
    assert "stay" not in command(tmp_path, "--undo", "1")
    assert stored(tmp_path).expected == before
    add_live(tmp_path, 600)  # late, and no repeat


def test_an_expired_hour_with_measured_samples_stays(tmp_path, load):
    add_live(tmp_path, 1800, 200000)
    load(MISTAKE)
    expire(tmp_path, 82800)
    assert "partly others': 1" in command(tmp_path, "--undo", "1")
    assert totals(tmp_path)[0] == 3600 - 360 + 600  # the row that ended inside the live sample was not imported


def test_replacing_checks_the_new_log_first(tmp_path, load):
    load(log([600, 1200], zone="bath"))
    with pytest.raises(InputError, match="zones are"):
        load(log([600, 1200], zone="shed"), "--replace", "1")
    with pytest.raises(InputError, match="no import 7"):
        load(log([600, 1200]), "--replace", "7")
    assert totals(tmp_path) == (1200, 1200 * 720)
    load(log([600, 1200], heat=900.0), "--replace", "1")
    assert totals(tmp_path) == (1200, 1200 * 900)


def test_undoing_withdraws_the_models_that_saw_the_import(tmp_path, load, monkeypatch):
    monkeypatch.setattr(import_command.time, "time", lambda: START + 2000)
    load(log([600, 1200]))
    with database(tmp_path) as opened:
        for days in (-1, 0, 7, 40):
            models.add_model(
                opened.writer, "living", "b", START + 2000 + days * 86400, {}, origin="calibration", adopted=True
            )
        models.pin_model(opened.writer, "living", 3)
    assert "models withdrawn: 2" in command(tmp_path, "--undo", "1")
    with database(tmp_path) as opened:
        assert opened.writer.execute("SELECT id FROM models WHERE adopted OR pinned").fetchall() == [(1,), (4,)]


def test_an_import_made_by_the_first_release_can_be_undone(tmp_path):
    archive = Path(__file__).parents[1] / "gateway/stored/v1-import-and-prices.zip"
    restore(archive, tmp_path / "site.toml", tmp_path / "ondol-data")
    assert "  bath: 2025-01-06 01:00 to 2025-01-06 06:20" in command(tmp_path, "--list")
    assert totals(tmp_path)[0] == 2 * 9 * 600
    command(tmp_path, "--undo", "1")
    assert not len(stored(tmp_path).expected)


@pytest.mark.parametrize("words", [[], ["--replace", "1"], ["a.csv", "--undo", "1"], ["--undo", "1"], ["--list"]])
def test_nothing_to_do_makes_no_folder(tmp_path, load, words):
    with pytest.raises(InputError, match=r"give the logs|no import"):
        command(tmp_path, *words)
    assert not (tmp_path / "ondol-data").exists()
