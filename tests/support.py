"""What tests in several folders share."""

import os
import shutil
import socket
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
SEARCH_PATH = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", ""), "/usr/sbin"])


def require(program, package=None):
    """The program's path. Without it the test is skipped, or under CI fails."""
    if path := shutil.which(program, path=SEARCH_PATH):
        return path
    return missing(f"{program} is missing: sudo apt-get install {package or program}")


def missing(message):
    return pytest.fail(message) if os.environ.get("CI") else pytest.skip(message)


def micropython32():
    """The command for 32-bit MicroPython."""
    program = Path(sys.prefix, "micropython32", "micropython")
    return [program] if program.exists() else missing("32-bit MicroPython is missing: on Debian, make micropython32")


def reference_data(name):
    """Other people's data, which is kept beside the checkout and is no part of it."""
    path = ROOT.parent / "shared" / "data" / name
    return path if path.exists() else missing(f"the reference file {name} is not beside this checkout")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


def wait_until(condition, seconds=30):
    """The condition's first true value."""
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up after {seconds} s"
        time.sleep(0.02)
    return value


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def mosquitto(folder, port=None, settings="allow_anonymous true"):
    """A Mosquitto of the test's own; yields its port."""
    port = port or free_port()
    config = Path(folder) / f"mosquitto-{port}.conf"
    config.write_text(f"listener {port} 127.0.0.1\nset_tcp_nodelay true\n{settings}\n")
    with subprocess.Popen([require("mosquitto"), "-c", config], stderr=subprocess.DEVNULL) as process:
        try:
            wait_until(lambda: listening(port))
            yield port
        finally:
            process.terminate()


def run_micropython(*arguments, timeout=120):
    """Standard output of the real interpreter, which can import the firmware and tests/firmware."""
    path = f".frozen:{ROOT / 'firmware'}:{ROOT / 'tests' / 'firmware'}"
    done = subprocess.run(
        [require("micropython"), *arguments],
        env=os.environ | {"MICROPYPATH": path},
        capture_output=True,
        text=True,
        timeout=timeout,
        check=False,
    )
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def site_without_rooms(name, *, design_supply, max_supply, depth_mm):
    """The start of a site file: a heat pump in Brussels, and a floor called oak."""
    return f"""
name = "{name}"
timezone = "Europe/Brussels"
latitude = 50.8
longitude = 4.4

[source]
kind = "heat_pump"
design_outdoor = -8
design_supply = {design_supply}
max_supply = {max_supply}

[floors.oak]
below = "ground"
pipe = {{ spacing_mm = 150, outer_diameter_mm = 16, wall_mm = 2, depth_mm = {depth_mm} }}
layers = [
  {{ material = "oak", thickness_mm = 14 }},
  {{ name = "screed", thickness_mm = 65, conductivity = 1.2, density = 2000, specific_heat = 1000 }},
  {{ material = "eps", thickness_mm = 100 }},
]
"""


def read_packet(file):
    """The first byte and the body of the next MQTT packet."""
    first, length = file.read(1)[0], 0
    for shift in (0, 7, 14, 21):
        digit = file.read(1)[0]
        length |= (digit & 127) << shift
        if digit < 128:
            break
    return first, file.read(length)
