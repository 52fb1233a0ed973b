"""`ondol node install` and `scan`, through mpremote's own parser and copying onto a board that is a folder."""

import json
import shutil
import socket
import subprocess
import sys
import tomllib
from contextlib import closing
from pathlib import Path

import pytest
from typer.testing import CliRunner

from ondol.main import app
from ondol_gateway.control.choices import Choices
from ondol_gateway.mqtt.credentials import node_login
from ondol_gateway.nodes.install import firmware, transfer
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import example_site, load_site, parse_site
from ondol_gateway.store.database import Database
from ondol_models.errors import InputError
from ondol_node.flash import Flash
from support import ROOT, require

ROM, SPARE = "282add1e0300001c", "28ff641e0f000034"
WIFI_PASSWORD = 'pass "wörd" $(x)'
SITE = f"""name = "T"
timezone = "UTC"
latitude = 50
longitude = 4
source = {{ kind = "boiler", design_outdoor = -8, design_supply = 35, max_supply = 45 }}
floors.f.preset = "screed_tile"
zones."Küche" = {{ floor = "f", area = 9, setpoint = 21 }}
broker.host = "192.0.2.10"
wifi.ssid = "Home"
[nodes.n]
pump = 26
wiring."Küche" = {{ valve = 25, air = "{ROM}" }}
"""
BOOT = """
import chips
from chips import clock, esp32, one_wire
chips.install()
one_wire.Probe(4, "%s", 17)
clock.shortest_sleep_ms = 500
def watch():
    if esp32.levels.get(26) or clock.now > 1800_000:
        print("valve", esp32.levels.get(25), "pump", esp32.levels.get(26))
        raise KeyboardInterrupt
clock.watchers.append(watch)
import main
"""


@pytest.fixture(scope="module")
def compile_once(tmp_path_factory):
    """Stands in for compiling, which takes seconds and always gives the same files."""
    compiled = tmp_path_factory.mktemp("lib")
    version = firmware.compile_into(compiled)

    def copy_into(folder):
        shutil.copytree(compiled, folder, dirs_exist_ok=True)
        return version

    return copy_into


@pytest.fixture
def board(tmp_path, monkeypatch, compile_once):
    for module in (firmware, transfer):
        monkeypatch.setattr(module, "compile_into", compile_once)
    program = tmp_path / "mpremote"
    program.write_text(f'#!/bin/sh\nexec "{sys.executable}" "{Path(__file__).parent}/mpremote_stand_in.py" "$@"\n')
    program.chmod(0o700)
    monkeypatch.setenv("ONDOL_MPREMOTE", str(program))
    monkeypatch.setenv("MICROPYTHON", require("micropython"))
    monkeypatch.setenv("ONDOL_WIFI_PASSWORD", WIFI_PASSWORD)
    monkeypatch.chdir(tmp_path)
    Path("site.toml").write_text(SITE, "utf-8")
    (tmp_path / "board").mkdir()
    return tmp_path / "board"


@pytest.fixture
def installed(board):
    ondol("install", "site.toml", "n", "--out", board)
    return board


def ondol(*arguments):
    done = CliRunner().invoke(app, ["node", *map(str, arguments)], catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


def install(board, *options):
    return ondol("install", "site.toml", "n", "--port", board, *options)


def edit_site(old, new):
    assert old in SITE
    Path("site.toml").write_text(SITE.replace(old, new), "utf-8")


def contents(folder):
    files = (path for path in folder.rglob("*") if path.is_file() and "ondol-new" not in path.parts)
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in files}


def calls():
    return [json.loads(line) for line in Path("calls").read_text().splitlines()]


def stored(board, key):
    return [body for _, body in Flash(str(board / "data")).copies(key)]


def test_a_new_board_heats_from_its_first_boot_without_a_gateway(board):
    output = install(board)
    config = json.loads((board / "config.json").read_bytes())
    assert (config["username"], config["password"]) == node_login(load_site("site.toml"), "ondol-data", "n")
    assert (config["host"], config["wifi"]) == ("192.0.2.10", {"ssid": "Home", "password": WIFI_PASSWORD})
    shown = output + "".join(word for call in calls() for word in call)
    assert config["password"] not in shown
    assert "wörd" not in shown
    assert calls()[-1][2:] == ["reset"]
    assert sorted(path.name for path in board.iterdir()) == ["config.json", "data", "lib", "main.py"]
    assert [name for name in contents(board / "lib") if not name.endswith(".mpy")] == []

    with socket.socket() as dead_broker:
        dead_broker.bind(("127.0.0.1", 0))
        config["host"], config["port"] = dead_broker.getsockname()
        (board / "config.json").write_text(json.dumps(config))
        environment = {"MICROPYPATH": f":.frozen:lib:{ROOT / 'tests' / 'firmware'}"}
        command = [require("micropython"), "-c", BOOT % ROM]
        done = subprocess.run(command, cwd=board, env=environment, capture_output=True, text=True, timeout=60)
    assert done.stdout + done.stderr == "valve 1 pump 1\n"


