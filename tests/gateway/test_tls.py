import calendar
import socket
import ssl
import subprocess
import time
from contextlib import contextmanager

import pytest

from firmware.link_support import interpreter
from gateway.secured import TLS, make_certificates, running, write_site
from ondol_gateway.mqtt import tls
from ondol_gateway.mqtt.credentials import GATEWAY, node_login, node_tls
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_gateway.mqtt.transport import Transport
from ondol_models.errors import InputError
from support import run_micropython, wait_until


@pytest.fixture(scope="module", params=["embedded", "supervised", "mosquitto"])
def secured(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("tls")
    make_certificates(folder)
    make_certificates(folder / "other")
    site = write_site(folder, rest=TLS)
    with running(request.param, site, folder):
        yield site, folder


def changed(site, **settings):
    broker = site.broker.model_copy(update={"tls": site.broker.tls.model_copy(update=settings)})
    return site.model_copy(update={"broker": broker})


def mistaken(site, folder):
    return changed(site, ca=str(folder / "other" / "ca.pem")), changed(site, name="another-broker")


@contextmanager
def gateway(site, folder):
    transport = Transport(site.id, "127.0.0.1", site.broker.port, BrokerIdentity(site, folder / "ondol-data", GATEWAY))
    transport.start(patience=0)
    try:
        wait_until(lambda: "yet" not in (transport.problem or ""))
        yield transport
    finally:
        transport.stop()


def boot(ask, site, folder, **changes):
    login = node_login(site, folder / "ondol-data", "node1")._asdict()
    config = {"site": site.id, "node": "node1", "host": "127.0.0.1", "port": site.broker.port, "tls": node_tls(site)}
    ask(f"rig.boot({config | login | changes!r}, {str(folder / 'flash')!r})")


@pytest.mark.parametrize("name", ["micropython", "cpython"])
def test_a_node_talks_to_the_gateway_only_through_the_right_certificate(secured, name):
    site, folder = secured
    with gateway(site, folder) as transport, interpreter(name) as ask:
        assert transport.problem is None
        for wrong, cause in zip(mistaken(site, folder), ["signed|issuer|signature", "match"], strict=True):
            boot(ask, wrong, folder)
            error = wait_until(lambda: ask("rig.run() or rig.node.link.error"))
            assert any(word in error for word in cause.split("|")), error
        assert transport.received == 0
        boot(ask, site, folder)
        ask("rig.run() or rig.settle()")
        assert [message.kind for message in transport.take(1, 10)] == ["hello"]

        now = int(time.time())
        put = {"boot": 77, "key": "weather", "body": {"pad": "x" * 3000}}
        transport.send("node1", "put", rev=1, expires=now + 300, **put)  # before the node can judge it
        transport.send("node1", "time", boot=77, time=now)
        transport.send("node1", "put", rev=2, expires=now - 1, **put)
        transport.send("node1", "put", rev=3, expires=now + 300, **put)
        ask("rig.settle(4)")
        [receipt] = transport.take(2, 10)
        assert (receipt.kind, ask("rig.node.held")) == ("receipt", {"weather": 3})


def test_the_gateway_refuses_a_wrong_authority_or_name(secured):
    for wrong in mistaken(*secured):
        with gateway(wrong, secured[1]) as transport:
            assert "is not trusted" in transport.problem


@pytest.mark.parametrize("secured", ["embedded"], indirect=True)
def test_a_stalled_handshake_holds_up_no_control_step_and_plain_nodes_load_no_tls(secured):
    site, folder = secured
    with socket.create_server(("127.0.0.1", 0)) as silent, interpreter("micropython") as ask:
        boot(ask, site, folder, port=silent.getsockname()[1], tls=None)
        assert ask("rig.run() or 'ondol_node.mqtt.secure' in sys.modules") is False
        boot(ask, site, folder, port=silent.getsockname()[1])
        ask("rig.run(180, 5)")
        assert [step[0] for step in ask("rig.node.controller.steps")] == [0, 60, 120, 180]
        assert "takes no data" in ask("rig.node.link.error")


RTC_SCRIPT = """
import sys, time
from ondol_node.clock import Clock
from ondol_node.mqtt import secure, stream
class Machine:
    def RTC(self): return self
    def datetime(self, date): print(*(date[:3] + date[4:7]))
sys.modules["machine"] = Machine()
connect = secure.Tls(%r, Clock(0))
for attempt in range(2):
    link = connect(stream.resolve("127.0.0.1", %d))
    while not link.write(memoryview(b"x")):
        time.sleep(0.001)
    link.close()
"""


@pytest.mark.parametrize("secured", ["embedded"], indirect=True)
def test_a_node_without_a_clock_dates_itself_by_installation_then_by_a_newer_certificate(secured):
    site, folder = secured
    installed = 1_700_000_000
    printed = run_micropython("-c", RTC_SCRIPT % (node_tls(site) | {"time": installed}, site.broker.port))
    start = subprocess.check_output(
        ["openssl", "x509", "-noout", "-startdate", "-in", folder / "broker.pem"], text=True
    )
    dates = [calendar.timegm([int(part) for part in line.split()]) for line in printed.splitlines()]
    assert dates == [installed, ssl.cert_time_to_seconds(start.strip().partition("=")[2])]


@pytest.mark.parametrize("secured", ["embedded"], indirect=True)
def test_unusable_files_are_named(secured):
    site, folder = secured
    for load, settings, cause in [
        (tls.server_context, {"key": str(folder / "other" / "broker.key")}, "its own key"),
        (tls.server_context, {"key": str(folder / "absent")}, "cannot be read"),
        (node_tls, {"ca": str(folder / "ca.key")}, "must be a certificate"),
    ]:
        with pytest.raises(InputError, match=cause):
            load(changed(site, **settings))
