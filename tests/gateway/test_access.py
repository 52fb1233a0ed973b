import socket
import sqlite3
from contextlib import ExitStack, closing, suppress

import pytest
from hypothesis import given
from hypothesis import strategies as st
from typer.testing import CliRunner

from gateway.fake_node import SITE
from gateway.secured import running, write_site
from ondol.main import app
from ondol_gateway.mqtt import amqtt_hooks, broker
from ondol_gateway.mqtt.connect_packet import ConnectPacket, RefusedError
from ondol_gateway.mqtt.credentials import GATEWAY, Credentials, node_login
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_gateway.mqtt.mosquitto import write_files
from ondol_gateway.mqtt.transport import Transport
from ondol_gateway.site import parse_site
from ondol_models.errors import InputError
from ondol_node.mqtt import packets
from support import wait_until

GUESTS = """
guests.zigbee = { publish = ["z2m/#"], subscribe = ["z2m/+/set"] }
guests.tariff = { publish = ["energy/day ahead"] }
guests.watcher = { subscribe = ["#"] }
"""
REST = """
[nodes]
a = { zones = ["living"] }
b = { zones = ["bath"] }
[remote]
outdoor = { node = "a" }
air.bath = { topic = "z2m/bath" }
[prices]
topic = "energy/day ahead"
"""
HOME = "ondol/test-home"
LOGINS = ["node.a", "node.b", "gateway", "gateway.prices", "guest.zigbee", "guest.tariff", "guest.watcher"]
LOGINS += ["node.removed"]  # has a stored login, and is not in the site
# Sender, topic, and who gets it besides the watcher. None: nobody does, the watcher included.
CASES = [
    ("node.a", f"{HOME}/a/up/sample", {"gateway"}),
    ("node.a", f"{HOME}/a/status", {"gateway"}),
    ("node.a", f"{HOME}/a/peer", {"node.b"}),
    ("node.b", f"{HOME}/a/peer", None),
    ("guest.zigbee", "z2m/bath", {"node.b"}),
    ("node.a", f"{HOME}/b/up/sample", None),
    ("node.a", f"{HOME}/b/status", None),
    ("node.a", f"{HOME}/b/peer", None),
    ("node.a", f"{HOME}/b/down/put", None),
    ("node.a", f"{HOME}/a/down/put", None),
    ("node.a", f"{HOME}/a/up/sample/more", None),
    ("node.a", "ondol/next-door/a/up/sample", None),
    ("node.a", "z2m/bath", None),
    ("gateway", f"{HOME}/a/down/put", {"node.a"}),
    ("gateway", f"{HOME}/b/down/put", {"node.b"}),
    ("gateway", f"{HOME}/a/up/sample", None),
    ("guest.zigbee", "z2m/hall", set()),
    ("guest.zigbee", "z2m/hall/set", {"guest.zigbee"}),
    ("guest.zigbee", "energy/day ahead", None),
    ("guest.zigbee", f"{HOME}/a/down/put", None),
    ("guest.tariff", "energy/day ahead", {"gateway.prices"}),
    ("guest.watcher", "z2m/hall", None),
    ("node.removed", f"{HOME}/removed/up/hello", {"gateway"}),
    ("node.removed", f"{HOME}/removed/peer", None),
    ("node.removed", f"{HOME}/a/up/hello", None),
    ("gateway", f"{HOME}/removed/down/put", {"node.removed"}),
]


class Peer:
    """A plain client. All have the same client identifier."""

    def __init__(self, site, login, will="none"):
        self.socket = socket.create_connection(("127.0.0.1", site.broker.port), timeout=10)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.file = self.socket.makefile("rb")
        self.socket.sendall(packets.connect(f"{HOME}/a", 60, (will, b"will"), *login))
        self.admitted = self.file.read(4) == b"\x20\x02\x00\x00"

    def packet(self):
        first, length = self.file.read(2)
        return first, self.file.read(length)

    def received(self):
        """Topics and payloads up to now. A subscription is answered only after all that was sent before it."""
        messages = set()
        for _ in range(2):
            self.socket.sendall(packets.subscribe("unused"))
            while (packet := self.packet())[0] != 0x90 or packet[1][:2] != b"\x00\x01":
                if packet[0] >> 4 == 3:
                    topic, payload = packets.parse_publish(packet[0], memoryview(packet[1]))
                    messages.add((topic.decode(), bytes(payload)))
        return messages

    def listen(self):
        self.socket.sendall(b"\x82\x06\x00\x02\x00\x01#\x00")
        return self

    def publish(self, topic, payload, qos=0, retain=False):
        body = len(topic).to_bytes(2) + topic.encode() + (b"\x00\x07" if qos else b"") + payload
        self.socket.sendall(bytes([0x30 | qos << 1 | retain, len(body)]) + body)
        if qos == 2:
            assert self.packet()[0] == 0x50
            self.socket.sendall(b"\x62\x02\x00\x07")
        if qos:
            assert self.packet()[0] == (0x40 if qos == 1 else 0x70)

    def close(self):
        self.file.close()
        self.socket.close()


