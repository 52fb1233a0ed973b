import json
import socket
import time
from contextlib import closing, contextmanager

import pytest
from paho.mqtt.client import CallbackAPIVersion, Client
from typer.testing import CliRunner

import web_servers
from gateway.fake_node import SITE, FakeNode, report
from gateway.secured import TLS, make_certificates
from influx_servers import influxd, influxql, stand_in
from ondol.main import app
from ondol_gateway.mqtt.broker import EmbeddedBroker
from ondol_gateway.mqtt.credentials import node_login
from ondol_gateway.service.doctor.examining import examine
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.service.reloading import Reloading
from ondol_gateway.service.serving import WebServer
from ondol_gateway.site import load_site
from ondol_gateway.web.login.accounts import Accounts
from ondol_gateway.web.login.role import Role
from ondol_node import VERSION
from support import free_port, mosquitto, wait_until


def write(folder, port, broker="embedded = false", rest="", web="port = 0"):
    (folder / "site.toml").write_text(f"{SITE}\n[web]\n{web}\n[broker]\nport = {port}\n{broker}\n{rest}")
    return load_site(folder / "site.toml")


def found(folder, now=None):
    checks = list(examine(folder / "site.toml", folder / "ondol-data", now or int(time.time())))
    assert all(check.advice for check in checks if check.state in ("problem", "warning"))
    return {check.code: check.message for check in checks}


