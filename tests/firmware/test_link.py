"""A whole node against Mosquitto, and against a broker that misbehaves."""

import json
import queue
import random
from contextlib import closing
from itertools import pairwise

import paho.mqtt.client as paho
import pytest

from firmware.link_support import BOOT, CONNACK, NOON, ScriptedBroker, down, frame, interpreter
from ondol_node import messages
from support import free_port, mosquitto, wait_until


@pytest.fixture(params=["micropython", "cpython"])
def ask(request):
    with interpreter(request.param) as evaluate:
        yield evaluate


@pytest.fixture
def broker(ask, tmp_path):
    with closing(ScriptedBroker(ask, tmp_path / "flash")) as scripted:
        yield scripted


def online(broker, zones=("a",), **config):
    broker.boot(**config)
    broker.handshake()
    broker.deliver(down("time", time=NOON))
    assert broker.put("node", {"zones": list(zones)}) is None


def step_times(ask):
    return [uptime for uptime, _ in ask("rig.node.controller.steps")]


def test_through_mosquitto_with_a_restart_and_the_will(ask, tmp_path):
    port, heard = free_port(), queue.Queue()

    def gateway():
        client = paho.Client(paho.CallbackAPIVersion.VERSION2)
        client.on_message = lambda _, __, message: heard.put((message.topic.split("/")[-1], message.payload))
        client.on_subscribe = lambda *_: heard.put(("subscribed", b""))
        client.connect("127.0.0.1", port)
        client.subscribe([(messages.topic("home", "+", "up", "+"), 0), (messages.status_topic("home", "+"), 0)])
        client.loop_start()
        hear("subscribed")
        return client

    def hear(kind):
        heard_kind, payload = heard.get(timeout=10)
        assert heard_kind == kind
        return json.loads(payload) if payload.startswith(b"{") else payload

    def tell(kind, retain=False, **fields):
        payload = messages.encode({"boot": BOOT} | fields)
        client.publish(messages.topic("home", "n1", "down", kind), payload, int(retain), retain).wait_for_publish(10)

    config = {"site": "home", "node": "n1", "host": "localhost", "port": port, "username": "n1", "password": "pä"}
    with mosquitto(tmp_path, port):
        client = gateway()
        tell("put", retain=True, key="node", rev=9, body={"zones": ["old"]})
        ask(f"rig.boot({config!r}, {str(tmp_path)!r}) or rig.run() or rig.settle()")
        assert hear("status") == b"online"
        assert hear("hello")["held"] == {}
        tell("time", time=NOON)
        tell("put", key="node", rev=1, body={"zones": ["Bad 🔥"]})
        ask("rig.settle(2)")
        assert hear("receipt")["rev"] == 1
        ask("[rig.run(60) or rig.settle() for _ in range(5)]")
        first = hear("sample")
        assert (first["seq"], first["time"], list(first["zones"])) == (1, NOON + 300, ["Bad 🔥"])
        client.disconnect()
        client.loop_stop()
    ask("rig.run(600)")
    with mosquitto(tmp_path, port):
        client = gateway()
        wait_until(lambda: ask("rig.run(1, 1) or rig.settle() or rig.node.link.ready"))
        assert hear("status") == b"online"
        assert hear("hello")["held"] == {"node": 1}
        tell("time", time=NOON + ask("rig.node.clock.uptime"))
        ask("rig.settle(3)")
        assert hear("sample") == first
        assert hear("sample")["seq"] == 2
        for seq in (1, 2):
            tell("ack", of=BOOT, seq=seq)
        ask("rig.settle(5)")
        assert hear("sample")["seq"] == 3  # from RAM, once the flash is empty
        tell("ack", of=BOOT, seq=3)
        assert ask("rig.settle(6) or rig.node.link.outbox.count") == 0
        ask("rig.node.close()")
        assert hear("status") == b"offline"
        client.disconnect()
        client.loop_stop()