@pytest.fixture(params=["embedded", "supervised", "mosquitto"])
def connect(request, tmp_path):
    site = write_site(tmp_path, GUESTS, REST)
    logins = Credentials(site, tmp_path / "ondol-data").logins(LOGINS)
    with running(request.param, site, tmp_path), ExitStack() as peers:

        def connect(login, **options):
            return peers.enter_context(closing(Peer(site, logins.get(login, login), **options)))

        connect.site, connect.logins, connect.data = site, logins, tmp_path / "ondol-data"
        yield connect


def is_hung_up(connection):
    with suppress(ConnectionResetError):
        while connection.recv(4096):
            pass
    return True  # or it timed out


def test_each_login_reaches_its_own_topics_and_no_others(connect):
    peers = {name: connect(name) for name in LOGINS}

    def send(payload, **options):
        for sender, topic, _ in CASES:
            peers[sender].publish(topic, payload + sender.encode(), **options)

    def check(payload):
        early = {name: peer.received() for name, peer in peers.items()}
        for name, peer in peers.items():
            due = [case for case in CASES if case[2] is not None and name in {*case[2], "guest.watcher"}]
            assert early[name] | peer.received() == {(topic, payload + sender.encode()) for sender, topic, _ in due}, (
                name
            )

    send(b"kept", retain=True)
    assert not any(peer.received() for peer in peers.values())
    for peer in peers.values():
        peer.listen()
    check(b"kept")
    send(b"live")
    check(b"live")

    peers = {name: connect(name) for name in LOGINS}  # subscribed to nothing again
    watcher = peers["guest.watcher"].listen()
    watcher.received()
    for qos in (1, 2):
        for sender, topic, readers in CASES:
            if sender != "guest.watcher":
                peers[sender].publish(topic, b"sure", qos)
                peers[sender].received()
                assert watcher.received() == (set() if readers is None else {(topic, b"sure")})


def test_a_will_follows_the_same_rules(connect):
    watcher = connect("guest.watcher").listen()
    watcher.received()
    for topic in (f"{HOME}/b/status", f"{HOME}/b/down/put", f"{HOME}/a/status"):
        connect("node.a", will=topic).close()
    assert wait_until(watcher.received) == {(f"{HOME}/a/status", b"will")}
    assert connect("guest.watcher").listen().received() == {(f"{HOME}/a/status", b"will")}


def test_a_wrong_login_is_refused_and_pushes_nobody_out(connect):
    node = connect("node.a").listen()
    a, b = connect.logins["node.a"], connect.logins["node.b"]
    for login in [(None, None), (a.username, None), (a.username, b.password), ("nobody", a.password)]:
        assert not connect(login).admitted
    node.received()
    connect("gateway").publish(f"{HOME}/a/down/ask", b"?")
    assert wait_until(node.received) == {(f"{HOME}/a/down/ask", b"?")}


def test_a_rebooted_node_replaces_its_old_connection_and_stays_online(connect):
    old = connect("node.a", will=f"{HOME}/a/status")
    new = connect("node.a", will=f"{HOME}/a/status")
    new.publish(f"{HOME}/a/status", b"online", retain=True)
    assert is_hung_up(old.socket)
    new.received()
    assert connect("gateway").listen().received() == {(f"{HOME}/a/status", b"online")}


def test_an_oversized_packet_is_refused_from_its_length_alone(connect):
    node = connect("node.a")
    node.socket.sendall(b"\x30\x80\x80\x20")  # 512 KiB
    assert is_hung_up(node.socket)
    assert connect("node.a").admitted


embedded_only = pytest.mark.parametrize("connect", ["embedded"], indirect=True)


@embedded_only
def test_idle_connections_are_bounded_and_keep_no_node_out(connect, monkeypatch):
    monkeypatch.setattr(broker, "MAX_PENDING", 8)
    node, address = connect("node.a"), ("127.0.0.1", connect.site.broker.port)
    with ExitStack() as opened:
        pending = [opened.enter_context(socket.create_connection(address, timeout=10)) for _ in range(40)]
        assert connect("node.b").admitted
        assert all(is_hung_up(other) for other in pending[:32])
        pending[-1].sendall(b"\x10\x81\x20")  # a CONNECT of 4097 bytes
        assert is_hung_up(pending[-1])
        monkeypatch.setattr(broker, "LOGIN_S", 0.05)
        assert is_hung_up(opened.enter_context(socket.create_connection(address, timeout=10)))
    assert node.received() == set()


@embedded_only
def test_subscriptions_and_retained_messages_of_a_login_are_bounded(connect, monkeypatch):
    monkeypatch.setattr(amqtt_hooks, "MAX_RETAINED", 2000)
    monkeypatch.setattr(amqtt_hooks, "MAX_SUBSCRIPTIONS", 3)
    guest = connect("guest.zigbee")
    for number in [0] * 9 + list(range(9)):
        guest.publish(f"z2m/{number}", b"!", retain=True)
    guest.socket.sendall(b"".join(packets.subscribe(f"z2m/{number}") for number in range(4)))
    assert [guest.packet()[1][-1] for _ in range(4)] == [0, 0, 0, 0x80]
    assert {topic for topic, _ in connect("guest.watcher").listen().received()} == {"z2m/0", "z2m/1", "z2m/2"}


