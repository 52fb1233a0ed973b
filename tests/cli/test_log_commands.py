"""`ondol read`, `calibrate` and `forecast`, on a room whose heat loss is known."""

import io
import json
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import typer
from typer.testing import CliRunner

from ondol import log_commands
from ondol_gateway.site import example_site, parse_site
from ondol_models.errors import InputError

HEAT_LOSS = 50  # W/K
app = typer.Typer()
log_commands.register(app)


def ondol(*words):
    return CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)


@pytest.fixture(scope="module")
def room():
    hours = np.arange(240)
    outdoor = 3 + 4 * np.sin(hours / 3.82) + 3 * np.sin(hours / 20)
    heat = np.random.default_rng(0).choice([0.0, 900, 1800], 40).repeat(6)
    air = [20.0]
    for hour in hours[1:]:
        air.append(air[-1] + (outdoor[hour] + heat[hour] / HEAT_LOSS - air[-1]) / 40)
    times = pd.date_range("2025-01-06T00:00Z", periods=len(hours), freq="h", name="time")
    return pd.DataFrame({"zone": "hall", "air": air, "outdoor": outdoor, "heat": heat}, index=times).round(2)


@pytest.fixture(scope="module")
def fitted(tmp_path_factory, room):
    folder = tmp_path_factory.mktemp("fitted")
    pd.concat([room[:200], room.assign(zone="attic", air=9)]).to_csv(folder / "log.csv")
    result = ondol("calibrate", folder / "log.csv", "--zone", "hall", "-o", folder / "model.json", "--json")
    return folder, json.loads(result.stdout)


def test_read_keeps_notes_off_standard_output(tmp_path):
    (tmp_path / "log.csv").write_text("Zeit;[b]x\n13.01.2025 12:00;20,5\n")
    result = ondol("read", tmp_path / "log.csv", "--column", "air=[b]x", "--timezone", "europe/brussels")
    assert result.stdout == "time,air\n2025-01-13T11:00:00Z,20.5\n"
    assert "air is '[b]x'" in result.stderr


def test_bad_input_is_one_message_and_status_2(tmp_path):
    command = [sys.executable, "-c", "from ondol.main import main; main()", "read", "absent.csv"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, done.stdout, done.stderr) == (2, "", "ondol: absent.csv: no such file\n")


def test_calibrate_finds_the_heat_loss(fitted):
    folder, summary = fitted
    assert summary["heat_loss"] == pytest.approx(HEAT_LOSS, rel=0.25)
    assert sorted(path.name for path in folder.iterdir()) == ["log.csv", "model.json"]


@pytest.mark.parametrize("rows", [5, 120])
def test_calibrate_draws_the_fit_of_a_long_log_or_a_short_one(tmp_path, room, rows):
    room[:rows].assign(zone="<b>hall").to_csv(tmp_path / "log.csv")
    words = ("calibrate", tmp_path / "log.csv", "-o", tmp_path / "model.json", "--html")
    assert "Heat loss" in ondol(*words, tmp_path / "fit.html").stdout
    page = (tmp_path / "fit.html").read_text("utf-8")
    assert "&lt;b&gt;hall" in page and "<b>hall" not in page
    assert ("Error by lead time" in page) == ("too little" not in page) == (rows > 48)
    for taken in ("log.csv", "model.json"):
        with pytest.raises(InputError, match="--html"):
            ondol(*words, tmp_path / taken)


def test_calibrate_asks_for_the_zone_and_spares_its_input(fitted):
    log = fitted[0] / "log.csv"
    with pytest.raises(InputError, match="--zone"):
        ondol("calibrate", log, "-o", fitted[0] / "other.json")
    with pytest.raises(InputError, match="-o takes the model to write, and not"):
        ondol("calibrate", log, "--zone", "hall", "-o", log)


def test_calibrate_starts_from_the_site(tmp_path, room):
    (site := tmp_path / "site.toml").write_text(example_site(), encoding="utf-8")
    room[:72].drop(columns="zone").to_csv(tmp_path / "log.csv")
    command = ["calibrate", tmp_path / "log.csv", "--site", site, "-o", tmp_path / "model.json", "--zone"]
    with pytest.raises(InputError, match="no zone 'moon'"):
        ondol(*command, "moon")
    assert "Heat loss" in ondol(*command, next(iter(parse_site(example_site(), "site").zones))).stdout


def test_forecast_gives_a_row_for_each_row_of_the_models_zone(tmp_path, fitted, room):
    blanked = room.assign(air=room.air.mask(np.arange(len(room)) >= 216))
    pd.concat([blanked, blanked[-1:], room.assign(zone="attic")]).to_csv(tmp_path / "log.csv")
    answer = pd.read_csv(io.StringIO(ondol("forecast", fitted[0] / "model.json", tmp_path / "log.csv").stdout))
    assert list(answer.columns) == ["time", "air"]
    np.testing.assert_allclose(answer.air, [*room.air, room.air.iloc[-1]], atol=0.5)


@pytest.mark.parametrize(
    ("damage", "message"),
    [
        (lambda body: json.dumps(body)[:-40], "not a whole model file"),
        (lambda body: "[" * 100_000, "not a model file"),
        (lambda body: "[]", "not a model file"),
        (lambda body: json.dumps(body | {"version": 2}), "newer ondol"),
        (lambda body: json.dumps(body | {"model": None}), "'model' is missing or damaged"),
        (lambda body: json.dumps(body | {"model": {"version": 1}}), "model"),
    ],
)
def test_a_damaged_or_newer_model_is_refused(tmp_path, fitted, damage, message):
    (tmp_path / "bad.json").write_text(damage(json.loads((fitted[0] / "model.json").read_text())))
    with pytest.raises(InputError, match=rf"bad\.json.*{message}"):
        ondol("forecast", tmp_path / "bad.json", fitted[0] / "log.csv")


def test_a_failed_write_keeps_the_old_model(tmp_path, fitted, monkeypatch):
    from ondol_gateway.logs import model_file

    def disk_full(_):
        raise OSError(28, "No space left on device")

    (path := tmp_path / "model.json").write_text("old")
    monkeypatch.setattr(model_file.os, "fsync", disk_full)
    with pytest.raises(InputError, match="No space left"):
        model_file.save_model(path, model_file.load_model(fitted[0] / "model.json"), {})
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
