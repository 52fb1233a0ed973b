"""Board profiles: their pins, memory and Ethernet, and that the node's own check agrees with the site file's."""

import json
import os
import re
import shutil
import subprocess
import sys

import pytest

from gateway.wired_home import HOME, hardware, home
from ondol_gateway.site import parse_site
from ondol_gateway.site.boards import PROFILES
from ondol_gateway.site.capacity import WITH_PSRAM, WITHOUT_PSRAM, capacity_in_words
from ondol_gateway.site.doubts import board_doubts
from ondol_models.errors import InputError
from ondol_node.hardware.wiring import check
from support import ROOT, require

LAN8720 = 'ethernet = { phy = "lan8720", mdc = 23, mdio = 18, clock = 17 }'


def warnings(node, zones="a"):
    return list(board_doubts(home(node, zones), "n"))


@pytest.mark.parametrize("board", PROFILES)
def test_the_node_accepts_every_pin_and_relay_that_the_profile_does(board):
    profile, accepted = PROFILES[board], 0
    for pin in range(50):
        for use, wiring in {
            "relay": {"outputs": {"pump": [{"gpio": pin}]}},
            "bus": {"buses": {"onewire": [pin]}},
            "analogue": {"sensors": {"supply": {"kind": "ntc", "gpio": pin}}},
            "pulse": {"sensors": {"flow": {"kind": "pulse", "gpio": pin, "pulses_per_litre": 1}}},
        }.items():
            if not profile.refusal(pin, use, psram=False):
                check(wiring | {"chip": profile.chip})
                accepted += 1
    assert accepted >= 8
    relays = json.dumps(list(profile.relays) or [13])
    ethernet = json.dumps(bool(profile.ethernet))
    body = hardware(f'board = "{board}"\nethernet = {ethernet}\nwiring.a = {{ valve = {relays}, air = "sht4x" }}')
    assert len(body["outputs"]["valve/a"]) == max(len(profile.relays), 1)
    assert profile.refusal(profile.onewire[0], "bus", psram=bool(profile.psram)) is None


@pytest.mark.parametrize("board", [name for name, profile in PROFILES.items() if profile.gpios and profile.relays])
def test_no_free_pin_is_one_that_the_board_uses(board):
    profile = PROFILES[board]
    used = {relay.get("gpio") for relay in profile.relays.values()}
    if profile.ethernet:
        used |= {pin for key, pin in profile.ethernet.items() if key != "address"} | set(profile.processor.rmii)
    assert profile.gpios.isdisjoint(used | set(profile.i2c if profile.i2c_is_fixed else ()))


@pytest.mark.parametrize("board", PROFILES)
def test_the_manual_states_each_boards_limits(board):
    row = re.search(rf"^\| `{board}` \|.*", (ROOT / "docs/installer.md").read_text("utf-8"), re.MULTILINE)[0]
    rooms, tls = (cell.strip() for cell in row.split("|")[3:5])
    assert (rooms, tls) == {
        None: (f"{WITHOUT_PSRAM.rooms}; with `psram = true` {WITH_PSRAM.rooms}", "With PSRAM"),
        False: (str(WITHOUT_PSRAM.rooms), "No"),
        True: (str(WITH_PSRAM.rooms), "Yes"),
    }[PROFILES[board].psram]


def test_the_second_half_of_an_a16_is_another_chip():
    [relay] = hardware('board = "KC868-A16"\nwiring.a.valve = "relay9"')["outputs"]["valve/a"]
    assert relay == {"expander": "pcf8574", "address": 0x25, "pin": 0, "active_low": True}


def test_a_relay_soldered_to_a_strapping_pin_is_accepted_with_a_warning():
    node = 'board = "esp32_relay_x8"\nactive_low = true\nwiring.a.valve = ["relay1", 14, "relay7"]'
    assert hardware(node)["outputs"]["valve/a"] == [{"gpio": 32}, {"gpio": 14}, {"gpio": 12, "soldered": True}]
    pulsing, strapping = warnings(node)
    assert "relay6, which is soldered to GPIO 14. That pulses at boot" in pulsing
    assert "relay7, which is soldered to GPIO 12. That is a strapping pin" in strapping
    assert warnings('board = "esp32_relay_x8"\nwiring.a.valve = "relay1"') == []


