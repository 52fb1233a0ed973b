"""A room's name is misspelt, or changed on purpose, and nothing is lost."""

import json

import pytest
from typer.testing import CliRunner

from gateway.fake_node import ROOM, SITE, START
from ondol.main import app
from ondol_gateway.service.doctor.examining import examine
from ondol_gateway.service.renaming import misspelt_rooms, rename_room
from ondol_gateway.site import parse_site
from ondol_gateway.site.renaming import with_room_renamed
from ondol_gateway.store import pruning, rooms
from ondol_models.errors import InputError

MISSPELT = SITE.replace("living", "Living")
SCHEDULE = [{"from": "22:00", "to": "06:00", "setpoint": 18}]


@pytest.fixture
def lived_in(home):
    home.join()
    home.run(80, {"floor": None, "lost": ["floor"]})
    home.gateway.set_setpoint("living", 19.5)
    home.gateway.household.choices.set_schedule("living", SCHEDULE, home.now)
    home.gateway.models["living"].pin(home.gateway.models["living"].model_id)
    (home.folder.parent / "site.toml").write_text(SITE)
    return home


def kept(home, name):
    while home.gateway.update_totals():
        pass
    own = f"zone = (SELECT id FROM zones WHERE name = '{name}')"
    return {
        "choices": home.gateway.household.choices[name],
        "pinned": home.query(f"SELECT id FROM models WHERE pinned AND zone = '{name}'"),
        "model": home.gateway.models[name].model_id,
        "readings": home.query(f"SELECT time, air FROM readings WHERE {own}"),
        "days": home.query(f"SELECT start, seconds, estimated + metered FROM days WHERE {own}"),
        "findings": home.query(f"SELECT id FROM findings WHERE zone = '{name}' AND code = 'sensor_lost'"),
    }


def rename(home, old, new):
    home.gateway.stop()
    site = home.folder.parent / "site.toml"
    said = CliRunner().invoke(app, ["rename", str(site), old, new, "--data", str(home.folder)], catch_exceptions=False)
    home.restart(site.read_text())
    return said.output


def test_a_start_with_a_misspelt_room_erases_nothing(lived_in):
    before = kept(lived_in, "living")
    assert all(before.values())
    lived_in.restart(MISSPELT)
    lived_in.join()
    kept(lived_in, "Living")
    (site := lived_in.folder.parent / "site.toml").write_text(MISSPELT)
    check = next(check for check in examine(site, lived_in.folder, lived_in.now) if check.state != "ok")
    assert (check.code, "ondol rename SITE living Living" in check.advice) == ("room_misspelt", True)
    with lived_in.gateway.home.database.writer as db:  # retention takes the first hour's samples meanwhile
        pruning.remove(db, list(range(1, 13)), START + 3600)
    lived_in.restart(SITE)
    assert kept(lived_in, "living") == before | {"readings": before["readings"][12:]}


def test_a_curing_room_that_was_misspelt_is_released_with_the_others(home):
    home.join()
    home.gateway.commissioning.step("setup").act("curing", {"curing": True})
    home.restart(MISSPELT)
    home.restart(SITE)
    home.join()
    home.gateway.commissioning.step("setup").act("curing", {"curing": False})
    assert not home.gateway.household.choices["living"].off


def test_a_room_is_renamed_with_all_that_is_stored(lived_in):
    before = kept(lived_in, "living")
    record = {"state": "living", "zones": [{"name": "living"}], "crossed_until": {"living": 1, "bath": 2}}
    lived_in.gateway.commissioning.step("pressure").amend(**record)
    rename(lived_in, "living", "Séjour 1")
    assert kept(lived_in, "Séjour 1") == before
    assert lived_in.gateway.commissioning.step("pressure").record == {
        "state": "living",
        "zones": [{"name": "Séjour 1"}],
        "crossed_until": {"Séjour 1": 1, "bath": 2},
    }
    [(evidence,)] = lived_in.query("SELECT evidence FROM findings WHERE code = 'sensor_lost'")
    assert json.loads(evidence)["zones"] == ["Séjour 1"]
    assert "living" not in rooms.stored_names(lived_in.gateway.home.database.writer)


def test_samples_that_waited_on_the_node_follow_the_room(lived_in):
    rename(lived_in, "living", "lounge")
    rename(lived_in, "lounge", "salon")
    lived_in.join()
    lived_in.sample({"air": 17.0})
    assert kept(lived_in, "salon")["readings"][-1] == (lived_in.now, 1700)
    assert lived_in.query("SELECT name FROM zones ORDER BY 1") == [("bath",), ("salon",)]


@pytest.mark.parametrize(("old", "new"), [("living", "Living"), ("Living", "living")])
def test_the_samples_of_a_misspelt_start_are_joined_to_the_history(lived_in, old, new):
    before = kept(lived_in, "living")
    lived_in.restart(MISSPELT)
    lived_in.join()
    lived_in.run(10, zones={"Living": ROOM, "bath": ROOM})
    lived_in.gateway.set_setpoint("Living", 25)
    kept(lived_in, "Living")
    (lived_in.folder.parent / "site.toml").write_text(MISSPELT)
    assert "joined" in rename(lived_in, old, new)
    after = kept(lived_in, new)
    assert (after["choices"], after["model"]) == (before["choices"], before["model"])
    assert (len(after["readings"]), after["days"][0][1]) == (18, 18 * 300)
    assert misspelt_rooms(lived_in.gateway.home.site, lived_in.folder) == []


def test_what_cannot_be_renamed_changes_nothing(lived_in):
    site, before = lived_in.folder.parent / "site.toml", kept(lived_in, "living")
    with pytest.raises(InputError, match="gateway is running"):
        rename_room(site, lived_in.folder, "living", "lounge")
    lived_in.gateway.stop()
    for old, new, words in [
        ("living", "bath", "already"),
        ("livng", "lounge", "did you mean"),
        ("attic", "bath", "unknown stored room"),
        ("living", "a\nb", "name"),
        ("living", "", "name"),
    ]:
        with pytest.raises(InputError, match=words):
            rename_room(site, lived_in.folder, old, new)
    site.with_name("site.toml.bak").mkdir()  # so that the site file cannot be written
    with pytest.raises(InputError, match="cannot be written"):
        rename_room(site, lived_in.folder, "living", "lounge")
    assert site.read_text() == SITE
    site.write_text(SITE.partition("[zones.bath]")[0])
    with pytest.raises(InputError, match="another room was measured"):
        rename_room(site, lived_in.folder, "living", "bath")
    lived_in.restart()
    assert kept(lived_in, "living") == before


def test_only_the_rooms_name_changes_in_the_site_file():
    text = """
    # "oak" is [zones.oak]
    [floors.oak]
    [zones.ROOM]  # oak
    floor = "oak"
    [[zones.ROOM.schedule]]
    [zones.hall]
    neighbours = { ROOM = 5 }
    [nodes.oak]
    zones = ["hall", ITEM]
    wiring.ROOM.valve = 4
    [nodes.other.air_probes]
    ROOM = "oak"
    [remote.air]
    ITEM = { node = "oak", topic = "oak/#" }
    """
    old = text.replace("ROOM", "oak").replace("ITEM", "'oak'")
    assert with_room_renamed(old, "oak", "den") == text.replace("ROOM", "den").replace("ITEM", '"den"')
    assert with_room_renamed(old, "oak", 'é "1"') == text.replace("ITEM", "ROOM").replace("ROOM", r'"é \"1\""')
    assert list(parse_site(with_room_renamed(SITE, "living", "z")).zones) == ["z", "bath"]
