"""The ESP32's drivers and entry point, under the real interpreter against the stand-ins in `chips`."""

import json
import re
import runpy
import socket
import sys
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from ondol_node import hardware
from ondol_node.hardware.wiring import check, chip_of
from support import run_micropython

HERE = Path(__file__).parent
DRIVER_CASES = ("sensor_cases.py", "output_cases.py", "mixer_cases.py", "board_cases.py")
EXAMPLE = re.search(r"::\n(.*?)\n\n", hardware.__doc__, re.DOTALL)[1]


def cases(file):
    return re.findall(r"^def (case_\w+)", (HERE / file).read_text("utf-8"), re.MULTILINE)


@pytest.mark.parametrize(("file", "case"), [(file, case) for file in DRIVER_CASES for case in cases(file)])
def test_driver(file, case):
    run_micropython(HERE / file, case)


@pytest.fixture(scope="module")
def documents():
    control = runpy.run_path(str(HERE / "control.py"))
    return [["node", control["NODE"]], ["zone/room", control["ZONE"]], ["model/room", control["model"]()]]


@pytest.mark.parametrize("case", cases("boot_cases.py"))
def test_boot_reset_or_crash(case, documents, tmp_path):
    with socket.socket() as absent_broker:
        absent_broker.bind(("127.0.0.1", 0))
        config = {"site": "home", "node": "one", "host": "127.0.0.1", "port": absent_broker.getsockname()[1]}
        (tmp_path / "given.json").write_text(json.dumps({"config": config, "documents": documents}))
        run_micropython(HERE / "boot_cases.py", case, tmp_path)


def test_scan_lists_probes_chips_and_problems():
    assert json.loads(run_micropython(HERE / "sensor_cases.py", "scan")) == {
        "onewire": [{"gpio": 4, "rom": "28ff641e0f000034", "celsius": 21.5}],
        "i2c": [
            {"address": 0x20, "kind": "expander", "celsius": None},
            {"address": 0x44, "kind": "sht3x", "celsius": 20},
            {"address": 0x45, "kind": "sht4x", "celsius": 19},
        ],
        "problems": ["GPIO 16: no probe answers", "GPIO 17: the bus is held low"],
    }


def changed(path, value):
    wiring = place = json.loads(EXAMPLE)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return wiring


def test_the_documented_wiring_is_accepted():
    check(json.loads(EXAMPLE))
    check({"buses": {"onewire": [], "i2c": None}, "sensors": {}, "outputs": {}, "mixer": None})


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        *[(("outputs", "pump", 0, "gpio"), pin, f"pump: GPIO {pin} cannot") for pin in (1, 6, 12, 20, 34)],
        (("outputs", "pump", 0, "gpio"), 4, "GPIO 4 is used twice"),
        (("outputs", "pump", 0, "activelow"), True, "unknown key activelow"),
        (("outputs", "pump", 0, "normally_open"), True, "only a valve"),
        (("outputs", "valve/hall", 1, "active_low"), False, "starts high"),
        (("outputs", "valve/hall", 1, "pin"), 8, "from 0 to 7"),
        (("outputs", "pump", 0), {"expander": "mcp23017", "pin": 1}, "no mcp23017 can be at 32"),
        (("mixer", "close", "gpio"), 18, "mixer: GPIO 18 is used twice"),
        (("sensors",), {}, "needs a supply sensor"),
        (("sensors", "floor/hall", "gpio"), 13, "GPIO 13 cannot"),
        (("sensors", "return/hall", "rom"), "28ff", "16 hex digits"),
        (("chip",), "esp8266", "hardware: unknown chip"),
        (("chip",), "esp32s3", "buses: GPIO 22 cannot"),
        (("outputs", "pump", 0), {"gpio": 6, "soldered": True}, "GPIO 6 cannot"),
        (("outputs", "pump", 0), {"expander": "gpio", "pin": 1}, "unknown key"),
        (("outputs", "pump", 0), {"kind": "valve"}, "unknown kind"),
        (("sensors", "air/hall", "address"), 32, "address must be one of"),
        (("buses", "i2c"), None, "needs the bus i2c"),
    ],
)
def test_bad_wiring_is_refused_with_the_reason(path, value, message):
    with pytest.raises(ValueError, match=message):
        check(changed(path, value))


@pytest.mark.parametrize(
    ("machine", "chip"),
    [
        ("Generic ESP32 module with SPIRAM with ESP32", "esp32"),
        ("TinyPICO with ESP32-PICO-D4", "esp32"),
        ("Generic ESP32S3 module with ESP32S3", "esp32s3"),
        ("Generic ESP32S3 module with Octal-SPIRAM with ESP32-S3", "esp32s3"),
        ("ESP32C3 module with ESP32C3", "esp32c3"),
    ],
)
def test_a_node_refuses_the_wiring_of_another_chip(machine, chip, monkeypatch):
    monkeypatch.setattr(sys.implementation, "_machine", machine, raising=False)
    assert chip_of(machine) == chip
    for other in ("esp32", "esp32s3"):
        if other == chip:
            check({"chip": other})
        else:
            with pytest.raises(ValueError, match=f"is for an {other}, and this is an {chip}"):
                check({"chip": other})


def paths(value):
    for key in value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ():
        yield (key,)
        yield from ((key, *rest) for rest in paths(value[key]))


SCALARS = st.none() | st.booleans() | st.integers(-1, 70) | st.floats() | st.text(max_size=16)


@settings(max_examples=300, derandomize=True, deadline=None)
@given(st.sampled_from(list(paths(json.loads(EXAMPLE)))), SCALARS | st.lists(SCALARS, max_size=2) | st.just({}))
def test_any_damage_to_wiring_is_accepted_or_refused_with_its_place(path, value):
    try:
        check(changed(path, value))
    except ValueError as error:
        assert re.match(r"[\w/]+: ", str(error))
