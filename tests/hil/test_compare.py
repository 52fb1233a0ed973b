"""The rivals, the scores, and ondol against them."""

import json
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from typer.testing import CliRunner

from ondol.main import app
from ondol_gateway.site import example_site, parse_site
from ondol_hil.compare import figures
from ondol_hil.compare.comparing import ComparisonRun, compare
from ondol_hil.compare.page import comparison_page
from ondol_hil.compare.rivals import RIVALS, OnOff, Pi, RivalManifold, Tpi
from ondol_hil.compare.scoring import RecordingPlant
from ondol_hil.compare.setpoints import scheduled
from ondol_hil.weather import generated
from ondol_models.errors import InputError

MONDAY = 1736121600  # 00:00 UTC, 01:00 in Brussels
SITE = example_site()


def minutes_on(thermostat, minutes, air, outdoor=None, start=MONDAY):
    return sum(thermostat.heats(start + 60 * minute, 21, air, outdoor) for minute in range(minutes))


def test_on_off_keeps_its_state_inside_the_band():
    thermostat = OnOff()
    assert [minutes_on(thermostat, 1, air) for air in (20.8, 20.6, 21.2, 21.4, 20.8)] == [0, 1, 1, 0, 0]


@pytest.mark.parametrize(("air", "outdoor", "minutes"), [(20.5, 3, 10), (20.6, None, 5), (19, 0, 20), (22, 0, 0)])
def test_tpi_heats_for_its_share_of_a_cycle(air, outdoor, minutes):
    assert minutes_on(Tpi(), 20, air, outdoor) == minutes


def test_pi_spends_its_allowance_and_starts_no_short_run():
    # Half a kelvin: t = 120 min × (0.25 + 0.0003 t) gives 31.1 minutes.
    assert minutes_on(Pi(), 120, 20.5) == 32
    assert minutes_on(Pi(), 120, 20.9) == 0


def test_the_rivals_pump_waits_for_a_valve_to_open():
    manifold, reading = RivalManifold({"a": OnOff()}), {"time": MONDAY, "zones": {"a": {"air": 20}}}
    assert [manifold.answer(reading, [setpoint])["pump"] for setpoint in (21, 21, 21, 19)] == [0, 0, 1, 0]


def test_setpoints_follow_the_local_week_and_summer_time():
    hours = np.array([4.99, 5, 5 * 24 - 1.01, 5 * 24 - 1, 182 * 24 + 3.99, 182 * 24 + 4])
    setpoints = scheduled(parse_site(SITE, "site"), MONDAY + (3600 * hours).astype(np.int64))
    assert setpoints[:, 0].tolist() == [19, 21, 19, 19, 19, 21]
    assert setpoints[:, 2].tolist() == [21, 21, 21, 18, 21, 21]


@pytest.mark.parametrize(("kind", "bought"), [("heat_pump", 24), ("boiler", 96 / 0.9), ("district", 96)])
def test_scores_of_a_house_that_stands_still(kind, bought):
    site = parse_site(SITE.replace('kind = "heat_pump"', f'kind = "{kind}"'), "site")
    airs, commands = dict(zip(site.zones, (19.5, 20.5, 21.4, 23), strict=True)), []

    def truth():  # each room takes 1 kW at a COP of 4
        hours = len(commands) / 60
        return {n: SimpleNamespace(air=air, heat_kwh=hours, electricity_kwh=hours / 4) for n, air in airs.items()}

    plant = RecordingPlant(SimpleNamespace(rooms=airs, truth=truth, command=commands.append), 60, 720)
    for minute in range(780):
        plant.command({"valves": {"living": minute // 30 % 2}})
    outcome = plant.outcome(site, np.tile([21, 19, 21, 23], (720, 1)), np.repeat([0.1, 0.3], 360))
    assert [room.discomfort for room in outcome.rooms.values()] == [24, 24, 0, 0]
    assert (outcome.home.too_cold, outcome.home.too_warm, outcome.rooms["living"].switchings) == (6, 6, 24)
    assert (outcome.home.heat_kwh, outcome.home.bought_kwh) == pytest.approx((96, bought))
    assert outcome.home.cost == pytest.approx(0.2 * bought)


@pytest.fixture(scope="module")
def comparison():
    site = parse_site(SITE.replace("[zones.bath]", '[zones."<b>bath"]'), "site")
    return compare(ComparisonRun(site, generated(site, 1), MONDAY, 4, 2, 1, ("air", "outdoor")))


def test_with_air_and_outdoor_sensors_alone_ondol_is_the_most_comfortable(comparison):
    ours = comparison.outcomes["ondol"].home
    assert all(ours.discomfort < comparison.outcomes[name].home.discomfort for name in RIVALS)
    assert ours.cost is None


def test_the_page_says_so_when_ondol_loses_and_keeps_names_as_text(comparison):
    outcomes = comparison.outcomes | {"ondol": comparison.outcomes["tpi"], "tpi": comparison.outcomes["ondol"]}
    assert figures.judgements(comparison)[0].tone == "good"
    page = comparison_page(replace(comparison, outcomes=outcomes))
    assert "ondol is less comfortable than TPI" in page
    assert "&lt;b&gt;bath" in page
    assert "<b>bath" not in page


def command(folder, *options, prices="price = 0.25"):
    (folder / "site.toml").write_text(f"{SITE}\n[prices]\n{prices}\n", encoding="utf-8")
    return CliRunner().invoke(app, ["hil", "compare", str(folder / "site.toml"), *options], catch_exceptions=False)


def test_the_command_prices_the_energy_and_writes_the_page(tmp_path):
    result = command(tmp_path, "--days", "0.3", "--json", "--html", str(tmp_path / "page.html"))
    controllers = json.loads(result.stdout)["controllers"]
    assert list(controllers) == ["ondol", *RIVALS]
    assert controllers["pi"]["cost"] == pytest.approx(0.25 * controllers["pi"]["bought_kwh"])
    assert "Cost, EUR" in (tmp_path / "page.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(("day", "covered"), [("2025-01-06", True), ("2025-01-02", False)])
def test_a_price_file_gives_a_cost_only_for_days_that_it_covers(tmp_path, day, covered):
    (tmp_path / "p.csv").write_text("start,price\n" + "".join(f"{day} {hour:02}:00,0.4\n" for hour in range(24)))
    result = json.loads(command(tmp_path, "--days", "0.1", "--json", prices='file = "p.csv"').stdout)
    score = result["controllers"]["tpi"]
    assert score["cost"] == (pytest.approx(0.4 * score["bought_kwh"]) if covered else None)
    assert any("does not cover" in limit for limit in result["limits"]) != covered


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--days", "nan"], "--days must be"),
        (["--days", "3", "--learning-days", "3"], "nothing of 3 days"),
        (["--sensors", "outdoor"], "must include air"),
        (["--sensors", "air,outdor"], "no 'outdor'"),
        (["--html", "other.toml"], "not a site file"),
        (["--html", "absent/page.html"], "no such folder"),
    ],
)
def test_bad_options_are_refused_before_the_run(tmp_path, options, cause):
    with pytest.raises(InputError, match=cause):
        command(tmp_path, *options)
