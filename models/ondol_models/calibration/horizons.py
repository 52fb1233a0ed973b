"""The errors that models make when they predict some hours ahead from what the sensors have shown so far."""

from collections.abc import Sequence

import numpy as np

from ondol_models.calibration.dynamics import SENSOR_VARIANCE, STATES, DiscreteStep, Dynamics
from ondol_models.calibration.record import Record
from ondol_models.calibration.signals import hour_of_day
from ondol_models.network import Vector
from ondol_models.units import DAY, HOUR
from ondol_models.zone_model import ZoneModel

LEADS = (0.5, 1, 2, 3, 5, 8, 12, 16, 24)  # h
STRIDE = 2.5 * HOUR  # between the starts of predictions; it does not divide the day, so all times of day occur
SETTLING = 12 * HOUR  # for the observer, at the start and after a gap
BLOCK = 64  # steps whose matrices are held at once


class Horizons:
    """Predictions that start every few hours in a record, each checked at several lead times."""

    def __init__(self, record: Record, first: int = 0, *, airing: bool = False) -> None:
        """Only predictions that start at step ``first`` or later count.

        None starts from air that has just been aired, and such air is compared with only if ``airing`` is set.
        """
        self.record, count = record, len(record)
        leads = np.unique(np.maximum(np.round(np.array(LEADS) * HOUR / record.step), 1)).astype(int)
        self.leads = leads[leads <= max(count // 3, 1)]
        self._believed = np.isfinite(record.readings)
        self._believed[record.aired, 0] = False
        seen = (np.isfinite(record.readings) if airing else self._believed) & record.complete[:, None]
        steps = np.arange(count)
        last_gap = np.maximum.accumulate(np.where(record.complete, 0, steps))
        ready = seen[:, 0] & ~record.aired & (steps - last_gap >= min(SETTLING / record.step, count // 10))
        ready[: max(first, 1)] = ready[-1] = False
        self.starts = np.flatnonzero(ready)[:: max(int(STRIDE / record.step), 1)]
        ends = self.starts + self.leads[:, None]
        inside, ends = ends < count, np.minimum(ends, count - 1)
        self._targets = np.nan_to_num(record.readings[ends])
        # (leads, starts, sensors): whether there is a reading to compare with
        self.scored = seen[ends] & (inside & (last_gap[ends] <= self.starts))[:, :, None]

    def errors(self, models: Sequence[ZoneModel], head_start: Vector | float = 0.0) -> Vector:
        """(models, leads, starts, sensors): predicted less measured in K, and zero where not `scored`.

        ``head_start`` is how far each model's first state lies from a steadily heated one.
        """
        record, dynamics = self.record, Dynamics(models)
        step = dynamics.step(record.step)
        supply = record.supply if record.has_supply else dynamics.assumed_supply(record.outdoor)
        opening, supply = dynamics.fed(record.opening, supply)
        coupling = step.coupling(opening.T * dynamics.water)
        hours = hour_of_day(record.time)
        inputs = dynamics.inputs(hours, record.outdoor, dynamics.sun(hours, record.beam, record.diffuse), record.heat)
        push = inputs @ step.sources + (coupling.T * supply)[:, :, None] * step.feed[:, None, :]
        cooling = step.feed[:, :, None] * step.core_mean[:, None, :]

        first_air = record.readings[np.isfinite(record.readings[:, 0]), 0][0]
        first = dynamics.settled(first_air, float(record.outdoor[: round(DAY / record.step)].mean())) + head_start
        state = self._observe(first, dynamics.sensors, step, cooling, coupling, push)[self.starts].transpose(1, 0, 2)
        ahead = np.empty((len(models), *self.scored.shape))
        transition, sensors, cooling = (
            np.ascontiguousarray(m.mT) for m in (step.transition, dynamics.sensors, cooling)
        )
        done = 0
        for slot, lead in enumerate(self.leads):
            for offset in range(done + 1, lead + 1):
                at = np.minimum(self.starts + offset, len(record) - 1)
                moved = state @ transition + push.take(at, axis=1)
                if record.drive == "water":
                    moved -= (state @ cooling) * coupling[at].T[:, :, None]
                state = moved
            ahead[:, slot], done = state @ sensors, lead
        return np.asarray((ahead - self._targets) * self.scored)

    def _observe(
        self, first: Vector, sensors: Vector, step: DiscreteStep, cooling: Vector, coupling: Vector, push: Vector
    ) -> Vector:
        """(steps, models, 6): the states by a Kalman filter with settled gains."""
        record, present = self.record, self._believed
        pattern = present @ np.array([1, 2])
        typical = step.transition - coupling.mean(axis=0)[:, None, None] * cooling
        gains = _settled_gains(typical, step.noise, sensors, np.unique(pattern))
        keep = np.eye(STATES) - gains @ sensors
        still, cooled = keep @ step.transition, keep @ cooling
        readings = np.nan_to_num(record.readings)
        states = np.empty((len(record), len(typical), STATES))
        for kind in np.unique(pattern):
            at = np.flatnonzero(pattern == kind)
            states[at] = (push.take(at, axis=1) @ keep[kind].mT + readings[at] @ gains[kind].mT).transpose(1, 0, 2)

        state = first[:, :, None]
        for begin in range(0, len(record), BLOCK):
            block = slice(begin, begin + BLOCK)
            matrices = still[pattern[block]]
            if record.drive == "water":
                matrices -= cooled[pattern[block]] * coupling[block, :, None, None]
            for matrix, following in zip(matrices, states[block, :, :, None], strict=True):
                following += matrix @ state
                state = following
        return states


def _settled_gains(transition: Vector, noise: Vector, sensors: Vector, patterns: np.ndarray) -> Vector:
    """(4, models, 6, 2): the Kalman gains with no sensor, the air's, the floor's and both."""
    gains = np.zeros((4, len(transition), STATES, 2))
    for pattern in patterns[patterns > 0]:
        used = sensors * np.array([pattern & 1, pattern >> 1])[:, None]
        # The doubling algorithm for the Riccati equation: each round covers twice as many steps.
        a, information, covariance = transition.mT, used.mT @ (used / SENSOR_VARIANCE[:, None]), noise
        for _ in range(8):
            inverse = np.linalg.inv(np.eye(STATES) + information @ covariance)
            a, information, covariance = (
                a @ inverse @ a,
                information + a @ inverse @ information @ a.mT,
                covariance + a.mT @ covariance @ inverse @ a,
            )
        gains[pattern] = covariance @ used.mT @ np.linalg.inv(used @ covariance @ used.mT + np.diag(SENSOR_VARIANCE))
    return gains