def test_the_gateway_finds_nothing_to_send_again(installed):
    site = load_site("site.toml")
    gateway = Gateway(site, "ondol-data", host="127.0.0.1", port=1, background_jobs=False)  # never started
    try:
        now = int((installed / "config.json").stat().st_mtime)
        gateway.process(now)
        sync = gateway.nodes["n"].documents
        keys = [key for key in sync.pending(now) if not key.startswith(("plan/", "weather"))]
        assert sorted(keys) == ["hardware", "model/Küche", "node", "zone/Küche"]
        sync.restart({key: next(Flash(str(installed / "data")).copies(key))[0] for key in keys}, rebooted=True)
        assert all(map(sync.is_held, keys))
    finally:
        gateway.stop()


def test_an_update_keeps_what_the_node_stored_but_takes_the_new_wiring(installed):
    flash = Flash(str(installed / "data"))
    flash.save("model/Küche", 7, {"learned": True})
    flash.save("hardware", 8, {"corrected": True})
    (installed / "data" / "history").write_text("unsent")
    (installed / "lib" / "ondol_node" / "node.py").write_text("would hide the .mpy")
    edit_site("pump = 26", "pump = 27")
    assert "Updated" in install(installed)
    assert stored(installed, "model/Küche")[0] == {"learned": True}
    assert (installed / "data" / "history").read_text() == "unsent"
    assert [body["outputs"]["pump"] for body in stored(installed, "hardware")] == [[{"gpio": 27}]]
    assert not (installed / "lib" / "ondol_node" / "node.py").exists()


def test_a_broken_copy_leaves_the_old_firmware_running(installed, monkeypatch):
    before = contents(installed)
    edit_site("pump = 26", "pump = 27")
    monkeypatch.setenv("BOARD", '{"unplugged_after": 40}')
    with pytest.raises(InputError, match="the cable came out"):
        install(installed)
    assert contents(installed) == before
    assert calls()[-1][2:] == ["reset"]


def test_another_nodes_board_is_taken_only_with_erase(installed):
    (installed / "data" / "history").write_text("another home's")
    edit_site('name = "T"', 'name = "U"')
    with pytest.raises(InputError, match=r'is node "n" of "t".*--erase'):
        install(installed)
    assert "Installed" in install(installed, "--erase")
    assert not (installed / "data" / "history").exists()
    assert stored(installed, "zone/Küche")


@pytest.mark.parametrize(
    ("about", "message"),
    [
        ({"mpy": 7}, "loads .mpy version 7"),
        ({"version": [1, 20]}, "flash 1.28 or later"),
        ({"machine": "Generic ESP32S3 module with ESP32S3"}, 'original ESP32; set board to "s3_devkit" or'),
        ({"machine": "ESP32C3 module with ESP32C3"}, "no board has this chip"),
    ],
)
def test_an_unfit_board_is_left_alone(board, monkeypatch, about, message):
    monkeypatch.setenv("BOARD", json.dumps(about))
    with pytest.raises(InputError, match=message):
        install(board)
    assert contents(board) == {}


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('broker.host = "192.0.2.10"', "", "site.toml: broker.host: .* loopback address that no board can reach"),
        *(("192.0.2.10", host, "loopback") for host in ("LocalHost", "127.1", "::1", "::ffff:127.0.0.1")),
        ('"192.0.2.10"', '"127.0.0.1"\nbroker.embedded = false', "set wifi.broker_host"),
        ("192.0.2.10", "0.0.0.0", "set wifi.broker_host"),
        ('wifi.ssid = "Home"', "", "wifi: is missing"),
        ("[nodes.n]", "[nodes.m]", 'unknown node "n"'),
        (SITE.splitlines()[-1], 'zones = ["Küche"]', "has no wiring"),
    ],
)
def test_a_site_that_no_board_could_use(board, old, new, message):
    edit_site(old, new)
    with pytest.raises(InputError, match=message):
        install(board)
    assert not Path("calls").exists()


S3 = {"machine": "Generic ESP32S3 module with Octal-SPIRAM with ESP32-S3", "heap": 8_000_000}


