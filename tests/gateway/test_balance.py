import json
import subprocess

import pytest
import tomlkit

from gateway.balanced_homes import DEMO, JANUARY, balanced, design_day, home, measuring_run, site_of
from ondol_dashboards.handover.balance import blocks
from ondol_gateway.commissioning.balance import MeasuringRunForm
from ondol_gateway.commissioning.balance_advice import Assumptions, advise
from ondol_gateway.commissioning.balance_check import with_loop_check
from ondol_gateway.commissioning.step import Form
from ondol_gateway.site import load_site
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.weather import generated
from ondol_models.errors import InputError
from ondol_models.floor_model import WATER_HEAT
from support import require


@pytest.mark.parametrize("name", ["demo", "example", 1, 2, 3])
def test_the_advice_holds_every_room_within_half_a_kelvin_on_the_design_day(name):
    """The plant is built as drawn, its people come and go, and the site file states the walls between its rooms."""
    site, _ = balanced(home(name))
    assert max(map(abs, design_day(site).values())) < 0.5


def test_the_same_supply_with_ordinary_flows_does_not():
    document = home("demo")
    document["source"]["design_supply"] = balanced(home("demo"))[1]["supply"]
    assert max(map(abs, design_day(site_of(document)).values())) > 1


def changed(assumed=None, **living):
    document = home("demo")
    document["zones"]["living"] |= living
    design = advise(site_of(document), Assumptions(**assumed or {}))
    return design, {warning["code"] for warning in design["warnings"] if warning["zone"] == "living"}


def test_the_water_carries_the_heat_and_the_pump_the_water():
    design, _ = changed()
    zones = design["zones"].values()
    for zone in zones:
        assert zone["flow"] * zone["drop"] * WATER_HEAT == pytest.approx(zone["output"] + zone["downward"], rel=0.02)
        assert zone["output"] == pytest.approx(zone["load"], rel=0.01)
    assert min(zone["drop"] for zone in zones) == pytest.approx(5, abs=0.2)
    assert design["pump"]["flow"] == pytest.approx(sum(zone["flow"] for zone in zones))
    assert design["pump"]["pressure_kpa"] == max(zone["pressure_loss_kpa"] for zone in zones)


def test_a_large_room_is_split_and_a_stated_long_loop_is_warned_of():
    design, codes = changed(manifold_distance=10)
    living = design["zones"]["living"]
    assert (living["loops"], living["loop_length"], codes) == (3, round(34 / 0.15 / 3 + 20, 1), {"loops_assumed"})
    assert "loop_too_long" in changed(loops=1)[1]
    assert "loop_too_long" in changed(manifold_distance=70)[1]
    assert not changed(loops=3)[1]


def test_a_room_is_never_designed_beyond_the_limits():
    design, codes = changed(design_heat_loss=120, max_floor=27)
    assert "surface_limit" in codes
    assert 26 < design["zones"]["living"]["surface"] <= 27
    design, codes = changed(design_heat_loss=140, max_floor=35)
    assert (design["supply"], "supply_limit" in codes) == (48, True)
    assert "supply_limit" in changed({"supply": 28})[1]


@pytest.mark.parametrize("living", [{"design_heat_loss": 0.1}, {"area": 2000}, {"area": 0.5}, {"max_floor": 20}])
def test_an_extreme_room_gets_a_finite_design_and_a_warning(living):
    design, codes = changed(**living)
    json.dumps(design, allow_nan=False)
    assert codes
    assert design["zones"]["living"]["flow"] >= 0.05


@pytest.mark.parametrize("neighbours", [{"kitchn": 5}, {"living": 5}, {"kitchen": 6}])
def test_neighbours_must_exist_and_agree(neighbours):
    document = home("demo")
    document["zones"]["kitchen"]["neighbours"], document["zones"]["living"]["neighbours"] = {"living": 5}, neighbours
    with pytest.raises(InputError, match="neighbours"):
        site_of(document)


