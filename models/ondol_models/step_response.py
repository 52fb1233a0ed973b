"""What a heating step and the coast after it say of a floor's output and downward loss."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pandas as pd

from ondol_models.calibration import signals
from ondol_models.floor_model import WATER_HEAT
from ondol_models.network import Vector
from ondol_models.zone_model import ZoneModel

Judgement = Literal["as_designed", "lower", "higher", "unknown"]

# One standard deviation of each term of the floor's heat balance, as a share of it.
METERED_DOUBT, STATED_DOUBT, UP_DOUBT, STORED_DOUBT = 0.05, 0.2, 0.15, 0.15
CORE_DOUBT, COVER_DOUBT = 0.15, 0.08  # likewise, of the supply's excess over the core and of the layers above it
LEAST_EXCESS = 1.0  # K
PROBE_DOUBT = 0.2  # K between two probes
LONGEST_GAP_S = 1800
SETTLED = 0.02  # a valve this near to shut or open was not travelling


@dataclass(frozen=True)
class Comparison:
    """A measured figure with one standard deviation, and the design's, all in W/m²."""

    design: float
    measured: float
    uncertainty: float

    def judgement(self, tolerance: float) -> Judgement:
        """It differs only if by more than both twice the uncertainty and `tolerance`, a share of the design."""
        excess = self.measured - self.design
        if abs(excess) > max(2 * self.uncertainty, tolerance * abs(self.design)):
            return "higher" if excess > 0 else "lower"
        return "as_designed" if self.uncertainty <= tolerance * abs(self.design) else "unknown"


def steady_output(model: ZoneModel, supply: float, air: float, outdoor: float, water: float | None = None) -> float:
    """W/m² that the floor gives a room held at `air` °C, once it has settled with its valve open.

    `water` takes the place of the model's conductance from the supply to the floor's core, in W/m²K.
    """
    floor = model.floor
    water, down = floor.water_conductance(model.flow) if water is None else water, 1 / (floor.down + floor.under)
    up = 1 / (floor.up + floor.cover + 1 / (model.convection + model.radiation))
    core = (water * supply + up * air + down * model.below(outdoor)) / (water + up + down)
    return up * (core - air)


def loop_flows(openings: Vector, flow: Vector) -> Vector:
    """l/min through each loop, from the manifold's and `openings[row, loop]`. NaN where loops moved together."""
    usable = np.isfinite(flow) & (np.minimum(openings, 1 - openings) < SETTLED).all(axis=1) & (flow > 0)
    states, flow = openings[usable].round(), flow[usable]
    if not len(flow):
        return np.full(openings.shape[1], np.nan)
    inverse = np.linalg.pinv(states)
    told_apart = np.diag(inverse @ states) > 0.999
    return np.where(told_apart, np.maximum(inverse @ flow, 0), np.nan)


def output_by_water(
    log: pd.DataFrame, design: ZoneModel, flow: float, point: tuple[float, float, float], *, metered: bool
) -> Comparison | None:
    """The steady output at a `point` of supply, air and outdoor °C, by how well the water gave up its heat.

    `flow` is the loop's in l/min. The layers above the pipe count as drawn. None without an hour of warm water.
    """
    air, probe, supply, back, opening = (
        signals.column(log, n) for n in ("air", "floor", "supply", "return", "opening")
    )
    excess = supply - _core(design, probe, air)
    flushed = pd.Series(opening).rolling(3).min().to_numpy() > 1 - SETTLED
    rows = flushed & np.isfinite(back) & (excess > LEAST_EXCESS)
    if rows.sum() < 12:
        return None
    drop = float((supply - back)[rows].mean())
    water = flow * WATER_HEAT / design.area * max(drop, 0) / float(excess[rows].mean())
    doubt = math.hypot(METERED_DOUBT if metered else STATED_DOUBT, CORE_DOUBT, PROBE_DOUBT / max(drop, PROBE_DOUBT))
    output, better = (steady_output(design, *point, water * share) for share in (1, 1 + doubt))
    return Comparison(steady_output(design, *point), output, math.hypot(better - output, COVER_DOUBT * output))


def downward_loss(log: pd.DataFrame, design: ZoneModel, flow: float, *, metered: bool) -> Comparison | None:
    """The heat that the water left in the floor, less what reached the room and what the floor still holds.

    `flow` is the loop's in l/min. None without unbroken air, floor, outdoor, supply and return temperatures.
    """
    names = ("air", "floor", "outdoor", "supply", "return", "opening")
    rows = np.column_stack([signals.seconds(log), *(signals.column(log, name) for name in names)])
    rows = rows[np.isfinite(rows).all(axis=1)]
    if len(rows) < 12 or np.diff(rows[:, 0]).max() > LONGEST_GAP_S:
        return None
    time, air, probe, outdoor, supply, back, opening = rows.T
    spans, floor = np.diff(time), design.floor

    def mean(values: Vector) -> float:
        return float(np.average(values[1:], weights=spans))

    carried = flow * WATER_HEAT / design.area * opening
    to_air, core = _probe_to_air(design), _core(design, probe, air)
    output = (probe - air) / to_air
    below = design.below(float(outdoor.mean()))
    drawn = mean(core - below) / (floor.down + floor.under)
    stored = (floor.core_capacity + floor.top_capacity + floor.deep_capacity) * (core[-1] - core[0])
    if not floor.lift:  # the deep floor follows the core with a lag, and passes the loss on
        share = floor.under / (floor.down + floor.under)
        deep = [below + share * (core[0] - below)]
        for span, above in zip(spans, core[1:], strict=True):
            kept = math.exp(-span / (floor.deep_capacity * floor.down * share))
            deep.append(kept * deep[-1] + (1 - kept) * (below + share * (above - below)))
        stored += floor.deep_capacity * (deep[-1] - deep[0] - core[-1] + core[0])
        drawn = mean(np.array(deep) - below) / floor.under
    fed, given, stored = mean(carried * (supply - back)), mean(output), float(stored / spans.sum())
    uncertainty = math.hypot(
        fed * (METERED_DOUBT if metered else STATED_DOUBT),
        given * UP_DOUBT,
        stored * STORED_DOUBT,
        mean(carried) * PROBE_DOUBT,
        PROBE_DOUBT / to_air,
    )
    return Comparison(drawn, fed - given - stored, uncertainty)


def _probe_to_air(model: ZoneModel) -> float:
    return model.floor.probe_position + 1 / (model.convection + model.radiation)


def _core(model: ZoneModel, probe: Vector, air: Vector) -> Vector:
    floor = model.floor
    return probe + (probe - air) / _probe_to_air(model) * max(floor.cover + floor.up - floor.probe_position, 0)
