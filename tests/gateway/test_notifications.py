"""Notifications, against a server on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest
from typer.testing import CliRunner

from gateway.fake_node import SITE
from ondol.main import app
from ondol_gateway.site import parse_site
from ondol_models.errors import InputError

LOST = {"lost": ["floor"]}


class Receiver(BaseHTTPRequestHandler):
    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        self.server.gate.wait(10)
        self.server.got.append((self.server.status, self.path, self.headers, body))
        self.send_response(self.server.status)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def server():
    with HTTPServer(("127.0.0.1", 0), Receiver) as server:
        server.got, server.status, server.gate = [], 200, threading.Event()
        server.gate.set()
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


def site(server, service="webhook", more=""):
    return f'{SITE}[[notify]]\nservice = "{service}"\nurl = "http://127.0.0.1:{server.server_port}/at/home"\n{more}'


def serve(home, text):
    home.restart(text)
    home.gateway.open_notifications()
    home.join()


def settle(home):
    while threads := [thread for thread in threading.enumerate() if thread.name == "notify"]:
        threads[0].join(10)
        home.process()
    home.process()


def run(home, minutes, living=None, **fields):
    for _ in range(minutes // 5):
        home.run(5, living, **fields)
        settle(home)


def events(server):
    return [(body["event"], body["finding"]["code"]) for status, _, _, body in server.got if status == 200]


def test_each_change_is_sent_once_whatever_the_restarts(home, server):
    serve(home, site(server))
    server.gate.clear()
    home.run(10, LOST)  # the pump goes on while the request hangs
    assert server.got == []
    server.gate.set()
    for _ in range(2):
        serve(home, site(server))
        run(home, 10, LOST)
    run(home, 20)
    serve(home, site(server))
    run(home, 5)
    assert events(server) == [("raised", "sensor_lost"), ("cleared", "sensor_lost")]
    assert server.got[0][1] == "/at/home"


def test_a_failing_target_is_tried_ever_more_rarely_and_misses_nothing(home, server):
    server.status = 503
    serve(home, site(server))
    run(home, 60, LOST)
    assert 4 <= len(server.got) <= 8
    assert len({body["id"] for *_, body in server.got}) == 1
    assert home.gateway.notifiers[0].status()["problem"] == "127.0.0.1 answered with status 503"
    run(home, 20)
    server.status = 200
    serve(home, site(server))
    run(home, 10)
    assert events(server) == [("cleared", "sensor_lost")]


def test_only_what_is_severe_enough_is_sent_and_again_after_a_snooze(home, web, server):
    home.gateway.home.site = parse_site(
        site(server, more='min_severity = "critical"\nwhen_cleared = false'), "site.toml"
    )
    home.gateway.open_notifications()
    home.join()
    run(home, 20, LOST | {"surface": 31.0})
    web.put("/findings/2", json={"snooze_hours": 0.1})
    run(home, 20, LOST | {"surface": 31.0})
    run(home, 40)
    assert events(server) == [("raised", "floor_too_hot"), ("reminder", "floor_too_hot")]


def test_a_worsening_is_sent(home, server):
    serve(home, site(server))
    run(home, 185, {"air": 18.0})
    run(home, 15, {"air": 3.0})
    assert events(server) == [("raised", "too_cold"), ("worsened", "too_cold")]


def test_trouble_that_keeps_returning_is_sent_once_and_its_end_when_it_stays_away(home, server):
    def skip(hours):
        home.now += hours * 3600
        run(home, 5)

    serve(home, site(server))
    for _ in range(3):
        run(home, 185, {"air": 19.3})
        run(home, 35)
        serve(home, site(server))
        skip(20)
    assert [(each["code"], each["count"]) for each in home.gateway.findings(True)] == [("too_cold", 3)]
    assert events(server) == [("raised", "too_cold")]
    skip(7 * 24)
    assert events(server) == [("raised", "too_cold"), ("cleared", "too_cold")]
    assert "3 times" in server.got[-1][-1]["text"]


def test_a_consequence_stays_open_under_its_cause_and_is_not_sent_by_itself(home, server):
    dead = {"supply": 15.0, "flow": 4.0}
    cold = {"air": 17.0, "floor": 17.5, "return": 16.0, "valve": 1.0}
    serve(home, site(server))
    run(home, 200, cold, **dead)
    cause, consequence = home.gateway.findings()
    assert (cause["code"], consequence["code"], consequence["cause"]) == ("no_heat", "too_cold", cause["id"])
    run(home, 60, {"air": 17.0, "valve": 1.0})
    assert home.codes() == [("too_cold", "living")]
    assert events(server) == [("raised", "no_heat"), ("cleared", "no_heat")]
    assert "Not yet over: living has been too cold" in server.got[-1][-1]["text"]


def test_a_gateway_that_is_not_serving_a_home_sends_nothing(home, server):
    home.restart(site(server))
    home.join()
    run(home, 10, LOST)
    assert home.codes()
    assert server.got == []


def test_the_test_message_reaches_ntfy_with_names_in_the_body_alone(tmp_path, server):
    path = tmp_path / "site.toml"
    path.write_text(site(server, "ntfy", 'token = "tk_1"').replace("Test home", "온돌: ü"), encoding="utf-8")
    assert CliRunner().invoke(app, ["notify", "test", str(path)]).exit_code == 0
    [(_, root, headers, body)] = server.got
    assert (root, body["topic"], body["title"]) == ("/at/", "home", "Test (온돌: ü)")
    assert headers["Authorization"] == "Bearer tk_1"
    assert str(headers).isascii()
    server.status = 403
    refused = CliRunner().invoke(app, ["notify", "test", str(path)])
    assert (refused.exit_code, "check the token" in refused.output, "/at" in refused.output) == (1, True, False)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ('service = "ntfy"\nurl = "http://127.0.0.1"', "must end in the topic"),
        ('service = "webhook"\nurl = "127.0.0.1/hook"', "must be an address"),
        ('service = "webhook"\nurl = "http://127.0.0.1"\ntoken = "a\\nb"', "printable ASCII"),
        ('service = "webhook"\nurl = "http://127.0.0.1"\nmin_severity = "warn"', 'did you mean "warning"'),
    ],
)
@pytest.mark.parametrize("header", ["[notify]", "[[notify]]"])
def test_a_bad_target_is_refused(header, table, cause):
    with pytest.raises(InputError, match=cause):
        parse_site(f"{SITE}{header}\n{table}", "site.toml")
