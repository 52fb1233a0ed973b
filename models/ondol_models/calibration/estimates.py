"""The figures that people ask of a fit, each with its uncertainty."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np

from ondol_models.calibration.fitting import NUDGE, Fit
from ondol_models.calibration.parameters import Parameters
from ondol_models.calibration.record import Record
from ondol_models.calibration.signals import hour_of_day
from ondol_models.units import HOUR
from ondol_models.zone_model import ZoneModel

NARROWED = 0.7  # a figure comes from the data if it is left with less than this share of its prior uncertainty

_FIGURES = {
    "heat_loss": ("Heat loss", "W/K"),
    "time_constant": ("Time constant", "h"),
    "room_capacity": ("Room's heat capacity", "Wh/K"),
    "floor_capacity": ("Floor's heat capacity", "Wh/K"),
    "floor_coupling": ("Water to floor", "W/K"),
    "sun": ("Mean sun", "W"),
    "gains": ("Mean gains", "W"),
}


@dataclass(frozen=True)
class Estimate:
    """A figure of the whole zone."""

    label: str
    unit: str
    value: float
    uncertainty: float  # one standard deviation
    from_data: bool  # or else mostly what was assumed beforehand

    def __str__(self) -> str:
        digits = min(1 - math.floor(math.log10(max(self.uncertainty, 1e-9))), 2)  # two figures of the uncertainty
        return " ± ".join(f"{round(number, digits):,.{max(digits, 0)}f}" for number in (self.value, self.uncertainty))


def estimates(
    found: Fit, parameters: Parameters, record: Record, *, sized: bool, also: Mapping[str, Callable[[ZoneModel], float]]
) -> dict[str, Estimate]:
    """The figures that the log bears on. Unless ``sized`` by a heat meter or a build-up, none can be in watts."""
    beam = np.bincount(hour_of_day(record.time), record.beam, minlength=24) / len(record)
    diffuse = float(record.diffuse.mean())

    def figures(model: ZoneModel) -> list[float]:
        loss, floor, area = model.heat_loss, model.floor, model.area
        room_capacity = area * (model.air_capacity + model.mass_capacity) / HOUR
        floor_capacity = area * (floor.core_capacity + floor.top_capacity) / HOUR
        return [
            loss,
            (room_capacity + floor_capacity) / loss,
            room_capacity,
            floor_capacity,
            area * floor.water_conductance(model.flow),
            area * (float(beam @ model.aperture) + diffuse * model.diffuse_aperture),
            area * sum(model.gains) / 24,
            *(figure(model) for figure in also.values()),
        ]

    nudges = NUDGE * parameters.spread
    values = np.array(figures(parameters.model(found.vector)))
    slopes = (np.array([figures(parameters.model(v)) for v in found.vector + np.diag(nudges)]) - values).T / nudges
    after, before = (
        np.sqrt(np.maximum(np.diag(slopes @ covariance @ slopes.T), 0))
        for covariance in (found.covariance, np.linalg.inv(parameters.precision))
    )
    shown = {"time_constant": True, "floor_coupling": sized and record.drive == "water"}
    shown["sun"] = sized and record.has_solar
    labels = _FIGURES | {name: (name.capitalize(), "W/m²") for name in also}
    return {
        name: Estimate(label, unit, float(values[i]), float(after[i]), bool(after[i] < NARROWED * before[i]))
        for i, (name, (label, unit)) in enumerate(labels.items())
        if shown.get(name, sized)
    }
