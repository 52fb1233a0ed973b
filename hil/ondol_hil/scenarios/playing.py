"""Plays a scenario beside a running bench: makes its changes, and shows each judge what it watches."""

from collections.abc import Callable
from functools import partial

from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import Site
from ondol_hil.bench import Bench
from ondol_hil.faults.staging import FaultBench
from ondol_hil.house import House
from ondol_hil.plants import Plant
from ondol_hil.readings import STEP_S, Message
from ondol_hil.scenarios.judging import ScenarioChecker, ScenarioResult, Value
from ondol_hil.scenarios.schema import Scenario, ScenarioChange
from ondol_models.errors import InputError


class ScenarioRunner:
    """Give it each report, and call ``after_step`` after each step."""

    def __init__(self, scenario: Scenario, site: Site, plant: Plant) -> None:
        self._scenario = scenario
        self._house = plant if isinstance(plant, House) else None
        if self._house is None and (scenario.faults or any(each.truth for each in scenario.expect)):
            raise InputError(f"{scenario.name}: faults and truth need the built-in house, not a plant of your own")
        self._judges = [
            ScenarioChecker(wanted, zone, scenario.duration)
            for wanted in scenario.expect
            for zone in (list(site.zones) if wanted.per_zone and not wanted.zone else [wanted.zone])
        ]
        self._reports: list[Message] = []
        self._elapsed_s = 0

    def on_report(self, report: Message) -> None:
        """Take a node's five-minute report."""
        self._reports.append(report)

    def after_step(self, bench: Bench | FaultBench) -> None:
        """Judge the minute that has just been run, and make the changes that fall in it."""
        now_s = self._elapsed_s
        judges = [judge for judge in self._judges if judge.watches(now_s)]
        found = bench.gateway.findings() if any(judge.expectation.finding for judge in judges) else []
        for judge in judges:
            for value in self._values(judge, bench, found):
                judge.observe(now_s, value)
        self._reports.clear()
        for change in self._scenario.changes:
            if change.at == now_s:
                choose: Callable[[Gateway], None] = partial(_make, change, bench.last_reading["time"] - now_s)
                if isinstance(bench, FaultBench):
                    bench.choices.append(choose)
                elif bench.gateway_running:
                    choose(bench.gateway)
                else:
                    raise InputError(f"{self._scenario.name}: a change comes after the gateway was stopped")
        self._elapsed_s += STEP_S

    def outcomes(self) -> list[ScenarioResult]:
        """The verdicts so far, in the file's order."""
        return [judge.outcome(self._elapsed_s) for judge in self._judges]

    def _values(self, judge: ScenarioChecker, bench: Bench | FaultBench, found: list[Message]) -> list[Value]:
        zone, quantity = judge.zone, judge.expectation.quantity
        match judge.expectation.source:
            case "finding":
                return [any(each["code"] == quantity and zone in (None, each["zone"]) for each in found)]
            case "truth":
                assert self._house
                return [getattr(self._house.truth()[zone] if zone else self._house, quantity)]
            case "output":
                return [bench.last_command["valves"][zone] if zone else bench.last_command.get(quantity)]
            case "reading":
                return [(bench.last_reading["zones"].get(zone, {}) if zone else bench.last_reading).get(quantity)]
        parts = [report["zones"].get(zone) if zone else report for report in self._reports]
        return [part.get(quantity) for part in parts if part]


def _make(change: ScenarioChange, start: int, gateway: Gateway) -> None:
    """As the page would. ``start`` is the Unix time at which the run began."""
    now, until_s = gateway.home.now, change.until or 0
    with gateway.household.choosing() as choices:
        if change.to == "away":
            choices.go_away(change.zone, change.setpoint or 0, None, start + until_s, now)
            return
        for zone in [change.zone] if change.zone else gateway.home.site.zones:
            if change.to == "setpoint":
                choices.set_setpoint(zone, change.setpoint or 0, now)
            elif change.to == "boost":
                choices.boost(zone, change.kelvin or 0, (until_s - change.at) // 60, now)
            else:
                choices.set_off(zone, change.to == "off", now)
            if change.to == "schedule":
                choices.end_boost(zone, now)
                choices.come_home(zone, now)
