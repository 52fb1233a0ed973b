"""How much longer a closed-loop run takes than the same plant under a plain thermostat.

    python benchmarks/closed_loop.py site.toml --plant "python house.py" --rival "python house.py --thermostat"

Both commands are split as a shell would, and must simulate the same days. Given the ratio that the last release
has on this computer, the status is 1 if this one is over 25 % slower by the clock.
"""

import argparse
import resource
import shlex
import subprocess
import sys
import tempfile
import time

from targets import judge

ONDOL = [sys.executable, "-c", "from ondol.main import main; main()"]


def seconds(command: list[str]) -> tuple[float, float]:
    """By the clock, and of processor time in the command and all that it started."""
    began, spent = time.monotonic(), sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    if status := subprocess.run(command, stdout=subprocess.DEVNULL, check=False).returncode:
        sys.exit(f"{shlex.join(command)} exited with status {status}")
    return time.monotonic() - began, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - spent


def main() -> int:
    """Time both, and print the ratios and the verdict."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("site")
    parser.add_argument("--plant", required=True, help="a command that speaks the plant port")
    parser.add_argument("--rival", required=True, help="a command that runs that plant under a thermostat")
    parser.add_argument("--rival-runs", type=int, default=1, help="how many such runs that command makes")
    parser.add_argument("--release", type=float, help="the ratio that this script prints in the last release")
    options = parser.parse_args()
    if options.rival_runs < 1:
        parser.error("--rival-runs must be at least 1")
    rival = [spent / options.rival_runs for spent in seconds(shlex.split(options.rival))]
    with tempfile.TemporaryDirectory() as out:
        ours = seconds([*ONDOL, "hil", "run", options.site, "--plant", options.plant, "--out", out])
    for kind, loop, alone in zip(("clock", "processor"), ours, rival, strict=True):
        print(f"{kind:9}  ondol {loop:.1f} s, one rival {alone:.1f} s: {loop / alone:.1f} times")
    if options.release is None:
        return 0
    return int(not judge("Closed loop, times as long as the release", ours[0] / rival[0] / options.release, most=1.25))


if __name__ == "__main__":
    sys.exit(main())
