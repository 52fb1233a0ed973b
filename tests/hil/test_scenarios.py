"""Scenario files: what they may say, how they are judged, and what the command makes of them."""

import re
import subprocess
import sys
from contextlib import closing
from xml.etree import ElementTree

import pytest

from ondol_gateway.site import example_site, parse_site
from ondol_hil.errors import PlantError
from ondol_hil.house import House
from ondol_hil.plants import PortPlant
from ondol_hil.run import run
from ondol_hil.scenarios import load_scenario, parse_scenario
from ondol_hil.scenarios.judging import ScenarioChecker
from ondol_hil.weather import generated
from ondol_models.errors import InputError
from support import ROOT

SITE = parse_site(example_site())
HEAD = 'version = 1\nduration = "1h"\n'


def scenario(text):
    return parse_scenario(HEAD + text, SITE, "s.toml")


def play(script, out, **options):
    with closing(House(SITE, generated(SITE, 1), 1736121600, None, 1)) as house:
        return run(SITE, house, out, scenario=script, **options)


@pytest.mark.parametrize("path", sorted((ROOT / "examples/scenarios").glob("*.toml")), ids=lambda path: path.stem)
def test_each_example_holds_and_fails_without_its_faults_and_changes(path, tmp_path):
    script = load_scenario(path, SITE)
    assert {outcome.failure for outcome in play(script, tmp_path).outcomes} == {None}
    idle = script.model_copy(update={"faults": (), "changes": ()})
    assert any(outcome.failure for outcome in play(idle, tmp_path).outcomes)


@pytest.mark.parametrize("fault", ["", 'faults = [{kind = "tick_wrap", at = "5min"}]\n'], ids=["plain", "staged"])
def test_boost_and_away_reach_the_node_on_either_bench(fault, tmp_path):
    script = scenario(
        fault
        + """changes = [{at = 0, to = "boost", zone = "bedroom", kelvin = 2, until = "30min"},
                        {at = "30min", to = "away", setpoint = 12, until = "2d"}]
             expect = [{report = "setpoint", zone = "bedroom", until = "30min", equals = 21},
                       {report = "setpoint", from = "35min", equals = 12}]"""
    )
    assert [outcome.failure for outcome in play(script, tmp_path).outcomes] == [None] * 5


@pytest.mark.parametrize(
    ("condition", "values", "failure"),
    [
        ("min = 1, max = 3", [1, 2, 3], None),
        ("max = 2", [1, 3, 4], "it was 3 at 0h01min, the first of 2 in 3 values (lowest 1, highest 4)"),
        ("max = 2", [1, None, 1], "it was nothing at 0h01min"),
        ("max = 2", [1, 1], "the run ended at 0h02min"),
        ('min = 2, holds = "never"', [1, 1, 1], None),
        ('min = 2, holds = "never"', [1, 1, 2], "it was 2 at 0h02min"),
        ('min = 2, holds = "never"', [None] * 3, "there was no value to judge"),
        ('min = 2, holds = "sometime"', [1, 2], None),
        ('min = 2, holds = "sometime"', [1, 1, 1, 5], "it never was"),
        ('min = 2, holds = "On average"', [1, None, 3], None),
        ('min = 2, holds = "on_average"', [1, 1, 2.5], "the average was 1.5"),
        ('equals = "nothing"', [None] * 3, None),
        ("equals = true", [1, 1, 0], "it was 0"),
    ],
)
def test_judging(condition, values, failure):
    [wanted] = scenario(f'expect = [{{reading = "flow", until = "3min", {condition}}}]').expect
    judge = ScenarioChecker(wanted, None, 3600)
    for minute, value in enumerate(values):
        if judge.watches(60 * minute):
            judge.observe(60 * minute, value)
    found = judge.outcome(60 * len(values)).failure
    assert found is None if failure is None else failure in found


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[expect]]\ntruth = "air"\nzone = "livng"\nmin = 1', 'line 5: expect[1].zone: unknown zone "livng"; did you'),
        ('[[expect]]\nfinding = "sensor_lots"', 'line 4: expect[1].finding: unknown finding "sensor_lots"; did you'),
        ('[[expect]]\ntruth = "surfce"\nmin = 1', 'line 4: expect[1].truth: unknown quantity "surfce"; did you'),
        ('[[expect]]\ntruth = "air"', "line 3: expect[1]: needs min, max"),
        ('[[expect]]\ntruth = "air"\nmin = nan', "line 5: expect[1].min: must be from"),
        ('[[expect]]\ntruth = "air"\nmin = 1,5', "write decimals with a point"),
        ('[[expect]]\ntruth = "air"\nequals = "21"', "without quotes"),
        ('[[expect]]\ntruth = "air"\nmin = 1\nuntil = "2h"', "line 6: expect[1].until: is beyond the run"),
        ('[[expect]]\ntruth = "air"\nmin = 1\nfrom = 5', "line 6: expect[1].from: must be a time with its unit"),
        ('[[expect]]\noutput = "pump"\nzone = "bath"\nmin = 1', "belongs to the whole home"),
        ('[[expect]]\nreport = "reason"\nequals = "frosty"', 'did you mean "frost"'),
        ("[[expects]]", 'line 3: expects: unknown key "expects"; did you mean "expect"'),
        ('[[faults]]\nkind = "powercut"\nat = 0', 'line 4: faults[1].kind: unknown fault "powercut"; did you'),
        ('[[faults]]\nkind = "hot_supply"\nat = 0\ntemperature = 200', "line 6: faults[1].temperature: must be a"),
        ('[[faults]]\nkind = "stuck_valve"\nat = 0', "line 3: faults[1]: stuck_valve needs zone"),
        ('[[faults]]\nkind = "power_cut"\nat = "90s"', "line 5: faults[1].at: must be a whole number of minutes"),
        ('[[changes]]\nat = 0\nto = "setpoint"', 'changes[1].setpoint: is needed with to = "setpoint"'),
        ('[[changes]]\nat = "1h"\nto = "off"', "line 4: changes[1].at: is beyond the run"),
    ],
)
def test_a_mistake_is_named_with_its_line(text, message):
    with pytest.raises(InputError) as error:
        scenario(text)
    assert str(error.value).startswith("s.toml, line ")
    assert message in str(error.value)


