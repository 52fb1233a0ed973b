"""The mirror, from a node's samples to real servers."""

import json
import subprocess
import sys
import threading

import pytest

from gateway.fake_node import ROOM, SITE, START, settle_sources
from influx_servers import influxd, influxql, mirror_now, mirrored, stand_in, victoria_metrics
from ondol_gateway.integrations.influx import batches
from ondol_gateway.service.app import create_app
from ondol_gateway.service.serving import WebServer
from ondol_gateway.site import parse_site
from ondol_models.errors import InputError
from support import free_port, wait_until
from web_servers import HTTP

WRITTEN = (204, "")


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with influxd(tmp_path_factory.mktemp("influx")) as url:
        yield url


@pytest.fixture
def influx(server):
    influxql(server, "DROP DATABASE ondol")
    influxql(server, "CREATE DATABASE ondol")
    return server


def record(home, text, minutes=30):
    home.restart(text)
    home.join()
    home.run(minutes)


def times(url, **options):
    return [row["time"] for row in influxql(url, "SELECT air FROM ondol_zone WHERE zone = 'living'", **options)]


def stored_times(home):
    return [time for (time,) in home.query("SELECT time FROM samples ORDER BY time")]


def test_an_old_server_gets_readings_manifold_and_models(home, influx):
    record(home, mirrored(influx))
    assert mirror_now(home)["state"] == "ok"
    living = influxql(influx, "SELECT * FROM ondol_zone WHERE zone = 'living'")[0]
    sent = {key: ROOM[key] for key in ("air", "floor", "return", "surface", "setpoint", "valve", "heat", "reason")}
    assert living.items() >= (sent | {"time": START + 300, "site": "test-home", "power": 900, "energy": 0.075}).items()
    manifold = influxql(influx, "SELECT * FROM ondol_manifold")[0]
    assert manifold.items() >= {"node": "node1", "supply": 33, "flow": 4, "outdoor": 2, "alarms": "none"}.items()
    [model] = influxql(influx, "SELECT heat_loss FROM ondol_model WHERE zone = 'bath'")
    assert model["heat_loss"] == pytest.approx(home.gateway.models["bath"].model.heat_loss, abs=0.01)
    assert {row["fieldType"] for row in influxql(influx, "SHOW FIELD KEYS")} == {"float", "string"}


def test_victoria_metrics_takes_the_v2_path(home, tmp_path):
    with victoria_metrics(tmp_path) as url:
        record(home, mirrored(url, org="home", token="unchecked"))
        assert mirror_now(home)["state"] == "ok"

        def exported():
            HTTP.get(f"{url}/internal/force_flush")
            return HTTP.get(f"{url}/api/v1/export", params={"match[]": 'ondol_zone_air{zone="bath"}'}).text

        series = json.loads(wait_until(exported))
        assert series["metric"]["site"] == "test-home"
        assert series["values"] == [22] * 6
        assert series["timestamps"] == [time * 1000 for time in stored_times(home)]


def test_the_v2_request_names_bucket_org_and_token_and_nothing_is_sent_twice(home):
    requests = []
    with stand_in(lambda *request: requests.append(request) or WRITTEN) as url:
        record(home, mirrored(f"{url}/behind/", bucket="a&b", org="my org", token="s3cret=="))
        mirror_now(home)
        home.restart(mirrored(f"{url}/behind/", bucket="a&b", org="my org", token="s3cret=="))
        mirror_now(home)
    assert {(path, headers["Authorization"]) for _, path, headers, _ in requests} == {
        ("/behind/api/v2/write?org=my+org&bucket=a%26b&precision=s", "Token s3cret==")
    }
    assert sum(body.count("ondol_zone,") for *_, body in requests) == 12


def test_it_catches_up_after_an_outage_and_a_restart(home, tmp_path, monkeypatch):
    monkeypatch.setattr(batches, "ROWS", 4)
    port = free_port()
    text = mirrored(f"http://127.0.0.1:{port}")
    with influxd(tmp_path, port) as url:
        influxql(url, "CREATE DATABASE ondol")
        record(home, text)
        mirror_now(home)
    home.run(60)
    mirror_now(home)
    with WebServer(create_app(home.gateway), "127.0.0.1", 0) as web:
        state = HTTP.get(f"{web.address}api/sources").json()["influxdb"]
        assert (state["state"], state["error"]) == ("stale", "127.0.0.1 cannot be reached: Connection refused")
        assert state["problem"] in HTTP.get(f"{web.address}api/site").json()["problems"]
    home.restart(text)
    home.sample(time=START + 30)  # kept by the node, and older than all that was sent
    with influxd(tmp_path, port) as url:
        assert mirror_now(home)["problem"] is None
        assert times(url) == stored_times(home)
        assert len(times(url)) == 19


def test_batches_are_bounded_and_a_slow_server_does_not_hold_up_samples(home, monkeypatch):
    monkeypatch.setattr(batches, "ROWS", 4)
    release, sizes = threading.Event(), []

    def slow(method, path, headers, body):
        assert release.wait(20)
        sizes.append(body.count("ondol_manifold,"))
        return WRITTEN

    with stand_in(slow) as url:
        record(home, mirrored(url))
        home.gateway.open_sources()
        home.run(60)
        assert (len(stored_times(home)), sizes) == (18, [])
        release.set()
        mirror_now(home)
    assert (max(sizes), sum(sizes)) == (4, 18)


