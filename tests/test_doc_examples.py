"""The manual's examples, run as they are printed."""

import json
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import closing

import pandas as pd
import pytest
import tomlkit
from typer.testing import CliRunner

from ondol.main import app
from ondol_gateway.mqtt.credentials import Credentials
from ondol_gateway.site import example_site, parse_site
from ondol_gateway.store.database import Database
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.plants import PortPlant
from ondol_hil.readings import parse_reading
from ondol_hil.weather import generated
from support import ROOT

DOCS = ROOT / "docs"
PAGES = [ROOT / "README.md", *sorted(DOCS.glob("*.md"))]
SITE = parse_site(example_site(), "example")


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", page.read_text("utf-8"), re.DOTALL)


def example(page, language, containing):
    [text] = [text for text in blocks(DOCS / page, language) if containing in text]
    return text


@pytest.fixture(scope="module")
def log():
    """Three days of the example home under thermostats."""
    house, rows = House(SITE, generated(SITE, seed=1), start=1_736_121_600, days=3, seed=1), []
    while reading := house.read():
        valves = {name: float(zone["air"] < SITE.zones[name].setpoint) for name, zone in reading["zones"].items()}
        house.command({"valves": valves, "pump": 1})
        if reading["time"] % 300 == 0:
            shared = {key: reading[key] for key in ("time", "outdoor", "solar", "supply")}
            rows += [shared | zone | {"zone": name, "valve": valves[name]} for name, zone in reading["zones"].items()]
    frame = pd.DataFrame(rows)
    return frame.set_index(pd.to_datetime(frame.pop("time"), unit="s", utc=True))


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Where the examples' files are."""
    (tmp_path / "site.toml").write_text(example_site())
    (tmp_path / "lost-sensor.toml").write_text(example("bench.md", "toml", ""))
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)
    return tmp_path


def run_models_example(log, folder):
    names = {"log": log[log.zone == "living"], "first": None, "in_use": None, "site": SITE}
    exec(example("models.md", "python", "import Watch"), names)
    assert len(names["air"]) == len(names["log"])
    assert (names["time"], names["verdicts"]) == (log.index[-1].timestamp(), names["watch"].verdicts())


def run_house_example(log, folder):
    exec(example("bench.md", "python", "import House"), names := {})
    assert names["house"].truth()["living"].heat_kwh > 5


def run_plant_example(log, folder):
    (folder / "plant.py").write_text(example("bench.md", "python", "import sys"))
    plant = PortPlant(shlex.join([sys.executable, "plant.py", *SITE.zones]), SITE.zones)
    with closing(plant), Bench(SITE, plant) as bench:
        while bench.step():
            pass
    assert bench.steps == 1440
    assert bench.last_reading["zones"]["living"]["air"] > 19


def run_pytest_example(log, folder):
    """Without a board, the second test runs on this computer."""
    (folder / "test_mine.py").write_text(
        example("bench.md", "python", "def test_").replace("ondol_board", "ondol_bench")
    )
    done = subprocess.run([sys.executable, "-m", "pytest", "-q"], capture_output=True, text=True, check=False)
    assert "2 passed" in done.stdout, done.stdout


PYTHON_EXAMPLES = [run_models_example, run_house_example, run_plant_example, run_pytest_example]


@pytest.mark.peers
@pytest.mark.parametrize("run", PYTHON_EXAMPLES)
def test_a_python_example_runs(run, log, folder):
    run(log, folder)


def test_every_python_example_is_run():
    assert sum(len(blocks(page, "python")) for page in PAGES) == len(PYTHON_EXAMPLES)


def test_the_plant_ports_reading_is_accepted():
    reading, command = example("bench.md", "json", "outdoor").splitlines()
    assert parse_reading(reading.encode(), ["living"], None)["zones"]["living"]["air"] == 20.9
    assert json.loads(command)["valves"] == {"living": 1}


def merged(base, part):
    for key, value in part.items():
        base[key] = merged(base.get(key, {}), value) if isinstance(value, dict) else value
    return base


