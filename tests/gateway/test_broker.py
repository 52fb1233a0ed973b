import socket
import time
from contextlib import closing, contextmanager, suppress

import pytest

from gateway.fake_node import SITE, FakeNode, kinds
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.mqtt.credentials import GATEWAY
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_gateway.mqtt.transport import Transport
from ondol_gateway.site import parse_site
from ondol_models.errors import InputError
from ondol_node.mqtt import packets
from support import free_port, listening, wait_until

CONNECT = b"\x10\x0d\x00\x04MQTT\x04\x02\x00\x3c\x00\x01x"


def test_a_port_in_use_is_a_clear_error_and_stopping_frees_it():
    with EmbeddedBroker() as broker, pytest.raises(InputError, match=f":{broker.port}: the port is in use"):
        EmbeddedBroker("127.0.0.1", broker.port).start()
    assert not listening(broker.port)


@pytest.mark.parametrize("sent", [b"GET / HTTP/1.1\r\n\r\n" * 9, CONNECT + b"\x30\xff\xff\xff\x7f\x00\x01a"])
def test_nonsense_or_a_huge_packet_ends_only_that_connection_and_quietly(home, caplog, sent):
    with socket.create_connection(("127.0.0.1", home.port), timeout=10) as stranger, suppress(ConnectionResetError):
        stranger.sendall(sent)
        while stranger.recv(100):
            pass
    home.join()
    assert kinds(home.sample()) == ["ack"]
    assert caplog.text == ""


def test_the_gateway_finds_a_broker_that_comes_late_or_comes_back(tmp_path):
    port = free_port()
    transport = Transport(
        "test-home", "127.0.0.1", port, BrokerIdentity(parse_site(SITE, "site.toml"), tmp_path, GATEWAY)
    )
    transport.start(patience=0)
    for count in (1, 2):
        wait_until(lambda: str(port) in (transport.problem or ""))
        with EmbeddedBroker("127.0.0.1", port), closing(FakeNode(port)) as node:
            wait_until(lambda: transport.problem is None)
            node.publish("live", b"x")
            assert transport.take(count, 10) == [("node1", "live", b"x")]
    transport.stop()


def test_a_node_that_reboots_without_hanging_up_keeps_its_new_connection(home):
    subscribe, topic = b"\x82\x06\x00\x01\x00\x01t\x00", b"\x30\x04\x00\x01t!"
    old, new = (socket.create_connection(("127.0.0.1", home.port), timeout=10) for _ in range(2))
    with old, new, old.makefile("rb") as from_old, new.makefile("rb") as from_new:
        for connection, answers in ((old, from_old), (new, from_new)):
            connection.sendall(CONNECT + subscribe)
            assert answers.read(9) == b"\x20\x02\x00\x00\x90\x03\x00\x01\x00"
        old.shutdown(socket.SHUT_WR)
        assert from_old.read() == b""
        home.node.client.publish("t", "!")
        assert from_new.read(len(topic)) == topic


@contextmanager
def client(port, name, topic_filter=b"#", keepalive_s=60):
    """A subscribed connection, and the file of what it hears."""
    with socket.create_connection(("127.0.0.1", port), timeout=10) as connection, connection.makefile("rb") as heard:
        connection.sendall(packets.connect(name, keepalive_s, ("will", b"!"), None, None))
        connection.sendall(packets.subscribe(topic_filter.decode()))
        assert heard.read(9) == b"\x20\x02\x00\x00\x90\x03\x00\x01\x00"
        yield connection, heard


def publish(topic, payload, retain=False):
    return bytes(packets.Writer().publish(topic, [payload], retain))


def test_messages_pass_in_order_at_any_size_and_a_retained_one_waits():
    payloads = [b"x" * size for size in (0, 124, 125, 16380, 16381, 200_000)]
    with EmbeddedBroker() as broker, client(broker.port, "a", b"t") as (sender, heard):
        sender.sendall(publish("u", b"unwanted") + publish("t", b"kept", retain=True))
        sender.sendall(b"".join(publish("t", payload) for payload in payloads))
        for packet in (publish("t", payload) for payload in (b"kept", *payloads)):
            assert heard.read(len(packet)) == packet
        sender.sendall(b"\x32\x06\x00\x01t\x00\x07!")  # at QoS 1
        assert b"\x40\x02\x00\x07" in heard.read(10)
        with client(broker.port, "b") as (_, late):
            assert late.read(9) == publish("t", b"kept", retain=True)


@pytest.mark.parametrize("packet", [*(publish(t, b"") for t in ("", "a/#", "+", "$SYS")), b"\x30\x03\x00\x09t"])
def test_a_bad_topic_ends_the_connection_and_reaches_nobody(packet):
    with EmbeddedBroker() as broker, client(broker.port, "a") as (_, heard), client(broker.port, "b") as (sender, _):
        sender.sendall(packet)
        assert heard.read(9) == publish("will", b"!")


def test_publishing_keeps_a_client_alive_and_silence_sends_its_will(monkeypatch):
    monkeypatch.setattr("ondol_gateway.mqtt.broker._CHECK_S", 0.05)
    with (
        EmbeddedBroker() as broker,
        client(broker.port, "a") as (_, heard),
        client(broker.port, "b", keepalive_s=1) as (sender, _),
    ):
        for _ in range(10):
            time.sleep(0.2)
            sender.sendall(publish("t", b"!"))
        assert heard.read(69) == 10 * publish("t", b"!") + publish("will", b"!")
