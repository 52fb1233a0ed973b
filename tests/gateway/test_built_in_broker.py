"""The choice of the built-in broker, and Mosquitto under the gateway's supervision."""

import os
import signal
import socket
import subprocess
import time
from contextlib import closing, contextmanager
from importlib.metadata import version
from pathlib import Path
from queue import Queue

import pytest
from amqtt.broker import Broker
from paho.mqtt.client import CallbackAPIVersion, Client, MQTTv5

from gateway.fake_node import SITE
from gateway.secured import write_site
from gateway.test_access import GUESTS, HOME, REST, Peer, is_hung_up
from gateway.test_serving import ondol_serve
from ondol_gateway.mqtt import mosquitto_log, mosquitto_process
from ondol_gateway.mqtt.access import Access
from ondol_gateway.mqtt.amqtt_hooks import HOOKS, RestrictedBroker
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.mqtt.built_in import built_in_broker
from ondol_gateway.mqtt.credentials import Credentials
from ondol_gateway.service.doctor.examining import examine
from ondol_gateway.site import parse_site
from ondol_models.errors import InputError
from support import ROOT, listening, require, wait_until
from web_servers import HTTP


@pytest.fixture
def data(tmp_path, monkeypatch):
    require("mosquitto")
    monkeypatch.setattr(mosquitto_process, "CHECK_S", 0.02)
    monkeypatch.setattr(mosquitto_process, "FIRST_RETRY_S", 0.02)
    return tmp_path / "ondol-data"