@pytest.mark.parametrize(
    ("pins", "reason"),
    [
        ((0, 3, 45, 46), "strapping"),
        (range(26, 33), "flash memory"),
        (range(33, 38), "octal flash or PSRAM"),
        ((19, 20), "USB"),
        ((43, 44), "console"),
        ((22, 25, 49), "not a pin of an ESP32-S3"),
    ],
)
def test_an_s3_has_its_own_unfit_pins(pins, reason):
    for pin in pins:
        with pytest.raises(InputError, match=f"{reason}.*choose from 1, 2, 4, 5, 6"):
            home(f'board = "s3_devkit"\nwiring.a.valve = {pin}')
        with pytest.raises(ValueError, match=r"cannot do this|from 0 to 48"):
            check({"chip": "esp32s3", "outputs": {"pump": [{"gpio": pin}]}})


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("psram = true\npump = 16", "pump: GPIO 16 is wired to the PSRAM"),
        ('board = "kc868_a8"\npsram = true', "psram: a KinCony KC868-A8 has no PSRAM"),
        ('board = "waveshare_s3_8ro"\npsram = false', "always has PSRAM"),
        ('board = "waveshare_s3_8ro"\nonewire = 4', "GPIO 4 is not free"),
        ('board = "s3_devkit"\nsupply = { kind = "ntc", pin = 11 }', "GPIO 11 cannot read an analogue"),
        ('board = "esp32_relay_x8"\npump = "relay8"', '"relay8" is already used by the valve'),
        ('board = "esp32_relay_x8"\npump = { pin = "relay1", active_low = true }', "relay1 is active high"),
        ("ethernet = true", "ethernet: an ESP32 DevKit has no port of its own"),
        ('ethernet = "yes"', "ethernet: must be true for"),
        ('ethernet = { phy = "w5500", sck = 18 }', "also needs the GPIO of mosi, miso, cs, interrupt"),
        ('ethernet = { phy = "w5500", mdc = 18 }', "ethernet.mdc: does not belong to a W5500"),
        (LAN8720.replace("17", "4"), "ethernet.clock: must be 0"),
        (LAN8720 + '\noutdoor = "sht4x"', "i2c.sda: GPIO 21 is already used by ethernet"),
        (LAN8720 + "\npsram = true", "ethernet.clock: GPIO 17 is wired to the PSRAM"),
        (LAN8720 + '\nboard = "s3_devkit"', "cannot drive a LAN8720"),
        ('pump = { kind = "gpio", gpio = 12 }', "pump.gpio: GPIO 12 is a strapping pin"),
        ('pump = { kind = "gpio" }', "pump: needs its gpio"),
        ('pump = { kind = "gpio", gpoi = 4 }', 'did you mean "gpio"'),
        ('pump = { kind = "pcf8574" }', "unknown kind of output"),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(InputError, match=message):
        home("wiring.a.valve = 13\n" + lines)


def test_ethernet_and_psram_leave_the_hardware_document_as_it_was():
    assert hardware(f"wiring.a.valve = 13\npsram = true\n{LAN8720.replace('17', '0')}") == hardware(
        "wiring.a.valve = 13"
    )


def test_the_brokers_address_is_stated_once():
    with pytest.raises(InputError, match=r"broker\.advertised_host: differs from wifi\.broker_host"):
        parse_site('broker.advertised_host = "a.lan"\nwifi = { ssid = "x", broker_host = "b.lan" }\n' + HOME)


def test_more_rooms_than_fit_are_accepted_with_a_warning():
    zones = "abcdefghijkl"[: WITHOUT_PSRAM.rooms + 1]
    lines = ['expanders.x.chip = "mcp23017"', *(f'wiring.{name}.valve = "x.{n}"' for n, name in enumerate(zones))]
    [warning] = warnings("\n".join(lines), zones)
    assert f"has {len(zones)} rooms, and its board has memory for {len(zones) - 1}" in warning
    assert warnings("\n".join(lines[:-1]), zones[:-1]) == []
    assert warnings("\n".join([*lines, "psram = true"]), zones) == []


