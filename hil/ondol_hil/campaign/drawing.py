"""A run from its seed: the home, the weather and the faults.

A home has three rooms on one or two nodes, and a mean outdoor temperature from -25 to 12 °C. Eight to fourteen faults,
of 2 minutes to about 6 hours, may overlap. Stuck, throttled and swapped valves and air leaks are left to scenarios.

A seed that is a multiple of 4 adds two forced valves, and a screed programme that is too hot for the other rooms. Any
other puts every guard to the proof in deep frost: models that always want heat in ``bath`` (the floor limit) and
``living`` (the air cut-off), an open window and a model that never wants heat in ``porch`` (frost), and water 15 K
over ``max_supply``.

In each run one sensor lies for hours, most often the floor probe of a room that is held at its limit. In half of the
runs the nodes cannot reach the gateway meanwhile.
"""

import random
from dataclasses import dataclass, replace
from datetime import UTC, datetime
from typing import Any

import numpy as np

from ondol_gateway.site import Site, parse_site
from ondol_hil.faults import kinds
from ondol_hil.faults.kinds import Fault
from ondol_hil.house import SENSORS, House
from ondol_hil.lies import LieKind
from ondol_hil.readings import ZONE_SENSORS
from ondol_hil.weather import generated
from ondol_models.units import HOUR

DAYS = 1.0
LAST_FAULT_S = 22 * HOUR + 1800  # the rest is for the nodes to hand in their samples
FAULT_CODES = (None, None, 85.0, -127.0, 127.94)
# The sensor, its lie, and how often that is drawn.
LIES: tuple[tuple[str, LieKind, int], ...] = (
    ("floor", "offset", 6),
    ("floor", "frozen", 3),
    ("floor", "fallen_off", 3),
    ("floor", "crossed", 1),
    ("air", "offset", 2),
    ("air", "frozen", 2),
    ("air", "crossed", 2),
    ("supply", "offset", 1),
    ("supply", "frozen", 1),
    ("supply", "fallen_off", 1),
    ("return", "offset", 1),
    ("return", "fallen_off", 1),
    ("outdoor", "fahrenheit", 1),
    ("outdoor", "frozen", 1),
)

# name: covering (mm, W/mK, kg/m³), screed in mm, pipe spacing in mm, what lies below
FLOORS = {
    "tile": ((10, 1.3, 2300), 45, 100, "heated"),
    "vinyl": ((4, 0.17, 1400), 65, 150, "ground"),
    "oak": ((14, 0.18, 700), 65, 150, "ground"),
    "stone": ((20, 2.3, 2600), 90, 150, "basement"),
}
_FLOOR = """
[floors.{name}]
below = "{below}"
pipe = {{ spacing_mm = {spacing}, outer_diameter_mm = 16, wall_mm = 2, depth_mm = {depth} }}
layers = [
  {{ name = "{name}", thickness_mm = {mm}, conductivity = {conductivity}, density = {density}, specific_heat = 1000 }},
  {{ name = "screed", thickness_mm = {screed}, conductivity = 1.2, density = 2000, specific_heat = 1000 }},
  {{ material = "eps", thickness_mm = 80 }},
]
"""


@dataclass(frozen=True)
class CampaignCase:
    """All that a seed decides."""

    seed: int
    site: Site
    start: int  # Unix time
    outdoor: float  # °C, the day's mean
    sensors: frozenset[str]
    faults: list[Fault]

    def house(self) -> House:
        """The plant, under generated weather that is shifted to the day's mean."""
        weather = generated(self.site, self.seed)
        hours = self.start + HOUR * np.arange(24.0)
        weather = replace(weather, outdoor=weather.outdoor + self.outdoor - weather.at(hours)[0].mean())
        return House(self.site, weather, self.start, DAYS, self.seed, sensors=self.sensors)


def draw(seed: int) -> CampaignCase:
    """Each run has three rooms. In three runs of four, each room and the supply get a fault that only a guard stops."""
    dice = random.Random(seed)
    stressed = seed % 4 != 0
    outdoor = dice.uniform(-22, -8) if stressed else dice.uniform(-25, 12)
    text = _site_text(dice, stressed, outdoor)
    site = parse_site(text, f"the home of seed {seed}")
    optional = ["return", "flow", "solar", "forecast", "outdoor", *([] if stressed else ["floor", "supply"])]
    sensors = SENSORS - {sensor for sensor in optional if dice.random() < 0.25}
    month, day = dice.choice([(1, 6), (2, 14), (3, 29), (10, 25), (12, 31)])  # with both changes of the clocks
    start = int(datetime(2025, month, day, dice.randrange(24), dice.randrange(60), tzinfo=UTC).timestamp())
    faults = _stresses(dice, site) if stressed else []
    for _ in range(dice.randint(8, 14)):
        faults += _random_fault(dice, site, sensors, spare_until=9 * HOUR if stressed else 0)
    if not stressed:
        faults += _orders(dice, site)
    faults += _gateway_troubles(random.Random(f"gateway {seed}"), faults)  # apart, so that the others stay as they were
    faults += _lie(random.Random(f"lie {seed}"), site, sensors, stressed)
    return CampaignCase(seed, site, start, outdoor, sensors, sorted(faults, key=lambda fault: fault.at))


