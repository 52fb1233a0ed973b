"""Output of pipes in screed, following EN 1264-2 type A. Outside its range every function raises `OutOfRangeError`."""

import math
from dataclasses import dataclass

from ondol_models.buildup import BuildUp, Pipe
from ondol_models.errors import OutOfRangeError
from ondol_models.floor.below import underside
from ondol_models.floor.en1264_factors import WIDEST, limit_factors, output_factors, require_within

MAX_SURFACE = {"occupied": 29.0, "bathroom": 33.0, "edge": 35.0}  # °C
_SURFACE = 1 / 10.8  # m² K/W
_EVEN_SURFACE = 100.0  # W/m² from a surface that is everywhere 9 K over the air
_LEAST_CONDUCTIVE = 0.5  # W/(m K); a bed that conducts less is no screed
_SINKING = 0.001  # m that a pipe may be pressed into the layer under it


@dataclass(frozen=True)
class En1264Output:
    """``output`` and ``downward`` loss in W/m², ``mean_surface`` in °C, K in W/(m² K) and ΔH in K."""

    output: float
    downward: float
    mean_surface: float
    coefficient: float
    excess: float


@dataclass(frozen=True)
class LimitCurve:
    """Where the surface over the pipes reaches its limit: BG, nG, φ, and the floor's own K."""

    factor: float
    exponent: float
    scale: float
    coefficient: float

    def output(self, excess: float) -> float:
        """qG in W/m² at a mean water ``excess`` in K, and never more than an even surface gives."""
        return self.scale * min(self.factor * math.pow(excess / self.scale, self.exponent), _EVEN_SURFACE)

    @property
    def max_output(self) -> float:
        """In W/m², where the floor's line q = K·ΔH meets the curve."""
        return self.output(self.scale * math.pow(self.factor / self.coefficient, 1 / (1 - self.exponent)))

    @property
    def max_excess(self) -> float:
        """The mean water excess in K that gives `max_output`."""
        return self.max_output / self.coefficient


@dataclass(frozen=True)
class _Screed:
    thickness: float  # su: m over the pipe
    conductivity: float  # λE
    covering: float  # RB: m² K/W of everything on it


def en1264_output(
    buildup: BuildUp, supply: float, return_: float, air: float, below_temperature: float
) -> En1264Output:
    """Temperatures in °C; ``below_temperature`` is `Underside.sink`."""
    screed, pipe = _screed(buildup), buildup.pipe
    k, excess = coefficient(buildup), mean_excess(supply, return_, air)
    output = k * excess
    above = _SURFACE + screed.covering + screed.thickness / screed.conductivity
    below = buildup.resistance - buildup.resistance_above(pipe.depth + pipe.outer_diameter / 2)
    downward = (above * output + air - below_temperature) / (below + underside(buildup).resistance)
    return En1264Output(output, downward, air + surface_excess(output), k, excess)


def surface_excess(output: float) -> float:
    """K by which a mean surface that gives ``output`` W/m² is above the air: the inverse of `fin.surface_output`."""
    return math.pow(output / 8.92, 1 / 1.1)


def mean_excess(supply: float, return_: float, air: float) -> float:
    """ΔH: the logarithmic mean of the water's excess over the air, in K.

    >>> round(mean_excess(35, 30, 20), 2)
    12.33
    """
    if not air < return_ <= supply:
        raise OutOfRangeError("EN 1264 needs a return warmer than the air and no warmer than the supply")
    drop = supply - return_
    return drop / math.log1p(drop / (return_ - air)) if drop else supply - air


def coefficient(buildup: BuildUp) -> float:
    """K, in W/(m² K) of mean water excess."""
    screed, pipe = _screed(buildup), buildup.pipe
    spacing = min(pipe.spacing, WIDEST)
    tabled = min(screed.thickness, max(0.1, spacing / 2))
    a_t, a_u, a_d = output_factors(spacing, screed.covering)
    product = (_SURFACE + 0.045) / (_SURFACE + 0.045 / screed.conductivity + screed.covering)
    product *= math.pow(a_t, 1 - spacing / 0.075)
    product *= math.pow(a_u, 100 * (0.045 - tabled))
    product *= math.pow(a_d, 250 * (pipe.outer_diameter - 0.020))
    resistance = 1 / (6.7 * product) + 1.1 / math.pi * spacing * _extra_wall(pipe)
    resistance += (screed.thickness - tabled) / screed.conductivity
    return spacing / pipe.spacing / resistance


def limit_curve(buildup: BuildUp, air: float = 20.0, max_surface: float = MAX_SURFACE["occupied"]) -> LimitCurve:
    """The most that the floor may give with its warmest line at ``max_surface`` °C. Spacings up to 375 mm."""
    if not max_surface > air:
        raise OutOfRangeError(f"a floor held to {max_surface:g} °C cannot heat air of {air:g} °C")
    screed = _screed(buildup)
    factor, exponent = limit_factors(buildup.pipe.spacing, screed.thickness, screed.conductivity)
    return LimitCurve(factor, exponent, math.pow((max_surface - air) / 9, 1.1), coefficient(buildup))


def _extra_wall(pipe: Pipe) -> float:
    """Against the tables' wall, which is 2 mm of 0.35 W/(m K)."""
    outer = pipe.outer_diameter
    return math.log(outer / (outer - 2 * pipe.wall)) / (2 * pipe.conductivity) - math.log(outer / (outer - 0.004)) / 0.7


def _screed(buildup: BuildUp) -> _Screed:
    """The layer round the pipe, together with any neighbours that conduct the same."""
    layers, pipe = buildup.layers, buildup.pipe
    first = last = buildup.pipe_layer
    bed = layers[first]
    if buildup.plate is not None:
        raise OutOfRangeError("EN 1264 type A is for pipes in screed, not for a dry floor with plates")
    if bed.air or bed.conductivity < _LEAST_CONDUCTIVE:
        raise OutOfRangeError(f"EN 1264 type A is for pipes in screed, not in a layer of {bed.conductivity:g} W/(m K)")
    while first > 0 and layers[first - 1].conductivity == bed.conductivity:
        first -= 1
    while last + 1 < len(layers) and layers[last + 1].conductivity >= _LEAST_CONDUCTIVE:
        last += 1
    top, bottom = (sum(layer.thickness for layer in layers[:count]) for count in (first, last + 1))
    if pipe.depth + pipe.outer_diameter / 2 > bottom + _SINKING:
        raise OutOfRangeError("EN 1264 type A is for pipes wholly in screed, and this one reaches into the layer below")
    over = pipe.depth - pipe.outer_diameter / 2 - top
    require_within(1000 * over, 10, math.inf, "screed over the pipe", "mm")
    require_within(1000 * pipe.outer_diameter, 8, 30, "a pipe diameter", "mm")
    return _Screed(over, bed.conductivity, buildup.resistance_above(top))
