"""Random homes with one fault after another, under the firmware's controller. `findings.py` scores their rows.

The controller runs in this process on CPython, with no MQTT and no gateway, so it keeps the models from the site file.
It is told which sensors to distrust, as a gateway would.
"""

import random
from dataclasses import dataclass
from datetime import UTC, datetime
from unittest.mock import patch

from ondol_gateway.findings.rows import ROW_S, Row, ZoneRow
from ondol_gateway.findings.watch import Watch
from ondol_gateway.nodes.distrust import SensorId, roles_of
from ondol_gateway.nodes.settings import node_settings, zone_settings
from ondol_gateway.site import Site, parse_site
from ondol_gateway.site.design import design_model
from ondol_hil.house import House, Occupants
from ondol_hil.lies import Lie
from ondol_hil.weather import generated
from ondol_models.first_model import in_season
from ondol_models.node_model import node_model
from ondol_node.board import Board
from ondol_node.control.controller import Controller
from ondol_node.control.reports import take_report
from ondol_node.documents.revisions import apply_document

HOUR, DAY = 3600, 86400
DAYS = 34
NODE = "node1"
ERRORS = 1.2  # of the built-in house, which puts conductivities and flows up to 20 % off the site file

# Covering and the layer round the pipe, as (mm, W/mK, kg/m³), then the pipe's spacing in mm.
FLOORS = (
    ((10, 1.3, 2300), (45, 1.2, 2000), 100),
    ((4, 0.17, 1400), (65, 1.2, 2000), 150),
    ((14, 0.18, 700), (65, 1.2, 2000), 150),
    ((8, 0.09, 250), (55, 1.2, 2000), 100),
    ((20, 2.3, 2600), (120, 1.8, 2300), 200),
    ((8, 0.17, 900), (30, 0.9, 1500), 125),
)
CLIMATES = ((41.9, -17), (45.5, -5), (48.2, -12), (50.8, -8), (53.3, -3), (59.3, -18))  # latitude, design °C
_FLOOR = """[floors.{name}]
below = "{below}"
pipe = {{ spacing_mm = {spacing}, outer_diameter_mm = 16, wall_mm = 2, depth_mm = {depth} }}
layers = [
  {{ name = "top", thickness_mm = {top[0]}, conductivity = {top[1]}, density = {top[2]}, specific_heat = 1000 }},
  {{ name = "bed", thickness_mm = {bed[0]}, conductivity = {bed[1]}, density = {bed[2]}, specific_heat = 1000 }},
  {{ material = "eps", thickness_mm = {insulation} }},
  {{ name = "slab", thickness_mm = 120, conductivity = 1.8, density = 2300, specific_heat = 1000 }},
]
"""


@dataclass(frozen=True)
class Fault:
    """Named by the finding that it calls for. Times are seconds into the run."""

    code: str
    zones: tuple[str | None, ...]
    start: int
    end: int
    size: float = 0.0  # air changes an hour, or the share of the flow or of the insulation
    lie: Lie | None = None


@dataclass(frozen=True)
class Home:
    """All that a seed decides."""

    seed: int
    site: Site
    as_built: Site
    start: int  # Unix time
    cupboard: float  # °C round the manifold
    faults: list[Fault]
    household: Occupants | None = None

    @property
    def lived_in(self) -> bool:
        """Whether it has a household."""
        return self.household is not None