@pytest.mark.parametrize("idle_hours", [0, 24])
@pytest.mark.parametrize("floor_probe", [True, False])
def test_a_run_tells_throttled_wide_and_dead_loops_on_warm_and_cold_floors(idle_hours, floor_probe):
    def prepare(house):
        for zone, share in {"living": 0.4, "kitchen": 0, "bedroom": 2.5}.items():
            house.throttle(zone, share)

    results = measuring_run(balanced(home("demo"))[0], 3, prepare, idle_hours=idle_hours, floor_probe=floor_probe)
    assert [result["verdict"] for result in results.values()] == ["low", "no_flow", "balanced", "high", "balanced"]
    assert results["living"]["flow"] == pytest.approx(results["living"]["true"], rel=0.25)
    assert results["kitchen"]["flow"] is None


def test_crossed_return_probes_get_no_flow_to_set():
    results = measuring_run(balanced(home("demo"))[0], 1, crossed={"kitchen": "bathroom", "bathroom": "kitchen"})
    assert (results["kitchen"]["flow"], results["bathroom"]["flow"]) == (None, None)


@pytest.mark.parametrize(
    ("part", "word", "record", "verdict"),
    [
        ("return", "swapped", {"ended": 50}, "miswired"),
        ("floor", "swapped", {"ended": 150, "corrected": 160}, "miswired"),
        ("return", "swapped", {"ended": 50, "corrected": 60}, "low"),
        ("actuator", "swapped", {"ended": 50}, "low"),
        ("actuator", "dead", {"ended": 150}, "dead"),
        ("actuator", "dead", {"ended": 50}, "low"),  # water has been seen to flow since
    ],
)
def test_the_loop_check_overrules_a_run(part, word, record, verdict):
    row = {"name": "hall"} | {each: {"verdict": "confirmed"} for each in ("actuator", "return", "floor")}
    row[part] = {"verdict": word}
    check = {"started": 100, "zones": {"hall": {"verdict": "low", "flow": 0.5}}}
    assert with_loop_check(check, {"zones": [row], **record})["zones"]["hall"]["verdict"] == verdict


def test_from_the_site_file_to_a_balanced_manifold(tmp_path):
    path = tmp_path / "site.toml"
    path.write_text(DEMO, encoding="utf-8")
    site = load_site(path)
    house = House(site, generated(site, 1), JANUARY, None, 1)
    with Bench(site, house, site_file=path) as bench:

        def act(action, form, minutes):
            bench.gateway.commissioning.step("balance").actions()[action][1](form)
            for _ in range(minutes):
                bench.step()
            return bench.gateway.commissioning.step("balance").view()

        for _ in range(10):
            bench.step()
        view = act("apply", Form(), 10)
        assert view["applied"]
        assert path.read_text(encoding="utf-8").startswith(DEMO.splitlines()[0])
        house.force_supply(view["design"]["supply"])
        meters = {room.name: view["design"]["zones"][room.name]["flow"] / room.flow for room in house.rooms}
        for name, share in (meters | {"office": 0.4 * meters["office"]}).items():
            house.throttle(name, share)
        assert act("measure", MeasuringRunForm(), 20)["state"] == "running"
        assert all(bench.last_command["valves"].values())
        with pytest.raises(InputError, match="under way"):
            act("apply", Form(), 0)
        assert act("stop", Form(), 1)["state"] == "to_do"
        view = act("measure", MeasuringRunForm(), 185)
        assert (view["state"], view["summary"]) == ("failed", "To turn: office.")
        advice = view["check"]["zones"]["office"]["advice"]
        assert advice.startswith("Open its flow meter")
        assert advice in "".join(block.html for block in blocks(view, bench.site))
        house.throttle("office", meters["office"])
        assert act("measure", MeasuringRunForm(), 185)["state"] == "passed"
        assert bench.gateway.commissioning.outputs.holder is None


def test_the_command_needs_only_the_site_file(tmp_path):
    (tmp_path / "site.toml").write_text(tomlkit.dumps(home("demo")), encoding="utf-8")

    def run(*options):
        command = [require("ondol"), "commission", "balance", "site.toml", *options]
        return subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)

    assert json.loads(run("--json").stdout) == changed()[0]
    refused = run("--drop", "nan")
    assert (refused.returncode, "--drop" in refused.stderr) == (2, True)
