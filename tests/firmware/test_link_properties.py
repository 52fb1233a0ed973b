"""The whole client and link under MicroPython, over a real socket, on split, truncated and random packets."""

import json
from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from firmware.control import NODE, ZONE, model
from firmware.link_support import BOOT, CONNACK, NOON, SUBACK, ScriptedBroker, down, frame, interpreter
from ondol_gateway.nodes.messages import decode
from support import wait_until

quick = settings(max_examples=60, deadline=None, derandomize=True, database=None)
chunk_sizes = st.lists(st.integers(1, 90), min_size=1, max_size=4)
json_values = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats(allow_nan=False, allow_infinity=False) | st.text(max_size=9),
    lambda inner: st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=3),
    max_leaves=6,
)
REMOTE = {
    "topics": [["air/room", "z2m/room", 600, ["temperature"], False, 0]],
    "probes": [["supply", "n2", 70]],
    "lends": ["outdoor"],
    "pump": ["n2"],
    "water": ["n2"],
    "relay": True,
}
DOCUMENTS = {
    "node": NODE | {"remote": REMOTE},
    "zone/room": ZONE | {"schedule": [[31, 0, 360, 18]], "overrides": [[NOON, NOON + 60, 22]]},
    "model/room": model(),
    "weather": {"start": NOON, "step": 3600, "outdoor": [1, 2], "solar": [0, 9], "diffuse": [0, 9]},
}
SESSION = CONNACK + SUBACK + down("time", time=NOON) + down("x", b"x" * 5000) + down("put", key="k", rev=7, body={})


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    with interpreter("micropython") as ask, closing(ScriptedBroker(ask, tmp_path_factory.mktemp("flash"))) as scripted:
        yield scripted


def feed(broker, data, chunks):
    """Start a node, and have it read the bytes in pieces. It may hang up on them."""
    broker.boot()
    broker.accept()
    turn = 0
    while data and broker.ask("rig.run() or bool(rig.node.link.socket)"):
        size = chunks[turn % len(chunks)] * (50 if data.startswith(b"x" * 9) else 1)
        broker.peer.sendall(data[:size])
        data, turn = data[size:], turn + 1


def recovers(broker):
    """After the broker hangs up, the node has missed no step and comes back."""
    broker.hang_up()
    wait_until(lambda: broker.ask("rig.run() or not rig.node.link.socket"))
    broker.ask("rig.run(60)")
    assert broker.handshake()["boot"] == BOOT
    assert len(broker.ask("rig.node.controller.steps")) == 2


@quick
@given(chunks=chunk_sizes)
def test_a_session_means_the_same_however_it_is_split(broker, chunks):
    feed(broker, SESSION, chunks)
    broker.ask("rig.settle(3)")
    assert broker.ask("[rig.node.clock.time(0), rig.node.held]") == [NOON, {"k": 7}]


@quick
@given(cut=st.integers(1, 80) | st.integers(len(SESSION) - 70, len(SESSION)), chunks=chunk_sizes)
def test_a_truncated_session_applies_no_half_message(broker, cut, chunks):
    feed(broker, SESSION[:-cut], chunks)
    recovers(broker)
    assert broker.ask("rig.node.held") == {}


@quick
@given(
    start=st.sampled_from([b"", CONNACK, CONNACK + SUBACK]),
    noise=st.lists(st.binary(max_size=30) | st.builds(frame, st.integers(0, 255), st.binary(max_size=30)), max_size=5),
    chunks=chunk_sizes,
)
def test_random_packets_cost_the_connection_at_most(broker, start, noise, chunks):
    feed(broker, start + b"".join(noise), chunks)
    recovers(broker)
    assert broker.ask("[rig.node.clock.time(0), rig.node.held]") == [None, {}]


def mutated(data, value):
    """The JSON value, with one part at any depth replaced."""
    if not (value and isinstance(value, dict | list)) or data.draw(st.integers(0, 9)) == 9:
        return data.draw(json_values)
    key = data.draw(st.sampled_from(list(value) if isinstance(value, dict) else range(len(value))))
    value = value.copy()
    value[key] = mutated(data, value[key])
    return value


def next_up(broker, kind):
    """The next message of a kind, as the gateway decodes it."""
    while True:
        first, body = broker.packet()
        end = 2 + int.from_bytes(body[:2])
        if first == 0x82:
            broker.peer.sendall(SUBACK)
        elif body[2:end].endswith(f"/up/{kind}".encode()):
            return decode(kind, body[end:])


def deliver(broker, *packets):
    received = broker.ask("rig.node.link.received") + len(packets)
    broker.peer.sendall(b"".join(packets))
    wait_until(lambda: broker.ask("rig.run() or rig.node.link.received") >= received)


@pytest.fixture(scope="module")
def heating(tmp_path_factory):
    """A node with its real controller and every kind of document."""
    with interpreter("micropython") as ask, closing(ScriptedBroker(ask, tmp_path_factory.mktemp("flash"))) as broker:
        broker.boot(real=True)
        broker.handshake()
        broker.deliver(down("time", time=NOON))
        yield broker


def restore(broker):
    for key, body in DOCUMENTS.items():
        deliver(broker, down("put", key=key, rev=0, body=body))
        assert next_up(broker, "receipt").error is None


@settings(quick, max_examples=200)
@given(key=st.sampled_from(list(DOCUMENTS)), data=st.data())
def test_any_body_is_acknowledged_and_control_goes_on(heating, key, data):
    body = mutated(data, DOCUMENTS[key])
    restore(heating)
    deliver(heating, down("put", key=key, rev=1, body=body))
    receipt = next_up(heating, "receipt")
    assert heating.ask(f"rig.node.held[{key!r}]") == (0 if receipt.error else 1)
    heating.ask("reports.live_report(rig.node.controller) and rig.run(60)")


@settings(quick, max_examples=150)
@given(kind=st.sampled_from(["put", "ack", "time"]), data=st.data())
def test_no_field_of_a_command_can_spoil_the_next_hello(heating, kind, data):
    fields = {"key": "weather", "rev": 5, "expires": None, "body": DOCUMENTS["weather"], "of": BOOT, "seq": 1}
    field = data.draw(st.sampled_from([*fields, "time", "boot"]))
    message = {"v": 1, "boot": BOOT, "time": NOON} | fields | {field: data.draw(json_values)}
    deliver(heating, down("put", key="node", rev=0, body=DOCUMENTS["node"]))
    deliver(heating, down(kind, json.dumps(message, ensure_ascii=False).encode()), down("ask"))
    assert next_up(heating, "hello").boot == BOOT