@pytest.mark.parametrize(
    ("answer", "error"),
    [
        (b"", "does not answer"),
        (CONNACK[:3], "does not answer"),
        (CONNACK, "does not answer"),
        (b"\x20\x02\x00\x04", "bad user name or password"),
        (b"\x20\x00", "refused the connection"),
        (CONNACK + b"\x90\x03\x00\x01\x80", "refused the subscription"),
        (CONNACK + b"\x30\x02\xff\xff", "shorter than its topic"),
        (b"HTTP/1.1 400 Bad Request\r\n" * 9, "unexpected packet"),
    ],
)
def test_a_bad_broker_costs_no_step_and_is_tried_again(ask, broker, answer, error):
    broker.boot()
    broker.accept()
    broker.peer.sendall(answer)
    assert error in wait_until(lambda: ask("rig.run(1, 1) or rig.node.link.error"))
    ask("rig.run(1, 1)")
    assert broker.handshake()["boot"] == BOOT
    broker.hang_up()
    ask("rig.run(1800, 1)")
    assert step_times(ask) == list(range(0, ask("rig.node.clock.uptime") + 1, 60))


def test_reconnecting_backs_off_to_a_minute(ask, broker):
    broker.boot(port=free_port())
    ask("rig.run(600, 1)")
    assert 12 <= ask("rig.node.link._failures") <= 16


def test_a_broker_that_falls_silent_is_noticed_by_a_ping(ask, broker):
    online(broker, keepalive_s=60)
    ask("rig.run(45, 1)")
    assert broker.packet() == (0xC0, b"")
    broker.deliver(b"\xd0\x00", counted=0)
    assert ask("rig.run(59, 1) or rig.node.link.error") is None
    assert "does not answer" in ask("rig.run(1, 1) or rig.node.link.error")


def test_partial_writes_keep_packets_whole_and_a_stalled_one_times_out(ask, broker):
    online(broker)
    clog = "[rig.node.link.send('live', {'n': n, 'pad': 'x' * 9000}) for n in range(9999) if rig.node.link.ready]"
    count = len(ask(clog))
    assert ask("rig.node.link.connecting")
    for number in range(count):
        if number == count - 1:
            ask("rig.settle()")
        assert broker.expect("live")["n"] == number
    ask(clog)
    assert "takes no data" in wait_until(lambda: ask(f"{clog} and None or rig.run(5, 5) or rig.node.link.error"))


def test_any_exception_in_the_link_leaves_control_running(ask, broker):
    online(broker)
    ask("[setattr(rig.node.link.outbox, method, lambda *_: 1 / 0) for method in ('take', 'add')]")
    assert "ZeroDivisionError" in ask("rig.run() or rig.node.link.error")
    ask("rig.run(600)")
    assert step_times(ask) == list(range(0, 601, 60))


def test_bad_messages_change_nothing_and_keep_the_connection(ask, broker):
    online(broker)
    ask("rig.run(300)")
    broker.expect("sample")
    put = {"key": "zone/a", "rev": 2, "body": {}}
    noise = random.Random(1)
    bad = [
        down("put", **put, boot=BOOT + 1),
        down("put", **put, v=2),
        down("put", **put, expires=NOON),
        down("put", **put, pad="x" * messages.MAX_DOWN_BYTES),
        down("put", key=[], rev=2, body={}),
        down("put", b"[" * 4000),
        down("ack", of=BOOT + 1, seq=1),
        down("ack"),
        down("unknown"),
        frame(0x30, b"\x00\x15ondol/home/n1/down/\xff\xfe{}"),
        *(down("time", time=time) for time in (None, "noon", -1, 1e30, True, 10**30)),
        *(down("put", noise.randbytes(size)) for size in (0, 9, 500, 30_000)),
    ]
    broker.deliver(down("put", first=0x31, **put), *bad, counted=len(bad))
    assert broker.put("weather", {}) is None
    assert ask("rig.node.held") == {"node": 1, "weather": 1}
    assert ask("[rig.node.link.outbox.count, rig.node.clock.time(0)]") == [1, NOON]


