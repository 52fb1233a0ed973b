"""Backups of a running gateway, and what a restore refuses."""

import hashlib
import json
import threading
from contextlib import closing
from pathlib import Path
from typing import get_args
from zipfile import ZipFile

import pytest
from pydantic import BaseModel
from typer.testing import CliRunner

from gateway.fake_node import SITE
from ondol.main import app
from ondol_gateway.mqtt.credentials import Credentials
from ondol_gateway.site import Site, load_site, parse_site
from ondol_gateway.site.named_files import FILE_SETTINGS
from ondol_gateway.site.sources import FileName
from ondol_gateway.store.backup import back_up, restore
from ondol_gateway.store.database import Database
from ondol_gateway.web.login.accounts import Accounts
from ondol_gateway.web.login.role import Role
from ondol_models.errors import InputError


@pytest.fixture
def saved(tmp_path):
    """The archive, site file and data folder of a home that has changed since its backup."""
    archive, site, folder = tmp_path / "home.zip", tmp_path / "home.toml", tmp_path / "ondol-data"
    site.write_text(SITE)
    Database(folder, durable=False).close()
    back_up(site, folder, archive)
    site.write_text(SITE + "# later\n")
    Credentials(parse_site(SITE), folder).login("gateway")
    with closing(Database(folder, durable=False)) as database, database.writer as db:
        db.execute("INSERT INTO zones (name) VALUES ('later')")
    return archive, site, folder


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_a_running_home_is_saved_whole_and_starts_elsewhere(home, tmp_path):
    site, archive, new = tmp_path / "site.toml", tmp_path / "home.zip", tmp_path / "new"
    site.write_text(SITE)
    Accounts(home.folder).add("owner", Role("installer"), "a long password")
    home.join()
    home.run(30)
    writing = threading.Thread(target=home.run, args=(300,))
    writing.start()
    result = CliRunner().invoke(app, ["backup", str(site), str(archive), "--data", str(home.folder)])
    writing.join()
    assert "verified" in result.output
    with pytest.raises(InputError, match="Stop it"):
        restore(archive, site, home.folder)
    assert "is whole" in CliRunner().invoke(app, ["restore", str(new / "site.toml"), str(archive), "--check"]).output
    assert not new.exists()
    assert CliRunner().invoke(app, ["restore", str(new / "site.toml"), str(archive)]).exit_code == 0
    folder = new / "ondol-data"
    assert {path.stat().st_mode & 0o777 for path in (archive, new / "site.toml", *folder.glob("*.sqlite"))} == {0o600}
    assert (new / "site.toml").read_text() == SITE
    assert Accounts(folder).sign_in("owner", "a long password")
    ours, theirs = (Credentials(home.gateway.home.site, each).login("gateway") for each in (home.folder, folder))
    assert ours == theirs
    with closing(Database(folder, durable=False)) as database:
        [(samples, readings)] = database.writer.execute("SELECT count(*), (SELECT count(*) FROM readings) FROM samples")
    assert readings == 2 * samples >= 12


def test_what_was_there_is_kept_aside_with_its_log(saved):
    archive, site, folder = saved
    with closing(Database(folder, durable=False)) as database, database.writer as db:
        db.execute("INSERT INTO zones (name) VALUES ('only in the log')")
        db.commit()
        crashed = {path: path.read_bytes() for path in folder.glob("ondol.sqlite*")}
    for path, data in crashed.items():
        path.write_bytes(data)
    aside = restore(archive, site, folder)
    assert (site.read_text(), (aside / "site.toml").read_text()) == (SITE, SITE + "# later\n")
    assert [path.parent for path in folder.rglob("credentials.sqlite")] == [aside]
    for place, zones in ((folder, 0), (aside, 2)):
        with closing(Database(place, durable=False)) as database:
            assert database.writer.execute("SELECT count(*) FROM zones").fetchone() == (zones,)


