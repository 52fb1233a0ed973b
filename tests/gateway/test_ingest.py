import csv
import json
import random
import sqlite3
from contextlib import closing, suppress
from unittest.mock import Mock

import pytest
from hypothesis import given
from hypothesis import strategies as st

from gateway.fake_node import ROOM, SITE, START, kinds, report
from ondol_gateway.control.weather import Weather
from ondol_gateway.findings.monitor import BACKLOG_CHECK_S
from ondol_gateway.logs.export import log_parts
from ondol_gateway.mqtt.transport import Incoming
from ondol_gateway.nodes.ingest import Ingest
from ondol_gateway.nodes.messages import BadMessageError, decode
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.store import samples
from ondol_gateway.store.database import Database

both_brokers = pytest.mark.parametrize("home", ["embedded", "mosquitto"], indirect=True)


def times(home):
    return [time - START for (time,) in home.query("SELECT time FROM samples ORDER BY id")]


@both_brokers
def test_a_sample_is_stored_once_and_acknowledged_each_time_even_across_a_restart(home):
    home.join()
    ack = ("ack", {"v": 1, "boot": 7, "of": 7, "seq": 1})
    assert home.sample() == [ack]
    assert home.send("sample", report(home.now, seq=1)) == [ack]
    home.restart()
    assert home.send("sample", report(home.now, seq=1)) == [("ask", {"v": 1}), ack]
    assert home.query("SELECT count(*) FROM readings") == [(2,)]
    assert home.join() == []


@both_brokers
def test_bad_messages_harm_nothing(home):
    home.join()
    deep, huge = b"[" * 9000, json.dumps({"v": 1, "boot": 7, "seq": 1, "pad": "x" * 100_000}).encode()
    bad = [b"", b"null", b"\xff\xfe", b'{"v":1', deep, huge, report(START, seq=1, v=2), report(START, seq=2**70)]
    bad += [report(START, seq=1, boot="\ud800"), b'{"v":1,"boot":7,"seq":1,"uptime":1,"zones":{},"\x80":1}']
    for message in bad:
        assert home.send("sample", message) == []
    assert home.send("other", {}) == []
    assert home.send("sample", report(START, seq=1), node="stranger") == []
    assert home.gateway.nodes["node1"].bad_messages == len(bad) + 1
    assert kinds(home.sample()) == ["ack"]
    assert times(home) == [300]


@pytest.mark.parametrize("air", ["21", float("nan"), 1e300, True])
def test_an_unreadable_sample_is_kept_aside_and_does_not_hold_up_the_node(home, air):
    home.join()
    assert kinds(home.sample({"air": air})) == ["ack"]
    assert times(home) == []
    [(payload,)] = home.query("SELECT payload FROM unreadable_samples")
    assert json.loads(payload)["seq"] == 1


def test_whatever_decodes_can_be_stored(tmp_path):
    values = st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.lists(st.text())

    @given(st.sampled_from([*report(START), *ROOM, "boot", "seq"]), values)
    def check(field, value):
        message = {"v": 1, "boot": 1, **report(START, {field: value}, seq=1), field: value}
        with suppress(BadMessageError):
            sample = decode("sample", json.dumps(message).encode())
            assert samples.add_samples(database.writer, "n", [samples.Placed(sample, START, None)])
            database.writer.rollback()

    with closing(Database(tmp_path, durable=False)) as database:
        check()


def test_a_failed_write_is_not_acknowledged_and_leaves_nothing_behind(home):
    home.join()
    with closing(sqlite3.connect(home.gateway.home.database.path)) as db:
        db.execute("CREATE TRIGGER full BEFORE INSERT ON readings BEGIN SELECT RAISE(FAIL, 'disk is full'); END")
        assert home.sample() == []
        assert "disk is full" in home.gateway.scheduler.storage_problem
        assert times(home) == []
        db.execute("DROP TRIGGER full")
    assert kinds(home.send("sample", report(home.now, seq=1))) == ["ack"]
    assert times(home) == [300]
    assert home.gateway.scheduler.storage_problem is None


def test_no_sample_is_lost_when_the_clock_steps_back(home):
    home.join()
    home.run(15)
    home.now -= 900
    assert kinds(home.sample({"air": 19.0}, time=START + 1200)) == ["ask"]  # from the future, and so not yet placed
    assert home.hello() == [("time", {"v": 1, "boot": 7, "time": home.now})]
    assert "ack" in kinds(home.send("sample", report(home.now, {"air": 19.0}, seq=4, time=START + 1200)))
    home.run(10, {"air": 19.0})
    assert times(home) == [300, 600, 900, 300, 600, 900]
    assert home.query("SELECT count(*) FROM readings") == [(12,)]
    assert home.gateway.nodes["node1"].states["living"].report.air == 19


