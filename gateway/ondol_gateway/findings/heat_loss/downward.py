"""Holds a floor's downward loss against its drawings, and against the other floors over the same ground.

What lies below is the least known part of the drawings, but rooms share it. So the other floors show what a sound one
loses here. They can excuse only so much, and a home that lacks its insulation everywhere is named too.
"""

from collections.abc import Iterable
from math import hypot

import numpy as np

from ondol_gateway.findings.heat_loss.balance import LossEstimate, downward_loss
from ondol_gateway.findings.heat_loss.hours import OVER_BELOW, TIME, WINTER
from ondol_gateway.findings.water.design import Design
from ondol_models.buildup import BuildUp
from ondol_models.floor.below import underside
from ondol_models.network import Vector
from ondol_models.units import DAY

WINDOW_S, LASTS_S = 21 * DAY, DAY
SENSOR_ERROR = 0.5  # K between a floor probe and an air sensor that are both within their tolerance
LEAST_EXCESS = 2.2  # W/m²
LEAST_SHARE = 0.65  # of what a sound floor would lose, for an excess
ERRORS = 1.6  # standard errors, for an excess

# The share of the way from its assumed temperature to outdoors that the underside goes in winter.
_FOLLOWS_WINTER = {"ground": 0.4, "crawl_space": 0.5}
# What sound floors lose as a multiple of their drawings: usually, the spread among homes, and at most.
_SOUND = {"crawl_space": (1.3, 0.4, 2.0)}
_SOUND_ELSEWHERE = (1.0, 0.25, 1.4)
_LEAST_SOUND = 0.7
_AMONG_ROOMS = 0.15  # the spread of that multiple within a home


class Downward:
    """One floor. `drawn` and `sound` are the W/m² that it should lose: by its drawings, and going by the others."""

    def __init__(self, design: Design, buildup: BuildUp) -> None:
        self.estimate: LossEstimate | None = None  # the latest, which stands while there is no newer
        self.drawn = self.sound = 0.0
        self.since: int | None = None  # the start of the evidence for the finding that stands
        self._design, self._below = design, buildup.below
        self._soil = underside(buildup).resistance / design.core_to_below
        self._is_fresh = False
        self._high_at: int | None = None

    @property
    def sensors_could_explain(self) -> bool:
        """Whether sensors that are a little off would show the same excess."""
        return self.estimate is None or self.estimate.loss - self.sound < SENSOR_ERROR / self._design.probe_to_air

    def measure(self, hours: Vector, now: int, share: float | None) -> None:
        """Estimate the loss from the sound hours. `share` is that of the design flow by the meter."""
        estimate = downward_loss(hours[hours[:, TIME] > now - WINDOW_S], self._design, share, self._soil)
        if estimate is not None:
            winter = _FOLLOWS_WINTER.get(self._below, 0) * np.nan_to_num(estimate.hours[:, WINTER]).clip(min=0)
            self.drawn = float((estimate.hours[:, OVER_BELOW] + winter).mean()) / self._design.core_to_below
            self.estimate, self._is_fresh = estimate, True

    def judge(self, now: int, floors: "Iterable[Downward]") -> None:
        """Bring the conclusion up to date, once all the manifold's `floors` are measured."""
        estimate, is_fresh, self._is_fresh = self.estimate, self._is_fresh, False
        if estimate is None or not is_fresh:
            self._high_at = None
            return
        self.sound = self.drawn * self._sound_multiple(floors)
        excess = estimate.loss - self.sound
        allowed = max(LEAST_EXCESS, LEAST_SHARE * self.sound, ERRORS * hypot(estimate.error, _AMONG_ROOMS * self.sound))
        if excess > allowed:
            self._high_at = self._high_at or now
            if self.since is None and now - self._high_at >= LASTS_S:
                self.since = int(estimate.hours[0, TIME])
        else:
            self._high_at = None
            if excess < allowed / 3:
                self.since = None

    def _sound_multiple(self, floors: "Iterable[Downward]") -> float:
        """The others' losses as a multiple of their drawings, each weighted by how well it is known."""
        usual, spread, most = _SOUND.get(self._below, _SOUND_ELSEWHERE)
        multiples, spreads = [usual], [spread]
        for floor in floors:
            if floor is not self and floor.estimate and floor.since is None and floor._below == self._below:
                multiples.append(floor.estimate.loss / floor.drawn)
                spreads.append(hypot(floor.estimate.error / floor.drawn, _AMONG_ROOMS))
        return min(max(float(np.average(multiples, weights=np.array(spreads) ** -2)), _LEAST_SOUND), most)
