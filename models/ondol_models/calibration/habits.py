"""Learns the short events that come at about the same hour on most days: airing, showers and cooking.

The main fit takes them for outliers, as it must to find the building. But a floor cannot answer them once they have
begun, so a plan has to expect their mean. That is fitted here, hour by hour, by plain least squares.
"""

from dataclasses import replace

import numpy as np

from ondol_models.calibration.fitting import FOLDS, WORTH
from ondol_models.calibration.horizons import Horizons
from ondol_models.calibration.record import Record
from ondol_models.network import Vector
from ondol_models.units import DAY, HOUR
from ondol_models.zone_model import ZoneModel

FEWEST_DAYS = 4
SHORTEST_LEAD = 5 * HOUR  # a shorter prediction still shows whatever event it began in
SPREADS = (0.0, 1.5, 3.0, 6.0)  # W/m²: prior standard deviations of an hour's gain, among which held-out days choose


def with_habits(model: ZoneModel, record: Record, head_start: Vector) -> ZoneModel:
    """The model with the gains that best predict each hour, or as it is if that does not help on days held out."""
    horizons, gains = Horizons(record, airing=True), np.array(model.gains)
    used = horizons.scored[..., 0] & (horizons.leads * record.step >= SHORTEST_LEAD)[:, None]
    day = ((horizons.starts + horizons.leads[:, None]) * record.step // DAY)[used]
    if len(np.unique(day)) <= FEWEST_DAYS:
        return model
    nudged = [replace(model, gains=tuple(gains + hour)) for hour in np.eye(24)]
    batch = horizons.errors([model, *nudged], head_start)[..., 0][:, used]
    errors, slopes = batch[0], batch[1:] - batch[0]
    variance = max(float(np.mean(errors**2)), 1e-6) / WORTH[0]

    def change(spread: float, rows: np.ndarray) -> Vector:
        seen = spread**2 * slopes[:, rows]
        return np.asarray(-np.linalg.solve(seen @ slopes[:, rows].T + variance * np.eye(24), seen @ errors[rows]))

    def held_out_squares(spread: float) -> float:
        folds = (day % FOLDS == fold for fold in range(FOLDS))
        return sum(float(np.sum((errors + change(spread, ~fold) @ slopes)[fold] ** 2)) for fold in folds)

    best = min(SPREADS, key=held_out_squares)
    return replace(model, gains=tuple((gains + change(best, day >= 0)).tolist()))