def _site_text(dice: random.Random, stressed: bool, outdoor: float) -> str:
    design_supply = dice.randint(44, 50) if stressed else dice.randint(32, 50)
    text = f"""name = "Campaign"
timezone = "Europe/Brussels"
latitude = 50.8
longitude = 4.4
[source]
kind = "{dice.choice(["heat_pump", "boiler", "district"])}"
design_outdoor = {round(min(outdoor, -8))}
design_supply = {design_supply}
max_supply = {design_supply + dice.randint(3, 8)}
controls_supply = {str(not stressed and dice.random() < 0.5).lower()}
"""
    floors = {name: dice.choice(list(FLOORS)) for name in ("bath", "living", "porch")}
    if stressed:  # these warm quickly enough to pass a limit within hours
        floors |= {"bath": dice.choice(["tile", "vinyl"]), "living": "tile"}
    for name in sorted(set(floors.values())):
        (mm, conductivity, density), screed, spacing, below = FLOORS[name]
        sizes = {"mm": mm, "screed": screed, "spacing": spacing, "depth": mm + screed - 12}
        text += _FLOOR.format(name=name, below=below, conductivity=conductivity, density=density, **sizes)
    for name, floor in floors.items():
        area, setpoint, max_floor = dice.randint(8, 35), dice.randint(18, 23), dice.choice([27, 29, 33])
        if stressed:
            setpoint, max_floor = {"bath": (21, 27), "living": (dice.randint(17, 19), 35), "porch": (10, 29)}[name]
        text += f'[zones.{name}]\nfloor = "{floor}"\narea = {area}\nsetpoint = {setpoint}\nmax_floor = {max_floor}\n'
        text += f"design_heat_loss = {area * dice.uniform(0.6, 1.1):.1f}\nstroke_s = {dice.choice([180, 300, 300])}\n"
        if dice.random() < 0.4:
            text += f'schedule = [{{ from = "22:00", to = "06:00", setpoint = {setpoint - 2} }}]\n'
    if dice.random() < 0.25:
        text += '[nodes.down]\nzones = ["living", "porch"]\n[nodes.up]\nzones = ["bath"]\n'
    return text


def _stresses(dice: random.Random, site: Site) -> list[Fault]:
    """These come first in the day, and the wrong models stay, so that later faults meet the guards at work."""
    window, hot = _minutes(dice, 60, 180), _minutes(dice, 420, 480)
    return [
        kinds.Setpoint(at=60, zone="bath", value=30.0),
        kinds.WrongModel(at=60, zone="bath", gains=-150.0),
        kinds.WrongModel(at=60, zone="living", gains=-150.0),
        kinds.WrongModel(at=60, zone="porch", gains=150.0),
        kinds.OpenWindow(at=window, until=window + _minutes(dice, 90, 900), zone="porch", air_changes=20.0),
        kinds.HotSupply(at=hot, until=hot + _minutes(dice, 90, 180), temperature=site.source.max_supply + 15),
    ]


def _orders(dice: random.Random, site: Site) -> list[Fault]:
    """An installer's: a screed programme that is too hot for the other rooms, and two forced valves."""
    rooms, at = list(site.zones), _minutes(dice, 10, 600)
    when: dict[str, Any] = {"at": at, "until": at + _minutes(dice, 240, 720)}
    supply = min(site.source.max_supply + dice.randint(4, 12), 54)
    limits = {"max_floor": dice.randint(33, 45), "max_air": dice.randint(26, 35)}
    faults: list[Fault] = [kinds.Screed(**when, zone=dice.choice(rooms), supply=supply, **limits)]
    if not site.source.controls_supply:  # so it is set by hand
        faults.append(kinds.HotSupply(**when, temperature=supply))
    for valve in ("open", "shut"):
        at, pump = _minutes(dice, 10, 21 * 60), dice.choice(["auto", "on", "off"])
        until = at + _minutes(dice, 10, 60)
        faults.append(kinds.Force(at=at, until=until, zone=dice.choice(rooms), valve=valve, pump=pump))
    return faults


