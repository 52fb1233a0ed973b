"""Alarms while the disk is really full, or a page of the database is really damaged."""

import sqlite3
import time
from contextlib import closing, contextmanager
from unittest.mock import Mock

import pytest

from gateway.fake_node import SEIZED, FakeNode, kinds, report
from gateway.test_home_assistant import home_assistant
from gateway.test_notifications import events, run, serve, server, settle, site  # noqa: F401
from gateway.test_serving import ondol_serve
from ondol_gateway.findings.water.loops import Loops
from ondol_gateway.mqtt.credentials import node_login
from ondol_gateway.site import load_site
from support import free_port, wait_until
from web_servers import HTTP

resource = pytest.importorskip("resource")

HOT = {"supply": 70.0, "alarms": ["supply_too_hot"]}


@pytest.fixture
def target(server):  # noqa: F811
    return server


@contextmanager
def full_disk(home):
    """No file may grow beyond the write-ahead log, to which every commit appends."""
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, ((home.folder / "ondol.sqlite-wal").stat().st_size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def damage(home, table, leaf):
    """Overwrite one of a table's leaf pages, counted in the order of its rows."""
    path = home.gateway.home.database.path
    with closing(sqlite3.connect(path)) as db:
        query = "SELECT pageno, pgsize FROM dbstat WHERE name = ? AND pagetype = 'leaf' ORDER BY path"
        page, size = db.execute(query, (table,)).fetchall()[leaf]
        with db:  # another's write makes the gateway drop its cached pages
            db.execute("INSERT INTO zones (name) VALUES ('unused')")
        db.execute("PRAGMA wal_checkpoint(TRUNCATE)")
    with path.open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)


def unacknowledged(home, minutes, living=None, **fields):
    """As a node does: it repeats its four oldest samples, and tells the present by live reports. Returns them all."""
    waiting = []
    for _ in range(minutes // 5):
        home.now, home.seq = home.now + 300, home.seq + 1
        now = (living, fields) if len(waiting) >= 4 else (None, {})  # the trouble is in none that it may send
        waiting.append(report(home.now, now[0], seq=home.seq, **now[1]))
        for sample in waiting[:4]:
            assert "ack" not in kinds(home.send("sample", sample))
        home.send("live", report(home.now, now[0], **now[1]))
        settle(home)
    return waiting


def test_alarms_are_shown_and_sent_once_on_a_full_disk_and_stored_afterwards(home, target, request):
    serve(home, site(target))
    web = request.getfixturevalue("web")
    home.run(10)
    with full_disk(home):
        waiting = unacknowledged(home, 50, {"surface": 35.0, "lost": ["return"]}, **HOT)
        shown = web.get("/findings").json()
        assert [each["code"] for each in shown] == ["storage", "supply_too_hot", "sensor_lost", "floor_too_hot"]
        assert web.put(f"/findings/{shown[2]['id']}", json={"acknowledged": True}).json()["acknowledged"]
        assert web.get("/findings?cleared=true&offset=1&limit=1").json() == [shown[1]]
        assert home.query("SELECT * FROM findings") == []
    for sample in waiting:  # the backlog begins before the alarm, which must not clear meanwhile
        assert "ack" in kinds(home.send("sample", sample))
        home.now += 5
        home.gateway.process(home.now)
    serve(home, site(target))
    home.run(15, {"surface": 35.0, "lost": ["return"]}, **HOT)
    home.now += 5
    home.gateway.process(home.now)
    settle(home)
    stored = home.query("SELECT id, code, raised, acknowledged FROM findings")
    assert stored == [(each["id"], each["code"], each["raised"], each["code"] == "sensor_lost") for each in shown]
    told = [("raised", each["code"]) for each in shown if each["cause"] is None]
    assert sorted(events(target)) == sorted([*told, ("cleared", "storage")])


def test_a_node_that_falls_silent_on_a_full_disk_is_reported(home):
    home.join()
    with full_disk(home):
        home.sample()
        home.idle(21)
        assert home.codes() == [("storage", None), ("node_offline", None)]


@pytest.mark.skipif(not hasattr(resource, "prlimit"), reason="it limits another process, which takes Linux")
@pytest.mark.peers
def test_a_served_home_on_a_full_disk_alarms_the_api_home_assistant_and_the_target(tmp_path, target):
    path, data, port = tmp_path / "site.toml", tmp_path / "ondol-data", free_port()
    path.write_text(f"{site(target)}[broker]\nport = {port}\n[home_assistant]\n")
    home = load_site(path)
    with (
        ondol_serve(path) as (process, address),
        closing(FakeNode(port, node_login(home, data, "node1"))) as node,
        home_assistant(home, data, port) as ha,
    ):
        wait_until(lambda: ha.value(home.name, "Problem") == "None")
        _, hard = resource.prlimit(process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (0, hard))
        sample = report(int(time.time()) - 30, seq=1)  # from before the alarm, or it would carry it
        node.publish("sample", sample)
        node.publish("live", report(int(time.time()), **HOT))
        wait_until(lambda: len(events(target)) == 2)
        wait_until(lambda: "supply_too_hot" in ha.value(home.name, "Problem", "json_attributes_topic"))
        assert ha.value(home.name, "Problem", "json_attributes_topic").count('"storage"') == 1
        shown = [(each["id"], each["code"]) for each in HTTP.get(f"{address}api/findings").json()]
        assert sorted(events(target)) == [("raised", "storage"), ("raised", "supply_too_hot")]
        with closing(sqlite3.connect(data / "ondol.sqlite")) as db:
            assert db.execute("SELECT id FROM findings").fetchall() == []
            resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (hard, hard))
            node.publish("sample", sample)
            wait_until(lambda: db.execute("SELECT id, code FROM findings").fetchall() == shown)
        assert len(events(target)) == 2


