"""``ondol hil run``: a bench run from start to end, and the files that it leaves."""

import json
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import TextIO

from ondol_gateway.site import Site
from ondol_hil.bench import Bench
from ondol_hil.faults.disturbed import HOUSE_KINDS, Disturbed
from ondol_hil.faults.staging import FaultBench
from ondol_hil.house import House
from ondol_hil.interpreter import Interpreter
from ondol_hil.plants import Plant, TimeLimitedPlant
from ondol_hil.readings import STEP_S, Message
from ondol_hil.run_log import RunLog
from ondol_hil.scenarios import Scenario
from ondol_hil.scenarios.judging import ScenarioResult
from ondol_hil.scenarios.junit import junit_xml
from ondol_hil.scenarios.playing import ScenarioRunner
from ondol_models.errors import InputError

STEPS_PER_DAY = 86400 // STEP_S


@dataclass
class ZoneSummary:
    """One room over a run, as its node saw it."""

    heat_kwh: float = 0.0
    air_sum: float = 0.0
    setpoint_sum: float = 0.0
    samples: int = 0  # those with an air temperature


@dataclass
class Summary:
    """What a finished run came to."""

    zones: dict[str, ZoneSummary]
    days: float = 0.0
    findings: list[Message] = field(default_factory=list)
    lost_messages: int = 0
    outcomes: list[ScenarioResult] = field(default_factory=list)


def run(
    site: Site,
    plant: Plant,
    out: Path,
    *,
    stop_gateway_after: float | None = None,
    broker: tuple[str, int] | None = None,
    interpreter: Interpreter | None = None,
    ports: Mapping[str, str] | None = None,
    scenario: Scenario | None = None,
    junit: Path | None = None,
    progress: Callable[[float], None] = lambda days: None,
) -> Summary:
    """Run until the plant or the scenario ends. ``stop_gateway_after`` is in days; ``progress`` hears the days done.

    However the run ends, ``log.csv`` and ``findings.json`` in ``out`` hold what there was. Nothing else in that
    folder is touched: the gateway's database is a temporary one. The same goes for the ``junit`` file.
    """
    summary = Summary({name: ZoneSummary() for name in site.zones})
    player = scenario and ScenarioRunner(scenario, site, plant)

    def record(reading: Message, report: Message) -> None:
        log.add(reading, report)
        _add_report(summary, site, report)
        if player:
            player.on_report(report)

    faults = scenario.faults if scenario else ()
    staged = next((fault for fault in faults if not isinstance(fault, HOUSE_KINDS)), None)
    if staged and (ports or broker or stop_gateway_after is not None):
        raise InputError(f"a {staged.kind} fault cannot go with a serial board, --broker or --stop-gateway-after")
    bench: Bench | FaultBench
    if staged and isinstance(plant, House):
        bench = FaultBench(site, plant, faults, interpreter=interpreter, on_report=record)
    else:
        if faults and isinstance(plant, House):
            plant = Disturbed(plant, faults)
        if scenario:
            plant = TimeLimitedPlant(plant, scenario.duration / 86400)
        bench = Bench(site, plant, broker=broker, interpreter=interpreter, ports=ports, on_report=record)
    last_step = scenario.duration // STEP_S if scenario and staged else None

    with ExitStack() as stack:
        if junit:
            stack.enter_context(_reported(junit, scenario.name if scenario else site.name, summary))
        if player:
            stack.callback(lambda: summary.outcomes.extend(player.outcomes()))
        log = RunLog(site, stack.enter_context(_create(out / "log.csv")))
        stack.callback(log.flush)
        findings_file = stack.enter_context(_create(out / "findings.json"))
        stack.callback(lambda: print(json.dumps(summary.findings, indent=2), file=findings_file))
        stack.enter_context(bench)
        stack.callback(
            lambda: summary.findings.extend(bench.gateway.findings(include_cleared=True) if bench.steps else ())
        )
        while bench.steps != last_step and bench.step():
            if player:
                player.after_step(bench)
            if isinstance(bench, Bench):
                summary.lost_messages = bench.lost_messages
                if stop_gateway_after is not None and bench.steps > stop_gateway_after * STEPS_PER_DAY:
                    bench.stop_gateway()
            if bench.steps % 60 == 0:
                progress(bench.steps / STEPS_PER_DAY)
    summary.days = bench.steps / STEPS_PER_DAY
    return summary


@contextmanager
def _reported(path: Path, name: str, summary: Summary) -> Iterator[None]:
    """Write the JUnit file however the run ends."""
    began, cause = time.monotonic(), None
    with _create(path) as file:
        try:
            yield
        except BaseException as error:
            cause = str(error) or "the run was interrupted"
            raise
        finally:
            file.write(junit_xml(name, summary.outcomes, time.monotonic() - began, cause))


def _create(path: Path) -> TextIO:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        return path.open("w", encoding="utf-8", newline="")
    except FileExistsError:
        raise InputError(f"cannot write {path}: {path.parent} is a file, not a folder") from None
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None


def _add_report(summary: Summary, site: Site, report: Message) -> None:
    for name, zone in report["zones"].items():
        total = summary.zones[name]
        total.heat_kwh += (zone["heat"] or 0) * site.zones[name].area * report["span"] / 3.6e6
        if zone["air"] is not None and zone["setpoint"] is not None:
            total.air_sum += zone["air"]
            total.setpoint_sum += zone["setpoint"]
            total.samples += 1
