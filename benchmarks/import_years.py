"""Time and memory of `ondol import` and of its undoing, for one year and for four of twelve zones."""

import multiprocessing
import sys
import tempfile
import time
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np
import pandas as pd
from targets import judge, peak_megabytes

from ondol.import_command import import_history
from ondol_gateway.logs import LogOptions, write_log
from ondol_gateway.site import example_site

ZONES = [f"room{number}" for number in range(12)]


def write_home(folder: Path, years: int) -> int:
    """A site file, and a log with a row for each zone every ten minutes. Returns the number of rows.

    The log has no outdoor temperature, so nothing is calibrated: a fit takes the last year, however many there are.
    """
    floors = example_site().partition("\n[zones.")[0] + "\n"
    rooms = "".join(f'[zones.{zone}]\nfloor = "oak"\narea = 15\nsetpoint = 21\n' for zone in ZONES)
    (folder / "site.toml").write_text(floors + rooms, encoding="utf-8")
    times = pd.date_range("2015-01-01", periods=years * 365 * 144, freq="10min", tz="UTC").repeat(len(ZONES))
    values = np.random.default_rng(0).uniform([18, 20, 0, 0], [23, 28, 1, 900], (len(times), 4)).round(2)
    frame = pd.DataFrame(values, times, ["air", "floor", "valve", "heat"])
    with (folder / "log.csv").open("w") as stream:
        write_log(frame.assign(zone=np.tile(ZONES, len(times) // len(ZONES))), stream)
    return len(times)


def measure(folder: Path, undo: int | None) -> tuple[float, float]:
    """Processor seconds, and the most megabytes held."""
    start = time.process_time()
    with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
        import_history(
            site=folder / "site.toml", logs=None if undo else [folder / "log.csv"], undo=undo, options=LogOptions()
        )
    return time.process_time() - start, peak_megabytes()


def main() -> int:
    """Print a line for each size, and the verdicts."""
    costs = []
    for years in (1, 4):
        with tempfile.TemporaryDirectory() as name:
            rows = write_home(Path(name), years)
            with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
                done, undone = (pool.apply(measure, (Path(name), undo)) for undo in (None, 1))
        print(f"{rows:>9,} rows: import {done[0]:.1f} s, {done[1]:.0f} MB; undo {undone[0]:.1f} s, {undone[1]:.0f} MB")
        costs.append([*done, *undone])
    names = ("Time to import", "Memory to import", "Time to undo", "Memory to undo")
    growth = zip(names, np.divide(costs[1], costs[0]), strict=True)
    # Linear growth is 4, and a quarter more allows for noise.
    met = [judge(f"{name} four times the years, times", figure, most=5) for name, figure in growth]
    return int(not all(met))


if __name__ == "__main__":
    sys.exit(main())