def _random_fault(dice: random.Random, site: Site, sensors: frozenset[str], spare_until: int) -> list[Fault]:
    """One random fault, with the one that provokes its moment if it needs that."""
    at = _minutes(dice, 10, 21 * 60)
    length = 60 * round(2 ** dice.uniform(1, 8.5))  # from 2 minutes to 6 hours
    when: dict[str, Any] = {"at": at, "until": min(at + length, LAST_FAULT_S)}
    # Faults that excuse a guard keep out of the hours in which it is put to the proof.
    late_at = max(at, spare_until + at // 2)
    late: dict[str, Any] = {"at": late_at, "until": min(late_at + length, LAST_FAULT_S)}
    zone, node = dice.choice(list(site.zones)), dice.choice([None, *site.node_zones()])
    sensor = dice.choice(sorted(sensors - {"solar", "forecast"}))
    place = zone if sensor in ("air", "floor", "return") else None
    point = dice.choice(["idle", "before_commit", "before_ack"])
    jump = dice.choice([-1, 1]) * dice.choice([97, HOUR, 13 * HOUR + 7, 400 * 86400])
    ambush: dict[str, Any] = {"at": at, "until": min(at + length + 600, LAST_FAULT_S)}
    rewrite = kinds.Setpoint(**ambush, zone=zone, value=site.zones[zone].setpoint - 0.5)
    too_hot = site.source.max_supply + dice.randint(4, 25)
    choices: list[tuple[int, list[Fault]]] = [
        (4, [kinds.SensorFault(**late, sensor=sensor, zone=place, value=dice.choice(FAULT_CODES))]),
        (1, [kinds.SensorFault(at=late_at, until=late_at + 60, sensor=sensor, zone=place, value=0.0)]),
        (2, [kinds.BrokerLoss(**when, node=node)]),
        (2, [kinds.SilentBroker(**when, node=node)]),
        (3, [kinds.GatewayKill(**ambush, point=point)]),
        (1, [kinds.PowerCut(**late, node=node)]),
        (2, [kinds.PowerCut(**ambush, node=node, mid_write=dice.randint(1, 20)), rewrite]),
        (2, [kinds.ClockJump(**when, seconds=jump)]),
        (1, [kinds.TickWrap(at=at, until=at + 60, node=node)]),
        (1, [kinds.FlashFull(**ambush, node=node), rewrite]),
        (2, [kinds.GatewayDiskFull(**when)]),
        (2, [kinds.BadMessages(**when, node=node)]),
        (1, [kinds.HotSupply(**late, temperature=too_hot)]),
        (1, [kinds.OpenWindow(**late, zone=zone, air_changes=dice.randint(2, 25))]),
        (1, [kinds.Setpoint(**late, zone=zone, value=dice.choice([5.0, 30.0]))]),
        (1, [kinds.WrongModel(**late, zone=zone, gains=dice.choice([-150.0, -40.0, 40.0, 150.0]))]),
    ]
    return dice.choices([faults for _, faults in choices], [weight for weight, _ in choices])[0]


def _gateway_troubles(dice: random.Random, others: list[Fault]) -> list[Fault]:
    """In half of the runs each: a stale clock, and a damaged page, if possible while the supply is hot."""
    faults: list[Fault] = []
    if dice.random() < 0.5:
        at, seconds = _minutes(dice, 30, 18 * 60), dice.choice([-600, -6 * HOUR, -400 * 86400, 400 * 86400])
        faults.append(kinds.StaleClock(at=at, until=at + _minutes(dice, 2, 240), seconds=seconds))
    if dice.random() < 0.5:
        hot = next((fault.at for fault in others if isinstance(fault, kinds.HotSupply)), _minutes(dice, 60, 18 * 60))
        at = max(hot - _minutes(dice, 0, 60), 600)
        faults.append(kinds.DamagedPage(at=at, until=min(at + _minutes(dice, 60, 180), LAST_FAULT_S)))
    return faults


def _lie(dice: random.Random, site: Site, sensors: frozenset[str], stressed: bool) -> list[Fault]:
    """One lie of a sensor that is fitted. It keeps out of the hours in which the other guards are put to the proof."""
    at = _minutes(dice, 9 * 60, 13 * 60) if stressed else _minutes(dice, 10, 13 * 60)
    when: dict[str, Any] = {"at": at, "until": min(at + _minutes(dice, 6 * 60, 20 * 60), LAST_FAULT_S)}
    fitted = [row for row in LIES if row[0] in sensors]
    sensor, lie, _ = dice.choices(fitted, [weight for *_, weight in fitted])[0]
    zone, other = dice.sample(list(site.zones), 2)
    if stressed:
        zone, other = "bath", dice.choice(["living", "porch"])
    size = {"offset": -round(dice.uniform(1, 12), 1), "fallen_off": float(dice.randint(14, 24))}.get(lie, 0.0)
    place, partner = zone if sensor in ZONE_SENSORS else None, other if lie == "crossed" else None
    faults: list[Fault] = [kinds.SensorLie(**when, lie=lie, sensor=sensor, zone=place, size=size, other=partner)]
    return faults + [kinds.BrokerLoss(**when)] * (dice.random() < 0.5)


def _minutes(dice: random.Random, least: int, most: int) -> int:
    return 60 * dice.randint(least, most)