def test_resend_fills_an_emptied_server(home, influx):
    record(home, mirrored(influx))
    mirror_now(home)
    influxql(influx, "DROP MEASUREMENT ondol_zone")
    home.restart(mirrored(influx, resend=1))
    mirror_now(home)
    assert times(influx) == stored_times(home)


def test_a_finding_is_one_point_that_closes_even_across_a_restart(home, influx):
    record(home, mirrored(influx))
    home.run(90, {"floor": None, "lost": ["floor"]})
    mirror_now(home)
    findings = 'SELECT code, zone, "open" FROM ondol_finding'
    [raised] = influxql(influx, findings)
    assert (raised["code"], raised["zone"], raised["open"]) == ("sensor_lost", "living", 1)
    record(home, mirrored(influx), 120)
    mirror_now(home)
    assert influxql(influx, findings) == [raised | {"open": 0}]
    home.run(90, {"floor": None, "lost": ["floor"]})  # it returns
    mirror_now(home)
    assert influxql(influx, findings) == [raised]


@pytest.mark.parametrize("name", ["a b,c=d", 'say "hi"', "ends\\", "a\\,b\\ c", "x f=1 1\nevil f=2", "#온돌'"])
def test_any_name_stays_one_value(influx, name):
    text = batches.line("zone", START, {"zone": name}, {"said": name})
    assert HTTP.post(f"{influx}/write?db=ondol&precision=s", content=text).status_code == 204
    flat = name.replace("\n", " ")
    assert influxql(influx, "SELECT * FROM /.*/") == [{"time": START, "said": flat, "zone": flat.replace("\\", "＼")}]


def test_a_type_conflict_costs_only_its_own_lines(home, influx):
    HTTP.post(f"{influx}/write?db=ondol&precision=s", content=f'ondol_manifold flow="x" {START}')
    record(home, mirrored(influx))
    state = mirror_now(home)
    assert (state["state"], state["refused"]) == ("ok", 6)
    assert "type conflict" in state["refusal"]
    assert times(influx) == stored_times(home)


@pytest.mark.parametrize("status", [400, 413, 422])
def test_one_line_that_sinks_its_batch_is_left_out(home, status):
    kept = []

    def all_or_nothing(method, path, headers, body):
        if "air=13" in body:
            return status, {"message": "unlucky"}
        kept.extend(body.splitlines())
        return WRITTEN

    with stand_in(all_or_nothing) as url:
        record(home, mirrored(url))
        home.sample({"air": 13})
        state = mirror_now(home)
    assert (state["refused"], state["refusal"], state["behind"]) == (1, "unlucky", 0)
    assert sum(line.startswith("ondol_zone,") for line in kept) == 13


@pytest.mark.parametrize("status", [200, 302, 400, 401, 404, 429, 500])
def test_a_server_that_takes_nothing_loses_nothing(home, status):
    bodies, answer = [], [(status, "no \x1b[2J s3cret")]
    with stand_in(lambda *request: bodies.append(request[-1]) or answer[0]) as url:
        record(home, mirrored(url, token="s3cret"))
        state = mirror_now(home)
        assert state["state"] == "failing"
        assert state["error"].isprintable() and "s3cret" not in state["error"]
        assert len(bodies) <= 4
        bodies.clear()
        answer[0] = WRITTEN
        assert mirror_now(home)["refused"] == 0
    assert "".join(bodies).count("ondol_zone,") == 12


def test_a_password_and_a_missing_database(home, tmp_path):
    login = ("heat", "p:ä$ word")
    with influxd(tmp_path, auth=True) as url:
        influxql(url, f"CREATE USER heat WITH PASSWORD '{login[1]}' WITH ALL PRIVILEGES")
        record(home, mirrored(url, username="heat", password=login[1], bucket="ondol/autogen"))
        assert "database not found" in mirror_now(home)["error"]
        influxql(url, "CREATE DATABASE ondol", auth=login)
        mirror_now(home)
        assert times(url, auth=login) == stored_times(home)
        home.restart(mirrored(url, username="heat", password="wrong"))
        assert "check the login" in mirror_now(home)["error"]


def test_a_simulated_run_sends_nothing_and_loads_no_client(home):
    requests = []
    with stand_in(lambda *request: requests.append(request) or WRITTEN) as url:
        record(home, mirrored(url))
        settle_sources(home)
    assert requests == []
    script = "import sys, ondol_gateway.service.gateway; sys.exit('influxdb_client' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], check=True)


def test_a_token_without_quotes_is_not_repeated():
    with pytest.raises(InputError, match="not valid TOML") as error:
        parse_site(mirrored("http://nas") + "token = s3cret\n", "site.toml")
    assert "s3cret" not in str(error.value)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"url": "nas:8086"}, "url"),
        ({"url": "http://me:s3cret@nas"}, "without a login"),
        ({"token": "Token s3cret"}, "token alone"),
        ({"token": 53535}, "token"),
        ({"token": "s3cret", "username": "me"}, "one or the other"),
        ({"password": "s3cret"}, "username"),
    ],
)
def test_bad_settings_are_named_without_their_secrets(settings, cause):
    with pytest.raises(InputError, match=cause) as error:
        parse_site(mirrored(site=SITE, **{"url": "http://nas"} | settings), "site.toml")
    assert "s3cret" not in str(error.value) and "53535" not in str(error.value)
