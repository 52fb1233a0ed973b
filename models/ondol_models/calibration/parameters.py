"""Which values of a zone model are fitted, and what is believed about them beforehand."""

from collections import defaultdict
from dataclasses import replace
from operator import attrgetter
from typing import Any

import numpy as np
from scipy.linalg import block_diag
from scipy.special import expit, logit

from ondol_models.calibration.record import Record
from ondol_models.calibration.signals import hour_of_day
from ondol_models.network import Vector
from ondol_models.zone_model import ZoneModel

# Prior standard deviations: of the logarithm, for a room with a known build-up and for an unknown building.
_POSITIVE = {
    "air_capacity": (0.6, 1.2),
    "mass_capacity": (0.6, 1.2),
    "air_to_mass": (0.6, 1.2),
    "air_loss": (0.35, 1.0),
    "mass_loss": (0.5, 1.0),
    "convection": (0.3, 0.8),
    "radiation": (0.2, 0.8),
    "floor.core_capacity": (0.25, 1.2),
    "floor.top_capacity": (0.25, 1.2),
    "floor.up": (0.3, 0.5),
    "floor.down": (0.3, 0.0),
    "noise.air": (1.0, 1.5),
    "noise.floor": (1.0, 1.5),
    "noise.mass": (1.0, 1.5),
    "noise.drift": (1.0, 1.5),
}
_SHARES = ("sun_to_air", "sun_to_floor", "heat_to_air")  # fitted as log-odds
_KNOTS = np.arange(0, 24, 2)  # the hours at which the daily profiles are fitted
_APART = np.abs((np.arange(24)[:, None] - _KNOTS + 12) % 24 - 12)
_SPREAD_OVER_DAY = np.maximum(1 - _APART / 2, 0)
_FIT_TO_KNOTS = np.linalg.pinv(_SPREAD_OVER_DAY)  # by least squares, since habits make a profile rough
HEAD_START = 3.0  # K: how far floor and mass may be from a steady state when the log begins
REACH = 4.0  # no value goes more standard deviations than this from its prior


class Parameters:
    """Maps between a zone model and the vector that the optimiser moves."""

    def __init__(self, prior: ZoneModel, record: Record, *, vague: bool) -> None:
        """``vague`` says that the prior is a guess at an unknown building."""
        self.prior, self.vague = prior, vague
        spreads = {name: pair[vague] for name, pair in _POSITIVE.items() if pair[vague]}
        if record.drive == "water":
            spreads["floor.water_resistance"] = 0.8 if vague else 0.5
            if not record.has_supply:
                spreads |= {"supply_at_zero": 0.2, "supply_slope": 0.7}
        elif vague:
            spreads["heat_to_air"] = 2.0
        if prior.emitter:
            spreads |= {"emitter.running_supply": 0.8, "emitter.base": 0.25, "emitter.slope": 1.0}
        if prior.neighbours:
            spreads |= {"neighbours.coupling": 1.2, "neighbours.temperature": 0.1}
        if np.isfinite(record.readings[:, 1]).any():
            spreads |= {"floor.cover": 1.0 if vague else 0.3, "floor.probe_position": 1.0 if vague else 0.4}
        if record.has_solar:
            spreads |= {"sun_to_air": 1.0, "sun_to_floor": 1.0}
        if record.diffuse.any():
            spreads["diffuse_aperture"] = 0.7
        self.names = list(spreads)
        self._shares = np.isin(self.names, _SHARES)

        # Knots that the sun never reaches are left out.
        self._sunlit = np.flatnonzero(
            record.beam @ _SPREAD_OVER_DAY[hour_of_day(record.time)] > 1e-3 * record.beam.sum()
        )
        aperture = _daily_covariance(0.05, 0.04)[np.ix_(self._sunlit, self._sunlit)]
        gains = _daily_covariance(*((3.0, 2.0) if vague else (2.0, 1.5)))
        covariance = block_diag(np.diag(np.square(list(spreads.values()))), gains, aperture, HEAD_START**2 * np.eye(2))
        self.spread: Vector = np.sqrt(np.diag(covariance))
        self.precision: Vector = np.linalg.inv(covariance)
        self.centre = self.vector(prior)
        self.lower, self.upper = self.centre - REACH * self.spread, self.centre + REACH * self.spread
        self._first_aperture = len(self.names) + len(_KNOTS)
        self.lower[self._first_aperture : -2] = 0

    def vector(self, model: ZoneModel) -> Vector:
        """The fitted values of ``model``."""
        values = np.maximum([attrgetter(name)(model) for name in self.names], 1e-3)
        scalars = np.where(self._shares, logit(np.minimum(values, 0.999)), np.log(values))
        return np.concatenate(
            [scalars, _FIT_TO_KNOTS @ model.gains, np.take(model.aperture, _KNOTS[self._sunlit]), [0, 0]]
        )

    @staticmethod
    def head_start(vectors: Vector) -> Vector:
        """(models, 6): the stored heat that the log began with, as K above a steady state. No model keeps it."""
        floor, mass = [1.0, 1, 1, 0, 0, 0], [0, 0, 0, 0, 1, 0]
        return np.asarray(vectors[:, -2:] @ np.array([floor, mass]))

    def model(self, vector: Vector) -> ZoneModel:
        """The prior with the values of ``vector``."""
        scalars = vector[: len(self.names)]
        parts: dict[str, dict[str, Any]] = defaultdict(dict)
        for name, value in zip(
            self.names, np.where(self._shares, expit(scalars), np.exp(scalars)).tolist(), strict=True
        ):
            part, _, key = name.rpartition(".")
            parts[part][key] = value
        aperture = np.take(self.prior.aperture, _KNOTS)
        aperture[self._sunlit] = vector[self._first_aperture : -2]
        values = parts.pop("")
        values |= {part: replace(getattr(self.prior, part), **changes) for part, changes in parts.items()}
        return replace(
            self.prior,
            gains=tuple((_SPREAD_OVER_DAY @ vector[len(self.names) : self._first_aperture]).tolist()),
            aperture=tuple((_SPREAD_OVER_DAY @ aperture).tolist()),
            **values,
        )


def _daily_covariance(level: float, variation: float) -> Vector:
    """A profile is a level for the whole day plus a variation in which neighbouring hours are alike."""
    return np.asarray(level**2 + variation**2 * np.exp(-_APART[_KNOTS] / 4))