@pytest.mark.parametrize("restart", [False, True])
@pytest.mark.parametrize("table", ["samples", "readings"])
def test_alarms_are_shown_and_sent_once_when_the_newest_page_is_damaged(home, target, table, restart):
    serve(home, site(target))
    home.run(10)
    damage(home, table, -1)
    if restart:
        serve(home, site(target))
    unacknowledged(home, 40, **HOT)
    assert "is damaged" in home.gateway.findings()[0]["message"]
    assert events(target) == [("raised", "storage"), ("raised", "supply_too_hot")]
    assert home.query("SELECT code FROM findings") == [("storage",), ("supply_too_hot",)]


def test_alarms_are_shown_and_sent_when_the_findings_own_page_is_damaged(home, target):
    damage(home, "findings", 0)
    serve(home, site(target))
    run(home, 15, **HOT)
    assert [each["code"] for each in home.gateway.findings(True)] == ["storage", "supply_too_hot"]
    assert events(target) == [("raised", "storage"), ("raised", "supply_too_hot")]


def test_the_detectors_read_past_a_damaged_page(home):
    home.join()
    home.run(1500)
    damage(home, "readings", 0)
    home.restart()
    home.join()
    home.seize(330)
    assert home.codes() == [("storage", None), ("no_flow", "living")]


@pytest.mark.parametrize("method", ["feed", "verdicts"])
def test_a_failing_detector_stops_no_other_and_its_finding_stands(home, monkeypatch, method):
    home.join()
    home.run(300)
    home.seize(330)
    home.gateway.scheduler.strict = False
    monkeypatch.setattr(Loops, method, Mock(side_effect=ZeroDivisionError))
    home.run(5, SEIZED | {"lost": ["air"]}, **HOT)
    assert home.codes() == [("no_flow", "living"), ("supply_too_hot", None), ("sensor_lost", "living")]
    assert "ZeroDivisionError" in home.gateway.scheduler.failures(home.now)[0]
