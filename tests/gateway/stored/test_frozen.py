"""Whatever a release stored opens whole in this one. freeze.py made the folders beside this file."""

import json
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from gateway.fake_node import START, Home
from gateway.stored.freeze import PASSWORD, dump
from ondol_gateway.logs.export import log_parts
from ondol_gateway.logs.model_file import load_model
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.mqtt.credentials import Credentials
from ondol_gateway.store import database
from ondol_gateway.store.backup import restore
from ondol_gateway.store.database import Database
from ondol_gateway.store.schema import MIGRATIONS
from ondol_gateway.web.login.accounts import Accounts
from ondol_models.errors import InputError

HERE = Path(__file__).parent


@pytest.fixture(params=range(1, len(MIGRATIONS) + 1))
def version(request):
    return request.param


@pytest.fixture
def frozen(version):
    return HERE / f"v{version}"


@pytest.fixture
def folder(frozen, tmp_path):
    for text in frozen.glob("*.sql"):
        with closing(sqlite3.connect(tmp_path / f"{text.stem}.sqlite")) as db:
            db.executescript(text.read_text())
    return tmp_path


def test_a_frozen_step_is_never_edited(frozen, version):
    steps = [step.splitlines() for step in MIGRATIONS[:version]]
    assert steps == json.loads((frozen / "steps.json").read_text()), "append a step to MIGRATIONS instead"


@pytest.mark.parametrize("from_backup", [False, True])
def test_everything_opens_and_the_home_goes_on(frozen, folder, from_backup):
    if from_backup:
        folder /= "restored"
        restore(frozen / "backup.zip", folder / "site.toml", folder)
    expected, text = json.loads((frozen / "expected.json").read_text()), (frozen / "site.toml").read_text()
    with EmbeddedBroker() as broker, closing(Home(folder, broker.port, text)) as home:
        gateway = home.gateway
        rows = "".join(log_parts(gateway.home.database, gateway.home.site, zone="living")).splitlines()[1:]
        assert [float(row.split(",")[2]) for row in rows] == [21] * 14
        assert home.query("SELECT sum(seconds) FROM days") == [(2 * 14 * 300,)]
        assert home.codes() == [("sensor_lost", "living")]
        assert gateway.household.choices.zone("living").setpoint == 20.5
        assert home.query("SELECT id FROM models WHERE pinned") == [(gateway.models["bath"].model_id,)]
        assert gateway.models["bath"].basis == home.query("SELECT basis FROM models WHERE pinned")[0][0]
        pressure = gateway.commissioning.step("pressure").view()
        assert (pressure["state"], pressure["tests"][0]["who"]) == ("passed", "Fitter")
        home.now, home.seq = START + 14 * 300, 13  # the last sample comes again
        home.join()
        home.run(10)
        assert home.query("SELECT count(*) FROM samples") == [(15,)]
    assert Credentials(gateway.home.site, folder).login("node.node1").password == expected["node"]
    assert Accounts(folder).sign_in("owner", PASSWORD).user == Accounts(folder).token_user(expected["token"])
    assert load_model(frozen / "model.json").model.heat_loss == pytest.approx(expected["heat_loss"])


def test_a_copy_is_taken_before_migrating(folder, version):
    before = dump(folder / "ondol.sqlite")
    Database(folder, durable=False, migrations=(*MIGRATIONS, "DELETE FROM readings")).close()
    copy = folder / f"ondol.schema-{version}.bak"
    assert dump(copy) == before != dump(folder / "ondol.sqlite")
    assert copy.stat().st_mode & 0o777 == 0o600


def test_a_failing_step_undoes_those_before_it(folder):
    before = (folder / "ondol.sqlite").read_bytes()
    with pytest.raises(InputError, match="unchanged"):
        Database(folder, durable=False, migrations=(*MIGRATIONS, "DELETE FROM readings", "DROP TABLE nothing_here"))
    assert (folder / "ondol.sqlite").read_bytes() == before


def test_without_room_for_the_copy_nothing_is_migrated(folder, monkeypatch):
    def full(*_):
        raise sqlite3.OperationalError("database or disk is full")

    monkeypatch.setattr(database, "snapshot", full)
    before = (folder / "ondol.sqlite").read_bytes()
    with pytest.raises(InputError, match="not upgraded"):
        Database(folder, durable=False, migrations=(*MIGRATIONS, "DELETE FROM readings"))
    assert (folder / "ondol.sqlite").read_bytes() == before
