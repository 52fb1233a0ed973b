"""How many faults of random homes are named rightly, how soon, and how many findings are false.

The status is 1 if, with the first set of sensors, a kind is under 95 % or there are 0.3 false faults per home and 90
days, in the empty homes or in the lived-in ones. Each home is run twice: with faults, and with lying sensors.
A lie counts as named by any code that doubts the right sensor, but crossed sensors only as such.
"""

import argparse
import pickle
import sys
from collections import Counter, defaultdict
from dataclasses import dataclass, field
from pathlib import Path
from statistics import median
from typing import NamedTuple

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from faulty_homes import DAY, DAYS, HOUR, NODE, Fault, Home, draw, simulate
from lying_homes import LIE_CODES, draw_lying

from gateway.faulty_home import without
from ondol_gateway.findings.rows import ROW_S, Row
from ondol_gateway.findings.verdicts import Verdict
from ondol_gateway.findings.watch import Watch

# Hours after a fault's end in which a finding still belongs to it.
CODES = {
    "window_open": 0,
    "heat_loss_rise": 24,
    "floor_loss_high": 0,
    "no_flow": 3,
    "stuck_open": 3,
    "swapped_loops": 3,
    "low_flow": 12,
    "supply_too_hot": 1,
    "sensor_glitch": 1,
    "sensor_lost": 1,
    **dict.fromkeys(LIE_CODES.values(), 3),
}
FALSE_ONLY = ("no_heat",)  # never called for
SLIGHT = "a probe fallen 1.5 K or less"  # shown, but not held to the target
WITHIN_S = {"window_open": 1800, "floor_loss_high": 14 * DAY}  # of its start, for a fault to count as named
LEAST_NAMED, MOST_FALSE = 0.95, 0.3
PROGRAMMES = {"faults": draw, "lies": draw_lying}
MISSING = {
    "all": (),
    "no meter": ("flow",),
    "return only": ("flow", "floor"),
    "floor only": ("flow", "return_"),
    "meter only": ("floor", "return_"),
}


class Raised(NamedTuple):
    """A finding."""

    code: str
    zone: str | None
    is_note: bool
    sensor: str  # the role of the one that it doubts
    time: int  # seconds into the run


def rows_of(home: Home, cache: Path | None) -> list[Row]:
    """Simulated, or from an earlier run."""
    if cache is None:
        return simulate(home)
    path = cache / f"{home.seed}{'-lying' if home.faults[0].lie else ''}.pickle"
    if not path.exists():
        cache.mkdir(parents=True, exist_ok=True)
        path.write_bytes(pickle.dumps(simulate(home)))
    return pickle.loads(path.read_bytes())


def raised_in(home: Home, rows: list[Row]) -> list[Raised]:
    """Each time that a fault is named anew. `sensor_lost` is the node's word, which the gateway only passes on."""
    watch, raised, standing, scored = Watch(home.site), [], set(), {*CODES, *FALSE_ONLY}
    for row in rows:
        watch.feed(NODE, row)
        said = {_key(verdict): bool(verdict.phrase) for verdict in watch.verdicts()}
        lost = (name for name, zone in zip(home.site.zones, row.zones, strict=True) if zone.lost)
        said |= {("sensor_lost", name, False, ""): True for name in lost}
        named = {key for key, is_trouble in said.items() if key[0] in scored and (is_trouble or key in standing)}
        raised += [Raised(*key, row.time - home.start) for key in named - standing]
        standing = named
    return raised


def _key(verdict: Verdict) -> tuple[str, str | None, bool, str]:
    code = verdict.rule.code
    sensor = (verdict.subject or "").rpartition("/")[2] if code in LIE_CODES.values() else ""
    return code, verdict.zone, verdict.rule.severity == "info", sensor


def belongs(finding: Raised, fault: Fault) -> bool:
    """Whether it has the fault's code and room, and comes in its time."""
    in_time = fault.start < finding.time <= fault.end + CODES[fault.code] * HOUR
    alike = finding.code == fault.code
    if fault.lie:
        alike = finding.sensor == fault.lie.role and (alike or "swapped_sensors" not in (finding.code, fault.code))
    return alike and finding.zone in fault.zones and in_time


