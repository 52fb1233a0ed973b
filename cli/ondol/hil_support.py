"""What the commands that run the bench share: options, progress and stopping."""

import os
import signal
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ondol_models.errors import InputError

if TYPE_CHECKING:
    from ondol_hil.interpreter import Interpreter

DEFAULT_START = "2025-01-06"
PROGRESS_S = 2.0  # between two lines of progress, where they cannot overwrite each other

Weather = Annotated[
    Path | None, typer.Option(metavar="F.epw", help="Weather for the built-in house. Default: generated.")
]
Seed = Annotated[int, typer.Option(min=0, help="Of the built-in house and the generated weather.")]
Start = Annotated[
    str | None, typer.Option(metavar="DATE", help=f"Of the built-in house, in UTC. Default: {DEFAULT_START}.")
]
Sensors = Annotated[
    str | None,
    typer.Option(
        metavar="LIST",
        help="Those in the built-in house, such as air,outdoor. Default: air, outdoor, floor, return, supply, flow, "
        "solar and forecast.",
    ),
]


def fitted(text: str | None) -> frozenset[str]:
    """The sensors that ``--sensors`` names."""
    from ondol_hil.house.sensors import SENSORS

    if text is None:
        return SENSORS
    named = frozenset(text.lower().replace(",", " ").split())
    if unknown := sorted(named - SENSORS):
        raise InputError(f"--sensors: there is no {unknown[0][:40]!r}; choose from {', '.join(sorted(SENSORS))}")
    if "air" not in named:
        raise InputError("--sensors must include air, which every controller needs")
    return named


def check_range(option: str, value: float | None, lowest: float, highest: float) -> None:
    """Refuse a value that is given and out of range."""
    if value is not None and not lowest <= value <= highest:
        raise InputError(f"{option} must be from {lowest:g} to {highest:g}, not {value:g}")


def start_time(text: str | None) -> int:
    """``--start`` as a Unix time on a whole minute."""
    try:
        start = datetime.fromisoformat(text or DEFAULT_START)
    except ValueError:
        raise InputError(f"--start must be a date such as {DEFAULT_START}, or a date and time, not {text!r}") from None
    check_range("the year of --start", start.year, 1971, 2150)
    return int(start.replace(tzinfo=start.tzinfo or UTC).timestamp()) // 60 * 60


def interpreter() -> "Interpreter":
    """What will run the firmware, with a warning unless that is MicroPython."""
    from ondol_hil.interpreter import CPYTHON, find_interpreter

    found = find_interpreter()
    if found is CPYTHON:
        hint = 'Install "ondol[hil]", or put micropython 1.23 or later on the PATH.'
        print(f"ondol: found no MicroPython, so the firmware runs on CPython. {hint}", file=sys.stderr)
    return found


@contextmanager
def progress(total_days: float | None) -> Iterator[Callable[[float], None]]:
    """Days done on standard error: rewritten in place on a terminal, else a line now and then."""
    shown = -PROGRESS_S

    def show(days: float) -> None:
        nonlocal shown
        text = f"day {days:.1f}" + (f" of {total_days:g}" if total_days else "")
        if sys.stderr.isatty():
            print(text, end="\r", file=sys.stderr, flush=True)
        elif time.monotonic() - shown >= PROGRESS_S:
            shown = time.monotonic()
            print(text, file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        erase_progress()


def erase_progress() -> None:
    """Clear the line that ``progress`` last wrote on a terminal."""
    if sys.stderr.isatty():
        print("\x1b[K", end="", file=sys.stderr, flush=True)


@contextmanager
def stoppable(farewell: str, status: int | None) -> Iterator[None]:
    """Unwind on Ctrl-C, SIGTERM or a closed terminal, and exit with ``status`` or else the signal's own."""
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # before numpy loads: its idle threads would starve the nodes
    from ondol_hil.errors import BenchError

    caught: list[int] = []

    def interrupt(number: int, _: object) -> None:
        caught.append(number)
        if len(caught) == 1:  # a second one must not cut the cleaning up short
            raise KeyboardInterrupt

    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # as under nohup
        numbers.append(signal.SIGHUP)
    handlers = {number: signal.signal(number, interrupt) for number in numbers}
    try:
        yield
    except KeyboardInterrupt:
        print(farewell, file=sys.stderr)
        raise typer.Exit(128 + caught[0] if status is None else status) from None
    except BenchError as error:
        print(f"ondol: {error}", file=sys.stderr)
        raise typer.Exit(1) from None
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