@pytest.fixture
def no_mosquitto(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(mosquitto_process, "SBIN", ())


@contextmanager
def mqtt5(port, login):
    """A client subscribed to everything, with what it receives and the answers to what it publishes."""
    client, received, answers = Client(CallbackAPIVersion.VERSION2, "same", protocol=MQTTv5), Queue(), Queue()
    client.username_pw_set(*login)
    client.on_connect = lambda *_: client.subscribe("#")
    client.on_subscribe = lambda *given: answers.put(given[3][0])
    client.on_publish = lambda *given: answers.put(given[3])
    client.on_message = lambda *given: received.put(given[2].topic)
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        assert not answers.get(timeout=10).is_failure
        yield lambda topic: client.publish(topic, "!", qos=1) and answers.get(timeout=10), received
    finally:
        client.disconnect()
        client.loop_stop()


def admits(site, login):
    with closing(Peer(site, login)) as peer:
        return peer.admitted


def checks(folder):
    return {check.code: check for check in examine(folder / "site.toml", folder / "ondol-data", int(time.time()))}


@pytest.mark.peers
def test_ondol_serve_holds_an_mqtt_5_client_to_its_topics_and_its_broker_dies_with_it(tmp_path, data):
    site = write_site(tmp_path, GUESTS, REST)
    logins = Credentials(site, data).logins(["guest.zigbee", "guest.watcher", "node.a"])
    with ondol_serve(tmp_path / "site.toml") as (_, address):
        with (
            mqtt5(site.broker.port, logins["guest.zigbee"]) as (publish, received),
            mqtt5(site.broker.port, logins["node.a"]) as (publish_as_node, _),
            mqtt5(site.broker.port, logins["guest.watcher"]) as (_, everything),
        ):
            assert publish(f"{HOME}/a/down/put") == "Not authorized"
            assert publish_as_node(f"{HOME}/a/peer") == publish("z2m/hall") == publish("z2m/hall/set") == "Success"
            assert [everything.get(timeout=10) for _ in range(3)] == [f"{HOME}/a/peer", "z2m/hall", "z2m/hall/set"]
            assert received.get(timeout=10) == "z2m/hall/set"
        assert not admits(site, (logins["node.a"].username, "an old one"))
        wait_until(
            lambda: HTTP.get(f"{address}api/health").json()["unnamed_refusal"] or "node_login" in checks(tmp_path)
        )
        health = HTTP.get(f"{address}api/health").json()
        assert (health["broker_program"], health["logins"]["test-home.guest.zigbee"]["admitted"]) == ("mosquitto", True)
        found = checks(tmp_path)
        assert "broker_mosquitto" in found
        assert {"broker_refusal", "node_login"} & set(found)
    wait_until(lambda: not listening(site.broker.port))  # `ondol serve` got SIGKILL


def test_a_killed_mosquitto_comes_back_with_one_line_each_way(tmp_path, data, caplog):
    site = write_site(tmp_path)
    with built_in_broker(site, data) as broker:
        caplog.set_level("INFO", "ondol_gateway")
        caplog.clear()
        broker.process.kill()
        wait_until(lambda: len(caplog.messages) == 2)
        assert admits(site, Credentials(site, data).login("gateway"))
    assert caplog.messages == ["Mosquitto has stopped (signal 9); starting it again", "Mosquitto is running again"]
    assert not listening(site.broker.port)
    assert not (data / "mosquitto").exists()


def test_a_restart_waits_for_a_taken_port_and_names_it_once(tmp_path, data, caplog, monkeypatch):
    monkeypatch.setattr(mosquitto_process, "FIRST_RETRY_S", 0.3)
    site = write_site(tmp_path)
    with built_in_broker(site, data) as broker:
        (process := broker.process).kill()
        process.wait()
        with socket.create_server(("127.0.0.1", site.broker.port)):
            wait_until(lambda: "already in use" in caplog.text)
        wait_until(lambda: broker.process)
        assert admits(site, Credentials(site, data).login("gateway"))
    assert caplog.text.count("already in use") == 1


def test_a_mosquitto_that_was_left_behind_does_not_block_the_next_start(tmp_path, data):
    site = write_site(tmp_path)
    script = (
        "import os, sys\nfrom ondol_gateway.mqtt.built_in import built_in_broker\n"
        "from ondol_gateway.site import load_site\n"
        "with built_in_broker(load_site(sys.argv[1]), sys.argv[2]) as broker:\n"
        "    os.killpg(broker.process.pid, 19 if sys.platform == 'linux' else 17)  # SIGSTOP: nothing can clean up\n"
        "    os._exit(0)\n"
    )
    subprocess.run([require("python"), "-c", script, tmp_path / "site.toml", data], check=True)
    left = int((data / "mosquitto" / "pid").read_text())
    try:
        assert listening(site.broker.port)
        with built_in_broker(site, data) as broker:
            assert admits(site, Credentials(site, data).login("gateway"))
            assert broker.process.pid != left
            left = None
    finally:
        if left:
            os.killpg(left, signal.SIGKILL)


@pytest.mark.parametrize("program", ["mosquitto", "amqtt"])
def test_logins_follow_the_site_and_the_data_folder_without_a_restart(tmp_path, data, program):
    site = write_site(tmp_path, f'program = "{program}"')
    credentials = Credentials(site, data)
    with built_in_broker(site, data) as broker:
        assert broker.access.program == program
        installed = credentials.login("node.new")
        wait_until(lambda: admits(site, installed))
        removed = credentials.login("node.node1")
        broker.access.follow(parse_site(f"{SITE}\n{REST}"))
        wait_until(lambda: admits(site, credentials.login("gateway.prices")))
        with closing(Peer(site, removed)) as node, closing(Peer(site, installed)) as other:
            assert node.admitted
            credentials.revoke("node.node1")
            assert is_hung_up(node.socket)
            assert other.received() == set()  # still connected
        assert not admits(site, removed)


def test_mosquitto_takes_any_data_folder_and_a_free_port_and_keeps_its_files_private(data):
    site, data = parse_site(f'{SITE}\n[broker]\nport = 0\nprogram = "mosquitto"'), Path(f"{data} $x\nlistener 1 ")
    with built_in_broker(site, data) as broker:
        assert listening(broker.port)
        modes = {path.name: path.stat().st_mode & 0o777 for path in data.glob("mosquitto/[am]*")}
        assert modes == {"acl": 0o600, "mosquitto.conf": 0o600}
        assert (data / "mosquitto").stat().st_mode & 0o777 == 0o700
        with pytest.raises(InputError, match="running on this data folder already"), built_in_broker(site, data):
            pass
        assert broker.process.poll() is None


@pytest.mark.parametrize("program", ["auto", "amqtt"])
def test_a_port_in_use_is_the_same_error_with_either_broker(tmp_path, data, program, caplog):
    site = write_site(tmp_path, f'program = "{program}"')
    with (
        socket.create_server(("127.0.0.1", site.broker.port)),
        pytest.raises(InputError, match=r"embedded MQTT broker cannot listen on .*the port is in use"),
        built_in_broker(site, data),
    ):
        pass
    assert not caplog.messages


@pytest.mark.parametrize("cause", ["Error: no room", "cannot read a control character"])
def test_amqtt_serves_if_mosquitto_cannot_unless_the_site_insists(tmp_path, data, cause, caplog, monkeypatch):
    if cause.startswith("Error"):
        (broken := tmp_path / "mosquitto").write_text(f"#!/bin/sh\necho mosquitto version 2.0.0\necho {cause} >&2\n")
        broken.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path))
    else:
        Credentials(parse_site(SITE), data).login("node.x\ntopic readwrite #")
    with built_in_broker(write_site(tmp_path), data) as broker:
        assert isinstance(broker, EmbeddedBroker)
    [warning] = caplog.messages
    assert cause in warning
    assert "amqtt serves instead" in warning
    insisting = write_site(tmp_path, 'program = "mosquitto"')
    with pytest.raises(InputError, match=cause), built_in_broker(insisting, data):
        pass


