"""A site of so many rooms, its installed image, and that image running on a board in a house of crude rooms."""

import os
import struct
import subprocess
import time
from pathlib import Path

from firmware.link_support import NOON
from firmware.rig import Room
from ondol_gateway.nodes.install.image import build_image
from ondol_gateway.site import parse_site
from ondol_gateway.site.wiring import crc8
from support import micropython32, require

SMALL_HEAP = 112_000  # an ESP32 without PSRAM
PSRAM_HEAP = 2_000_000
_STATE = struct.Struct("<7i")
_ROOM = """
[zones."{name}"]
floor = "f"
area = 16
setpoint = 20.5
{floor}
schedule = [
  {{ from = "22:00", to = "06:30", setpoint = 18.5 }},
  {{ days = ["mon", "tue", "wed", "thu", "fri"], from = "08:30", to = "16:30", setpoint = 19.5 }},
]
[nodes.n1.wiring."{name}"]
valve = "{relay}"
air = "{roms[0]}"
floor = "{roms[1]}"
return = "{roms[2]}"
"""


def rom(number):
    start = bytes([0x28, number, 7, 7, 0, 0, 0])
    return (start + bytes([crc8(start)])).hex()


def site_text(rooms, port):
    """Three probes a room on a KC868-A8, with an expander for the rest. Two are bathrooms, with a warm floor."""
    text = f"""name = "home"
timezone = "Europe/Brussels"
latitude = 50.8
longitude = 4.4
source = {{ kind = "heat_pump", design_outdoor = -8, design_supply = 35, max_supply = 45, controls_supply = true }}
floors.f.preset = "screed_tile"
broker = {{ host = "127.0.0.1", port = {port} }}
wifi = {{ ssid = "Home", password = "secret words" }}
[nodes.n1]
board = "kc868_a8"
expanders.more = {{ chip = "pcf8574", address = 0x25 }}
pump = "more.6"
demand = "more.7"
supply = "{rom(1)}"
outdoor = "{rom(2)}"
"""
    for number in range(rooms):
        text += _ROOM.format(
            name=f"Bedroom number {number + 1}",
            floor="min_floor = 23.5" if number < 2 else "",
            relay=f"relay{number + 1}" if number < 8 else f"more.{number - 8}",
            roms=[rom(3 + 3 * number + role) for role in range(3)],
        )
    return text


def install(rooms, port, folder, now=NOON):
    """Write `flash` and the gateway's `data` in the folder, and give the site."""
    site = parse_site(site_text(rooms, port))
    (folder / "flash").mkdir()
    build_image(site, "n1", folder / "data", "secret words", folder / "flash", now)
    chips = Path(__file__).with_name("chips.py")
    subprocess.run([require("mpy-cross"), "-O3", "-s", "", "-o", folder / "flash/chips.mpy", chips], check=True)
    return site


class Home:
    """Boots `flash`. `worst` has ms, `used` the bytes in use when asked for, and `console` what the node printed."""

    def __init__(self, flash, rooms, heap, *, air=20.0, real_time=False):
        self.rooms = [Room(air, air + 2, 140e3) for _ in range(rooms)]
        self.world = {"outdoor": 0.5, "supply": 35, "gains": 2.5, "loss": 0.6, "blocked": False}
        self.worst = {"step": 0, "link": 0, "loop": 0}
        self.now_ms = self.steps = self.pumped_minutes = self._ticks = 0
        self.used, self.console = [], ""
        self._began = time.monotonic() if real_time else None
        self._process = subprocess.Popen(
            [*micropython32(), "-X", f"heapsize={heap}", "-c", "import chips; chips.boot()"],
            cwd=flash,
            env=os.environ | {"MICROPYPATH": "lib"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        )
        self._readings = self._read_probes()

    def advance(self, *, weigh=False):
        """Let the board run for two seconds or so."""
        output = self._process.stdout
        self._process.stdin.write(struct.pack("<h", weigh) + self._readings)
        self._process.stdin.flush()
        while (byte := output.read(1)) != b"\0":
            assert byte, f"the node stopped {self.now_ms // 1000} s in: {self.console}"
            self.console += byte.decode("latin-1")
        ticks, pins, self.steps, used, *waits = _STATE.unpack(output.read(_STATE.size))
        before, self.now_ms, self._ticks = self.now_ms, self.now_ms + (ticks - self._ticks) % (1 << 30), ticks
        self.worst = {name: max(ms, wait) for (name, ms), wait in zip(self.worst.items(), waits, strict=True)}
        if used:
            self.used.append(used)
        for _ in range(before // 60_000, self.now_ms // 60_000):
            pump = not pins >> 14 & 1
            self.pumped_minutes += pump
            for number, room in enumerate(self.rooms):
                room.step(not pins >> number & 1, pump, self.world)
            self._readings = self._read_probes()
        if self._began:
            time.sleep(max(self._began + self.now_ms / 1000 - time.monotonic(), 0))

    def close(self):
        with self._process:
            self._process.kill()

    def _read_probes(self):
        celsius = [self.world["supply"], self.world["outdoor"]]
        for room in self.rooms:
            celsius += room.air, room.top, room.screed
        return struct.pack("<39h", *[round(16 * value) for value in celsius], *[0] * (39 - len(celsius)))
