"""A drying screed as a problem for the layered solver. docs/models.md says how it was fitted.

The screed lies on a membrane and insulation, so it dries upward only, into air of a steady climate.

Cement's sorption curve, vapour resistance and liquid diffusivity are those of the material `Estrich` in UdK Berlin's
BuildingSystems library. Calcium sulphate's are assumed, as is the water in both once set. With the published transport
alone, 50 mm of cement would take 248 days; hence `PorousMaterial.pace`.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.interpolate import PchipInterpolator

from ondol_models.layered.checks import require
from ondol_models.layered.problem import KELVIN, Face, Hold, Ply, Problem, Vapour
from ondol_models.layered.solving import solve
from ondol_models.network import Vector
from ondol_models.screed import HOTTEST_SUPPLY, MOISTURE_LIMITS, Binder
from ondol_models.units import DAY

DAYS = np.arange(366.0)  # since laying, for which moisture is worked out
AIR, HUMIDITY = 20.0, 0.6  # °C and relative: the climate for which makers state drying times

_PIPE_HEIGHT = 0.01  # m from the screed's bottom to the pipes' axis
_PIPE_CONDUCTANCE = 25.0  # W/(m² K) from the supply to the pipes' plane, with the water's cooling on its way
_SWITCHING = 0.1  # days that the heating takes to start or stop
_THINNING = 0.022  # per K, by which water's viscosity falls
_CELLS = 12


@dataclass(frozen=True)
class PorousMaterial:
    """Moisture is in CM-%, taken as the free water's share of the dry mass."""

    density: float  # kg/m³
    conductivity: float  # W/(m K)
    sorption: tuple[tuple[float, float], ...]  # relative humidity and moisture
    fresh: float  # relative humidity once it has set
    resistance: float  # to vapour, against still air
    liquid: tuple[float, float]  # m²/s at 80 % and at saturation; exponential in the moisture
    pace: float  # factor on both kinds of transport, fitted to the trade's rule of thumb at 50 mm
    limit: float

    def moisture_at(self, humidity: float) -> float:
        """In equilibrium with air of this relative humidity."""
        return float(PchipInterpolator(*np.array(self.sorption).T)(humidity))

    def vapour(self, speed: float) -> Vapour:
        """The solver's laws, with transport `speed` times as fast as usual."""
        humidities, moisture = np.array(self.sorption).T
        fine = np.linspace(0, 1, 1001)
        held = PchipInterpolator(humidities, moisture * self.density / 100)(fine)
        damp, full, pace = float(np.interp(0.8, fine, held)), float(held[-1]), speed * self.pace

        def permeability(_: Vector, temperature: Vector) -> Vector:
            return np.asarray(pace * 2e-7 * (temperature + KELVIN) ** 0.81 / 101_325 / self.resistance)

        def diffusivity(water: Vector, temperature: Vector) -> Vector:
            wetness = np.minimum((water - damp) / (full - damp), 1)
            low, high = self.liquid
            return np.asarray(pace * low * (high / low) ** wetness * np.exp(_THINNING * (temperature - 20)))

        return Vapour(permeability, lambda humidity: np.interp(humidity, fine, held), self.fresh, 0.2, diffusivity)


MATERIALS: dict[Binder, PorousMaterial] = {
    "cement": PorousMaterial(
        density=1890,
        conductivity=1.6,
        sorption=((0, 0), (0.5, 1.16), (0.65, 1.58), (0.8, 2.0), (0.93, 2.74), (1, 8.9)),
        fresh=0.975,
        resistance=58,
        liquid=(2e-11, 4e-10),
        pace=4.3,
        limit=MOISTURE_LIMITS["cement"],
    ),
    "calcium_sulphate": PorousMaterial(
        density=2000,
        conductivity=1.6,
        sorption=((0, 0), (0.5, 0.14), (0.65, 0.2), (0.8, 0.38), (0.93, 1.5), (1, 11.0)),
        fresh=0.985,
        resistance=20,
        liquid=(2e-10, 2e-8),
        pace=1.15,
        limit=MOISTURE_LIMITS["calcium_sulphate"],
    ),
}


@dataclass(frozen=True)
class DryingScreed:
    """Thickness in m, the room's air in °C and its relative humidity from 0 to 1.

    Each spell of `heating` is its first and last moment, in days since laying, and the supply in °C.
    """

    binder: Binder
    thickness: float
    air: float = AIR
    humidity: float = HUMIDITY
    heating: tuple[tuple[float, float, float], ...] = ()

    def __post_init__(self) -> None:
        require(self.binder in MATERIALS, f"the binder must be {' or '.join(MATERIALS)}")
        require(0.01 <= self.thickness <= 0.3, "a screed must be from 10 to 300 mm thick")
        require(5 <= self.air <= 40, "the room's air must be from 5 to 40 °C")
        require(0.1 <= self.humidity <= 0.95, "the room's humidity must be from 10 to 95 %")
        earlier = 0.0
        for start, end, supply in self.heating:
            require(earlier <= start < end, "spells of heating must follow each other, after the laying")
            require(5 <= supply <= HOTTEST_SUPPLY, f"the supply must be from 5 to {HOTTEST_SUPPLY:g} °C")
            earlier = end


def problem(screed: DryingScreed, speed: float = 1.0, days: float = float(DAYS[-1])) -> Problem:
    """The screed's first `days`, with transport `speed` times as fast as usual."""
    material = MATERIALS[screed.binder]
    vapour = material.vapour(speed)
    ply = Ply("screed", screed.thickness, material.conductivity, material.density, 850.0, vapour=vapour, cells=_CELLS)
    return Problem(
        (ply,),
        top=Face(air=screed.air, convection=10.8, humidity=screed.humidity),  # with radiation, as in EN 1264
        bottom=Face(air=screed.air, convection=0.7),  # through the insulation
        duration=days * DAY,
        initial=screed.air,
        holds=_pipes(screed),
        every=DAY * min(2.0, days / 100),
        tolerance=0.3,
    )


@lru_cache(maxsize=64)
def moisture_curve(screed: DryingScreed, speed: float = 1.0) -> Vector:
    """The mean CM-% through the depth on each of `DAYS`. Kept, so that a refit needs no solver; do not change it."""
    solution = solve(problem(screed, speed))
    assert solution.water_total is not None
    moisture = 100 * solution.water_total / (screed.thickness * MATERIALS[screed.binder].density)
    return np.asarray(PchipInterpolator(solution.time / DAY, moisture)(DAYS))


def _pipes(screed: DryingScreed) -> tuple[Hold, ...]:
    spells: list[tuple[float, float, float]] = []
    for start, end, supply in screed.heating:
        if spells and spells[-1][1:] == (start, supply):
            start = spells.pop()[0]
        spells.append((start, end, supply))
    starts, ends = {spell[0] for spell in spells}, {spell[1] for spell in spells}
    supplies: list[tuple[float, float]] = []
    flowing: list[tuple[float, float]] = []
    for start, end, supply in spells:
        ramp = min(_SWITCHING, (end - start) / 3)
        supplies += [((start + ramp) * DAY, supply), (end * DAY, supply)]
        if start not in ends:
            flowing += [(start * DAY, 0.0), ((start + ramp) * DAY, _PIPE_CONDUCTANCE)]
        if end not in starts:
            flowing += [((end - ramp) * DAY, _PIPE_CONDUCTANCE), (end * DAY, 0.0)]
    depth = max(screed.thickness - _PIPE_HEIGHT, screed.thickness / 2)
    return (Hold(depth, supplies, flowing),) if spells else ()
