import time

import pytest
from typer.testing import CliRunner

from gateway.bare_manifold import FIRST, SECOND, SECRET, bare_manifold
from gateway.fake_node import FakeNode, report
from gateway.test_serving import ondol_serve
from ondol.main import app
from ondol_dashboards.handover.setup import blocks
from ondol_gateway.mqtt.credentials import node_login
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import example_site, load_site
from support import free_port
from web_servers import HTTP, client

HOME = {
    "floors.tiled": {"preset": "screed_tile"},
    "zones.bath": {"floor": "tiled", "area": 6, "setpoint": 21},
    "nodes.m": {"pump": 26, "wiring": {"bath": {"valve": 25, "air": {"rom": FIRST, "offset": 0.3}}}},
}


@pytest.fixture
def bench(tmp_path):
    with bare_manifold(tmp_path) as bench, client(f"{bench.address}api/") as bench.web:
        yield bench


def act(bench, action, **body):
    return bench.web.post(f"commissioning/setup/{action}", json=body)


def save(bench, values, **more):
    return act(bench, "save", changes=[{"path": k.split("."), "value": v} for k, v in values.items()], **more)


def after(bench, minutes):
    bench.run(minutes)
    return bench.web.get("commissioning/setup").json()


def test_an_empty_site_answers_everywhere_and_then_takes_on_a_home(bench):
    for path in bench.web.get("openapi.json").json()["paths"]:
        assert bench.web.get(path.removeprefix("/api/")).status_code < 500, path
    assert "no room yet" in act(bench, "confirm").text
    before = bench.path.read_text("utf-8")
    saved = save(bench, HOME)
    assert SECRET not in saved.text
    assert bench.path.read_text("utf-8").startswith(before)
    view = after(bench, 2)
    assert view["file"]["in_use"]
    assert view["nodes"] == [{"id": "m", "rooms": ["bath"], "online": True}]
    assert FIRST in str(blocks(view, bench.site))
    assert act(bench, "confirm").json()["state"] == "passed"
    save(bench, {"zones.bath.setpoint": 24})
    assert after(bench, 2)["state"] == "passed"
    assert bench.gateway.nodes["m"].states["bath"].report.setpoint == 24
    assert bench.lost_messages == 0


def test_refused_changes_leave_the_file_alone(bench):
    stale = after(bench, 0)["file"]["revision"]
    save(bench, HOME)
    before = bench.path.read_text("utf-8")
    for values, cause in [
        ({"nodes.m.pump": 25}, "nodes.m.pump: GPIO 25 is already used"),
        ({"floors.tiled": None}, "zones.bath.floor: unknown floor"),
        ({"wifi.ssid": "Other"}, "unknown key for set-up"),
        ({"nodes.m.onewire": [4, None]}, "a list cannot"),
        ({"name.first": "x"}, "name: must be text"),
    ]:
        assert save(bench, values).json()["detail"].startswith(cause)
    assert "has changed since" in save(bench, {"name": "B"}, revision=stale).text
    assert bench.path.read_text("utf-8") == before
    bench.path.write_text(f'{before}\n[[notify]]\nurl = "{SECRET}\n', "utf-8")
    assert "changed on disk" in save(bench, {"name": "B"}).text
    refusal = act(bench, "reload")
    assert refusal.status_code == 422
    assert SECRET not in refusal.text
    bench.path.write_text(before.replace("area = 6", "area = 7"), "utf-8")
    act(bench, "reload")
    bench.run(1)
    assert bench.site.zones["bath"].area == 7


def test_a_site_that_cannot_be_opened_leaves_the_earlier_one_running(bench, monkeypatch):
    monkeypatch.setattr(Gateway, "_open_zone", lambda *_: 1 / 0)
    save(bench, HOME)
    assert "earlier settings are still in use" in after(bench, 2)["file"]["problem"]
    assert bench.web.get("zones").json() == []