def test_every_finding_can_be_expected():
    sources = "".join(path.read_text() for path in (ROOT / "gateway/ondol_gateway/findings").rglob("*.py"))
    codes = set(re.findall(r'Rule\(\s*"(\w+)"', sources))
    assert len(codes) > 4
    assert {scenario(f'expect = [{{finding = "{code}"}}]').expect[0].finding for code in codes} == codes


def test_a_name_may_be_any_text():
    assert scenario('name = "Zo\u00eb\u00a0\U0001f469\u200d\U0001f527"').name == "Zo\u00eb \U0001f469\u200d\U0001f527"


@pytest.mark.parametrize("text", ["", 'duration = "1h"', "version = 2\nnew_key = 1"])
def test_the_version_comes_first(text):
    with pytest.raises(InputError, match=r"version (= )?1"):
        parse_scenario(text, SITE)


def test_what_a_bench_cannot_stage_is_refused_before_it_starts(tmp_path):
    with pytest.raises(InputError, match="power_cut fault cannot go with a serial board"):
        play(scenario('faults = [{kind = "power_cut", at = 0}]'), tmp_path, ports={"node": str(tmp_path / "port")})
    with pytest.raises(InputError, match="need the built-in house"):
        run(SITE, object(), tmp_path, scenario=scenario('expect = [{truth = "air", min = 0}]'))
    assert not list(tmp_path.iterdir())


def test_a_run_that_dies_is_an_error_in_the_junit_file(tmp_path):
    script = scenario('expect = [{output = "pump", max = 1}]')
    with closing(PortPlant("true", SITE.zones)) as plant, pytest.raises(PlantError):
        run(SITE, plant, tmp_path, scenario=script, junit=tmp_path / "junit.xml")
    report = ElementTree.parse(tmp_path / "junit.xml")
    assert "exited" in report.find(".//error").get("message")
    assert report.find(".//failure").text == "the run ended at 0h00min"


def test_the_command_fails_with_the_expectation(tmp_path):
    (tmp_path / "site.toml").write_text(example_site())
    text = 'expect = [{name = "<b>&[red]", truth = "air", zone = "bath", min = 40}, {output = "pump", max = 1}]'
    (tmp_path / "hot.toml").write_text((HEAD + text).replace("\n", "\r\n"), encoding="utf-16")
    command = [sys.executable, "-c", "from ondol.main import main; main()", "hil", "run", "site.toml"]
    options = ["--scenario", "hot.toml", "--junit", "ci/junit.xml"]
    done = subprocess.run([*command, *options], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1, done.stderr
    assert "FAILED <b>&[red]: expected that truth air in bath is always at least 40" in done.stdout
    suite = ElementTree.parse(tmp_path / "ci/junit.xml").find("testsuite")
    assert [suite.get(key) for key in ("name", "tests", "failures", "errors")] == ["hot", "3", "1", "0"]
    assert [case.get("name") for case in suite if case.find("failure") is not None] == ["<b>&[red]"]
