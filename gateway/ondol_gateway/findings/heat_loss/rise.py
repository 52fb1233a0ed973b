"""Holds the heat that a room takes against what it took in the same weather before.

The reference is a regression of the floor's output on outdoor cold, sun, the room's warming and the other rooms'
temperature. It is fitted daily to the hours from 28 to 6 days ago. While a rise stands it is frozen, and it is stored,
so it outlasts restarts. Calibration does use those hours, so that the room stays comfortable.
"""

from dataclasses import dataclass, field

import numpy as np

from ondol_gateway.findings.heat_loss.hours import (
    COLD,
    FED,
    OVER_BELOW,
    OVER_NEIGHBOURS,
    PROBED,
    SHORT_NEXT_DOOR,
    STORED,
    SUN,
    TIME,
    UP,
)
from ondol_gateway.findings.water.design import Design
from ondol_models.network import Vector
from ondol_models.units import DAY

# Shares of the room's loss.
RAISE, EACH_DAY, CLEAR = 0.22, 0.15, 0.12
MOST_WIND = 0.12  # that is put down to wind when the other rooms need more too
SUN_DOUBT = 0.2  # of the sun's gain, which changes with the season and the blinds
LEAST_EXCESS = 2.5  # W/m²: people and appliances vary by this much
DOOR = 35.0  # W/K that a door passes to a cold room, if it stands open half of the time
BORNE_OUT = 0.3  # of the excess must show in the water too, which a rug over the probe does not

JUDGED_HOURS, JUDGED_WITHIN_S = 72, 7 * DAY
CLEARING_HOURS = 48
LEAST_COLD = 5.0  # K
LEAST_UP = 2.0  # W/m², for a room to count as heated
LEAST_BLOCKS, BLOCK_HOURS = 8, 12  # for a reference
HELD_BACK_S = 6 * DAY  # hours become the reference only when a rise in them would have been named

_NOISE = 1.2  # W/m² in a block's mean
_LASTING = 0.1  # of any further variance, which stays in the mean of the judged hours
_FREE_HEAT = 0.5  # weight of a block that needed less than expected, as after an evening by the stove
_NEIGHBOURS = OVER_NEIGHBOURS - COLD
_KNOWN_LOSS = 0.35  # the spread about the site file's figure, as a share of it
# Expected value and spread of the other terms: sun, mass, air, neighbours, and a constant for people and offsets.
_TYPICAL, _SPREAD = (-0.04, 40.0, 5.0, 0.0, -1.0), (0.05, 30.0, 10.0, 0.7, 3.0)


@dataclass
class Memory:
    """What must outlast the rows it came from."""

    probed: bool = True
    terms: list[list[float]] = field(default_factory=list)  # the reference: for heat from the floor, and from water
    covariance: list[list[float]] = field(default_factory=list)
    learned: int = 0  # when
    since: int | None = None  # the start of the rise that stands
    share: float = 0.0  # of that rise
    excess: float = 0.0  # W/m², lately
    repaired: int = 0  # hours before this are not learned


