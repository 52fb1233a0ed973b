"""The plant port against real programs that die, hang and talk nonsense."""

import json
import shlex
import sys
from contextlib import closing
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ondol_hil.errors import PlantError
from ondol_hil.plants import PortPlant, TimeLimitedPlant
from ondol_hil.readings import parse_reading, sensor_values
from support import wait_until

GOOD = {"time": 1736121600, "outdoor": -3, "zones": {"living": {"air": 20.5}}}
SAY = f"echo {shlex.quote(json.dumps(GOOD))}"
END = """echo '{"end": true}'"""


def shell(script, timeout=20):
    return closing(PortPlant(shlex.join(["sh", "-c", script]), ["living"], timeout))


def parse(message, previous=None):
    return parse_reading(json.dumps(message).encode(), ["living"], previous)


def run_to_end(plant):
    while plant.read():
        plant.command({"valves": {"living": 1}, "pump": 1})


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()[0] != "Z"
    except OSError:
        return False


def test_commands_reach_the_plant_and_its_end_is_awaited(tmp_path, capfd):
    with shell(f"{SAY}; read line; echo note >&2; {END}; sleep 0.2; echo $line > {tmp_path}/heard") as plant:
        run_to_end(plant)
        assert json.loads((tmp_path / "heard").read_text()) == {"valves": {"living": 1}, "pump": 1}
    assert capfd.readouterr().err == "note\n"


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("exit 3", "line 1: it exited with status 3"),
        (f"{SAY}; read x; kill -9 $$", "line 2: it was killed by signal 9"),
        (f"sleep 60 & {SAY}; read x", "line 2: it exited with status 0 before"),
        (f"{SAY}; echo; echo Starting...", 'line 3: not JSON: "Starting..."'),
        (f"{SAY}; {SAY}", "line 2: time must advance by 60 s"),
        (r"printf '\377\033[2J\n'", r"not JSON: .*u001b"),
        ("cat /dev/zero", "line 1: the line is longer than"),
        ("yes ''", "only blank lines"),
        (END, "before its first reading"),
        (f"{SAY}; read x; {END}; exit 1", "after its end it exited with status 1"),
    ],
)
def test_a_broken_plant_is_named_with_line_and_cause(script, message):
    with shell(script) as plant, pytest.raises(PlantError, match=message):
        run_to_end(plant)


@pytest.mark.parametrize(
    ("script", "message"),
    [
        ("sleep 60", "line 1: it timed out"),
        ("while printf ' '; do sleep 0.05; done", "line 1: it timed out"),
        (f"{SAY}; {END}; sleep 60", "after its end"),
        ("""seq 60 60 9999960 | sed 's/.*/{"time":&,"zones":{"living":{}}}/'""", "read no command"),
    ],
)
def test_a_hanging_plant_times_out(script, message):
    with shell(script, timeout=0.4) as plant, pytest.raises(PlantError, match=message):
        run_to_end(plant)


@pytest.mark.parametrize("command", ["", "no-such-plant", "'unclosed", "/"])
def test_a_plant_that_cannot_start(command):
    with pytest.raises(PlantError, match="cannot start the plant"):
        PortPlant(command, ["living"])


@pytest.mark.skipif(sys.platform != "linux", reason="looks at /proc")
def test_closing_ends_grandchildren_that_ignore_sigterm_or_leave_the_session(tmp_path):
    note = f"echo $! >> {tmp_path}/pids"
    with shell(f"(trap '' TERM; sleep 60) & {note}; setsid sleep 60 & {note}; sleep 0.1; {SAY}; wait") as plant:
        plant.read()
        pids = (tmp_path / "pids").read_text().split()
        assert [alive(pid) for pid in pids] == [True, True]
    wait_until(lambda: not any(map(alive, pids)), 5)


def test_a_limit_of_days_ends_an_endless_plant():
    with shell("""t=60; while echo '{"time":'$t',"zones":{"living":{}}}'; read x; do t=$((t+60)); done""") as plant:
        shortened, times = TimeLimitedPlant(plant, 3 / 1440), []
        while reading := shortened.read():
            times.append(reading["time"])
            shortened.command({})
    assert times == [60, 120, 180]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"time": "noon"}, "time must be in Unix seconds"),
        ({"time": 1736121600000}, "time must be in Unix seconds"),
        ({"outdoor": "3"}, "outdoor must be a number"),
        ({"zones": []}, "zones must be an object"),
        ({"zones": {"Living": {}}}, 'lacks "living" of the site file; the plant has "Living"'),
        ({"zones": {"living": {"air": True}}}, "zones.living.air must be a number"),
        ({"forecast": {"start": 0, "step": 0}}, "forecast.step"),
        ({"forecast": {"start": 0, "step": 3600, "outdoor": 3}}, "forecast.outdoor must be a list"),
    ],
)
def test_a_malformed_reading_names_its_key(change, message):
    with pytest.raises(ValueError, match=message):
        parse(GOOD | change)


def test_bad_readings_reach_the_sensors_and_weather_does_not():
    zones = {"living": {"floor": 85, "return": None, "truth": 1}}
    reading = parse(GOOD | {"supply": -1e9, "outdoor": float("nan"), "solar": 100, "zones": zones})
    expected = {"outdoor": None, "supply": -1e9, "air/living": None, "floor/living": 85, "return/living": None}
    assert sensor_values(reading, ["living"]) == expected


KEYS = st.sampled_from(["time", "zones", "living", "air", "forecast", "start", "step", "outdoor", "end"])
VALUES = st.recursive(
    st.none() | st.booleans() | st.floats() | st.integers() | st.just(10**400) | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=8,
)


@settings(max_examples=150, derandomize=True, deadline=None)
@given(st.dictionaries(KEYS, VALUES, max_size=2))
def test_any_json_is_refused_or_becomes_strict_json(change):
    try:
        reading = parse(GOOD | change)
    except ValueError:
        return
    assert json.loads(json.dumps(reading, allow_nan=False)) == reading