def files(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@contextmanager
def closed_port(host="127.0.0.1", port=0):
    with socket.socket() as held:
        held.bind((host, port))
        yield held.getsockname()[1]


@contextmanager
def serving(site, folder, access=None):
    gateway = Gateway(site, folder / "ondol-data", host="127.0.0.1", port=site.broker.port, background_jobs=False)
    home = Reloading(gateway, access)
    gateway.start()
    gateway.process(time.time())
    try:
        with WebServer(home.app(lambda _: None), "127.0.0.1", 0) as web:
            yield gateway, web.address
    finally:
        home.stop()


def wrong_password(port, username):
    client = Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set(username, "an old one")
    client.connect("127.0.0.1", port)
    wait_until(lambda: client.loop(0.1))


def test_a_running_home_from_first_boot_to_silence(tmp_path):
    port = free_port()
    site, runner = write(tmp_path, port, "", "[home_assistant]"), CliRunner()
    with (
        EmbeddedBroker.for_site(site, tmp_path / "ondol-data") as broker,
        serving(site, tmp_path, broker.access) as (gateway, _),
    ):
        assert {"gateway", "node_never_seen", "broker_loopback", "home_assistant_unannounced"} <= {*found(tmp_path)}
        session = broker._by_username["test-home.gateway"]
        gateway.open_home_assistant()
        wait_until(lambda: gateway.bridge.client.connected)
        gateway.process(time.time())
        wrong_password(port, "test-home.node.node1")
        with closing(FakeNode(port, node_login(site, tmp_path / "ondol-data", "node1"))) as node:

            def say(kind, message):
                node.publish(kind, message)
                gateway.process(time.time(), expect=gateway.transport.taken + 1, timeout=10)

            assert "node_mute" in found(tmp_path)
            say("hello", {"uptime": 0, "time": None, "firmware": VERSION, "held": {}})
            assert runner.invoke(app, ["doctor", str(tmp_path / "site.toml")]).exit_code == 0
            node.boot += 1
            say("hello", {"uptime": 0, "time": None, "firmware": "0.0.1", "held": {}})
            put = wait_until(lambda: (got := node.inbox.get(timeout=10))[1]["boot"] == 8 and "key" in got[1] and got)
            say("receipt", {"key": put[1]["key"], "rev": put[1]["rev"], "error": "no \x1b[2J room"})
            say("sample", report(int(time.time()), {"air": None, "lost": ["air"]}, seq=1, uptime=1))
        wrong_password(port, "test-home.node.node1")
        wrong_password(port, "test-home.guest.home_assistant")
        expected = {"node_login", "node_firmware", "node_refuses", "sensor_lost", "home_assistant_login"}
        assert expected <= {*found(tmp_path)}
        printed = runner.invoke(app, ["doctor", str(tmp_path / "site.toml")])
        assert printed.exit_code == 1
        assert "\x1b" not in printed.output
        broker.access.attempts.clear()
        gateway.process(time.time() + 3600)
        assert "node_silent" in found(tmp_path)
        gateway.processed_at -= 600
        assert "gateway_stalled" in found(tmp_path)
        (tmp_path / "ondol-data" / "running.json").unlink()
        assert {"gateway_mute", "broker_untried"} <= {*found(tmp_path)}
        assert broker._by_username["test-home.gateway"] is session
    before = files(tmp_path)
    assert {"gateway_stopped", "node_last_seen", "data", "clock"} <= {*found(tmp_path)}
    assert "clock_behind" in found(tmp_path, int(time.time()) - 86400)
    assert files(tmp_path) == before


def test_healthz_needs_no_login_and_fails_with_the_pump_the_disk_or_the_broker(tmp_path):
    with EmbeddedBroker() as broker:
        site = write(tmp_path, broker.port, web="port = 0\nrequire_login = true")
        assert "no_account" in found(tmp_path)
        Accounts(tmp_path / "ondol-data").add("owner", Role.HOMEOWNER, "a long password")
        assert "no_account" not in found(tmp_path)
        with serving(site, tmp_path) as (gateway, address), web_servers.client(address) as web:

            def failing():
                answer = web.get("healthz")
                assert set(answer.json()) == {"ok", "event_loop", "pump", "broker", "disk"}
                return answer.status_code, [name for name, well in answer.json().items() if well is not True]

            assert failing() == (200, [])
            assert web.get("api/health").status_code == 401
            gateway.scheduler.attempt("planning", gateway.home.now, lambda now: {}[now])
            assert failing() == (200, [])  # a restart would not mend it
            assert "gateway_defect" in found(tmp_path)
            with gateway.home.lock:
                gateway.processed_at -= 600
                assert failing() == (503, ["ok", "event_loop", "pump"])
            gateway.home.database.writer.execute("PRAGMA query_only = ON")
            with closing(FakeNode(broker.port)) as node:
                node.publish("sample", report(int(time.time()), seq=1))
                gateway.process(time.time(), expect=1, timeout=10)
            assert failing() == (503, ["ok", "disk"])
            broker.stop()
            wait_until(lambda: gateway.transport.problem)
            assert failing() == (503, ["ok", "broker", "disk"])
            assert {"disk_failing", "broker_unreachable"} <= {*found(tmp_path)}


def test_an_outside_broker_that_refuses_or_is_out_of_the_boards_reach(tmp_path):
    with mosquitto(tmp_path, settings="allow_anonymous false") as port, closed_port("127.0.0.2", port):
        write(tmp_path, port, rest='[wifi]\nssid = "home"\nbroker_host = "127.0.0.2"')
        assert {"broker_login", "broker_loopback"} <= {*found(tmp_path)}
        write(tmp_path, port, "")
        assert "port_in_use" in found(tmp_path)
    assert not (tmp_path / "ondol-data").exists()


def test_certificates(tmp_path):
    make_certificates(tmp_path)
    make_certificates(tmp_path / "other")
    site = write(tmp_path, free_port(), rest=TLS)
    cases = {
        TLS: "broker",
        TLS.replace("ca.pem", "other/ca.pem"): "broker_certificate",
        TLS.replace("ondol-broker", "another"): "broker_certificate",
        TLS.replace("ca.pem", "site.toml"): "tls_files",
        "": "broker_not_mqtt",
    }
    with EmbeddedBroker.for_site(site, tmp_path / "ondol-data"):
        for table, code in cases.items():
            write(tmp_path, site.broker.port, rest=table)
            assert code in found(tmp_path)


def test_influxdb_is_tried_without_a_point_being_written(tmp_path):
    with influxd(tmp_path) as url:
        write(tmp_path, 0, "", f'[influxdb]\nurl = "{url}"')
        assert "create the bucket" in found(tmp_path)["influxdb_failing"]
        influxql(url, "CREATE DATABASE ondol")
        assert "influxdb" in found(tmp_path)
        assert influxql(url, "SHOW MEASUREMENTS") == []


def test_failing_services_are_named_without_their_secrets(tmp_path):
    with stand_in(lambda *_: (401, "no")) as url, closed_port() as port:
        rest = f"""
            [influxdb]\nurl = "{url}"\ntoken = "hush"
            [weather]\nservice = "open_meteo"\nurl = "{url}/?apikey=hush"
            [prices]\nfile = "missing.csv"
            [[notify]]\nservice = "webhook"\nurl = "http://127.0.0.1:{port}/hush"
        """
        write(tmp_path, port, rest=rest)
        done = CliRunner().invoke(app, ["doctor", str(tmp_path / "site.toml"), "--json"])
    codes = {check["code"] for check in json.loads(done.output)["checks"]}
    assert {"broker_unreachable", "influxdb_failing", "weather_failing", "prices_failing", "notify_failing"} <= codes
    assert done.exit_code == 1
    assert "hush" not in done.output


@pytest.mark.parametrize(
    ("name", "code"),
    [("site.toml", "site_invalid"), ("ondol-data", "data_not_folder"), ("ondol-data/ondol.sqlite", "database_damaged")],
)
def test_a_file_with_the_wrong_contents(tmp_path, name, code):
    write(tmp_path, 0, "")
    assert "clock_unset" in found(tmp_path, 60)
    (tmp_path / name).parent.mkdir(exist_ok=True)
    (tmp_path / name).write_text("something else\n" * 99)
    assert code in found(tmp_path)
