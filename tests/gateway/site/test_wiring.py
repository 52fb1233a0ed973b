"""Wiring in the site file: what the node is sent, and what is refused."""

import random

import pytest

from gateway.wired_home import hardware, home
from ondol_gateway.nodes.documents import Document, DocumentSync
from ondol_gateway.nodes.settings import node_settings, zone_settings
from ondol_gateway.site.doubts import doubts
from ondol_gateway.site.wiring import crc8
from ondol_models.errors import InputError

ROM = "282add1e0300001c"  # ESPHome's example 0x1c0000031edd2a28


def rom(number):
    start = b"\x28" + number.to_bytes(6, "little")
    return (start + bytes([crc8(start)])).hex()


def test_every_kind_of_part_reaches_the_node():
    body = hardware(f"""
        active_low = true
        onewire = 13
        expanders.X = {{ chip = "mcp23017", address = 0x21, active_low = false }}
        pump = "GPIO26"
        demand = {{ pin = 27, active_low = false }}
        mixer = {{ open = "x.14", close = "X.15", travel_s = 120 }}
        supply = {{ rom = "{ROM}", offset = -0.4 }}
        flow = {{ pin = 35, pulses_per_litre = 450 }}
        [nodes.n.wiring.a]
        valve = [25, {{ pin = "x.0", normally_open = false }}]
        normally_open = true
        air = "SHT4x"
        floor = {{ kind = "ntc", pin = 34, beta = 3435 }}
    """)
    chip = {"expander": "mcp23017", "address": 33}
    assert body == {
        "buses": {"i2c": {"sda": 21, "scl": 22}, "onewire": [13]},
        "sensors": {
            "supply": {"kind": "ds18b20", "rom": ROM, "offset": -0.4},
            "air/a": {"kind": "sht4x", "address": 68},
            "floor/a": {"kind": "ntc", "gpio": 34, "beta": 3435},
            "flow": {"kind": "pulse", "gpio": 35, "pulses_per_litre": 450},
        },
        "outputs": {
            "valve/a": [{"gpio": 25, "active_low": True, "normally_open": True}, chip | {"pin": 0}],
            "pump": [{"gpio": 26, "active_low": True}],
            "demand": [{"gpio": 27}],
        },
        "mixer": {"open": chip | {"pin": 14}, "close": chip | {"pin": 15}, "travel_s": 120},
    }


def test_a_relay_board_needs_only_the_relays_name():
    body = hardware(f'board = "KC868-A8"\nwiring.a = {{ valve = "relay3", return = "{ROM}" }}')
    assert body["buses"] == {"i2c": {"sda": 4, "scl": 5}, "onewire": [14]}
    assert body["outputs"] == {"valve/a": [{"expander": "pcf8574", "address": 0x24, "pin": 2, "active_low": True}]}


def test_a_relay_on_gpio_12_is_refused_with_the_reason():
    with pytest.raises(InputError, match=r"line 19: nodes.n.wiring.a.valve: GPIO 12 is a strapping pin.*does not boot"):
        home("wiring.a.valve = 12")


@pytest.mark.parametrize(
    ("pins", "reason"),
    [
        ((0, 2, 5, 12, 15), "strapping"),
        (range(6, 12), "flash memory"),
        ((1, 3), "console"),
        ((34, 35, 36, 39), "input-only"),
        ((14,), "pulses at boot"),
        ((-1, 20, 24, 37, 40, 10**30), "not a pin"),
    ],
)
def test_every_unfit_pin_is_refused_for_every_relay(pins, reason):
    for pin in pins:
        for line in (f"wiring.a.valve = [25, {pin}]", f"wiring.a.valve = 25\npump = {{ pin = {pin} }}"):
            with pytest.raises(InputError, match=f"{reason}.*choose from 4, 13, 16"):
                home(line)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ('supply = { kind = "ntc", pin = 26 }', "supply: GPIO 26 cannot read an analogue voltage while Wi-Fi is on"),
        ("onewire = 12", "onewire: GPIO 12 is a strapping pin"),
        ("onewire = [4, 34]", "GPIO 34 is input-only"),
        ("flow = { pin = 0, pulses_per_litre = 1 }", "flow: GPIO 0 is a strapping pin"),
        ("pump = 25", 'pump: GPIO 25 is already used by the valve of "a"'),
        (f'pump = 4\nsupply = "{ROM}"', "pump: GPIO 4 is already used by onewire"),
        (f'supply = "{ROM}"\noutdoor = "0x1C0000031EDD2A28"', f"outdoor: probe {ROM} is already used by supply"),
        ('outdoor = "sht3x"\nwiring.a.air = "sht4x"', "air: I²C address 0x44 is already used by outdoor"),
        (f'supply = "{ROM[:-1]}d"', "supply: .* fails its own checksum"),
        (f'supply = "{ROM[:-1]}"', "16 hex digits"),
        ('supply = "0000000000000000"', "begins with 28"),
        ("supply = 0x1c0000031edd2a28", "id in quotes"),
        ('supply = "sht40"', 'did you mean "sht4x"'),
        ('supply = "ntc"', "supply: needs its pin"),
        ("supply = { pin = 34 }", 'supply.pin: belongs to kind = "ntc"'),
        ('pump = "relay1"', "no relays of its own"),
        ("pump = true", "pump: must be a GPIO's number"),
        ("pump = { pin = 26, normally_open = true }", "valves only"),
        ('expanders.x.chip = "pcf8574"\npump = "x.8"', '"x.0" to "x.7"'),
        ('expanders.x.chip = "pcf8574"\npump = { pin = "x.1", active_low = false }', "high at power-on"),
        ('expanders.x = { chip = "mcp23017", address = 20 }', "address: must be one of 0x20"),
        ("mixer = { open = 18, close = 19, travel_s = 90 }", "needs a supply probe"),
        ('board = "kc868_a8"', "GPIO 25 is not free on a KinCony KC868-A8; choose from 13, 32, 33"),
        ('zones = ["a", "b"]', 'zone "b" has no wiring'),
        ("wiring.b.valve = 26", 'nodes.n.wiring.b: unknown zone "b"'),
    ],
)
def test_refusals(lines, message):
    with pytest.raises(InputError, match=message):
        home("wiring.a.valve = 25\n" + lines)