def test_the_warmed_probe_is_offered_and_two_or_none_are_said(bench):
    save(bench, HOME)
    bench.run(2)

    def search(minutes, *warmed, role="return"):
        bench.plant.probes = {FIRST: 19.0, SECOND: 19.0}
        act(bench, "identify", role=role, room="bath").raise_for_status()
        after(bench, 3)
        bench.plant.probes |= dict.fromkeys(warmed, 25.0)
        return after(bench, minutes)["search"]

    assert search(9)["verdict"] == "none"
    assert search(2, FIRST, SECOND)["verdict"] == "several"
    assert act(bench, "assign").status_code == 422
    assert search(2, SECOND)["found"] == SECOND
    act(bench, "assign")
    bench.run(2)
    assert bench.site.nodes["m"].wiring["bath"].return_.rom == SECOND
    assert "change places" in search(2, SECOND, role="air")["words"]
    act(bench, "assign")
    wired = load_site(bench.path).nodes["m"].wiring["bath"]
    assert (wired.air.rom, wired.air.offset, wired.return_.rom, wired.return_.offset) == (SECOND, 0, FIRST, 0.3)


def test_a_forced_valve_obeys_the_guard_outlives_a_reload_and_ends(bench):
    save(bench, HOME)
    bench.run(3)
    assert bench.plant.commanded["valves"] == {"bath": 0}
    assert "did you mean" in act(bench, "force", valves={"Bath": True}).text
    assert act(bench, "force", valves={"bath": True}, pump=True, minutes=30).json()["force"]["left_s"] == 1800
    save(bench, {"zones.bath.area": 7})
    assert [row["state"] for row in after(bench, 9)["force"]["outputs"]] == ["forced", "forced"]
    assert bench.plant.commanded == {"valves": {"bath": 1}, "pump": 1, "demand": 1}
    bench.plant.supply = 55.0
    valve = after(bench, 8)["force"]["outputs"][0]
    assert (valve["state"], valve["words"]) == ("overruled", "paused: the supply water is too hot")
    assert bench.plant.commanded["valves"] == {"bath": 0}
    assert after(bench, 14)["force"] is None


def test_a_cold_room_over_a_curing_screed_is_never_heated(bench):
    act(bench, "curing", curing=True).raise_for_status()
    save(bench, HOME | {"zones.bath": HOME["zones.bath"] | {"setpoint": 27, "min_floor": 26}})
    for _ in range(30):
        bench.run(1)
        assert not bench.plant.commanded.get("valves", {}).get("bath")
    act(bench, "curing", curing=False)
    bench.run(15)
    assert bench.plant.commanded["valves"] == {"bath": 1}


def test_the_commands_set_up_a_served_home_whose_new_node_can_log_in(tmp_path):
    site, port = tmp_path / "site.toml", free_port()
    text = example_site(empty=True).replace('id = "home"', "").replace("My home", "Test home")
    site.write_text(f"{text}\n[broker]\nport = {port}\n", "utf-8")

    def ondol(command, *arguments):
        result = CliRunner().invoke(app, ["commission", command, str(site), *arguments])
        return result.output or str(result.exception)

    with ondol_serve(site) as (_, address):
        room = 'zones."a=b c"={floor = "f", area = 9, setpoint = 21}'
        assert "1 room," in ondol("setup", "name=New name", "floors.f.preset=screed_oak", room)
        assert load_site(site).id == "test-home"
        deadline = time.monotonic() + 20
        while not HTTP.get(f"{address}api/zones").json() and time.monotonic() < deadline:
            time.sleep(0.05)
        assert "--curing" in ondol(
            "setup", "zones.Küche 2.floor=f", 'zones . "Küche 2".area=9', "zones.'Küche 2'.setpoint=20"
        )
        assert load_site(site).zones["Küche 2"].area == 9
        assert "is not a key" in ondol("setup", "zones..area=9")
        assert "kept off" in ondol("setup", "--curing")
        assert "kept off" not in ondol("setup", "--cured")
        assert "node1 is offline" in ondol("force", "--open", "a=b c")
        assert "Nothing is forced" in ondol("force", "--stop")
        assert "no wired node" in ondol("probe", "air", "a=b c")
        node = FakeNode(port, node_login(load_site(site), tmp_path / "ondol-data", "node1"))
        try:
            node.publish("sample", report(int(time.time()), {"air": 19.25}, seq=1))
            assert node.inbox.get(timeout=10)[0] == "ask"
        finally:
            node.close()
