"""Holds the heat that enters a floor, and neither stays nor reaches the room, against the drawings.

The loss is the lower of two estimates. One fits the floor's warming and cooling at night, and needs no flow. The other
is the water's cooling at the design or metered flow, less what the floor stored and gave to the room. With a meter the
second can stand alone.
"""

from collections import deque
from statistics import median

import numpy as np

from ondol_gateway.findings.heat_loss.hours import DROP, FED, OVER_BELOW, PROBED, SOLAR, STORED, TIME, UP
from ondol_gateway.findings.water.design import Design
from ondol_gateway.findings.water.heat import DARK
from ondol_models.network import Vector
from ondol_models.units import DAY

WINDOW_S, LEAST_HOURS = 10 * DAY, 5 * 24
LASTS_S = DAY
TIMES_DRAWN = 2.0  # the loss, at least
LEAST_EXCESS = 5.0  # W/m²
UP_SHARE, UP_DOUBT = 0.85, 0.2  # a mildly warm floor gives less than the design's surface coefficient says
LEAST_FED = 6.0  # W/m²
LEAST_METERED, MOST_METERED = 4, 240  # hourly figures from the meter
MOST_ERROR = 5.0  # W/m²
BLOCK_HOURS, LEAST_BLOCKS = 2, 20


class Downward:
    """One floor. `loss` and `drawn` are in W/m², and `loss` is None until it could be told."""

    def __init__(self, design: Design) -> None:
        self.loss: float | None = None
        self.drawn = 0.0
        self.since: int | None = None  # the start of the evidence for the finding that stands
        self._design = design
        self._high_at: int | None = None
        self._metered: deque[float] = deque(maxlen=MOST_METERED)

    def note_flow(self, share: float) -> None:
        """Take an hour's share of the design flow by the meter, which cannot always tell the loops apart."""
        self._metered.append(share)

    def judge(self, hours: Vector, now: int) -> None:
        """Bring the conclusion up to date."""
        known = np.isfinite(hours[:, [UP, STORED, FED, OVER_BELOW]].sum(axis=1))
        hours = hours[known & (hours[:, PROBED] == 1) & (hours[:, TIME] > now - WINDOW_S)]
        heated = len(hours) >= LEAST_HOURS and hours[:, FED].mean() >= LEAST_FED
        loss = self._loss(hours) if heated else None
        if loss is None:
            self._high_at = None
            return
        self.loss, self.drawn = loss, self._drawn(hours)
        allowed = max((TIMES_DRAWN - 1) * self.drawn, LEAST_EXCESS, 1.5 + UP_DOUBT * float(hours[:, UP].mean()))
        if loss - self.drawn > allowed:
            self._high_at = self._high_at or now
            if self.since is None and now - self._high_at >= LASTS_S:
                self.since = int(hours[0, TIME])
        else:
            self._high_at = None
            if loss - self.drawn < allowed / 2:
                self.since = None

    def _loss(self, hours: Vector) -> float | None:
        """The lower of two estimates, since a throttled loop deceives the one and a lighter floor the other."""
        by_floor, measured = _by_floor(hours), hours[np.isfinite(hours[:, DROP])]
        share = median(self._metered) if len(self._metered) >= LEAST_METERED else None
        if len(measured) < LEAST_HOURS or (share is None and not self._design.flow_is_stated):
            return by_floor
        by_water = float(((1.0 if share is None else share) * measured[:, DROP] - _kept(measured)).mean())
        if share is None:
            return None if by_floor is None else min(by_floor, by_water)
        # A metered flow stands by itself, with the most that the room can have had, unless the floor denies it.
        at_least = by_water - (1 - UP_SHARE) * float(measured[:, UP].mean())
        if by_floor is None:
            return at_least
        lower = min(by_floor, by_water)
        return max(lower, at_least) if by_floor > self._drawn(hours) / 2 else lower

    def _drawn(self, hours: Vector) -> float:
        return max(float(hours[:, OVER_BELOW].mean()), 0) / self._design.core_to_below


def _kept(hours: Vector) -> Vector:
    return UP_SHARE * hours[:, UP] + hours[:, STORED]


def _by_floor(hours: Vector) -> float | None:
    """From how the floor warms and cools at night, less one standard error. The flow is fitted, not assumed."""
    dark = hours[hours[:, SOLAR] < DARK / 2]
    count = len(dark) // BLOCK_HOURS
    if count < LEAST_BLOCKS:
        return None
    blocks = dark[: count * BLOCK_HOURS].reshape(count, BLOCK_HOURS, -1).mean(axis=1)
    drives, kept, over_below = blocks[:, [FED, OVER_BELOW]], _kept(blocks), hours[:, OVER_BELOW].mean()
    spread = np.linalg.inv(drives.T @ drives + 1e-6 * np.eye(2))
    terms = spread @ drives.T @ kept
    error = max((kept - drives @ terms).std(), 0.1) * np.sqrt(spread[1, 1]) * abs(over_below)
    return float(-terms[1] * over_below - error) if error < MOST_ERROR else None
