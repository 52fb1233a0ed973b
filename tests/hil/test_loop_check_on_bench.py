"""The loop check through the real firmware, broker, gateway and API."""

from contextlib import closing
from importlib.resources import files

from ondol_dashboards.handover.loops import blocks
from ondol_gateway.site import parse_site
from ondol_gateway.site.editing import put
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.weather import generated
from web_servers import api_of

EVENING = 1736121600 + 17 * 3600
PINS = {"living": 16, "kitchen": 17, "office": 18, "bedroom": 19, "bathroom": 23}
DEMO = files("ondol_hil").joinpath("demo.toml").read_text(encoding="utf-8")
SITE = DEMO.replace("[source]", "[source]\ncontrols_supply = true") + "".join(
    f"\n[nodes.manifold.wiring.{zone}]\nvalve = {pin}  # by the door\n" for zone, pin in PINS.items()
)
STEP = "/commissioning/loops"


def test_faults_are_found_across_a_new_gateway_and_the_crossing_is_corrected(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(SITE, encoding="utf-8")
    site = parse_site(SITE, path.name)
    with (
        closing(House(site, generated(site, 1), EVENING, None, 1)) as house,
        Bench(site, house, site_file=path) as bench,
        api_of(bench.home.app(lambda app: None)) as client,
    ):
        house.swap_loops("living", "kitchen")
        house.stick_valve("office", 0)
        house.throttle("bedroom", 0.25)
        bench.step()
        assert client.post(f"{STEP}/correct", json={}).is_client_error
        assert client.post(f"{STEP}/start", json={}).json()["state"] == "running"
        assert client.post(f"{STEP}/start", json={}).is_client_error
        while bench.gateway.commissioning.step("loops").state == "running":
            bench.step()
            assert max(room.air for room in house.truth().values()) < 26
            if bench.steps == 100:
                bench.gateway.site_updates.rewrite(lambda document: put(document, ("zones", "office", "area"), 12.5))
        view = client.get(STEP).json()
        assert {row["name"]: row["actuator"]["text"] for row in view["zones"]} == {
            "living": "swapped: serves kitchen",
            "kitchen": "swapped: serves living",
            "office": "dead",
            "bedroom": "confirmed",
            "bathroom": "confirmed",
        }
        assert [row["return"]["verdict"] for row in view["zones"]].count("confirmed") == 4
        assert bench.gateway.commissioning.outputs.holder is None
        assert "swapped: serves kitchen" in str(blocks(view, site))

        assert client.post(f"{STEP}/correct", json={}).json()["state"] == "failed"  # the dead actuator remains
        bench.step()
        wiring = bench.gateway.home.site.nodes["manifold"].wiring
        assert {zone: wiring[zone].valve[0].pin for zone in PINS} == PINS | {"living": 17, "kitchen": 16}
        assert path.read_text(encoding="utf-8").count("# by the door") == len(PINS)
        assert client.post(f"{STEP}/correct", json={}).is_client_error
