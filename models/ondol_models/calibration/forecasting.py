"""Predict the room temperature wherever a log lacks it, from that row's inputs and earlier rows only."""

import math
from functools import lru_cache

import numpy as np
import pandas as pd

from ondol_models.calibration import signals
from ondol_models.calibration.dynamics import DRIFT, SENSOR_VARIANCE, STATES, Dynamics
from ondol_models.errors import InputError
from ondol_models.network import Vector
from ondol_models.zone_model import AIR, ZoneModel

LONGEST_STEP = 3600.0  # s: longer intervals are cut up, so that the daily profiles and the water are followed
LONGEST_GAP = 7 * 86400.0  # s: after it the earlier rows tell nothing, and the filter starts again
ASSUMED_AIR, ASSUMED_OUTDOOR = 20.0, 10.0  # °C, until the log gives the first of each
SURPRISE = 1.5  # K: a reading this far from its prediction is believed only when the next one agrees


def forecast(model: ZoneModel, log: pd.DataFrame) -> "pd.Series[float]":
    """The air temperature for every row: as measured where the log has it, and predicted elsewhere.

    A missing input keeps its last value; missing irradiance is the model's usual one.
    """
    times = signals.seconds(log)
    order = np.argsort(times, kind="stable")
    air = np.empty(len(log))
    if len(log):
        air[order] = _filter(model, log.iloc[order], times[order])
    return pd.Series(air, log.index, name="air")


def _held(values: Vector, before: float | Vector) -> Vector:
    held = pd.Series(values).ffill().to_numpy()
    return np.where(np.isnan(held), before, held)


def _filter(model: ZoneModel, log: pd.DataFrame, times: Vector) -> Vector:
    dynamics = Dynamics([model])
    step_of = lru_cache(maxsize=256)(dynamics.step)
    readings = np.column_stack([signals.column(log, "air"), signals.column(log, "floor")])
    outdoor = _held(signals.require(log, "outdoor"), ASSUMED_OUTDOOR)
    outdoor = (outdoor + np.r_[outdoor[0], outdoor[:-1]]) / 2
    beam, diffuse = signals.irradiance(log, times, model.sky)
    by_heat, heat = model.drive == "heat", signals.metered_heat(log)
    opening, supply = signals.water(log)
    if not signals.known(heat if by_heat else opening):
        needed = "'heat'" if by_heat else "'supply' or 'valve'"
        raise InputError(f"the model was fitted to a log with {needed}, and this log has none")
    heat, opening = _held(heat, 0) * by_heat, _held(opening, 0) * (not by_heat)
    (opening,), (supply,) = dynamics.fed(opening, _held(supply, dynamics.assumed_supply(outdoor)[0]))

    spans = np.diff(times, prepend=-np.inf)
    pieces = np.where(spans > LONGEST_GAP, 0, np.ceil(spans / LONGEST_STEP)).astype(int)
    row_of = np.repeat(np.arange(len(times)), pieces)
    before_row = np.cumsum(pieces)[row_of] - np.arange(len(row_of)) - 0.5  # in pieces
    hours = signals.hour_of_day(times[row_of] - before_row * spans[row_of] / pieces[row_of])
    sun = dynamics.sun(hours, beam[row_of], diffuse[row_of])
    sun = np.where(np.isnan(sun), np.take(model.usual_sun, hours), sun)
    inputs = iter(dynamics.inputs(hours, outdoor[row_of], sun, heat[row_of])[0])

    unknown = np.diag([*[2.0**2] * DRIFT, model.noise.drift**2])
    unknown[:DRIFT, :DRIFT] += 3.0**2  # the temperatures are mostly wrong together
    state, covariance, surprised = np.zeros(STATES), unknown, [True, True]
    air = readings[:, 0].copy()
    for row, span in enumerate(spans):
        if span > LONGEST_GAP:
            state = dynamics.settled(ASSUMED_AIR if math.isnan(air[row]) else air[row], outdoor[row])[0]
            covariance, surprised = unknown, [True, True]
        for _ in range(pieces[row]):
            step = step_of(span / pieces[row])
            feed = step.feed[0] * step.coupling(opening[row] * dynamics.water)
            transition = step.transition[0] - np.outer(feed, step.core_mean[0])
            state = transition @ state + next(inputs) @ step.sources[0] + feed * supply[row]
            covariance = transition @ covariance @ transition.T + step.noise[0]
        for sensor, weights in enumerate(dynamics.sensors[0]):
            miss = readings[row, sensor] - weights @ state
            if math.isnan(miss):
                continue
            shared = covariance @ weights
            variance = weights @ shared + SENSOR_VARIANCE[sensor]
            was_surprised, surprised[sensor] = surprised[sensor], abs(miss) > SURPRISE + 3 * math.sqrt(variance)
            if was_surprised or not surprised[sensor]:
                state = state + shared * (miss / variance)
                covariance = covariance - np.outer(shared, shared / variance)
                covariance = (covariance + covariance.T) / 2
        if math.isnan(air[row]):
            air[row] = state[AIR]
    return air
