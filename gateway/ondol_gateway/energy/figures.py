"""A period's days as the figures that a household asks for."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from sqlite3 import Connection
from typing import Any

import numpy as np

from ondol_gateway.store import rollups
from ondol_gateway.store.gaps import with_none
from ondol_gateway.store.samples import SCALES
from ondol_models.network import Vector
from ondol_models.units import JOULES_A_KWH
from ondol_models.zone_model import ZoneModel

WHOLE_DAY = 0.9  # share of a day that must be on record for it to stand for one
FEWEST_DAYS = 7
LEAST_SPREAD_K = 1.5  # standard deviation of the days' indoor-outdoor differences
LEAST_HEATING = 2.0  # W/m²: with less, the sun and the household decide the room's temperature

_COLUMNS = (
    *("counted_s", "metered_s", "estimated", "metered", "bought", "cost", "unpriced"),
    *("air_sum", "air_s", "outdoor_sum", "outdoor_s"),
)


@dataclass(frozen=True)
class Days:
    """A value for each day, NaN where it is not known. Energies are in kWh."""

    heat: Vector
    downward: Vector
    bought: Vector
    cost: Vector  # of the hours that have a price
    unpriced: Vector  # the part of `bought` that has none
    covered: Vector  # share of the day on record
    metered: Vector  # share of that time which was metered
    air: Vector
    outdoor: Vector
    upward: Vector  # mean W into the room, on whole days


def zone_days(db: Connection, zone: str, model: ZoneModel, midnights: Sequence[int]) -> Days:
    """A zone's days between successive `midnights`."""
    table = np.full((len(midnights) - 1, len(_COLUMNS)), np.nan)
    if rows := rollups.zone_days(db, zone, _COLUMNS, midnights[0], midnights[-1]):
        found = np.array(rows, float)
        table[np.searchsorted(midnights, found[:, 0], side="right") - 1] = found[:, 1:]
    day = dict(zip(_COLUMNS, table.T, strict=True))
    air, outdoor = (_ratio(day[f"{name}_sum"], day[f"{name}_s"]) / SCALES[name] for name in ("air", "outdoor"))
    seconds = np.where(day["counted_s"] > 0, day["counted_s"], np.nan)
    watts = np.maximum(day["estimated"] + day["metered"], 0) / seconds
    down = np.clip(downward_flux(model, watts / model.area, air, outdoor) * model.area, 0, watts)
    covered = np.minimum(np.nan_to_num(seconds) / np.diff(midnights), 1)
    heated = np.where(np.isnan(watts), np.nan, watts > 0)
    return Days(
        heat=watts * seconds / JOULES_A_KWH,
        downward=down * seconds / JOULES_A_KWH,
        bought=heated * np.maximum(day["bought"], 0) / JOULES_A_KWH,
        cost=heated * day["cost"],
        unpriced=heated * day["unpriced"] / JOULES_A_KWH,
        covered=covered,
        metered=day["metered_s"] / seconds,
        air=air,
        outdoor=outdoor,
        upward=np.where(covered >= WHOLE_DAY, watts - down, np.nan),
    )


def downward_flux(model: ZoneModel, heat: Vector, air: Vector, outdoor: Vector) -> Vector:
    """W/m² that leave through the underside in the steady state, with `heat` W/m² into the floor's core."""
    floor, share = model.floor, model.below_outdoor_share
    up = floor.up + floor.cover + 1 / (model.convection + model.radiation)
    below = model.below_temperature + share * np.nan_to_num(outdoor - model.below_temperature)
    return np.asarray((air - below + heat * up) / (up + floor.down + floor.under))


def home_days(zones: Sequence[Days], areas: Sequence[float]) -> Days:
    """The zones together. A day's `upward` needs every zone."""
    weights = np.array(areas)[:, None]
    together = {}
    for entry in fields(Days):
        values = np.array([getattr(zone, entry.name) for zone in zones])
        known = ~np.isnan(values)
        if entry.name in ("covered", "metered", "air", "outdoor"):
            together[entry.name] = _ratio(np.nansum(values * weights, axis=0), (known * weights).sum(axis=0))
        else:
            enough = known.all(axis=0) if entry.name == "upward" else known.any(axis=0)
            together[entry.name] = np.where(enough, np.nansum(values, axis=0), np.nan)
    return Days(**together)


def fit_heat_loss(days: Days, area: float) -> dict[str, float] | None:
    """The line through the heated days: W into the room = `slope` × (air − outdoor) − `gains`.

    None with too few days, or weather too even to tell. `error` is the slope's standard error.
    """
    lead = days.air - days.outdoor
    usable = (days.upward > LEAST_HEATING * area) & ~np.isnan(lead)
    if usable.sum() < FEWEST_DAYS or lead[usable].std() < LEAST_SPREAD_K:
        return None
    (slope, intercept), covariance = np.polyfit(lead[usable], days.upward[usable], 1, cov=True)
    error = float(np.sqrt(covariance[0, 0]))
    if slope <= 2 * error:
        return None
    return {"slope": round(slope, 2), "error": round(error, 2), "gains": round(-intercept), "days": int(usable.sum())}


def describe(days: Days, area: float, losses: Mapping[str, float | None]) -> dict[str, Any]:
    """As JSON values."""
    listed = {entry.name: with_none(getattr(days, entry.name).round(3)) for entry in fields(Days)}
    return {"area": area, **listed, "heat_loss": {"fit": fit_heat_loss(days, area), **losses}}


def _ratio(top: Vector, bottom: Vector) -> Vector:
    return top / np.where(bottom > 0, bottom, np.nan)