@pytest.mark.parametrize("text", [ROM.upper(), "28-0000031edd2a", "0x1c0000031edd2a28", "28:2A:DD:1E:03:00:00:1C"])
def test_ids_as_other_programs_print_them(text):
    assert hardware(f'wiring.a = {{ valve = 25, air = "{text}" }}')["sensors"]["air/a"]["rom"] == ROM


def test_a_probe_is_on_one_node_only():
    with pytest.raises(InputError, match="already on node n"):
        home(f'supply = "{ROM}"\nwiring.a.valve = 25\n[nodes.m]\nsupply = "{ROM}"\nwiring.b.valve = 25', "ab")


def test_loops_reach_the_documents():
    site = home("wiring.a.valve = [25, 26]\nwiring.b.valve = 27", "ab", "min_open_loops = 3")
    assert [zone_settings(site, name)["loops"] for name in "ab"] == [2, 1]
    assert node_settings(site, "n", 0)["min_open_loops"] == 3
    assert zone_settings(home("wiring.a.valve = 25", zone="loops = 4"), "a")["loops"] == 4
    with pytest.raises(InputError, match="fewer than the zone's 2 relays"):
        home("wiring.a.valve = [25, 26]", zone="loops = 1")
    with pytest.raises(InputError, match="more than the home's 1 loops"):
        home("wiring.a.valve = 25", source="min_open_loops = 2")


def test_missing_probes_get_a_warning():
    air, supply = doubts(home("wiring.a.valve = 25"))
    assert "no air probe" in air
    assert "no supply probe" in supply


def full_manifold(name_length):
    names = [f"{number:x}" * name_length for number in range(12)]
    lines = [f'expanders.x.chip = "mcp23017"\nactive_low = true\npump = "x.12"\nsupply = "{rom(99)}"']
    for number, name in enumerate(names):
        air, floor, back = (rom(3 * number + step) for step in range(3))
        lines.append(f'wiring.{name} = {{ valve = "x.{number}", air = "{air}", floor = "{floor}", return = "{back}" }}')
    return hardware("\n".join(lines), names)


def test_whatever_is_accepted_fits_in_one_message():
    sync = DocumentSync()
    with pytest.raises(InputError, match="shorten the zones' names"):
        for length in range(12, 65):
            sync.want("hardware", Document.of(full_manifold(length)))
            assert sync.refusals() == {}
    assert length > 16


def test_the_firmware_accepts_whatever_the_site_file_does():
    choose = random.Random(1).choice
    accepted = 0
    for _ in range(300):
        a, b, c = (choose([4, 13, 16, 21, 25, 32, 33, choose(range(41))]) for _ in range(3))
        part = choose(
            [f"onewire = {b}", f"i2c = {{ sda = {b}, scl = {c} }}", f'supply = {{ kind = "ntc", pin = {b} }}']
        )
        try:
            hardware(f"wiring.a.valve = {a}\n{part}\nflow = {{ pin = {choose(range(41))}, pulses_per_litre = 1 }}")
        except InputError:
            continue
        accepted += 1
    assert accepted > 20