def test_a_restore_that_fails_midway_is_undone(saved, tmp_path, monkeypatch):
    before, replace = contents(tmp_path), Path.replace

    def all_but_the_site_file(source, target):
        if target == saved[1]:
            raise PermissionError(13, "Permission denied")
        return replace(source, target)

    monkeypatch.setattr(Path, "replace", all_but_the_site_file)
    with pytest.raises(InputError, match="nothing was restored"):
        restore(*saved)
    assert before.items() <= contents(tmp_path).items()


def newer_schema(data):
    return data[:60] + (999).to_bytes(4, "big") + data[64:]  # where SQLite keeps user_version


@pytest.mark.parametrize(
    ("name", "change", "listed", "words"),
    [
        ("manifest.json", lambda data: data.replace(b'"version": 1', b'"version": 3'), False, "newer ondol"),
        ("manifest.json", lambda data: b"[]", False, "not an archive"),
        ("ondol.sqlite", newer_schema, True, "newer ondol"),
        ("ondol.sqlite", lambda data: data[:5000], True, "damaged"),
        ("site.toml", bytes.upper, False, "checksum"),
        ("extra.sqlite", bytes, False, "not listed"),
        *((name, bytes, True, "not a name") for name in ("../out.sqlite", "a/b.sqlite", "a\\b.sqlite", "gateway.lock")),
    ],
)
def test_an_altered_archive_is_refused_and_nothing_changes(saved, tmp_path, name, change, listed, words):
    with ZipFile(saved[0]) as packed:
        members = {member: packed.read(member) for member in packed.namelist()}
    members[name] = data = change(members.get(name, b""))
    if listed:
        manifest = json.loads(members["manifest.json"])
        manifest["files"][name] = {"size": len(data), "sha256": hashlib.sha256(data).hexdigest()}
        members["manifest.json"] = json.dumps(manifest)
    with ZipFile(saved[0], "w") as packed:
        for member, data in members.items():
            packed.writestr(member, data)
    before = contents(tmp_path)
    with pytest.raises(InputError, match=words):
        restore(*saved)
    assert contents(tmp_path) == before


def test_a_cut_archive_a_taken_name_and_a_damaged_store_are_named(saved, tmp_path):
    archive, site, folder = saved
    archive.write_bytes(archive.read_bytes()[:-200])
    with pytest.raises(InputError, match="not a whole backup"):
        restore(*saved)
    with pytest.raises(InputError, match="exists already"):
        back_up(site, folder, archive)
    with pytest.raises(InputError, match="--data"):
        back_up(site, tmp_path, tmp_path / "next.zip")
    (folder / "ondol.sqlite").write_text("not a database" * 99)
    with pytest.raises(InputError, match=r"ondol\.sqlite: cannot be copied"):
        back_up(site, folder, tmp_path / "next.zip")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["home.toml", "home.zip", "next.zip", "ondol-data"]


NAMING = (
    SITE
    + """
[broker.tls]
ca = "tls/ca.pem"
certificate = "tls/both.pem"
key = "tls/both.pem"
[web]
certificate = "web.crt"
key = "web.key"
[prices]
file = 'PRICES'
"""
)
NAMED = ("tls/ca.pem", "tls/both.pem", "web.crt", "web.key")


def naming_home(folder, prices="prices.csv"):
    """The archive of a home whose named files each hold their own name."""
    for name in (*NAMED, prices):
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    (folder / "site.toml").write_text(NAMING.replace("PRICES", prices))
    Database(folder / "data", durable=False).close()
    back_up(folder / "site.toml", folder / "data", folder / "home.zip", pytest.fail)
    return folder / "home.zip"


def test_every_setting_that_names_a_file_is_saved():
    def settings(kind, path):
        if get_args(FileName)[-1] in get_args(kind):
            yield ".".join(path)
        elif isinstance(kind, type) and issubclass(kind, BaseModel):
            for name, field in kind.model_fields.items():
                yield from settings(field.rebuild_annotation(), (*path, name))
        else:
            for part in get_args(kind):
                yield from settings(part, path)

    assert sorted(settings(Site, ())) == sorted(FILE_SETTINGS)


