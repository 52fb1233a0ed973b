"""Damaged stores and a full disk: a named cause, and all that can be read is saved."""

import random
import shutil
import sqlite3
import subprocess
import sys
from contextlib import closing

import pytest

from gateway.fake_node import SITE, START, Home, report
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.mqtt.credentials import node_login
from ondol_gateway.service.doctor.examining import examine
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.service.renaming import misspelt_rooms
from ondol_gateway.site import parse_site
from ondol_gateway.store.backup import back_up, restore
from ondol_gateway.store.database import exclusive
from ondol_gateway.store.integrity import find_damage
from ondol_gateway.store.salvage import rebuild, salvage
from ondol_gateway.web.login.accounts import Accounts
from ondol_gateway.web.login.role import Role
from ondol_models.errors import InputError
from support import ROOT, free_port, missing

PAGE, SAMPLES = 4096, 600
HOME = parse_site(SITE)
STORES = ("ondol.sqlite", "credentials.sqlite", "accounts.sqlite")


@pytest.fixture(scope="module")
def lived_in(tmp_path_factory):
    """Two days of history. `crashed` is the folder as a power cut leaves it, with commits still in the log."""
    root = tmp_path_factory.mktemp("lived")
    with EmbeddedBroker() as broker, closing(Home(root / "stopped", broker.port)) as home:
        home.join()
        home.gateway.set_setpoint("living", 19.5)
        for seq in range(1, SAMPLES + 1):
            home.node.publish("sample", report(START + 300 * seq, {"air": 20 + seq / 1000}, seq=seq))
        home.now = START + 300 * SAMPLES
        home.gateway.process(home.now, expect=home.gateway.transport.taken + SAMPLES, timeout=20)
        while home.gateway.update_totals():
            pass
        subprocess.run(["cp", "-r", root / "stopped", root / "crashed"], check=True)  # not here: it would drop locks
    node_login(HOME, root / "stopped", "node1")
    Accounts(root / "stopped").add("owner", Role.HOMEOWNER, "correct horse battery")
    return root


@pytest.fixture
def data(lived_in, tmp_path):
    (tmp_path / "site.toml").write_text(f"{SITE}\n[web]\nport = 0\n[broker]\nport = 0\n")
    return shutil.copytree(lived_in / "stopped", tmp_path / "ondol-data")


def rows(path, query):
    with closing(sqlite3.connect(path)) as db:
        return db.execute(query).fetchall()


def tables(path):
    names = [name for (name,) in rows(path, "SELECT name FROM sqlite_master WHERE type = 'table'")]
    return {name: set(rows(path, f"SELECT * FROM {name}")) for name in names}


def overwrite(path, at, data):
    with path.open("r+b") as file:
        file.seek(at)
        file.write(data)


def root_of(path, table):
    return (rows(path, f"SELECT rootpage FROM sqlite_master WHERE name = '{table}'")[0][0] - 1) * PAGE


def gateway_on(data):
    return Gateway(HOME, data, host="127.0.0.1", port=1, background_jobs=False, strict=True)  # never connected


def assert_serves_with_true_totals(data):
    gateway = gateway_on(data)
    try:
        gateway.home.now = START + 300 * SAMPLES
        while gateway.update_totals():
            pass
        assert gateway.scheduler.storage_problem is None
    finally:
        gateway.stop()
    path, own = data / "ondol.sqlite", "zone IN (SELECT id FROM zones WHERE name IN ('living', 'bath'))"
    measured = rows(path, f"SELECT total(span) FROM readings JOIN samples s ON s.id = sample WHERE {own}")
    for table in ("hours", "days"):
        assert rows(path, f"SELECT total(seconds) FROM {table} WHERE {own}") == measured
    assert rows(path, "PRAGMA integrity_check") == [("ok",)]


