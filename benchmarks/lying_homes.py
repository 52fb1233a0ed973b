"""The random homes of `faulty_homes.py`, soundly built, in which one sensor after another lies for two days."""

import random
from dataclasses import replace

from faulty_homes import DAY, HOUR, Fault, Home, draw

from ondol_hil.lies import Lie

LIE_CODES = {
    "frozen": "sensor_frozen",
    "offset": "sensor_offset",
    "fahrenheit": "sensor_unit",
    "fallen_off": "sensor_misplaced",
    "crossed": "swapped_sensors",
}
LIES = (
    *(("frozen", role) for role in ("air", "air", "floor", "return", "supply", "outdoor")),
    *(("offset", role) for role in ("air", "floor", "return", "supply", "outdoor")),
    *(("fallen_off", role) for role in ("air", "floor", "return", "supply")),
    ("fahrenheit", "outdoor"),
    ("fahrenheit", "outdoor"),
    ("crossed", "air"),
    ("crossed", "air"),
)
OFFSETS = {"air": (2, 5), "floor": (3, 10), "return": (7, 12), "supply": (6, 12), "outdoor": (6, 12)}  # K
TURNS, LASTS_S = 10, 46 * HOUR


def draw_lying(seed: int) -> Home:
    """The home of this seed, with lies in place of its faults."""
    home, dice, faults = draw(seed), random.Random(f"lies {seed}"), []
    for turn, (kind, role) in enumerate(dice.sample(LIES, TURNS)):
        zone, other = dice.sample(list(home.site.zones), 2)
        zone = None if role in ("supply", "outdoor") else zone
        size = home.cupboard
        if kind == "offset":  # a supply that reads high shuts the floors, which is `supply_too_hot`
            size = dice.uniform(*OFFSETS[role]) * (-1 if role == "supply" else dice.choice([-1, 1]))
        start = round((2 + 3.15 * turn) * DAY / 60 + dice.randrange(360)) * 60
        zones = (zone, other) if kind == "crossed" else (zone,)
        faults.append(Fault(LIE_CODES[kind], zones, start, start + LASTS_S, size, Lie(kind, role, zone, size, other)))
    return replace(home, as_built=home.site, faults=faults)