def use_board(lines):
    Path("site.toml").write_text(SITE[: SITE.index("wifi.ssid")] + f"[nodes.n]\n{lines}", "utf-8")


@pytest.mark.parametrize(
    ("name", "about", "chips", "pins", "port"),
    [
        ("kc868_a16", {}, "Pcf8574(0x24), Pcf8574(0x25)", ((0x24, 6), (0x24, 7), 0), "'ref_clk': 17"),
        ("waveshare_s3_8ro", S3, "Tca9554(0x20)", ((0x20, 6), (0x20, 7), 1), "'spi': (15, 13, 14)"),
        ("esp32_relay_x8", {}, "", (12, 13, 1), "'int': 35"),
    ],
)
def test_a_relay_board_on_ethernet_heats_and_needs_no_wifi(board, monkeypatch, name, about, chips, pins, port):
    module = '{ phy = "w5500", sck = 18, mosi = 19, miso = 34, cs = 5, interrupt = 35 }'
    wiring = f'pump = "relay8"\nwiring."Küche" = {{ valve = "relay7", air = "{ROM}" }}'
    use_board(f'board = "{name}"\nethernet = {"true" if chips else module}\n{wiring}')
    monkeypatch.setenv("BOARD", json.dumps(about))
    monkeypatch.delenv("ONDOL_WIFI_PASSWORD")
    output = install(board)
    assert ("with PSRAM holds 12 rooms" if about else "without PSRAM holds 8 rooms") in output
    assert ("soldered to GPIO 12" in output) == (not chips)
    config = json.loads((board / "config.json").read_bytes())
    assert "wifi" not in config
    valve, pump, on = pins
    boot = f"""
import chips
from chips import clock, esp32, one_wire, radio
from chips.i2c_chips import *
chips.install()
esp32.state["chip"] = {config["hardware"].get("chip", "esp32")!r}
{chips}
one_wire.Probe({config["hardware"]["buses"]["onewire"][0]}, "{ROM}", 17)
clock.shortest_sleep_ms = 500
def watch():
    if esp32.levels.get({pump}) == {on} or clock.now > 1800_000:
        print(esp32.levels[{valve}], esp32.levels[{pump}], radio.port["starts"], radio.state["active"], radio.port)
        raise KeyboardInterrupt
clock.watchers.append(watch)
import main
"""
    with socket.socket() as dead_broker:
        dead_broker.bind(("127.0.0.1", 0))
        config["host"], config["port"] = dead_broker.getsockname()
        (board / "config.json").write_text(json.dumps(config))
        environment = {"MICROPYPATH": f":.frozen:lib:{ROOT / 'tests' / 'firmware'}"}
        command = [require("micropython"), "-c", boot]
        done = subprocess.run(command, cwd=board, env=environment, capture_output=True, text=True, timeout=60)
    assert done.stdout.startswith(f"{on} {on} 1 False"), done.stdout + done.stderr
    assert port in done.stdout


@pytest.mark.parametrize(
    ("about", "message"), [({}, "those of the ESP32-S3; set board to"), (S3 | {"heap": 240_000}, "counts on PSRAM")]
)
def test_a_board_without_the_profiles_chip_or_psram_is_left_alone(board, monkeypatch, about, message):
    use_board('board = "waveshare_s3_8ro"\nethernet = true\nwiring."Küche".valve = "relay1"')
    monkeypatch.setenv("BOARD", json.dumps(about))
    with pytest.raises(InputError, match=message):
        install(board)
    assert contents(board) == {}


def test_a_scan_drives_no_pins_of_another_chip(installed, monkeypatch):
    with pytest.raises(InputError, match="those of the ESP32-S3"):
        ondol("scan", "--port", installed, "--board", "s3_devkit")
    monkeypatch.setenv("BOARD", json.dumps(S3 | {"probes": [[4, SPARE, 21.5]]}))
    assert SPARE in ondol("scan", "--port", installed, "--board", "s3_devkit")


def test_a_node_on_ethernet_is_told_the_brokers_address(board):
    use_board('board = "kc868_a8"\nwiring."Küche".valve = "relay1"')
    with pytest.raises(InputError, match=r"wifi: is missing.*or set nodes.n.ethernet = true"):
        install(board)
    site = Path("site.toml")
    site.write_text(site.read_text("utf-8").replace("192.0.2.10", "0.0.0.0") + "\nethernet = true", "utf-8")
    with pytest.raises(InputError, match=r"set broker\.advertised_host"):
        install(board)
    site.write_text('broker.advertised_host = "192.0.2.11"\n' + site.read_text("utf-8"), "utf-8")
    install(board)
    assert json.loads((board / "config.json").read_bytes())["host"] == "192.0.2.11"