def draw(seed: int) -> Home:
    """Two to four rooms. In every other home one floor lacks insulation, and every other pair is lived in."""
    dice = random.Random(seed)
    latitude, design_outdoor = dice.choice(CLIMATES)
    supply, below = dice.randint(35, 45), dice.choice(["ground", "ground", "basement", "crawl_space"])
    text = built = (
        f'name = "Home"\ntimezone = "UTC"\nlatitude = {latitude}\nlongitude = 0\n[source]\nkind = "heat_pump"\n'
        f"design_outdoor = {design_outdoor}\ndesign_supply = {supply}\nmax_supply = {supply + 8}\n"
    )
    rooms = [f"room{number}" for number in range(dice.choice([2, 3, 3, 4]))]
    bare = dice.choice(rooms) if seed % 2 else None
    laid = dice.choice([1 / 4, 1 / 4, 1 / 6, 1 / 8, 1 / 16])  # of the drawn thickness
    for name in rooms:
        top, bed, spacing = dice.choice(FLOORS)
        area, setpoint, insulation = dice.randint(8, 40), dice.randint(19, 22), dice.choice([60, 80, 120])
        design_heat = dice.uniform(1.2, 2.0) * (supply - setpoint)  # W/m²
        zone = (
            f'[zones.{name}]\nfloor = "{name}"\narea = {area}\nsetpoint = {setpoint}\n'
            f"design_flow = {area * dice.uniform(0.09, 0.15):.1f}\nstroke_s = {dice.choice([180, 300])}\n"
            f"design_heat_loss = {area * design_heat / (setpoint - design_outdoor):.1f}\n"
        )
        if dice.random() < 0.4:
            zone += f'schedule = [{{ from = "22:00", to = "06:00", setpoint = {setpoint - dice.choice([2, 3])} }}]\n'
        floor = {"top": top, "bed": bed, "spacing": spacing, "depth": top[0] + min(bed[0] - 12, 60), "below": below}
        text += zone + _FLOOR.format(name=name, insulation=insulation, **floor)
        built += zone + _FLOOR.format(name=name, insulation=insulation * laid if name == bare else insulation, **floor)
    start = int(datetime(2025, 10, 25, tzinfo=UTC).timestamp()) + DAY * dice.randrange(120)
    sites = parse_site(text, "site.toml"), parse_site(built, "built.toml")
    household = Occupants.draw(sites[0], seed) if seed // 2 % 2 else None
    return Home(seed, *sites, start, dice.choice([14, 20, 20, 25]), _faults(dice, rooms, bare, laid), household)


def _faults(dice: random.Random, rooms: list[str], bare: str | None, laid: float) -> list[Fault]:
    def fault(code: str, zones: list[str] | list[None], day: float, hours: float, size: float = 0) -> Fault:
        start = round(day * DAY) + 60 * dice.randrange(0, 1440 if hours < 48 else 720)
        return Fault(code, tuple(zones), start, start + 60 * round(60 * hours), size)

    sound = [room for room in rooms if room != bare]
    faults = [Fault("floor_loss_high", (bare,), 0, DAYS * DAY, laid)] if bare else []
    faults += [
        fault("supply_too_hot", [None], 0.5, 12),
        fault("sensor_glitch", dice.sample(rooms, 1), 2, 24),
        fault("window_open", dice.sample(rooms, 1), 5, dice.uniform(0.5, 3), dice.uniform(4, 10)),
        fault("sensor_lost", dice.sample(rooms, 1), 7, dice.uniform(2, 24)),
        fault("window_open", dice.sample(rooms, 1), 9, dice.uniform(0.5, 3), dice.uniform(4, 10)),
        fault("heat_loss_rise", dice.sample(sound, 1), 12, 120, dice.uniform(0.5, 0.9)),
    ]
    for turn, code in enumerate(dice.sample(["no_flow", "stuck_open", "swapped_loops", "low_flow"], 4)):
        zones = dice.sample(rooms, 2 if code == "swapped_loops" else 1)
        faults.append(fault(code, zones, 18.5 + 4 * turn, 66, dice.uniform(0.15, 0.3)))
    return faults


def _inject(home: Home, house: House, fault: Fault, on: bool) -> None:
    zone = fault.zones[0]
    match fault.code:
        case "window_open" | "heat_loss_rise":
            house.air_change(zone, fault.size * on)
        case "no_flow" | "stuck_open":
            house.stick_valve(zone, float(fault.code == "stuck_open") if on else None)
        case "swapped_loops":
            house.swap_loops(*fault.zones)
        case "low_flow":
            house.throttle(zone, fault.size if on else 1)
        case "supply_too_hot":
            house.force_supply(home.site.source.max_supply + 10 if on else None)
        case "sensor_lost":
            (house.override_sensor if on else house.restore_sensor)("air", zone)


