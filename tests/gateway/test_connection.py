"""The gateway's MQTT connection, against a broker that the test plays by hand."""

import json
import socket
import threading
from contextlib import closing

import pytest

from gateway.fake_node import SITE
from ondol_gateway.mqtt import client
from ondol_gateway.mqtt.credentials import GATEWAY
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_gateway.mqtt.transport import MAX_QUEUED, Transport
from ondol_gateway.site import parse_site
from ondol_node.messages import MAX_UP_BYTES
from ondol_node.mqtt import packets
from support import read_packet, wait_until

ADMITTED, SUBSCRIBED = b"\x20\x02\x00\x00", b"\x90\x03\x00\x01\x00"


def published(payload, topic="ondol/s/n/up/live", retain=False):
    return bytes(packets.Writer().publish(topic, [payload], retain))


class Broker:
    def __init__(self, listener):
        self.listener = listener
        self.peer = None

    def accept(self, connack=ADMITTED, suback=SUBSCRIBED):
        self.close()
        self.peer = self.listener.accept()[0]
        self.peer.settimeout(10)
        self.stream = self.peer.makefile("rb")
        assert self.packet()[0] == 0x10
        self.peer.sendall(connack)
        if connack == ADMITTED:
            assert self.packet()[0] == 0x82
            self.peer.sendall(suback)

    def packet(self):
        return read_packet(self.stream)

    def close(self):
        if self.peer:
            self.stream.close()
            self.peer.close()


@pytest.fixture
def ends(tmp_path, monkeypatch):
    monkeypatch.setattr(client, "FIRST_RETRY_S", 0.01)
    identity = BrokerIdentity(parse_site(SITE, "site.toml"), tmp_path, GATEWAY)
    with socket.create_server(("127.0.0.1", 0)) as listener, closing(Broker(listener)) as broker:
        listener.settimeout(10)
        transport = Transport("s", "127.0.0.1", listener.getsockname()[1], identity)
        yield broker, transport
        transport.stop()
    assert "mqtt" not in [thread.name for thread in threading.enumerate()]


def join(broker, transport):
    transport.start(patience=0)
    broker.accept()
    wait_until(lambda: transport.problem is None)


@pytest.mark.parametrize("piece", [1, 7, 1 << 20])
def test_messages_arrive_whole_and_in_order_however_the_stream_is_cut(ends, piece):
    broker, transport = ends
    join(broker, transport)
    payloads = [bytes([size % 256]) * size for size in (0, 1, 108, 109, 300, 16384)]
    ignored = published(b"old", retain=True) + published(b"astray", "ondol/s")
    stream = ignored + b"".join(map(published, payloads))
    for at in range(0, len(stream), piece):
        broker.peer.sendall(stream[at : at + piece])
    assert transport.take(len(payloads), 10) == [("n", "live", payload) for payload in payloads]


def test_a_huge_message_and_a_flood_are_cut_short(ends):
    broker, transport = ends
    join(broker, transport)
    broker.peer.sendall(published(b"x" * 3_000_000) + published(b"!") * (MAX_QUEUED + 500))
    huge, *rest = transport.take(MAX_QUEUED + 501, 10)
    assert len(huge.payload) == MAX_UP_BYTES + 1
    assert rest == [("n", "live", b"!")] * (MAX_QUEUED - 1)


def test_a_broker_that_reads_late_gets_every_message_that_was_counted_and_the_backlog_is_bounded(ends):
    broker, transport = ends
    join(broker, transport)
    for number in range(400):
        transport.send("n", "put", rev=number, body=" " * 100_000)
    assert 0 < transport.sent["n"] < 400
    numbers = [json.loads(broker.packet()[1].split(b"put")[1])["rev"] for _ in range(transport.sent["n"])]
    assert numbers == sorted(set(numbers))


def test_what_was_sent_just_before_stopping_arrives_and_then_a_goodbye(ends):
    broker, transport = ends
    join(broker, transport)
    transport.send("n", "ask")
    transport.stop()
    assert broker.stream.read() == published(b'{"v":1}', "ondol/s/n/down/ask") + packets.DISCONNECT_PACKET


@pytest.mark.parametrize(
    ("answers", "words"),
    [
        ((b"\x20\x02\x00\x05",), "refused the login: not authorised"),
        ((b"HTTP/1.1 400 Bad Request\r\n" * 9,), "sent an unexpected packet"),
        ((b"\x20\xff\xff\xff\xff\x01",), "sent an unexpected packet"),
    ],
)
def test_a_refusal_is_named_and_the_next_attempt_may_succeed(ends, answers, words):
    broker, transport = ends
    transport.start(patience=0)
    broker.accept(*answers)
    wait_until(lambda: words in transport.problem)
    transport.send("n", "ask")
    assert transport.sent == {}
    join(broker, transport)


def test_a_refused_subscription_is_named_and_asked_for_again(ends, monkeypatch):
    broker, transport = ends
    monkeypatch.setattr(client, "LAST_RETRY_S", 0)
    transport.start(patience=0)
    broker.accept(ADMITTED, b"\x90\x03\x00\x01\x80")
    assert broker.packet()[0] == 0x82
    assert ("refused the subscription" in transport.problem, transport.connections) == (True, 0)
    broker.peer.sendall(b"\x90\x03\x00\x02\x00")
    wait_until(lambda: transport.connections == 1)


def test_a_lost_broker_and_its_recovery_are_one_log_line_each(ends, caplog):
    broker, transport = ends
    caplog.set_level("INFO", "ondol_gateway")
    join(broker, transport)
    for _ in range(3):
        broker.accept(b"\x20\xff\xff\xff\xff\x01")
    broker.accept()
    wait_until(lambda: transport.connections == 2)
    lost, back = caplog.messages
    assert lost.endswith("closed the connection; trying again")
    assert back.endswith("is connected again")


def test_a_broker_that_falls_silent_is_pinged_and_then_left_for_a_new_connection(ends, monkeypatch):
    broker, transport = ends
    monkeypatch.setattr(client, "KEEPALIVE_S", 1)
    join(broker, transport)
    assert broker.packet() == (0xC0, b"")
    wait_until(lambda: "does not answer" in (transport.problem or ""))
    join(broker, transport)