def test_check_says_what_each_board_holds(board):
    output = CliRunner().invoke(app, ["check", "site.toml"], catch_exceptions=False).stdout
    assert "an ESP32 DevKit without PSRAM holds 8 rooms; TLS does not fit" in output


def test_a_missing_port_or_password(board, monkeypatch):
    with pytest.raises(InputError, match="failed to access"):
        install(board.with_name("absent"))
    monkeypatch.delenv("ONDOL_WIFI_PASSWORD")
    with pytest.raises(InputError, match="set ONDOL_WIFI_PASSWORD"):
        install(board)


def test_out_is_private_and_never_overwrites(installed):
    assert (installed / "config.json").stat().st_mode & 0o077 == 0
    assert [name for name, data in contents(installed).items() if "wörd".encode() in data] == ["config.json"]
    with pytest.raises(InputError, match="already exists"):
        ondol("install", "site.toml", "n", "--out", installed)


def test_a_dry_run_changes_nothing(board):
    edit_site('"192.0.2.10"', '"0.0.0.0"\nwifi.broker_host = "pi.lan"')
    before = contents(board.parent)
    assert "lib/ondol_node/node.mpy" in install(board, "--dry-run")
    assert contents(board.parent) == before


def test_what_a_scan_of_a_new_board_prints_can_be_pasted(board, monkeypatch):
    monkeypatch.setenv("BOARD", json.dumps({"probes": [[4, SPARE, 21.5]], "shts": [["sht3x", 0x45, 19]]}))
    lines = ondol("scan", "--port", board)
    assert "21.50 °C on GPIO 4" in lines
    assert [path.name for path in board.iterdir()] == ["lib"]
    node = parse_site(SITE + lines.replace("new1", "supply").replace("new2", "outdoor")).nodes["n"]
    assert (node.supply.rom, node.outdoor.kind, node.outdoor.address) == (SPARE, "sht3x", 0x45)


def test_a_scan_names_known_and_missing_probes_and_spares_the_relays(installed, monkeypatch):
    edit_site("pump = 26", f'pump = 21\nsupply = "{SPARE}"')
    monkeypatch.setenv("BOARD", json.dumps({"probes": [[4, ROM, 20]], "shts": [["sht3x", 0x45, 19]]}))
    lines = ondol("scan", "site.toml", "--port", installed)
    assert f'"air/Küche" is "{ROM}": 20.00 °C' in lines
    assert '"supply" is in the site file, but does not answer' in lines
    assert tomllib.loads(lines) == {}
    assert calls()[-1][2:] == ["reset"]
    with pytest.raises(InputError, match="--onewire: GPIO 6 is wired to the flash"):
        ondol("scan", "--port", installed, "--onewire", 6)


def test_package_json_is_complete(tmp_path):
    text = (ROOT / "package.json").read_text()
    assert text == firmware.package_json(), "run: make mip"
    for target, source in json.loads(text)["urls"]:
        (tmp_path / target).parent.mkdir(parents=True, exist_ok=True)
        shutil.copy(ROOT / source, tmp_path / target)
    names = [".".join(path.with_suffix("").parts).removesuffix(".__init__") for path in firmware.modules()]
    code = f"import chips; chips.install(); import {', '.join(names)}"
    environment = {"MICROPYPATH": f".frozen:{tmp_path}:{ROOT / 'tests' / 'firmware'}"}
    subprocess.run([require("micropython"), "-c", code], env=environment, check=True)


def test_a_site_without_rooms_is_scanned_as_a_bare_board(board, monkeypatch):
    Path("site.toml").write_text(example_site(empty=True), "utf-8")
    monkeypatch.setenv("BOARD", json.dumps({"probes": [[4, SPARE, 21.5]], "shts": []}))
    assert f'new1 = "{SPARE}"' in ondol("scan", "site.toml", "--port", board)
    for command in ("scan", "install"):
        with pytest.raises(InputError, match="yet"):
            ondol(command, "site.toml", "n", "--port", board)


def test_a_new_board_knows_from_its_first_boot_which_rooms_are_off(board):
    with closing(Database(Path("ondol-data"), durable=False)) as database:
        Choices(load_site("site.toml"), database.writer).set_off("Küche", True, 1)
        assert "rooms are off" in install(board)
    assert [body["off"] for body in stored(board, "zone/Küche")] == [True]
