"""What a calibration found."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from ondol_models.calibration.estimates import Estimate
from ondol_models.network import Vector
from ondol_models.zone_model import ZoneModel

# Assumed of a model that no data has tested: hours ahead, and K.
UNTESTED_HOURS, UNTESTED_ERRORS = (1.0, 4.0, 12.0, 24.0), (0.2, 0.5, 0.8, 1.0)
SENSOR_ERROR = 0.03  # K


@dataclass(frozen=True)
class Validation:
    """How a fit to the start of the log predicted the rest. Errors are root mean squares of air temperature in K."""

    model: ZoneModel  # that fit
    start: float  # Unix time from which the log was held back
    rmse: float  # over all lead times
    prior_rmse: float  # of the model before
    persistence_rmse: float  # of assuming that the temperature stays as it is
    lead_hours: tuple[float, ...]
    errors: tuple[float, ...]  # the same three, at each lead time
    prior_errors: tuple[float, ...]
    persistence_errors: tuple[float, ...]


@dataclass(frozen=True)
class Calibration:
    """A fitted model, and how far to believe it."""

    model: ZoneModel
    trusted: bool  # physical, and better than the model before it on the days held back
    warnings: tuple[str, ...]
    days: float  # of usable data
    trial: Validation | None  # None if the log is too short to hold any of it back
    estimates: Mapping[str, Estimate]
    metered: bool  # whether the log has measured heat

    @property
    def heat_loss(self) -> float | None:
        """W/K, if the log has metered heat."""
        return self.estimates["heat_loss"].value if self.metered else None

    @property
    def heat_loss_uncertainty(self) -> float | None:
        """W/K, one standard deviation."""
        return self.estimates["heat_loss"].uncertainty if self.metered else None

    def summary(self) -> dict[str, Any]:
        """Everything but the model, as JSON values."""
        trial = self.trial
        return {
            "days": _rounded(self.days),
            "rmse": _rounded(trial.rmse if trial else None),
            "prior_rmse": _rounded(trial.prior_rmse if trial else None),
            "persistence_rmse": _rounded(trial.persistence_rmse if trial else None),
            "heat_loss": _rounded(self.heat_loss),
            "heat_loss_uncertainty": _rounded(self.heat_loss_uncertainty),
            "error_by_lead": [
                {"hours": _rounded(hours), "rmse": _rounded(error)}
                for hours, error in (zip(trial.lead_hours, trial.errors, strict=True) if trial else ())
            ],
            "estimates": {
                name: {
                    "value": _rounded(each.value),
                    "uncertainty": _rounded(each.uncertainty),
                    "unit": each.unit,
                    "from_data": each.from_data,
                }
                for name, each in self.estimates.items()
            },
            "trusted": self.trusted,
            "warnings": list(self.warnings),
        }


def expected_error(summary: Mapping[str, Any] | None, lead_hours: Vector) -> Vector:
    """K: the error to expect so many hours ahead, from a `Calibration.summary`, or assumed without one.

    It never falls with the lead time, and beyond the last that was tested it grows as the square root.
    """
    tested = summary.get("error_by_lead") if summary else None
    hours = [0.0, *([each["hours"] for each in tested] if tested else UNTESTED_HOURS)]
    errors = np.maximum.accumulate([SENSOR_ERROR, *([each["rmse"] for each in tested] if tested else UNTESTED_ERRORS)])
    leads = np.asarray(lead_hours, dtype=float)
    return np.asarray(np.interp(leads, hours, errors) * np.sqrt(np.maximum(leads / hours[-1], 1)))


def _rounded(value: float | None) -> float | None:
    return None if value is None else round(value, 3)
