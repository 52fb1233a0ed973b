"""Runs ondol and each rival in the same home, with the same weather, people and sensor noise."""

from collections.abc import Callable, Collection
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ondol_gateway.control.prices import QUARTER, QUARTERS_A_DAY, Quarters, Tariff
from ondol_gateway.integrations.sources.price_file import read_prices
from ondol_gateway.site import Site
from ondol_hil.bench import Bench
from ondol_hil.compare.rivals import RIVALS, RivalManifold
from ondol_hil.compare.scoring import MINUTES_A_DAY, RecordingPlant, RunResult
from ondol_hil.compare.setpoints import scheduled
from ondol_hil.house import House
from ondol_hil.house.sensors import SENSORS
from ondol_hil.interpreter import Interpreter
from ondol_hil.readings import STEP_S
from ondol_hil.weather import WeatherYear
from ondol_models.errors import InputError
from ondol_models.network import Vector

ONDOL = "ondol"
MAX_ROOM_DAYS = 5000  # scored; about 0.7 GB at the peak


@dataclass(frozen=True)
class ComparisonRun:
    """What all controllers share. ``days`` counts from the Unix time ``start``, and includes ``learning_days``."""

    site: Site
    weather: WeatherYear
    start: int
    days: float
    learning_days: float
    seed: int
    sensors: Collection[str] = SENSORS
    weather_file: str | None = None  # its name, unless the weather is generated


@dataclass(frozen=True)
class ThermostatComparison:
    """The outcomes by controller, ondol's first, and what they faced in each scored minute."""

    trial: ComparisonRun
    outcomes: dict[str, RunResult]
    times: NDArray[np.int64]
    setpoints: Vector
    prices: Vector | None
    lost_messages: int

    @property
    def best_rival(self) -> str:
        """The most comfortable one."""
        return min(RIVALS, key=lambda name: self.outcomes[name].home.discomfort)


def compare(
    trial: ComparisonRun, interpreter: Interpreter | None = None, progress: Callable[[float], None] = lambda days: None
) -> ThermostatComparison:
    """Run them all. ondol is the whole closed loop, and ``progress`` hears the days that it has done."""
    site = trial.site
    minutes, unscored = round(trial.days * MINUTES_A_DAY), round(trial.learning_days * MINUTES_A_DAY)
    if not 0 <= unscored < minutes:
        raise InputError(f"{trial.learning_days:g} days of learning leave nothing of {trial.days:g} days to score")
    if (trial.days - trial.learning_days) * len(site.zones) > MAX_ROOM_DAYS:
        raise InputError(f"at most {MAX_ROOM_DAYS // len(site.zones)} days can be scored in {len(site.zones)} rooms")
    times = trial.start + STEP_S * np.arange(minutes, dtype=np.int64)
    setpoints = scheduled(site, times)
    listed = read_prices(Path(site.prices.file), site, int(times[-1])) if site.prices.file else {}
    prices = _prices(site, listed, times[unscored:] // QUARTER)

    def new_plant() -> RecordingPlant:
        days = (minutes - 0.5) / MINUTES_A_DAY  # clear of rounding at the last minute
        house = House(site, trial.weather, trial.start, days, trial.seed, sensors=trial.sensors)
        return RecordingPlant(house, unscored, minutes - unscored)

    plant = new_plant()
    with Bench(site, plant, interpreter=interpreter) as bench:
        while bench.step():
            if listed and bench.steps % 60 == 1:  # as a market publishes them: about a day ahead
                first = bench.gateway.home.now // QUARTER
                ahead = range(first, first + QUARTERS_A_DAY)
                bench.gateway.prices.offer({quarter: listed[quarter] for quarter in ahead if quarter in listed})
            if bench.steps % 60 == 0:
                progress(bench.steps / MINUTES_A_DAY)
    outcomes = {ONDOL: plant.outcome(site, setpoints[unscored:], prices)}
    for name, rival in RIVALS.items():
        plant, manifold = new_plant(), RivalManifold({zone: rival.make() for zone in site.zones})
        for wanted, reading in zip(setpoints, iter(plant.read, None), strict=True):
            plant.command(manifold.answer(reading, wanted.tolist()))
        outcomes[name] = plant.outcome(site, setpoints[unscored:], prices)
    return ThermostatComparison(trial, outcomes, times[unscored:], setpoints[unscored:], prices, bench.lost_messages)


def _prices(site: Site, listed: Quarters, quarters: NDArray[np.int64]) -> Vector | None:
    """From the site's table or else from those listed. None unless every one is known."""
    if site.prices.price is not None:
        return Tariff(site.prices, site.timezone).of(quarters)
    prices = np.array([listed.get(quarter, np.nan) for quarter in quarters.tolist()])
    return None if np.isnan(prices).any() else prices
