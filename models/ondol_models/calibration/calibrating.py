"""Fit a zone model, and judge it on days that it has not seen.

A Kalman filter follows the log, and every 2.5 h the model predicts up to a day ahead from the filter's state. The fit
minimises those errors under a Student loss, so an open window barely counts. Capacities and conductances are fitted as
logarithms with priors, so every model is stable and heating always warms it. An unknown building is fitted twice, from
a heavy floor and from radiators, and the better fit is kept. That is done for each structure that may suit its log,
and the error on days held out chooses among them. The household's `habits` are added last.
"""

from collections.abc import Callable, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from ondol_models.calibration import signals
from ondol_models.calibration.dynamics import Dynamics
from ondol_models.calibration.estimates import estimates
from ondol_models.calibration.fitting import Fit, fit, held_out_error
from ondol_models.calibration.guesses import guesses
from ondol_models.calibration.habits import with_habits
from ondol_models.calibration.horizons import Horizons
from ondol_models.calibration.parameters import Parameters
from ondol_models.calibration.record import LONGEST, Record, make_record
from ondol_models.calibration.result import Calibration, Validation
from ondol_models.errors import InputError
from ondol_models.units import DAY, HOUR
from ondol_models.zone_model import ZoneModel

HELD_BACK = 0.25  # share of the usable data
FEWEST_DAYS = 2.0  # with less, nothing is held back and nothing is trusted
LARGEST_RMSE = 1.5  # K
VAGUE_LOSS = 0.2  # relative uncertainty of the heat loss that earns a warning


def calibrate(
    log: pd.DataFrame,
    prior: ZoneModel | None = None,
    *,
    running: ZoneModel | None = None,
    held_from: float | None = None,
    also: Mapping[str, Callable[[ZoneModel], float]] | None = None,
) -> Calibration:
    """Fit a model to the log of one zone.

    ``prior`` is what is believed without the log, normally the first model. ``running`` is an earlier calibration
    that is in use: the search starts there, and it is then the model to beat. Passing it as ``prior`` also works,
    but counts the data twice where the logs overlap.

    ``held_from`` is for a planned experiment, which says enough in less than two days: the fit is tested on what
    follows that Unix time. ``also`` names further figures to estimate, in W/m².
    """
    record = make_record(log, prior.drive, prior.sky) if prior else make_record(log, "heat")
    usable = np.flatnonzero(record.complete & np.isfinite(record.readings[:, 0]))
    if not len(usable):
        raise InputError("the log has no stretch with air temperature, outdoor temperature and heating together")
    days = len(usable) * record.step / DAY
    split = int(usable[int((1 - HELD_BACK) * len(usable))])
    if held_from is not None:
        split = min(int(np.searchsorted(record.time, held_from)), len(record) - 1)
    whole, early = Horizons(record), Horizons(record.until(max(split, 1)))
    late = Horizons(record, first=split, airing=True)
    enough = held_from is not None or days >= FEWEST_DAYS
    testable = enough and all(part.scored[..., 0].any() for part in (early, late))

    def fitted(guess: ZoneModel) -> tuple[Fit, Parameters]:
        parameters = Parameters(_adapted(guess, record), record, vague=prior is None)
        start = parameters.vector(running) if running else parameters.centre
        return fit(early if testable else whole, parameters, start, 8 if prior else 20), parameters

    structures = [[prior]] if prior else guesses(record)[: None if testable and not running else 1]
    candidates = [min(map(fitted, starts), key=lambda candidate: candidate[0].cost) for starts in structures]
    found, parameters = candidates[0]
    if len(candidates) > 1:
        found, parameters = min(candidates, key=lambda each: held_out_error(whole, each[1], each[0].vector))

    trial = None
    if testable:
        trial = _trial(_model(found, parameters, early.record), running or prior or parameters.prior, late, split)
        found = fit(whole, parameters, found.vector, 3 if prior else 12)

    model = _with_usual_weather(_model(found, parameters, record), record)
    metered = signals.known(signals.metered_heat(log))
    figures = estimates(found, parameters, record, sized=metered or prior is not None, also=also or {})
    doubts = _doubts(record, found, parameters, trial)
    notes = []
    if (loss := figures.get("heat_loss")) and loss.uncertainty > VAGUE_LOSS * loss.value:
        notes.append(f"The data cannot tell the heat loss to better than {loss.uncertainty / loss.value:.0%}.")
    if trial and trial.rmse > trial.persistence_rmse:
        notes.append("On the data held back, the room stayed steadier than the model could predict.")
    if np.ptp(signals.seconds(log)) > LONGEST:
        notes.append("Only the last year of the log was used.")
    return Calibration(
        model=model,
        trusted=not doubts,
        warnings=(*doubts, *notes),
        days=days,
        trial=trial,
        estimates=figures,
        metered=metered,
    )


