"""``ondol hil campaign``."""

import os
import time
from collections import Counter
from contextlib import closing
from typing import TYPE_CHECKING, Annotated

import typer

from ondol import hil_support as support
from ondol_models.errors import InputError

if TYPE_CHECKING:
    from ondol_hil.campaign.running import CampaignResult

DEFAULT_RUNS = 20


def campaign(
    seed: Annotated[int, typer.Option(min=0, max=2**62, help="Of the first run. Each further run adds 1.")] = 1,
    runs: Annotated[int, typer.Option(min=1, max=100_000, help="Simulated days, each in another home.")] = DEFAULT_RUNS,
    disable_guard: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="Take a guard, such as floor_limit, out of the simulated firmware."),
    ] = None,
    jobs: Annotated[
        int | None, typer.Option(min=1, max=256, help="Runs at once. Default: one for each processor, up to 8.")
    ] = None,
    keep_going: Annotated[bool, typer.Option("--keep-going", help="Do not stop at the first run that fails.")] = False,
) -> None:
    """Try to break the firmware and the gateway with random faults. Status 1 if an invariant broke."""
    from ondol_hil.onboard.guards import GUARDS

    if disable_guard is not None and disable_guard not in GUARDS:
        raise InputError(f"--disable-guard: there is no {disable_guard[:40]!r}; choose from {', '.join(GUARDS)}")
    if not hasattr(os, "fork"):
        raise InputError("a campaign needs Linux, macOS or WSL")
    with support.stoppable("ondol: the campaign was interrupted", status=None):
        from ondol_hil.campaign.running import run_campaign

        interpreter, began = support.interpreter(), time.monotonic()
        done, failed, struck = 0, 0, Counter[str]()
        jobs = jobs or min(os.cpu_count() or 1, 8)
        with closing(run_campaign(range(seed, seed + runs), interpreter, disable_guard, jobs)) as outcomes:
            for outcome in outcomes:
                _print_outcome(outcome, disable_guard)
                done, failed, struck = done + 1, failed + bool(outcome.violations), struck + outcome.struck
                if failed and not keep_going:
                    break
    print(f"{done - failed} of {done} runs held in {time.monotonic() - began:.0f} s, firmware on {interpreter.name}.")
    if struck:
        print(f"In all: {', '.join(f'{what} {count}' for what, count in sorted(struck.items()))}.")
    if failed:
        raise typer.Exit(1)


def _print_outcome(outcome: "CampaignResult", guard: str | None) -> None:
    verdict = "FAILED" if outcome.violations else "held"
    print(f"seed {outcome.seed}: {verdict} under {len(outcome.faults)} faults (trace {outcome.digest:08x})", flush=True)
    if outcome.violations:
        for violation in outcome.violations:
            print(f"  broke {violation}")
        for fault in outcome.faults:
            print(f"  fault {fault}")
        option = f" --disable-guard {guard}" if guard else ""
        print(f"  replay: ondol hil campaign --seed {outcome.seed} --runs 1{option}", flush=True)