def test_hello_repeats_until_answered_and_again_when_asked(ask, broker):
    broker.boot()
    assert broker.handshake()["time"] is None
    ask("rig.run(80, 1)")
    assert [broker.expect("hello")["uptime"] for _ in range(3)] == [10, 30, 70]
    broker.deliver(down("time", time=NOON))
    ask("rig.run(3600)")
    broker.deliver(down("ask", b'{"v":1}'))
    assert broker.expect("hello")["time"] == NOON + 3600
    assert ask("rig.node.link.sent") == 5


@pytest.mark.parametrize("jump", [1, -1, 17, 45, -86400 - 31])
def test_after_the_clock_jumps_steps_and_samples_return_to_whole_minutes(ask, broker, jump):
    online(broker)
    ask("rig.run(310, 1)")
    broker.deliver(down("time", time=NOON + 310 + jump))
    ask("rig.run(900, 1)")
    assert all(30 <= later - earlier <= 60 for earlier, later in pairwise(step_times(ask)))
    reports = [broker.expect("sample", "live") for _ in range(ask("rig.node.link.sent") - 2)]
    samples = {report["seq"]: report for report in reports if "seq" in report}
    assert any("seq" not in report for report in reports)  # live ones, since no sample was acknowledged
    assert samples[max(samples)]["time"] % 300 == 0
    assert min(sample["span"] for sample in samples.values()) >= 60


def test_uptime_outlasts_several_wraps_of_the_ticks(ask, broker):
    broker.boot(port=free_port())
    assert ask("rig.run(40 * 86400, 86400) or rig.node.clock.uptime") == 40 * 86400


def test_live_is_periodic_and_follows_a_changed_zone(ask, broker):
    online(broker, live_s=100)
    ask("rig.run(110, 1)")
    broker.expect("live"), broker.expect("live")
    broker.put("zone/a", {})
    ask("rig.run(120, 1)")
    assert [broker.expect("live")["uptime"] for _ in range(2)] == [120, 220]


def test_documents_survive_a_restart_except_refused_passing_and_stale_ones(ask, broker):
    online(broker, zones=["a", "b/c"])
    for key in ("zone/a", "model/a", "zone/b/c", "model/b/c", "weather"):
        assert broker.put(key, {"of": key}) is None
    assert broker.put("zone/a", {"refuse": "setpoint is too high"}, rev=2) == "setpoint is too high"
    (broker.folder / "wifi.json").touch()
    assert broker.put("node", {"zones": ["a"]}, rev=2**32 - 1) is None
    kept = {"node": 2**32 - 1, "zone/a": 1, "model/a": 1}
    assert ask("rig.node.held") == kept | {"weather": 1}
    assert sorted(path.suffix for path in broker.folder.iterdir()) == [".doc", ".doc", ".doc", ".json", ".old"]
    broker.boot()
    assert broker.handshake()["held"] == kept
    assert ask("rig.node.controller.bodies['zone/a']") == {"of": "zone/a"}


def test_a_full_flash_is_reported_and_the_document_still_used(ask, broker):
    online(broker)
    ask("failing_flash(0, OSError(28, 'full'))")
    assert "the flash is full" in broker.put("zone/a", {"setpoint": 22})
    assert ask("rig.node.controller.bodies['zone/a']") == {"setpoint": 22}
    assert ask("rig.node.held") == {"node": 1}
    assert not list(broker.folder.glob("*.new"))


def test_a_document_too_large_for_the_heap_is_refused_and_stops_no_boot(ask, broker):
    online(broker)
    ask("setattr(RecordingController, 'apply', lambda *_: bytearray(1 << 60))")
    assert "too little memory" in broker.put("model/a", {})
    broker.boot()
    assert broker.handshake()["held"] == {}