def test_named_files_come_back_on_a_new_machine(tmp_path):
    new = tmp_path / "new"
    assert restore(naming_home(tmp_path / "old"), new / "site.toml", new / "data", pytest.fail) is None
    site = load_site(new / "site.toml")
    paths = [Path(name) for name in (site.broker.tls.ca, site.broker.tls.key, site.web.certificate, site.web.key)]
    assert [path.read_text() for path in (*paths, Path(site.prices.file))] == [*NAMED, "prices.csv"]
    assert {path.stat().st_mode & 0o777 for path in paths} == {0o600}


def test_a_named_file_that_has_changed_is_kept_aside_or_put_back(tmp_path, monkeypatch):
    archive, replace = naming_home(tmp_path), Path.replace
    for name in ("prices.csv", "web.key"):
        (tmp_path / name).write_text("renewed")
    before = contents(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(Path, "replace", lambda old, new: replace(old, new / "x" if new.name == "web.key" else new))
        with pytest.raises(InputError, match="nothing was restored"):
            restore(archive, tmp_path / "site.toml", tmp_path / "data")
    assert before.items() <= contents(tmp_path).items()
    aside = restore(archive, tmp_path / "site.toml", tmp_path / "data", pytest.fail)
    assert [(place / "web.key").read_text() for place in (tmp_path, aside)] == ["web.key", "renewed"]


@pytest.mark.parametrize("name", ["../prices.csv", "{}/prices.csv", ".hidden/prices.csv", "link/prices.csv"])
def test_nothing_is_written_outside_the_site_files_folder(tmp_path, name):
    name, new, warnings = name.format(tmp_path), tmp_path / "new", []
    archive = naming_home(tmp_path / "old", name)
    (tmp_path / "old" / name).unlink()
    new.mkdir()
    (new / "link").symlink_to(tmp_path)
    restore(archive, new / "site.toml", new / "data", warnings.append)
    assert not (new / name).exists()
    assert (waiting := new / "data/restored-files/prices.file").read_text() == name
    assert len(warnings) == 1 and f"copy {waiting} there" in warnings[0]


@pytest.mark.parametrize(("text", "count"), [(NAMING, 6), ("not = [toml", 1)])
def test_history_is_saved_even_if_named_files_cannot_be(saved, tmp_path, text, count):
    _, site, folder = saved
    site.write_text(text)
    back_up(site, folder, tmp_path / "next.zip", (warnings := []).append)
    assert ["not in the backup" in warning for warning in warnings] == [True] * count


def test_a_released_backup_restores_and_says_what_it_lacks(tmp_path):
    archive, warnings = Path(__file__).parent / "stored/v1-import-and-prices.zip", []
    restore(archive, tmp_path / "site.toml", tmp_path / "data", warnings.append)
    assert load_site(tmp_path / "site.toml").prices.file == str(tmp_path / "prices.csv")
    assert warnings == [f"{tmp_path / 'prices.csv'} (prices.file) is missing, and is not in this backup"]


@pytest.mark.parametrize("missing", ["usb/", "usb/backups/", "usb/home.zip"])
def test_a_missing_folder_is_refused_and_never_becomes_the_archives_name(home, tmp_path, missing):
    (site := tmp_path / "site.toml").write_text(SITE)
    command = ["backup", str(site), f"{tmp_path}/{missing}", "--data", str(home.folder)]
    with pytest.raises(InputError, match="no such folder"):
        CliRunner().invoke(app, command, catch_exceptions=False)
    assert not (tmp_path / "usb").exists()
    (tmp_path / "usb/backups").mkdir(parents=True)
    assert CliRunner().invoke(app, command).exit_code == 0
    assert len(list((tmp_path / "usb").rglob("*.zip"))) == 1