def test_tls_without_psram_gets_a_warning():
    broker = '\n[broker]\nembedded = false\ntls.ca = "ca.pem"'
    [warning] = warnings('board = "s3_devkit"\nwiring.a.valve = 13' + broker)
    assert "no memory for TLS" in warning
    assert warnings('board = "waveshare_s3_8ro"\nwiring.a.valve = "relay1"' + broker) == []


def test_the_boards_relays_are_named_when_they_are_the_tighter_limit():
    def words(board):
        node = f'board = "{board}"\npump = "relay8"\nwiring.a.valve = ["relay1", "relay2"]'
        return capacity_in_words(home(node).nodes["n"])

    assert words("waveshare_s3_8ro").endswith("holds 12 rooms, though as wired its own 8 relays serve only 6; TLS fits")
    assert words("kc868_a16") == "a KinCony KC868-A16 without PSRAM holds 8 rooms; TLS does not fit"


def test_an_ntc_that_cannot_read_the_cold_gets_a_warning_and_a_resistor():
    node = 'wiring.a = { valve = 25, floor = { kind = "ntc", pin = 35 } }\noutdoor = { kind = "ntc", pin = 34 %s }'
    [warning] = warnings(node % "")
    assert 'NTC "outdoor" accurately only down to 3 °C; to reach -13 °C, fit 33 kΩ' in warning
    assert warnings(node % ", series = 33000") == []
    assert "use another probe" in warnings(node % ", r25 = 100000")[0]


LAMP = """
class Lamp:
    def __init__(self, buses):
        pass
    def add(self, settings, level):
        return settings["label"], settings["volts"]
    def write(self, channel, level):
        print(channel[0], channel[1] * level)
        return True
    def refresh(self):
        return True
"""
LOAD = """
import json, sys
from ondol_gateway.site import parse_site
from ondol_gateway.site.hardware import hardware_document
print(json.dumps(hardware_document(parse_site(sys.argv[1]).nodes["n"])))
"""
SWITCH = """
import chips, json, sys
chips.install()
from ondol_node.hardware import stored
from ondol_node.hardware.esp32 import Esp32Board
wiring = json.loads(sys.argv[1])
stored.check(wiring)
board = Esp32Board(wiring)
board.fit(wiring)
board.write("valve/a", True)
"""


def test_a_new_kind_of_output_without_a_pin_takes_one_file_and_one_line(tmp_path):
    drivers = shutil.copytree(ROOT / "firmware/ondol_node", tmp_path / "ondol_node") / "hardware/drivers"
    (drivers / "lamp.py").write_text(LAMP)
    line = 'OUTPUTS = {\n    "lamp": DriverKind("lamp.Lamp", label=str.upper, volts=(0, 10, 10)),'
    (drivers / "table.py").write_text((drivers / "table.py").read_text("utf-8").replace("OUTPUTS = {", line), "utf-8")
    site = HOME + '[zones.a]\nfloor = "f"\narea = 9\nsetpoint = 20\n[nodes.n.wiring.a]\nvalve = '

    def load(valve):
        environment = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
        command = [sys.executable, "-c", LOAD, site + valve]
        return subprocess.run(command, env=environment, capture_output=True, text=True, check=False)

    wiring = load('[{ kind = "lamp", label = "x" }, { kind = "lamp", label = "y", volts = 5 }]').stdout
    environment = {"MICROPYPATH": f".frozen:{tmp_path}:{ROOT / 'tests' / 'firmware'}"}
    switched = subprocess.check_output([require("micropython"), "-c", SWITCH, wiring], env=environment, text=True)
    assert switched == "x 10\ny 5\n"
    assert "volts must be a number from 0 to 10" in load('{ kind = "lamp", label = "x", volts = 24 }').stderr