class _Wires(Board):
    def __init__(self) -> None:
        self.readings: dict[str, float | None] = {}
        self.outputs: dict[str, bool] = {}

    def has(self, sensor: str) -> bool:
        return sensor in self.readings

    def read(self, sensor: str) -> float | None:
        return self.readings[sensor]

    def write(self, output: str, on: bool) -> None:
        self.outputs[output] = on

    def set_supply(self, celsius: float | None) -> None:
        pass


def simulate(home: Home) -> list[Row]:
    """The rows that a gateway would have stored."""
    with patch("ondol_hil.house.zone.CUPBOARD", home.cupboard):
        weather = generated(home.site, home.seed)
        house = House(home.as_built, weather, home.start, DAYS, home.seed, errors=ERRORS, household=home.household)
        return _run(home, house)


def _run(home: Home, house: House) -> list[Row]:
    site, wires, dice, rows = home.site, _Wires(), random.Random(home.seed), []
    controller = Controller(wires)
    watch, distrusted = Watch(site), set()
    _send_settings(controller, home, distrusted)
    for name in site.zones:
        model = in_season(design_model(site, name), home.start + DAYS * DAY // 2)
        apply_document(controller, f"model/{name}", node_model(model.network()))
    while reading := house.read():
        time = reading["time"]
        elapsed = time - home.start
        for fault in home.faults:
            if fault.lie and fault.start <= elapsed < fault.end:
                fault.lie.apply(reading)
        wires.readings = {role: reading[role] for role in ("outdoor", "supply", "flow")}
        for name, values in reading["zones"].items():
            for role, value in values.items():
                wires.readings[f"{role}/{name}"] = value
        for fault in home.faults:
            if elapsed in (fault.start, fault.end):
                _inject(home, house, fault, elapsed == fault.start)
            elif fault.code == "sensor_glitch" and fault.start < elapsed < fault.end and dice.random() < 0.01:
                wires.readings[f"air/{fault.zones[0]}"] = dice.choice([85.0, -127.0, 0.0, 12.0])
        if "forecast" in reading:
            forecast = reading["forecast"]
            apply_document(controller, "weather", forecast)
        controller.step(elapsed, time)
        while controller.estimate() or controller.plan(time):
            pass
        if elapsed and elapsed % ROW_S == 0:
            rows.append(_row(time, take_report(controller), reading["solar"])._replace(forecast=forecast["outdoor"][0]))
            watch.feed(NODE, rows[-1])
            if watch.distrusted(NODE) != distrusted:
                distrusted = watch.distrusted(NODE)
                _send_settings(controller, home, distrusted)
        valves = {name: wires.outputs[f"valve/{name}"] for name in site.zones}
        house.command({"valves": valves, "pump": wires.outputs["pump"]})
    return rows


def _send_settings(controller: Controller, home: Home, distrusted: set[SensorId]) -> None:
    apply_document(controller, "node", node_settings(home.site, NODE, home.start, roles_of(distrusted, None)))
    for name in home.site.zones:
        apply_document(controller, f"zone/{name}", zone_settings(home.site, name, distrust=roles_of(distrusted, name)))


def _row(time: int, report: dict, solar: float) -> Row:
    zones = [
        ZoneRow(*(zone[key] for key in ("air", "floor", "return", "setpoint", "valve", "rejected")), bool(zone["lost"]))
        for zone in report["zones"].values()
    ]
    shared = (report[key] for key in ("span", "supply", "flow", "pump", "outdoor"))
    return Row(time, *shared, solar, "supply_too_hot" in report["alarms"], zones)