def _adapted(model: ZoneModel, record: Record) -> ZoneModel:
    """The model with what the record shows directly."""
    # Without irradiance the daily gains take in the average sun, which must not then be counted again.
    if not record.has_solar:
        model = replace(model, aperture=(0.0,) * 24, diffuse_aperture=0.0)
    return replace(model, drive=record.drive)


def _model(found: Fit, parameters: Parameters, record: Record) -> ZoneModel:
    return with_habits(parameters.model(found.vector), record, parameters.head_start(found.vector[None]))


def _with_usual_weather(model: ZoneModel, record: Record) -> ZoneModel:
    entering = Dynamics([model]).sun(signals.hour_of_day(record.time), record.beam, record.diffuse)[0]
    sun, swing = record.usual_weather(entering)
    sky = model.sky and replace(model.sky, time=float(record.time[-1]))
    return replace(model, usual_sun=sun, usual_swing=swing, sky=sky)


def _trial(model: ZoneModel, rival: ZoneModel, late: Horizons, split: int) -> Validation:
    record, scored = late.record, late.scored[..., 0]
    air, counts = record.readings[:, 0], scored.sum(axis=1)
    unchanged = air[late.starts] - air[np.minimum(late.starts + late.leads[:, None], len(air) - 1)]
    errors = np.array([*late.errors([model, rival])[..., 0], np.where(scored, unchanged, 0)])
    squares, reached = (errors**2).sum(axis=2), counts > 0
    by_lead = np.sqrt(squares[:, reached] / counts[reached]).tolist()
    overall = np.sqrt(squares.sum(axis=1) / counts.sum()).tolist()
    return Validation(
        model=model,
        start=float(record.time[split] + record.step / 2),
        rmse=overall[0],
        prior_rmse=overall[1],
        persistence_rmse=overall[2],
        lead_hours=tuple((late.leads[reached] * record.step / HOUR).tolist()),
        errors=tuple(by_lead[0]),
        prior_errors=tuple(by_lead[1]),
        persistence_errors=tuple(by_lead[2]),
    )


def _doubts(record: Record, found: Fit, parameters: Parameters, trial: Validation | None) -> list[str]:
    """The reasons not to put the model in control. Its form already makes it stable, and heating always warms it."""
    doubts = []
    if trial is None:
        doubts.append(f"There is too little unbroken data to test the fit: it needs {FEWEST_DAYS:g} days or more.")
    elif not trial.rmse < trial.prior_rmse:
        doubts.append(
            f"On the data held back the fit ({trial.rmse:.2f} K) is no better than before ({trial.prior_rmse:.2f} K)."
        )
    elif trial.rmse > LARGEST_RMSE:
        doubts.append(f"On the data held back the fit is off by {trial.rmse:.1f} K.")
    heating = record.heat if record.drive == "heat" else record.opening * record.supply + record.opening
    if np.std(heating) <= 0.02 * np.abs(heating).mean():
        doubts.append("The heating hardly changes in this log, so the data cannot tell how the room answers to it.")
    at_limit = (found.vector <= parameters.lower) | (found.vector >= parameters.upper)
    extreme = [name for name, hit in zip(parameters.names, at_limit, strict=False) if hit and "noise" not in name]
    if extreme:
        doubts.append(f"The fit needs an implausible {', '.join(extreme)}: check the sensors and the build-up.")
    return doubts
