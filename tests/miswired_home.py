"""Runs the loop check straight against the built-in plant, with crossed wires."""

import re
from dataclasses import dataclass
from importlib.resources import files

import numpy as np

from ondol_gateway.site import parse_site
from ondol_hil.house import House
from ondol_hil.weather import generated
from ondol_models.loop_check.evidence import log_likelihoods
from ondol_models.loop_check.pattern import SLOT, next_outputs, suspects
from ondol_models.loop_check.trace import ROLES, Trace, weather_gains
from ondol_models.loop_check.verdicts import LoopOutcome, judge

JANUARY = 1736121600
ROOMS = 8


@dataclass
class Run:
    outcome: LoopOutcome
    truth: dict  # for each part, the partner of each zone's
    faults: dict  # room: "dead" or "stuck_open"
    hours: float
    warmest: float

    def errors(self):
        """The verdicts that are wrong, and those that could have been given and were not."""
        wrong, open_ = [], []
        for part, verdicts in self.outcome.verdicts.items():
            for zone, verdict in enumerate(verdicts):
                partner = self.truth[part][zone]
                fault = self.faults.get(zone if part == "room" else partner)
                word = fault or ("confirmed" if partner == zone else "swapped")
                if verdict.word == "inconclusive":
                    if not (fault and part in ROLES):
                        open_.append((part, zone))
                elif verdict.word != "absent" and (verdict.word != word or verdict.partner not in (partner, None)):
                    wrong.append((part, zone, verdict))
        return wrong, open_


def home(random):
    """The demo's five floors under eight rooms of random size."""
    text = files("ondol_hil").joinpath("demo.toml").read_text(encoding="utf-8").split("[zones.")[0]
    text = text.replace("max_supply = 50", "max_supply = 50\ncontrols_supply = true")
    floors = re.findall(r"\[floors\.(\w+)\]", text)
    for room in range(ROOMS):
        text += f'[zones.r{room}]\nfloor = "{random.choice(floors)}"\narea = {random.integers(6, 36)}\n'
        text += f"setpoint = {random.integers(19, 23)}\n"
    return parse_site(text, "home")


def check(seed, *, roles=ROLES, faults=(), day=None, vetoed=False, supply=40, pyranometer=False):
    """Shuffle the outputs and both kinds of probe, and start at any hour from November to March.

    With `supply` None, the source follows its own curve.
    """
    random = np.random.default_rng(seed)
    site = home(random)
    names = list(site.zones)
    start = JANUARY + 86400 * int(random.integers(-60, 75) if day is None else day) + 3600 * int(random.integers(24))
    house = House(site, generated(site, seed), start, None, seed)
    truth = {part: np.arange(ROOMS) for part in ("actuator", "floor", "return", "air")}
    for part in ("actuator", "floor", "return"):
        crossed = random.choice(ROOMS, random.integers(2, ROOMS + 1), replace=False)
        truth[part][crossed] = random.permutation(crossed)
    truth["room"] = np.argsort(truth["actuator"])
    faulty = dict(zip(map(int, random.permutation(ROOMS)), faults, strict=False))
    for room, fault in faulty.items():
        if fault == "throttled":
            house.throttle(names[room], 0.25)
        else:
            house.stick_valve(names[room], float(fault == "stuck_open"))

    flowing, lift, times, readings = [], [], [], {role: [] for role in ROLES}
    on, energised, warmest = np.zeros(ROOMS, dtype=bool), np.zeros(ROOMS), 0.0
    for _ in range(24):
        for _ in range(SLOT):
            shares, minutes = [], []
            for _ in range(5):
                minutes.append(house.read())
                energised = (energised + 1) * on
                shares.append(energised >= 4)
                valves = {names[room]: float(on[output]) for output, room in enumerate(truth["actuator"])}
                house.command({"valves": valves, "pump": float(shares[-1].any()), "supply_set": supply})
            flowing.append(np.mean(shares, axis=0))
            lift.append(np.full(ROOMS, house.supply - 21))
            times.append((house.time - 150, minutes[2]["outdoor"], minutes[2]["solar"] if pyranometer else np.nan))
            for role in ROLES:
                values = [[each["zones"][names[room]][role] for room in truth[role]] for each in minutes]
                readings[role].append(np.mean(values, axis=0) if role in roles else np.full(ROOMS, np.nan))
        sun = weather_gains(*np.array(times).T, (site.latitude, site.longitude))
        trace = Trace(np.array(flowing), np.array(lift), *sun, {role: np.array(readings[role]) for role in ROLES})
        evidence = log_likelihoods(trace)
        outcome = judge(evidence)
        warmest = max(warmest, *(room.air for room in house.truth().values()))
        if outcome.settled:
            break
        on = next_outputs(trace, outcome.doubt, suspects(evidence, {"air": readings["air"][-1] >= 25}))
        if vetoed:
            on &= random.random(ROOMS) > 0.25
    faulty = {room: fault for room, fault in faulty.items() if fault != "throttled"}
    return Run(outcome, truth, faulty, len(flowing) / 12, warmest)
