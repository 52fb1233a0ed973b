"""Runs trials, one at a time or in several processes."""

import multiprocessing
import signal
import sys
import zlib
from collections import Counter
from collections.abc import Generator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import partial

from ondol_hil.campaign.drawing import draw
from ondol_hil.errors import BenchError
from ondol_hil.faults.invariants import Violation
from ondol_hil.faults.kinds import Fault
from ondol_hil.faults.staging import FaultBench
from ondol_hil.interpreter import Interpreter
from ondol_hil.readings import STEP_S


@dataclass(frozen=True)
class CampaignResult:
    """What one run came to. ``digest`` sums up every command to the house, so a true replay has the same."""

    seed: int
    faults: list[Fault]
    violations: list[Violation]
    struck: Counter[str]
    digest: int


def run_trial(seed: int, interpreter: Interpreter, disabled_guard: str | None = None) -> CampaignResult:
    """Run the day that a seed stands for."""
    trial, digest = draw(seed), 0
    with (
        closing(trial.house()) as house,
        FaultBench(trial.site, house, trial.faults, interpreter=interpreter, disabled_guard=disabled_guard) as bench,
    ):
        try:
            while bench.step():
                digest = zlib.crc32(repr(bench.last_command).encode(), digest)
            bench.finish()
        except BenchError as error:
            bench.violations.append(Violation("no_crash", bench.steps * STEP_S, str(error)))
    return CampaignResult(seed, trial.faults, bench.violations, +bench.struck, digest)


def run_campaign(
    seeds: Sequence[int], interpreter: Interpreter, disabled_guard: str | None, jobs: int
) -> Generator[CampaignResult, None, None]:
    """Each seed's outcome, in order. Closing the generator ends the runs under way."""
    run = partial(run_trial, interpreter=interpreter, disabled_guard=disabled_guard)
    if min(jobs, len(seeds)) == 1:
        yield from map(run, seeds)
        return
    with multiprocessing.get_context("fork").Pool(min(jobs, len(seeds)), _prepare_worker) as pool:
        yield from pool.imap(run, seeds)


def _prepare_worker() -> None:
    """Leave Ctrl-C to the parent, and unwind when it says so, so that no node or folder is left behind."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())