DAMAGE = {
    "empty": lambda path: path.write_bytes(b""),
    "cut": lambda path: path.write_bytes(path.read_bytes()[: PAGE + 100]),
    "header": lambda path: overwrite(path, 0, b"\xa5" * 100),
    "page": lambda path: overwrite(path, root_of(path, FIRST_READ[path.name]), b"\xa5" * PAGE),
}
FIRST_READ = dict(zip(STORES, ("choices", "logins", "users"), strict=True))
USES = {
    "ondol.sqlite": lambda data: gateway_on(data).stop(),
    "credentials.sqlite": lambda data: node_login(HOME, data, "node1"),
    "accounts.sqlite": lambda data: Accounts(data).roles(),
}


@pytest.mark.parametrize("kind", DAMAGE)
@pytest.mark.parametrize("name", STORES)
def test_damage_is_named_by_serve_doctor_and_backup_and_then_salvaged(data, tmp_path, name, kind):
    DAMAGE[kind](data / name)
    damaged, named = (data / name).read_bytes(), rf"{name}: .*is damaged .*ondol salvage"
    with pytest.raises(InputError, match=named):
        USES[name](data)
    [check] = [c for c in examine(tmp_path / "site.toml", data, START * 2) if c.code == "database_damaged"]
    assert name in check.message
    assert "ondol salvage" in check.advice
    with pytest.raises(InputError, match=named):
        back_up(tmp_path / "site.toml", data, tmp_path / "backup.zip")
    restore(tmp_path / "backup.zip", tmp_path / "new" / "site.toml", tmp_path / "new")
    if name != "ondol.sqlite" or kind in ("header", "page"):
        assert rows(tmp_path / "new" / "ondol.sqlite", "SELECT count(*) FROM readings") == [(2 * SAMPLES,)]

    lines = list(salvage(data))
    assert sum("is sound" in line for line in lines) == 2
    assert kind == "header" or any("may be lost" in line or "Nothing could be read" in line for line in lines)
    assert [path.read_bytes() for path in data.glob(f"damaged-*/{name}")] == [damaged]
    USES[name](data)
    assert (data / name).stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("name", STORES)
@pytest.mark.parametrize("length", [100, PAGE])
def test_a_lost_header_costs_no_row(data, name, length):
    before = tables(data / name)
    overwrite(data / name, 0, bytes(length))
    list(salvage(data))
    after = tables(data / name)
    assert {table for table in before if before[table] != after[table]} <= {"days", "rolled_up", "unsettled"}


@pytest.mark.parametrize("table", ["readings", "samples", "zones", "boots", "rolled_up", "pruned"])
def test_the_history_behind_a_lost_root_page_is_saved(data, table):
    path, query = data / "ondol.sqlite", "SELECT name, time, air FROM readings JOIN zones ON id = zone"
    before = set(rows(path, query))
    overwrite(path, root_of(path, table), bytes(PAGE))
    list(salvage(data))
    after = set(rows(path, query))
    assert after <= before
    assert len(before - after) <= (20 if table == "readings" else 0)  # that root holds a few rows itself
    assert_serves_with_true_totals(data)


@pytest.mark.parametrize("seed", range(40))
def test_random_damage_loses_only_the_rows_that_it_hit(data, seed):
    path, chance = data / "ondol.sqlite", random.Random(seed)
    before, pages = tables(path), path.stat().st_size // PAGE
    hit = chance.sample(range(pages), chance.randint(1, 4))
    for page in hit:
        start = chance.choice([0, chance.randrange(8) * 512])
        length = chance.choice([512, PAGE - start])
        overwrite(path, page * PAGE + start, chance.choice([bytes(length), chance.randbytes(length)]))
    if find_damage(path, thorough=True) is None:  # it fell on unused bytes
        assert tables(path).keys() == before.keys()
        return
    list(salvage(data))
    after = tables(path)
    assert len(before["readings"] - after["readings"]) <= 130 * len(hit)  # what a page holds
    assert len(after["readings"] - before["readings"]) <= len(hit)  # a row at the edge may have wrong values
    assert_serves_with_true_totals(data)


