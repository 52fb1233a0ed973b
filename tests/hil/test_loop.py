"""The whole loop: real firmware, broker and gateway around a plant."""

import json
import re
import shlex
import signal
import subprocess
import sys
import urllib.request
from contextlib import ExitStack, closing
from pathlib import Path

import pandas as pd
import pytest

from ondol_gateway.site import parse_site
from ondol_hil import interpreter
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.run import run
from ondol_hil.sharing import NodeWiring
from ondol_hil.weather import generated
from ondol_models.errors import InputError
from support import free_port, mosquitto, require, site_without_rooms, wait_until

START = 1736121600
SITE = site_without_rooms("Loop", design_supply=40, max_supply=50, depth_mm=60)
SITE += """
[zones.living]
floor = "oak"
area = 30
setpoint = 21
design_heat_loss = 35
[zones."étude"]
floor = "oak"
area = 12
setpoint = 20
design_heat_loss = 15
schedule = [{ from = "22:00", to = "06:00", setpoint = 18 }]
"""
TWO_NODES = SITE + '[nodes.down]\nzones = ["living"]\n[nodes.up]\nzones = ["étude"]\n'
ONDOL = [sys.executable, "-c", "from ondol.main import main; main()"]


def simulate(out, text=TWO_NODES, days=0.5, seed=1, **options):
    site = parse_site(text, "site.toml")
    with closing(House(site, generated(site, seed), START, days, seed)) as house:
        summary = run(site, house, out, **options)
    assert summary.lost_messages == 0
    return (out / "log.csv").read_bytes()


class Steady:
    """A plant whose rooms stay as they are told."""

    def __init__(self, air):
        self.air, self.time = air, START

    def read(self):
        zones = {name: {"air": air} for name, air in self.air.items()}
        return {"time": self.time, "outdoor": 0.0, "supply": 35.0, "zones": zones}

    def command(self, command):
        self.time += 60


@pytest.fixture(scope="module")
def reference_log(tmp_path_factory):
    require("micropython")
    return simulate(tmp_path_factory.mktemp("run"))


def test_one_seed_gives_one_log_and_a_rerun_touches_nothing_else(tmp_path, reference_log):
    (tmp_path / "ondol.db").write_text("mine")
    assert simulate(tmp_path, seed=2) != reference_log
    assert simulate(tmp_path) == reference_log
    assert sorted(path.name for path in tmp_path.iterdir()) == ["findings.json", "log.csv", "ondol.db"]
    assert (tmp_path / "ondol.db").read_text() == "mine"


def test_mosquitto_gives_the_log_of_the_embedded_broker(tmp_path, reference_log):
    with mosquitto(tmp_path) as port:
        assert simulate(tmp_path / "run", broker=("127.0.0.1", port)) == reference_log


def test_the_nodes_heat_on_when_an_outside_broker_dies(tmp_path):
    plant = Steady({"living": 26.0, "étude": 26.0})
    with ExitStack() as broker:
        port = broker.enter_context(mosquitto(tmp_path))
        with Bench(parse_site(TWO_NODES, "site.toml"), plant, broker=("127.0.0.1", port)) as bench:
            bench.step()
            assert bench.last_command["pump"] == 0
            broker.close()
            plant.air["living"] = 15.0
            for _ in range(90):
                bench.step()
            assert bench.last_command == {"valves": {"living": 1, "étude": 0}, "pump": 1, "demand": 1}
            assert "node_offline" in [finding["code"] for finding in bench.gateway.findings()]


def test_the_warmest_supply_that_any_node_wants_wins():
    sharing = NodeWiring(parse_site(TWO_NODES, "site.toml"))
    for down, up in (31.0, 38.5), (38.5, 35.0), (None, 38.5):
        answers = {"down": {"outputs": {}, "supply_set": down}, "up": {"outputs": {}, "supply_set": up}}
        assert sharing.command(answers)["supply_set"] == 38.5


def test_a_broker_that_is_not_there_is_named(tmp_path):
    with pytest.raises(InputError, match="cannot be reached"):
        simulate(tmp_path, broker=("127.0.0.1", free_port()))
    assert json.loads((tmp_path / "findings.json").read_text()) == []


def test_the_house_stays_warm_and_logged_without_its_gateway(tmp_path):
    simulate(tmp_path, SITE, days=2, stop_gateway_after=0.25)
    log = pd.read_csv(tmp_path / "log.csv", parse_dates=["time"])
    first, last = pd.to_datetime([START, START + 2 * 86400], unit="s", utc=True)
    for name in ("living", "étude"):
        assert pd.Series([first, *log.time[log.zone == name], last]).diff().max() <= pd.Timedelta(minutes=5)
    study = log[log.zone == "étude"]
    by_day = study.time.dt.tz_convert("Europe/Brussels").dt.hour.between(6, 21)
    assert study.setpoint.tolist() == [20 if day else 18 for day in by_day]
    living = log[log.zone == "living"].tail(288)
    assert living.air.between(20, 23).all()
    assert 0 < living.valve.mean() < 1
    assert isinstance(json.loads((tmp_path / "findings.json").read_text()), list)


