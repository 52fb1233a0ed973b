"""Runs the step test on simulated homes, and scores its models on the two days that follow.

python benchmarks/step_test.py [HOURS ...]    each is the length of the heating, and of the coast
"""

import sys
from collections import Counter
from contextlib import closing
from importlib.resources import files

import numpy as np

from ondol_gateway.commissioning.step_test import StepTestForm
from ondol_gateway.control.zone_models import measured_log
from ondol_gateway.site import parse_site
from ondol_gateway.site.design import design_model
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.weather import generated
from ondol_models.calibration.horizons import Horizons
from ondol_models.calibration.record import make_record

START, DAY = 1736121600, 86400
SEEDS = (1, 2, 3)
SITE = parse_site(files("ondol_hil").joinpath("demo.toml").read_text("utf-8"), "demo.toml")


def run(hours: float, seed: int) -> list[dict]:
    """Each room's result, with the errors in K of the build-up's model and of the one that the test left in use."""
    start = START + (20 * seed * 24 + 17) * 3600
    with closing(House(SITE, generated(SITE, seed), start, None, seed)) as house, Bench(SITE, house) as bench:
        for _ in range(60):
            bench.step()
        gateway = bench.gateway
        step = gateway.commissioning.step("step_test")
        step.actions()["start"][1](StepTestForm(heat_hours=hours, coast_hours=hours))
        while step.state == "running":
            bench.step()
        ended, models = gateway.home.now, {zone: gateway.models[zone].model for zone in SITE.zones}
        for _ in range(2 * DAY // 60):
            bench.step()
        for zone, room in step.record["rooms"].items():
            design = design_model(SITE, zone)
            log = measured_log(gateway.home.database.writer, zone, ended - DAY // 4, gateway.home.now)
            horizons = Horizons(make_record(log, "water", design.sky))
            errors = horizons.errors([design, models[zone]])[..., 0]
            room["later"] = np.sqrt((errors**2).sum(axis=(1, 2)) / horizons.scored[..., 0].sum())
        return list(step.record["rooms"].values())


def main() -> None:
    """Print a line for each length."""
    for hours in map(float, sys.argv[1:] or ["4"]):
        rooms = [room for seed in SEEDS for room in run(hours, seed)]
        later = np.array([room["later"] for room in rooms])
        print(
            f"{3 * hours:g} h: adopted {sum(room['adopted'] for room in rooms)} of {len(rooms)}; "
            f"mean error {later[:, 0].mean():.2f} K by the build-up and {later[:, 1].mean():.2f} K after the test; "
            f"worse in {(later[:, 1] > later[:, 0]).sum()}, by at most {np.diff(later).max():.2f} K"
        )
        for key in ("output", "downward"):
            found = [room[key] for room in rooms if room.get(key)]
            spread = np.median([each["uncertainty"] for each in found])
            print(f"  {key}: {dict(Counter(each['judgement'] for each in found))}, median ± {spread:.1f} W/m²")


if __name__ == "__main__":
    main()