def test_mosquittos_complaints_reach_the_log_without_flooding_it(tmp_path, data, caplog):
    site = write_site(tmp_path)
    login = Credentials(site, data).login("node.node1")
    with built_in_broker(site, data):
        assert not any(admits(site, (login.username, "wrong")) for _ in range(30))
        with closing(Peer(site, login)) as node:
            node.socket.sendall(b"\x30\x80\x80\x20")
            wait_until(lambda: "oversize" in caplog.text)
    assert len(caplog.messages) == 2
    assert "refused a login; the latest connection was from 127.0.0.1" in caplog.text
    caplog.clear()
    log = mosquitto_log.MosquittoLog(Access(site, data))
    for length in range(99):
        log.read("Error: " + "x" * length)
    assert len(caplog.messages) == mosquitto_log.MAX_COMPLAINTS


def test_without_mosquitto_amqtt_serves_and_doctor_says_what_is_lost(tmp_path, no_mosquitto):
    (old := tmp_path / "mosquitto").write_text("#!/bin/sh\necho mosquitto version 1.6.9\n")
    old.chmod(0o755)
    with built_in_broker(write_site(tmp_path, rest="[home_assistant]"), tmp_path / "ondol-data") as broker:
        assert isinstance(broker, EmbeddedBroker)
    check = checks(tmp_path)["broker_amqtt"]
    assert (check.state, "MQTT 5" in check.message, "apt install mosquitto" in check.advice) == ("warning", True, True)
    insisting = write_site(tmp_path, 'program = "mosquitto"')
    with pytest.raises(InputError, match=r"broker\.program: .* not installed"), built_in_broker(insisting, tmp_path):
        pass
    assert checks(tmp_path)["broker_missing"].state == "problem"


@pytest.mark.parametrize("hook", HOOKS)
def test_amqtt_refuses_to_start_if_a_hook_is_gone_or_changed(hook, monkeypatch):
    async def changed(self, other):
        pass

    for change in (lambda: monkeypatch.setattr(Broker, hook, changed), lambda: monkeypatch.delattr(Broker, hook)):
        change()
        with pytest.raises(InputError, match=f"cannot hold clients to their topics, as it has changed {hook}\\."):
            EmbeddedBroker().start()


def test_every_override_is_checked_and_amqtt_is_pinned():
    overrides = {name for name in vars(RestrictedBroker) if hasattr(Broker, name) and not name.startswith("__")}
    assert overrides <= set(HOOKS)
    assert f'"amqtt=={version("amqtt")}"' in (ROOT / "pyproject.toml").read_text()