@pytest.mark.parametrize("on", [None, interpreter.CPYTHON], ids=["micropython", "cpython"])
def test_any_node_starts_the_pump_and_a_silent_sensor_becomes_a_finding(on):
    plant = Steady({"living": 26.0, "étude": 12.0})
    with Bench(parse_site(TWO_NODES, "site.toml"), plant, interpreter=on) as bench:
        for _ in range(20):
            bench.step()
        assert bench.last_command == {"valves": {"living": 0, "étude": 1}, "pump": 1, "demand": 1}
        plant.air["living"] = None
        for _ in range(120):
            bench.step()
        bench.stop_gateway()
        assert ("sensor_lost", "living") in [(finding["code"], finding["zone"]) for finding in bench.gateway.findings()]


def test_micropython_is_found_without_the_path_and_cpython_stands_in(monkeypatch, tmp_path):
    pytest.importorskip("micropython_unix")
    monkeypatch.setenv("PATH", str(tmp_path))
    assert interpreter.find_interpreter().name.startswith("MicroPython 1.")
    monkeypatch.setattr(interpreter, "OLDEST_MICROPYTHON", (99, 0))
    assert interpreter.find_interpreter() is interpreter.CPYTHON


def fake_micropython(folder, version):
    program = folder / "micropython"
    program.write_text(f"#!/bin/sh\necho micropython {version} 2147483647\n")
    program.chmod(0o755)
    return program


def test_the_users_micropython_is_taken_before_the_extras(monkeypatch, tmp_path):
    program = fake_micropython(tmp_path, "1 25")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ONDOL_MICROPYTHON", "./micropython")
    chosen = interpreter.find_interpreter()
    assert (chosen.name, chosen.command) == (f"MicroPython 1.25 (32-bit) at {program}", (str(program),))
    monkeypatch.delenv("ONDOL_MICROPYTHON")
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}:{tmp_path}")
    assert interpreter.find_interpreter().command == (str(program),)


def test_a_chosen_interpreter_that_will_not_do_is_refused(monkeypatch, tmp_path):
    for program, cause in [
        (tmp_path / "absent", "not a program"),
        (sys.executable, "does not answer as MicroPython"),
        (fake_micropython(tmp_path, "1 19"), r"is MicroPython 1\.19"),
    ]:
        monkeypatch.setenv("ONDOL_MICROPYTHON", str(program))
        with pytest.raises(InputError, match=f"^ONDOL_MICROPYTHON: .*{cause}"):
            interpreter.find_interpreter()


def children(pid):
    """Each process that this one started, as its folder in /proc."""
    found = subprocess.run(["ps", "-o", "pid=", "--ppid", str(pid)], capture_output=True, text=True, check=False)
    return [Path("/proc", child) for child in found.stdout.split()]


def start_run(folder, last_words):
    """The command, with a plant that gives ten minutes of readings and then does something else."""
    (folder / "site.toml").write_text(SITE, encoding="utf-8")
    reading = """'{"time": '$t', "zones": {"living": {"air": 20}, "étude": {"air": 20}}}'"""
    script = f"for t in $(seq {START} 60 {START + 600}); do echo {reading}; read x; done; {last_words}"
    command = [*ONDOL, "hil", "run", "site.toml", "--out", "run", "--plant", shlex.join(["sh", "-c", script])]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True)


def test_a_dying_plant_gives_status_2_and_keeps_what_was_logged(tmp_path):
    with start_run(tmp_path, "echo out of memory >&2; exit 7") as process:
        errors = process.communicate(timeout=60)[1]
    assert process.returncode == 2
    assert re.fullmatch(r"out of memory\nondol: plant .*, line 12: it exited with status 7 .*\n", errors)
    assert len(pd.read_csv(tmp_path / "run" / "log.csv")) >= 4
    assert json.loads((tmp_path / "run" / "findings.json").read_text()) == []


def test_sigterm_leaves_no_process(tmp_path):
    with start_run(tmp_path, "echo stuck >&2; sleep 600") as process:
        try:
            assert process.stderr.readline() == "stuck\n"
            started = children(process.pid)
        finally:
            process.terminate()
        errors = process.communicate(timeout=60)[1]  # ends only when no grandchild holds the pipe
    assert (process.returncode, errors) == (143, "ondol: the run was interrupted\n")
    assert [path.exists() for path in started] == [False, False]


def test_a_setpoint_in_the_demo_moves_the_valve():
    command = [*ONDOL, "demo", "--port", "0", "--history-days", "0.3", "--speed", "50"]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        try:
            address = re.search(r"http://\S+", process.stdout.readline())[0]

            def ask(path, body=None):
                data, method = (json.dumps(body).encode(), "PUT") if body else (None, "GET")
                request = urllib.request.Request(
                    address + path, data, {"Content-Type": "application/json"}, method=method
                )
                with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
                    return json.loads(response.read() or "null")

            def living():
                return next(zone for zone in ask("api/zones") if zone["name"] == "living")

            assert len(ask("api/zones")) == 5
            found = {(finding["code"], finding["zone"]) for finding in ask("api/findings")}
            assert found >= {("no_flow", "bathroom"), ("sensor_glitch", "bedroom"), ("sensor_lost", "office")}
            assert ask("api/sources")["prices"]["state"] == "ok"
            for setpoint, valve in [(10, 0), (27, 1)]:
                ask("api/zones/setpoint", {"zone": "living", "setpoint": setpoint})
                wait_until(lambda s=setpoint, v=valve: (living()["setpoint"], living()["valve"]) == (s, v))
            started = children(process.pid)
        finally:
            process.send_signal(signal.SIGINT)
        assert process.wait(30) == 0
    assert [path.exists() for path in started] == [False]