@pytest.mark.parametrize(
    "text", [text for page in PAGES if page.name not in ("bench.md", "floors.md") for text in blocks(page, "toml")]
)
def test_a_part_of_a_site_file_is_accepted_in_a_home_that_has_its_rooms(text, folder):
    part, home = tomllib.loads(text), tomllib.loads(example("site-file.md", "toml", "Cottage"))
    room = home["zones"]["Living room"]
    if "nodes" in part:
        home["zones"] = {name: room for node in part["nodes"].values() for name in node["wiring"]}
    if "remote" in part:
        home["zones"] = {"Living": room, "Hall": room, "Cellar": room}
        home["nodes"] = {"upstairs": {"zones": ["Living", "Hall"]}, "cellar": {"zones": ["Cellar"]}}
    for name in "ca.pem", "broker.pem", "broker.key":
        (folder / name).touch()
    assert parse_site(tomlkit.dumps(merged(home, part)), "site.toml").zones


def test_the_layer_case_runs(folder):
    (folder / "case.toml").write_text(example("floors.md", "toml", "Oak floor"))
    assert CliRunner().invoke(app, ["layers", "case.toml"]).exit_code == 0


# These need a board, another computer's service, a running home in some state, or a person. Their commands and flags
# are checked in test_docs.py, and the commissioning ones are played on a simulated home in dashboards/.
NOT_RUN = re.compile(r"ondol (demo|serve|doctor|node|commission|grafana push|hil campaign)|--rotate|/opt/")


def commands_of(page):
    lines = "".join(blocks(DOCS / page, "sh")).replace("\\\n", "").splitlines()
    return [
        shlex.split(line, comments=True)[1:] for line in lines if line.startswith("ondol ") and not NOT_RUN.search(line)
    ]


@pytest.mark.peers
@pytest.mark.parametrize("page", [page.name for page in PAGES[1:] if commands_of(page.name)])
def test_the_commands_of_a_page_run_in_their_order(page, log, folder):
    prepare(page, log, folder)
    for words in commands_of(page):
        words = [local(word, folder) for word in words]
        if words[0] == "hil" and "--scenario" not in words:
            words += ["--days", "1"]  # the last one counts
        if "--undo" in words or "--replace" in words:  # of a second import, whose number they are given
            again = CliRunner().invoke(
                app, ["import", "2025.csv", "--site", "site.toml", "--zone", "bath", "--unit", "heat=kW"]
            )
            assert again.exit_code == 0, again.output
        result = CliRunner().invoke(app, words, input="a long password\n" * 2)
        assert result.exit_code == 0, (words, result.output, result.exception)


def local(word, folder):
    """A system's folder becomes one of the test's own."""
    if word.startswith(("/etc/", "/mnt/")):
        (path := folder / word[1:]).mkdir(parents=True, exist_ok=True)
        return str(path)
    return str(next(folder.glob("mnt/**/*.zip"))) if word == "BACKUP.zip" else word


def prepare(page, log, folder):
    """The files that a page takes for granted."""
    if page == "installer.md":
        (folder / "site.toml").unlink()
    elif page == "running.md":
        (folder / "site.toml").write_text(
            example_site() + example(page, "toml", "broker.guests") + example(page, "toml", "org =")
        )
        Database(folder / "ondol-data", durable=False).close()
        Credentials(parse_site(example_site()), folder / "ondol-data").login("node.node2")  # since removed
    elif page == "logs.md":
        living = log[log.zone == "living"]
        living.to_csv("export.csv")
        living.tail(200).assign(air=lambda rows: rows.air.where(rows.index < rows.index[100])).to_csv("tomorrow.csv")
        entities = {"air": "sensor.living_temperature", "heat": "sensor.heat_meter"}
        states = living.assign(heat=living.valve.cumsum() / 6)[list(entities)].rename(columns=entities)
        long_form = states.rename_axis("last_changed").melt(
            ignore_index=False, var_name="entity_id", value_name="state"
        )
        long_form.to_csv("history.csv")
        living[["outdoor", "solar"]].to_csv("weather.csv")
        bath = log[log.zone == "bath"].drop(columns="zone")
        bath.assign(heat=bath.valve).to_csv("2025.csv")
