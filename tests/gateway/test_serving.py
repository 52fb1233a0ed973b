import signal
import socket
import subprocess
import time
from contextlib import closing, contextmanager

import pytest
from typer.testing import CliRunner

from gateway.fake_node import SITE, FakeNode, report
from ondol.main import app
from ondol.serve_commands import address_lines
from ondol_gateway.control.jobs import Jobs
from ondol_gateway.mqtt.credentials import node_login
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.service.serving import serve
from ondol_gateway.site import parse_site
from ondol_gateway.store.database import exclusive
from ondol_models.errors import InputError
from support import free_port, listening, mosquitto, require, wait_until
from web_servers import HTTP


@contextmanager
def ondol_serve(site):
    command = [require("ondol"), "serve", site, "--port", "0"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True) as process:
        try:
            yield process, process.stdout.readline().split()[-1]
        finally:
            process.kill()


@pytest.mark.peers
def test_either_signal_stops_it_cleanly_and_the_history_is_there_next_time(tmp_path):
    site, port = tmp_path / "site.toml", free_port()

    def check_and_stop(process, address, number):
        assert HTTP.get(f"{address}api/zones").json()[0]["air"] == 19.25
        assert HTTP.get(f"{address}api/site").json()["problems"] == []
        process.send_signal(number)
        assert process.wait(20) == 0
        assert all(" INFO " in line for line in process.stderr)

    site.write_text(f"{SITE}\n[broker]\nport = {port}\n")
    login = node_login(parse_site(SITE), tmp_path / "ondol-data", "node1")
    with ondol_serve(site) as served, closing(FakeNode(port, login)) as node:
        node.publish("sample", report(int(time.time()), {"air": 19.25}, seq=1))
        while node.inbox.get(timeout=10)[0] != "ack":
            pass
        check_and_stop(*served, signal.SIGINT)
    with mosquitto(tmp_path) as port:
        site.write_text(f"{SITE}\n[broker]\nembedded = false\nport = {port}\n")
        with ondol_serve(site) as served:
            check_and_stop(*served, signal.SIGTERM)


def test_the_pages_answer_before_any_task_has_run_or_model_been_reduced(tmp_path, monkeypatch):
    monkeypatch.setattr("ondol_gateway.control.zone_models.node_model", lambda _: pytest.fail("too early"))
    monkeypatch.setattr(Gateway, "process", lambda *_: pytest.fail("too early"))

    def visit(address):
        assert HTTP.get(f"{address}healthz").json()["event_loop"]
        assert len(HTTP.get(f"{address}api/zones").json()) == 2
        assert all(HTTP.get(f"{address}api/{path}").is_success for path in ("nodes", "findings", "site"))
        raise InterruptedError

    with pytest.raises(InterruptedError):
        serve(parse_site(f"{SITE}\n[broker]\nport = 0\n"), tmp_path, 0, lambda _: None, visit)


def test_a_plan_does_not_wait_behind_calibrations():
    jobs, done = Jobs(background=True), []
    for name in ("bath", "living", "plan"):
        jobs.submit(name, name.upper, done.append, lock_free=name != "plan")
    wait_until(lambda: jobs.run(0) or len(done) == 3)
    assert done == ["PLAN", "BATH", "LIVING"]


def test_the_dashboard_is_not_offered_to_the_network_without_a_login(tmp_path, monkeypatch):
    monkeypatch.setattr("ondol_gateway.service.serving.listen", lambda *_: pytest.fail("it went on to listen"))
    site = parse_site(f'{SITE}\n[broker]\nport = 0\n[web]\nhost = "0.0.0.0"\n', "site.toml")
    with pytest.raises(InputError, match=r"web\.host.*no account"):
        serve(site, tmp_path, 0, lambda _: None, print)


def test_a_web_port_in_use_leaves_nothing_running(tmp_path):
    port = free_port()
    site = parse_site(f"{SITE}\n[broker]\nport = {port}\n", "site.toml")
    with socket.create_server(("127.0.0.1", 0)) as other, pytest.raises(InputError, match=r"web server.*in use"):
        serve(site, tmp_path, other.getsockname()[1], lambda _: None, print)
    assert not listening(port)


def test_a_second_gateway_names_the_first_and_not_its_ports(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as broker_port, exclusive(tmp_path):
        (site := tmp_path / "site.toml").write_text(f"{SITE}\n[broker]\nport = {broker_port.getsockname()[1]}\n")
        with pytest.raises(InputError, match="running on this data folder already"):
            CliRunner().invoke(app, ["serve", str(site), "--data", str(tmp_path)], catch_exceptions=False)


@pytest.mark.parametrize(
    ("settings", "host", "shown", "hints"),
    [
        ("", "127.0.0.1", "127.0.0.1", ["Only this computer", "No board can reach"]),
        ("[web]\nproxy = true\n[broker]\nembedded = false", "127.0.0.1", "127.0.0.1", []),
        ('[broker]\nhost = "0.0.0.0"', "0.0.0.0", "127.0.0.1", ["From a phone: http://pi.local:80/"]),
        ('[web]\nnames = ["heat.lan"]', "[::]", "[::1]", ["From a phone: http://heat.lan:80/", "No board can reach"]),
    ],
)
def test_the_welcome_gives_addresses_that_open_and_says_who_is_shut_out(monkeypatch, settings, host, shown, hints):
    monkeypatch.setattr("socket.gethostname", lambda: "pi.home")
    first, *middle, _ = address_lines(parse_site(f"{SITE}\n{settings}"), f"http://{host}:80/", "data")
    assert first == f"Dashboard: http://{shown}:80/"
    assert all(line.startswith(hint) for line, hint in zip(middle, hints, strict=True))