@pytest.mark.parametrize("connect", ["embedded", "supervised"], indirect=True)
def test_a_rotation_ends_the_old_login_and_the_gateway_follows_its_own(connect):
    site, node = connect.site, connect("node.a")
    transport = Transport(site.id, "127.0.0.1", site.broker.port, BrokerIdentity(site, connect.data, GATEWAY))
    transport.start(patience=10)
    credentials = Credentials(site, connect.data)
    credentials.rotate(GATEWAY)
    nodes = credentials.rotate("node.a")
    wait_until(lambda: transport.problem)
    assert is_hung_up(node.socket)
    assert not connect("node.a").admitted
    wait_until(lambda: transport.problem is None)
    connect(nodes).publish(f"{HOME}/a/up/live", b"!")
    assert transport.take(1, 10) == [("a", "live", b"!")]
    transport.stop()


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "gateway.example"])
def test_a_broker_without_logins_cannot_be_made_for_the_network(host):
    with pytest.raises(InputError, match="without logins"):
        broker.EmbeddedBroker(host)


@given(st.binary(max_size=30), st.integers(0, 60))
def test_any_connect_is_read_or_refused(noise, cut):
    whole = packets.connect("id", 60, ("will", b"!"), "user", "password")[2:]
    with suppress(RefusedError, ValueError):
        again = ConnectPacket.parse(ConnectPacket.parse(whole[:cut] + noise).for_amqtt(b"x", with_will=False)[2:])
        assert (again.client_id, again.will_topic, again.password) == (b"x", "", b"")


def test_passwords_are_made_once_and_kept_from_other_users(tmp_path):
    site, path = parse_site(SITE), tmp_path / "credentials.sqlite"
    first = node_login(site, tmp_path, "node1")
    assert path.stat().st_mode & 0o777 == 0o600
    path.chmod(0o644)
    assert node_login(site, tmp_path, "node1") == first != node_login(site, tmp_path / "other", "node1")
    assert path.stat().st_mode & 0o777 == 0o600
    with closing(sqlite3.connect(path)) as db:
        db.execute("PRAGMA user_version = 2")
    for content, cause in [(path.read_bytes(), "newer ondol"), (b"damaged" * 99, "cannot be used")]:
        path.write_bytes(content)
        with pytest.raises(InputError, match=cause):
            node_login(site, tmp_path, "node1")
        assert path.read_bytes() == content


def test_the_login_command_lists_shows_and_rotates(tmp_path):
    site = write_site(tmp_path, GUESTS, REST)

    def run(*words):
        return CliRunner().invoke(app, ["broker", "login", str(tmp_path / "site.toml"), *words])

    assert "guest.zigbee\n  publishes: z2m/#" in run().output
    old = node_login(site, tmp_path / "ondol-data", "a")
    assert run("a").output == f"username: test-home.node.a\npassword: {old.password}\n"
    rotated = run("node.a", "--rotate").output
    assert node_login(site, tmp_path / "ondol-data", "a").password in rotated
    assert old.password not in rotated
    assert 'did you mean "guest.zigbee"' in str(run("zigbe").exception)

    Credentials(site, tmp_path / "ondol-data").login("node.old")
    assert "node.old (not in the site file)" in run().output
    assert "is in use" in str(run("a", "--revoke").exception)
    assert run("old", "--revoke").output == "Revoked node.old.\n"
    assert "node.old" not in run().output


def test_mosquittos_files_hold_no_password_and_replace_nobody_elses(tmp_path):
    site = write_site(tmp_path)
    write_files(site, tmp_path, tmp_path / "out")
    config, passwords, _ = write_files(site, tmp_path, tmp_path / "out")
    assert node_login(site, tmp_path, "node1").password not in passwords.read_text()
    assert passwords.stat().st_mode & 0o777 == 0o600
    config.write_text("mine")
    with pytest.raises(InputError, match="ondol did not write it"):
        write_files(site, tmp_path, tmp_path / "out")
    assert config.read_text() == "mine"


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        *((f'guests.x.publish = ["{t}"]', "speak as a node") for t in ("#", "ondol/#", "+/+/+/status", "+/h/n/peer")),
        ('guests.x.subscribe = ["a/#/b"]', "one whole level"),
        ('guests.x.subscribe = ["a\\ntopic #"]', "control characters"),
        ('guests.x.publish = [" ondol/h/n/up/sample"]', "a space at either end"),
        ("guests.x = {}", "needs topics"),
        ('username = "me"', "only for an outside broker"),
        ('tls.ca = "ca.pem"', "needs certificate and key"),
    ],
)
def test_an_unsafe_broker_table_is_refused(line, cause):
    with pytest.raises(InputError, match=cause):
        parse_site(f"{SITE}\n[broker]\n{line}\n")
