"""Against a local server that follows Open-Meteo's documentation."""

import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from urllib.parse import parse_qs, urlsplit

import pytest

from gateway.fake_node import SITE, START, settle_sources
from ondol_gateway.integrations.sources import open_meteo
from ondol_gateway.service.app import create_app
from ondol_models.errors import InputError
from web_servers import api_of

HOUR, DAY = 3600, 86400


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        query = {key: value for key, [value] in parse_qs(urlsplit(self.path).query).items()}
        self.server.asked.append(query)
        self.server.open.wait(10)
        status, body = self.server.answer or self.forecast(query)
        with suppress(OSError):
            self.send_response(status)
            self.send_header("Location", "/elsewhere")
            self.end_headers()
            while body == "drip":
                self.wfile.write(b" ")
                time.sleep(0.02)
            self.wfile.write(body if isinstance(body, bytes) else json.dumps(body).encode())

    def forecast(self, query):
        if query.get("timeformat") != "unixtime":
            return 400, {"error": True, "reason": "this server has only Unix times"}
        hours = range(-24 * int(query.get("past_days", 0)), 24 * int(query.get("forecast_days", 7)))
        known = {
            "temperature_2m": [hour / 2 if hour < 90 else None for hour in hours],
            "shortwave_radiation": [500 + hour for hour in hours],
        }
        chosen = {name: known[name] for name in query["hourly"].split(",")}
        return 200, {"utc_offset_seconds": 0, "hourly": {"time": [START + HOUR * hour for hour in hours], **chosen}}

    def log_message(self, *_):
        pass


@pytest.fixture
def service():
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.asked, server.answer, server.open = [], None, threading.Event()
        server.open.set()
        server.url = f"http://127.0.0.1:{server.server_port}/v1/forecast?apikey=secret"
        server.site = f'{SITE}\n[weather]\nservice = "Open-Meteo"\nurl = "{server.url}"\n'
        threading.Thread(target=server.serve_forever, args=[0.01], daemon=True).start()
        yield server
        server.shutdown()


def serve(home, service):
    home.restart(service.site)
    home.gateway.open_sources()
    settle_sources(home)


def test_an_hour_takes_the_radiation_stamped_at_its_end_and_the_mean_of_both_temperatures(home, service):
    serve(home, service)
    hourly = home.gateway.weather.hourly(START + 600, 200)
    assert (hourly.outdoor[:2].tolist(), hourly.solar[:2].tolist()) == ([0.25, 0.75], [501, 502])
    assert len(hourly.diffuse) == 89  # up to the first null
    assert service.asked[0]["apikey"] == "secret"


def test_samples_get_the_sun_and_only_without_a_probe_the_temperature(home, service):
    serve(home, service)
    assert "weather" in home.join()
    home.sample()
    home.sample(outdoor=None)
    home.sample(outdoor=None, lost=["outdoor"])
    assert home.query("SELECT outdoor, solar FROM samples") == [(200, 5010), (6, 5010), (None, 5010)]


def test_the_forecast_survives_a_restart_without_another_request(home, service):
    serve(home, service)
    home.now += 600
    serve(home, service)
    assert len(service.asked) == 1
    assert home.gateway.weather.hourly(home.now, 1).solar[0] == 501


def test_a_hanging_service_does_not_hold_up_samples(home, service):
    service.open.clear()
    home.restart(service.site)
    home.gateway.open_sources()
    home.join()
    home.sample()
    assert home.query("SELECT count(*) FROM samples") == [(1,)]
    assert home.gateway.feeds[0].status()["state"] == "waiting"
    service.open.set()


def test_an_outage_backs_off_is_quiet_at_first_and_clears(home, service):
    serve(home, service)
    with api_of(create_app(home.gateway)) as web:
        service.answer = (429, {"error": True, "reason": "Daily API request limit exceeded"})
        for minutes, state in ((120, "failing"), (280, "stale")):
            for _ in range(minutes):
                home.now += 60
                settle_sources(home)
            assert web.get("/sources").json()["weather"]["state"] == state
            assert len(problems := web.get("/site").json()["problems"]) == (state == "stale")
        assert "limit exceeded" in problems[0]
        assert "secret" not in problems[0]
        assert len(service.asked) == 12
        assert home.gateway.weather.hourly(home.now, 48) is not None
        service.answer = None
        home.now += HOUR
        settle_sources(home)
        assert web.get("/site").json()["problems"] == []


def test_a_simulated_run_asks_nothing(home, service):
    home.restart(service.site)
    home.idle(90)
    assert (service.asked, home.gateway.feeds) == ([], [])


def hours(first, temperature):
    times = [first, first + HOUR]
    return {"hourly": {"time": times, "temperature_2m": [temperature] * 2, "shortwave_radiation": [0, 0]}}


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        ((400, {"error": True, "reason": "Latitude\x1b is wrong"}), r"400: .Latitude\\u001b is wrong"),
        ((302, b""), "status 302"),
        ((200, b"<html>Log in to this network"), "no usable forecast"),
        ((200, b"[" * 100_000), "no usable forecast"),
        ((200, b" " * 300_000), "more than the limit"),
        ((200, "drip"), "did not answer within"),
        ((200, hours(START, 999)), "no usable forecast: outdoor"),
        ((200, hours(START - DAY, 5)), "present hour"),
    ],
)
def test_a_bad_answer_is_named(service, monkeypatch, answer, cause):
    monkeypatch.setattr(open_meteo, "LIMIT_S", 0.3 if answer[1] == "drip" else 20)
    service.answer = answer
    with pytest.raises(InputError, match=cause):
        open_meteo.fetch(service.url, START)
    assert len(service.asked) == 1