def test_commits_that_were_still_in_the_log_are_saved(lived_in, tmp_path):
    data = shutil.copytree(lived_in / "crashed", tmp_path / "data")
    (data / "ondol.sqlite").write_bytes(b"")
    with pytest.raises(InputError, match="it is empty"):
        gateway_on(data)
    assert misspelt_rooms(HOME, data) == []  # merely looking must not cost the log
    list(salvage(data))
    assert rows(data / "ondol.sqlite", "SELECT count(*) FROM readings") == [(2 * SAMPLES,)]
    assert_serves_with_true_totals(data)


def test_deleted_rows_do_not_come_back(data, tmp_path):
    path = data / "ondol.sqlite"
    with closing(sqlite3.connect(path)) as db:
        db.executescript("PRAGMA secure_delete = OFF; DELETE FROM readings WHERE sample <= 300")
    overwrite(path, root_of(path, "readings"), bytes(PAGE))
    rebuild(path, tmp_path / "new")
    assert rows(tmp_path / "new", "SELECT min(sample) FROM readings") == [(301,)]


def test_a_released_file_is_salvaged_and_then_upgraded(tmp_path):
    with closing(sqlite3.connect(path := tmp_path / "ondol.sqlite")) as db:
        db.executescript((ROOT / "tests/gateway/stored/v1/ondol.sql").read_text())
    overwrite(path, root_of(path, "prices"), bytes(PAGE))
    list(salvage(tmp_path))
    assert_serves_with_true_totals(tmp_path)
    assert rows(path, "SELECT count(*) FROM readings") == [(28,)]


def test_garbled_text_is_damage_too(data):
    path = data / "ondol.sqlite"
    overwrite(path, path.read_bytes().index(b'{"setpoint":19.5'), b"?")
    with pytest.raises(InputError, match="choices is garbled"):
        gateway_on(data)
    assert "Check each room's setpoint" in "".join(salvage(data))
    assert_serves_with_true_totals(data)


def test_a_home_whose_history_is_damaged_is_still_served(data):
    path = data / "ondol.sqlite"
    overwrite(path, root_of(path, "readings"), bytes(PAGE))
    with EmbeddedBroker() as broker, closing(Home(data, broker.port)) as home:
        home.now = START + 300 * SAMPLES
        home.join()
        assert home.bodies["zone/living"]["setpoint"] == 19.5


def test_salvage_leaves_sound_files_and_a_running_gateway_alone(data):
    before = {name: (data / name).read_bytes() for name in STORES}
    with exclusive(data), pytest.raises(InputError, match="gateway is running"):
        list(salvage(data))
    assert all("is sound" in line for line in salvage(data))
    assert {name: (data / name).read_bytes() for name in STORES} == before


@pytest.mark.peers
def test_a_restart_on_a_full_disk_serves_or_names_the_disk(data, tmp_path):
    """The disk is a small tmpfs in a mount namespace of the test's own."""
    if not shutil.which("unshare") or subprocess.run(["unshare", "-Urm", "true"], check=False).returncode:
        missing("user namespaces, for a disk of the test's own")
    (tmp_path / "site.toml").write_text(f"{SITE}\n[web]\nport = 0\n[broker]\nport = {free_port()}\n")
    (tmp_path / "disk").mkdir()
    command = ["unshare", "-Urm", sys.executable, ROOT / "tests/gateway/full_disk.py"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, timeout=600, check=False)
    assert done.returncode == 0, done.stdout + done.stderr


def test_doctor_leaves_no_empty_file_to_be_taken_for_damage(tmp_path):
    (tmp_path / "site.toml").write_text(f"{SITE}\n[web]\nport = 0\nrequire_login = true\n[broker]\nport = 0\n")
    list(examine(tmp_path / "site.toml", tmp_path, START))
    assert [path.name for path in tmp_path.iterdir()] == ["site.toml"]
