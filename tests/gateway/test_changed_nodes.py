"""Nodes that are replaced or removed, or that report rooms which are not theirs."""

import json
import logging
import sqlite3
from contextlib import closing

import pytest

from gateway.fake_node import ROOM, SITE, START, kinds, report
from ondol_gateway.store import samples

TWO_NODES = SITE + '[nodes.node1]\nzones = ["living"]\n[nodes.node2]\nzones = ["bath"]\n'
OTHER_NODE = SITE + '[nodes.node2]\nzones = ["living", "bath"]\n'


def airs(home):
    rows = home.query("SELECT name, air FROM readings JOIN zones ON id = zone ORDER BY sample, name")
    return [(name, air / 100) for name, air in rows]


def test_a_room_of_another_node_or_of_none_is_refused_counted_and_kept_aside(home, request, caplog):
    home.restart(TWO_NODES)
    home.join()
    assert "ack" in kinds(home.sample(zones={"living": ROOM, "bath": ROOM}))
    assert "ack" in kinds(home.sample(zones={"attic": ROOM}))
    assert airs(home) == [("living", 21)]
    aside = [list(json.loads(payload)["zones"]) for (payload,) in home.query("SELECT payload FROM unreadable_samples")]
    assert aside == [["living", "bath"], ["attic"]]
    node = request.getfixturevalue("web").get("/nodes").json()[0]
    assert node["refused_samples"] == 2
    assert "'attic'" in node["last_refused_sample"]
    assert "does not give this node 'bath'" in caplog.text


def test_refused_rooms_never_hold_up_a_node(home, monkeypatch):
    monkeypatch.setattr(samples, "MAX_REFUSED", 1)
    home.restart(TWO_NODES)
    home.join()
    assert all("ack" in kinds(home.sample()) for _ in range(3))
    assert (len(airs(home)), home.query("SELECT seq FROM unreadable_samples")) == (3, [(1,)])


@pytest.mark.parametrize(("says_hello", "air"), [(True, 21.0), (True, 18.0), (False, 18.0)])
def test_a_replacement_that_reuses_a_boot_number_is_stored_and_repeats_are_not(home, caplog, says_hello, air):
    home.join()
    home.run(15)
    began = home.now = home.now + 60
    if says_hello:
        home.send("hello", {"uptime": 0, "time": None, "firmware": "1", "held": home.held})
    home.now += 600
    new = [report(began + 300 * seq, {"air": air}, seq=seq, uptime=300 * seq) for seq in (1, 2)]
    for sample in [*new, *new, report(START + 900, seq=3)]:
        assert "ack" in kinds(home.send("sample", sample))
    assert [air for name, air in airs(home) if name == "living"] == [21, 21, 21, air, air]
    assert caplog.text.count("uses the boot number '7' again") == 1


def test_a_removed_node_is_switched_off_whenever_it_appears_and_restored_when_put_back(home):
    home.join()
    heating = dict(home.bodies)
    home.restart(OTHER_NODE)
    home.gateway.transport.sent["node1"] = 0
    home.now += 30 * 86400
    assert kinds(home.sample()) == ["ask", "ack"]
    assert sorted(home.join()) == ["force", "screed", "zone/bath", "zone/living"]
    assert home.bodies["zone/bath"]["off"]
    assert "ack" in kinds(home.sample(zones={"living": ROOM | {"setpoint": 7}}))
    assert (airs(home), home.query("SELECT seq FROM unreadable_samples")) == ([], [(1,)])
    home.restart()
    home.join()
    assert all(home.bodies[key] == heating[key] for key in ("zone/bath", "zone/living"))


def test_a_node_that_was_never_this_sites_is_left_alone(home):
    home.held = {"zone/living": 1}
    home.restart(OTHER_NODE)
    home.gateway.transport.sent["node1"] = 0
    assert home.hello() + home.sample() == []


def test_the_disk_has_one_line_in_the_log_each_way(home, caplog):
    home.join()
    caplog.set_level(logging.INFO, "ondol_gateway.service.scheduler")
    with closing(sqlite3.connect(home.gateway.home.database.path)) as db:
        db.execute("CREATE TRIGGER full BEFORE INSERT ON readings BEGIN SELECT RAISE(FAIL, 'disk is full'); END")
        home.run(15)
        db.execute("DROP TRIGGER full")
    home.run(15)
    assert [record.levelname for record in caplog.records if record.name.endswith("scheduler")] == ["ERROR", "INFO"]
