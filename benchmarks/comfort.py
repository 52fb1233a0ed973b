"""ondol against on/off, TPI and PI thermostats in several homes, with air and outdoor sensors only.

Exits with status 1 unless ondol is the most comfortable in every run.
"""

import argparse
import sys
from importlib.resources import files

from ondol_gateway.site import Site, example_site, parse_site
from ondol_hil.compare.comparing import ONDOL, ComparisonRun, compare
from ondol_hil.weather import generated

JANUARY, MARCH = 1_736_121_600, 1_741_564_800  # the 6th and the 10th, in 2025


def homes() -> dict[str, tuple[Site, int]]:
    """Each with the time at which it starts."""
    demo = files("ondol_hil").joinpath("demo.toml").read_text(encoding="utf-8")
    heavy = example_site().replace("thickness_mm = 65", "thickness_mm = 150").replace('"heat_pump" ', '"boiler" ')
    return {
        "example, January": (parse_site(example_site(), "example"), JANUARY),
        "demo, January": (parse_site(demo, "demo"), JANUARY),
        "thick screed, March": (parse_site(heavy, "heavy"), MARCH),
    }


def main() -> int:
    """Print a row for each home and seed."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=float, default=28, help="of which the second half is scored")
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    options = parser.parse_args()
    print(f"{'K h per room and day':20} seed  ondol  onoff    tpi     pi  heat, as a share of the best rival's")
    lost = 0
    for seed in options.seeds:
        for name, (site, start) in homes().items():
            trial = ComparisonRun(
                site, generated(site, seed), start, options.days, options.days / 2, seed, ("air", "outdoor")
            )
            comparison = compare(trial)
            ours, best = comparison.outcomes[ONDOL].home, comparison.outcomes[comparison.best_rival].home
            row = "".join(f"{outcome.home.discomfort:7.2f}" for outcome in comparison.outcomes.values())
            print(f"{name:20} {seed:4}{row}  {ours.heat_kwh / best.heat_kwh:.3f}", flush=True)
            lost += ours.discomfort >= best.discomfort
    return int(lost > 0)


if __name__ == "__main__":
    sys.exit(main())