class Rise:
    """One room. `share` is how far its loss has lately been above the reference, if that can be told."""

    def __init__(self, design: Design, loss: float, area: float) -> None:
        self.memory = Memory()
        self.share: float | None = None
        self._design, self._door = design, DOOR / area
        self._prior = np.array([loss, *_TYPICAL])
        self._precision = np.diag(np.array([_KNOWN_LOSS * loss, *_SPREAD]) ** -2.0)

    def judge(self, hours: Vector, now: int, others: float) -> None:
        """Bring the conclusion up to date. `others` is the other rooms' usual `share`."""
        memory, self.share = self.memory, None
        usable = np.isfinite(hours[:, COLD:].sum(axis=1) + hours[:, UP]) & (hours[:, COLD] > LEAST_COLD)
        hours = hours[usable]
        if memory.since is None and abs(now - memory.learned) >= DAY and len(hours):
            self._learn(hours[hours[:, TIME] > memory.repaired], now)
        recent = hours[(hours[:, PROBED] == memory.probed) & (hours[:, TIME] > now - JUDGED_WITHIN_S)][-JUDGED_HOURS:]
        if not memory.terms or len(recent) < JUDGED_HOURS or recent[:, UP].mean() < LEAST_UP:
            return
        terms, weather = np.array(memory.terms), _weather(recent)
        excess, by_water = self._heats(recent).T - terms @ weather.T
        mean = weather.mean(axis=0)
        loss = terms[0, 0] * mean[0]
        self.share = float(excess.mean() / loss)
        sun = SUN_DOUBT * abs(terms[0, SUN - COLD] * mean[SUN - COLD])
        doubt = float(np.hypot(2 * np.sqrt(mean @ np.array(memory.covariance) @ mean), sun))
        if memory.since is not None:
            lately = float(excess[-CLEARING_HOURS:].mean())
            memory.excess = max(float(excess.mean()), 0.0)
            if lately < CLEAR * loss and lately + doubt < memory.share * loss:
                memory.since, memory.repaired = None, now
            else:
                memory.share = max(self.share, RAISE)
            return
        wind = min(max(others, 0), MOST_WIND) * loss
        own = excess - self._door * recent[:, SHORT_NEXT_DOOR]
        if (
            own.mean() - wind - doubt > max(RAISE * loss, LEAST_EXCESS)
            and own.reshape(3, -1).mean(axis=1).min() - wind > EACH_DAY * loss
            and not by_water.mean() < BORNE_OUT * excess.mean()  # NaN without a supply probe
        ):
            memory.since, memory.share, memory.excess = int(recent[0, TIME]), self.share, float(excess.mean())

    def _heats(self, hours: Vector) -> Vector:
        """W/m² that the room received, told once by the floor's temperature and once by the valve."""
        down = hours[:, OVER_BELOW] / self._design.core_to_below
        return np.column_stack([hours[:, UP], hours[:, FED] - hours[:, STORED] - down])

    def _learn(self, hours: Vector, now: int) -> None:
        """A regression on half-days, drawn towards typical values where the weather has not varied."""
        if not len(hours):
            return
        probed = bool(hours[-1, PROBED] > 0.5)
        hours = hours[hours[:, PROBED] == probed]
        count = int((hours[:, TIME] < now - HELD_BACK_S).sum()) // BLOCK_HOURS
        if not self.memory.terms and len(hours) >= LEAST_BLOCKS * BLOCK_HOURS + JUDGED_HOURS // 2:
            count = max(count, LEAST_BLOCKS)
        columns = np.column_stack([self._heats(hours), _weather(hours)])[: count * BLOCK_HOURS]
        blocks = columns.reshape(count, BLOCK_HOURS, columns.shape[1]).mean(axis=1)
        if count < LEAST_BLOCKS or blocks[:, 0].mean() < LEAST_UP:
            return
        terms, covariance = self._fit(blocks[:, 2:], blocks[:, 0])
        watered = blocks[np.isfinite(blocks[:, 1])]
        by_water = self._fit(watered[:, 2:], watered[:, 1])[0] if 2 * len(watered) > count else terms * np.nan
        if terms[0] > 0:
            self.memory = Memory(
                probed, [terms.tolist(), by_water.tolist()], covariance.tolist(), now, repaired=self.memory.repaired
            )

    def _fit(self, weather: Vector, heat: Vector) -> tuple[Vector, Vector]:
        """The terms and their covariance. A stove or a door makes a room scatter more, and its reference less sure."""
        noise, weights = _NOISE, np.ones(len(heat))
        for _ in range(5):
            weighted = weather.T * weights / noise**2
            covariance = np.linalg.inv(self._precision + weighted @ weather)
            terms = covariance @ (self._precision @ self._prior + weighted @ heat)
            misfit = heat - weather @ terms
            noise = max(float(misfit.std()), _NOISE)
            weights = np.where(misfit < -_NOISE, _FREE_HEAT, 1.0)
        if terms[_NEIGHBOURS] < 0:  # free heat makes a room both warmer than the others and need less
            terms = terms - covariance[_NEIGHBOURS] * terms[_NEIGHBOURS] / covariance[_NEIGHBOURS, _NEIGHBOURS]
        covariance[-1, -1] += (noise**2 - _NOISE**2) * _LASTING
        return terms, covariance


def _weather(hours: Vector) -> Vector:
    return np.column_stack([hours[:, COLD:], np.ones(len(hours))])