def test_a_sample_with_no_time_is_placed_by_its_uptime(home):
    home.now += 1000
    assert kinds(home.send("sample", report(START + 300, seq=1, time=None))) == ["ask"]
    home.join()
    home.send("sample", report(START + 300, seq=1, time=None))
    home.node.boot = 8
    home.send("hello", {"uptime": 5, "time": None, "firmware": "1", "held": home.held})
    got = home.send("sample", report(START + 600, seq=2, time=None, boot=7))
    assert got == [("ack", {"v": 1, "boot": 8, "of": 7, "seq": 2})]
    home.send("sample", report(START, seq=1, time=None, boot=99))  # a boot that the gateway never saw
    assert times(home) == [300, 600, 900]


def test_a_drifted_clock_is_corrected_but_a_backlog_is_not_taken_for_one(home):
    home.join()
    home.idle(9)
    assert kinds(home.send("sample", report(home.now - 500, seq=1))) == ["ack"]
    assert home.send("live", report(home.now - 5)) == []
    assert kinds(home.send("live", report(home.now - 500))) == ["time"]


def test_the_log_has_physical_units_mean_sun_and_no_formula(home):
    def exported():
        return "".join(log_parts(home.gateway.home.database, home.gateway.home.site))

    assert exported() == "time,zone,air,floor,supply,return,outdoor,solar,valve,flow,heat,setpoint\n"
    home.restart(SITE.replace("zones.bath", 'zones."=1+1"'))
    home.join()
    for minute in range(7):
        home.gateway.set_weather(START + 60 * minute, 100 * minute, None)
    home.sample(zones={"living": ROOM | {"floor": None}, "=1+1": ROOM})
    formula, living = csv.reader(exported().splitlines()[1:])
    assert ",".join(living) == "2025-01-06T00:05:00Z,living,21,,33,28,2,300,0.4,4,900,21"
    assert formula[1] == "'=1+1"


def test_boots_that_the_gateway_never_saw_follow_one_another_between_the_known_ones(home):
    home.join()
    home.sample()
    home.now += 86400
    home.node.boot = 10
    home.send("hello", {"uptime": 600, "time": None, "firmware": "1", "held": home.held})
    for boot, seq, uptime in [(8, 1, 300), (8, 3, 900), (9, 2, 600), (9, 3, 900), (9, 999, 299700), (10, 1, 300)]:
        assert "ack" in kinds(home.send("sample", report(START, boot=boot, seq=seq, uptime=uptime, time=None)))
    assert times(home) == [300, 600, 1200, 1800, 2100, 86100, 86400]


def test_a_backlog_is_acknowledged_at_once_and_checked_together_soon_after(home, monkeypatch):
    home.join()
    fed = []
    monkeypatch.setattr(home.gateway.monitor.watch, "feed", lambda _, row: fed.append(row.time - START))
    for seq in (1, 2):
        assert kinds(home.send("sample", report(START - 3600 + 300 * seq, seq=seq))) == ["ack"]
    assert fed == []
    home.gateway.process(home.now + BACKLOG_CHECK_S)
    assert fed == [-3300, -3000]
    home.now += BACKLOG_CHECK_S
    home.send("sample", report(home.now, seq=3))
    assert fed[2:] == [BACKLOG_CHECK_S]


@pytest.mark.parametrize("seed", range(4))
def test_the_record_does_not_depend_on_how_messages_fall_into_batches(tmp_path, seed):
    chance, now, messages = random.Random(seed), START + 86400, []
    for _ in range(150):  # with repeats, unknown boots, missing times, changing zones and unreadable values
        boot, seq = chance.choice([7, 7, 7, 8, "b"]), chance.randrange(60)
        zones = {name: ROOM | {"air": chance.uniform(-5, 25)} for name in chance.sample(["living", "bath", "x"], 2)}
        odd = chance.choice([{}] * 12 + [{"time": None}, {"merged": 3}, {"supply": "hot"}, {"lost": ["flow"]}])
        body = report(START + 300 * seq, **{"v": 1, "boot": boot, "seq": seq, "zones": zones, **odd})
        messages.append(Incoming("n", "sample", json.dumps(body).encode()))
    hello = {"v": 1, "boot": 7, "uptime": 40000, "firmware": "1", "held": {}}
    messages.insert(5, Incoming("n", "hello", json.dumps(hello).encode()))

    def ingested(size):
        transport = Mock()
        node = NodeSession("n", ["living", "bath"], transport)
        with closing(Database(tmp_path / str(size), durable=False)) as database:
            ingest = Ingest(database.writer, {"n": node}, Weather(50, 4).over, transport)
            for batch in [messages[:6], *(messages[at : at + size] for at in range(6, len(messages), size))]:
                ingest.handle(batch, now)
            acks = [call.kwargs for call in transport.send.call_args_list if call.args[1] == "ack"]
            return list(database.writer.iterdump()), acks

    one_by_one = ingested(1)
    assert len(one_by_one[1]) > 140
    assert ingested(7) == ingested(200) == one_by_one


def test_a_refusal_names_the_zone_and_the_field(home):
    home.join()
    home.sample(zones={"living": ROOM, "bath": ROOM | {"floor": 999}})
    assert "['bath'].floor" in home.gateway.nodes["node1"].last_bad_message