def kind_of(fault: Fault, home: Home, rows: list[Row]) -> str:
    """The row of the table: its code, unless it is an air sensor or floor probe that the fall hardly changed."""
    if fault.lie and fault.lie.kind == "fallen_off" and fault.lie.role in ("air", "floor"):
        index, start = list(home.site.zones).index(fault.lie.zone), fault.start // ROW_S
        before = [row.zones[index] for row in rows[start - DAY // ROW_S : start - 1]]
        if median(zone.floor - zone.air for zone in before if None not in (zone.floor, zone.air)) <= 1.5:
            return SLIGHT
    return fault.code


def is_false(finding: Raised, home: Home) -> bool:
    """Whether it belongs to no fault, and is not the note that a room was aired."""
    aired = home.household is not None and finding.zone in home.household.aired
    if finding.code == "window_open" and finding.is_note and aired:
        return False
    return not any(belongs(finding, fault) for fault in home.faults)


@dataclass
class Score:
    """Of some homes with one set of sensors."""

    homes: int = 0
    false: int = 0
    tried: Counter[str] = field(default_factory=Counter)
    hours: defaultdict[str, list[float]] = field(default_factory=lambda: defaultdict(list))  # until each was named

    def add(self, home: Home, rows: list[Row], missing: tuple[str, ...]) -> list[str]:
        """Count a home's findings. Returns what was missed or false."""
        raised = raised_in(home, without(rows, *missing) if missing else rows)
        wrong = [f"false {finding}" for finding in raised if is_false(finding, home)]
        self.homes, self.false = self.homes + 1, self.false + len(wrong)
        for fault in home.faults:
            if fault.lie and fault.lie.role in {role.rstrip("_") for role in missing}:
                continue
            self.tried[kind := kind_of(fault, home, rows)] += 1
            after = [finding.time - fault.start for finding in raised if belongs(finding, fault)]
            if after and after[0] <= WITHIN_S.get(fault.code, DAYS * DAY):
                self.hours[kind].append(after[0] / HOUR)
            else:
                wrong.append(f"missed {fault}")
        return wrong

    def cell(self, code: str) -> str:
        """How many were named, and the median delay."""
        hours = self.hours[code]
        return f"{len(hours)}/{self.tried[code]}" + (f", {_duration(median(hours))}" if hours else "")

    @property
    def false_rate(self) -> float:
        """False faults per home and 90 days."""
        return self.false * 90 / (DAYS * self.homes)

    @property
    def is_on_target(self) -> bool:
        """Whether enough of each kind were named, and few enough were false."""
        named = all(
            len(self.hours[code]) >= LEAST_NAMED * count for code, count in self.tried.items() if code != SLIGHT
        )
        return named and self.false_rate < MOST_FALSE


def main() -> bool:
    """Print a table for the empty homes and one for the lived-in. Misses and false findings go to standard error."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--homes", type=int, default=40)
    parser.add_argument("--seed", type=int, default=0, help="of the first home")
    parser.add_argument("--sensors", nargs="+", choices=MISSING, default=list(MISSING))
    parser.add_argument("--programmes", nargs="+", choices=PROGRAMMES, default=list(PROGRAMMES))
    parser.add_argument("--cache", type=Path, help="a folder of your own for the rows, to score them again")
    options = parser.parse_args()
    programmes = [PROGRAMMES[name] for name in options.programmes]
    tables: dict[str, dict[str, Score]] = defaultdict(lambda: {sensors: Score() for sensors in options.sensors})
    for home in (each(seed) for seed in range(options.seed, options.seed + options.homes) for each in programmes):
        rows = rows_of(home, options.cache)
        for sensors, score in tables["Lived-in homes" if home.lived_in else "Empty homes"].items():
            for wrong in score.add(home, rows, MISSING[sensors]):
                print(f"home {home.seed}, {sensors}: {wrong}", file=sys.stderr)
    for title, scores in tables.items():
        print(f"\n| {title}", *scores, sep=" | ", end=" |\n")
        for code in (*CODES, SLIGHT):
            print(
                f"| {code if code == SLIGHT else f'`{code}`'}",
                *(score.cell(code) for score in scores.values()),
                sep=" | ",
                end=" |\n",
            )
        rates = (f"{score.false_rate:.2f}" for score in scores.values())
        print("| False, per home and 90 days", *rates, sep=" | ", end=" |\n")
    return all(scores[options.sensors[0]].is_on_target for scores in tables.values())


def _duration(hours: float) -> str:
    return f"{60 * hours:.0f} min" if hours < 1 else f"{hours:.0f} h"


if __name__ == "__main__":
    sys.exit(not main())
