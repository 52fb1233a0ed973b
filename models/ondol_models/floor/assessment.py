"""Every figure for one build-up at one working point.

>>> from ondol_models.presets import PRESETS
>>> result = assess(PRESETS["screed_oak"].buildup, Conditions(supply=35, return_=30, air=20))
>>> 40 < result.steady.output < 50
True
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

import numpy as np

from ondol_models.buildup import BuildUp
from ondol_models.errors import InputError, OutOfRangeError
from ondol_models.floor import absorption, feel
from ondol_models.floor.below import u_value, underside
from ondol_models.floor.en1264 import MAX_SURFACE, En1264Output, LimitCurve, en1264_output, limit_curve, mean_excess
from ondol_models.floor.fin import FinOutput, Insulation, fin_output
from ondol_models.floor.reduction import Reduction, reduce, step_response
from ondol_models.floor.section import Section, Steady, WarmUp
from ondol_models.floor.storage import LayeredFloor, Storage, in_plain_screed
from ondol_models.network import Vector

_Result = TypeVar("_Result")

# The warmest surface in °C, and the kind of room whose heat absorption limit applies.
USES = {
    "living": (MAX_SURFACE["occupied"], "dwellings"),
    "bathroom": (MAX_SURFACE["bathroom"], "dwellings"),
    "edge": (MAX_SURFACE["edge"], "dwellings"),
    "public": (MAX_SURFACE["occupied"], "public buildings"),
    "work": (MAX_SURFACE["occupied"], "medium work"),
}
_USUAL_DROP = 5.0  # K from supply to return


def usual_return(supply: float, air: float) -> float:
    """°C to assume where no return is given. From a tepid supply the water cools only half way to the air."""
    return max(supply - _USUAL_DROP, (supply + air) / 2)


@dataclass(frozen=True)
class FloorConditions:
    """The working point in °C, and what is asked of the floor. Impossible ones raise `InputError`.

    ``below`` is the temperature of the space underneath, or of the deep soil; by default it follows from ``outdoor``.
    ``loss_share`` is the downward loss aimed at, as a share of the output. ``load`` is the room's need in W/m².
    """

    supply: float
    return_: float
    air: float
    outdoor: float = -10.0
    below: float | None = None
    use: str = "living"
    max_surface: float | None = None
    loss_share: float = 0.1
    load: float | None = None

    def __post_init__(self) -> None:
        for what, value, low, high, unit in (
            ("air temperature", self.air, 0, 40, "°C"),
            ("supply temperature", self.supply, 0, 90, "°C"),
            ("return temperature", self.return_, 0, 90, "°C"),
            ("outdoor temperature", self.outdoor, -60, 50, "°C"),
            ("temperature below", self.below, -60, 50, "°C"),
            ("surface limit", self.max_surface, 15, 45, "°C"),
            ("loss share", 100 * self.loss_share, 1, 100, "per cent"),
            ("load", self.load, 1, 500, "W/m²"),
        ):
            if value is not None and not low <= value <= high:
                raise InputError(f"the {what} must be from {low} to {high} {unit}, not {value:g}")
        if self.use not in USES:
            raise InputError(f"unknown room use {self.use!r}; choose from {', '.join(USES)}")
        air = f"the air ({self.air:g} °C)"
        if self.supply <= self.air:
            raise InputError(f"the supply ({self.supply:g} °C) must be warmer than {air}; cooling is not covered")
        if self.return_ > self.supply:
            raise InputError(f"the return ({self.return_:g} °C) cannot be warmer than the supply ({self.supply:g} °C)")
        if self.return_ <= self.air:
            raise InputError(f"the return ({self.return_:g} °C) must be warmer than {air} that it heats")

    @property
    def water(self) -> float:
        """The logarithmic mean along the loop, in °C."""
        return self.air + mean_excess(self.supply, self.return_, self.air)

    @property
    def surface_limit(self) -> float:
        """In °C."""
        return USES[self.use][0] if self.max_surface is None else self.max_surface

    @property
    def absorption_limit(self) -> float:
        """In W/(m² K)."""
        return absorption.LIMITS[USES[self.use][1]]


@dataclass(frozen=True)
class Feel:
    """With the heating off and the floor at the air's temperature, in the units of `feel` and `absorption`."""

    effusivity: float
    sensation_class: int
    thermal_inertia: float
    contact_temperature: float
    csn_drop: float
    csn_class: int
    heat_absorption: float


@dataclass(frozen=True, eq=False)
class Assessment:
    """A method that does not cover the floor is None, with the cause in ``out_of_range`` under the field's name."""

    buildup: BuildUp
    conditions: FloorConditions
    below_temperature: float
    assumed: list[str]
    section: Section
    steady: Steady
    en1264: En1264Output | None
    limit: LimitCurve | None
    fin: FinOutput | None
    out_of_range: dict[str, str]
    insulation: Insulation | None  # for the loss share at this output; None if the floor gives no heat
    u_value: float
    feel: Feel
    warm_up: WarmUp
    reduction: Reduction

    def at(self, water: float) -> Steady:
        """The steady state at another mean water temperature."""
        return self.section.steady(water, self.conditions.air, self.below_temperature)

    def water_for(self, output: float) -> float:
        """The mean water temperature that gives ``output`` W/m²."""
        water = self.conditions.water
        return water + (output - self.steady.output) / (self.at(water + 1).output - self.steady.output)

    def output_at(self, times: Vector) -> Vector:
        """The warm-up's output in W/m² at other times in s."""
        if self.buildup.latent_heat:
            return np.asarray(np.interp(times, self.warm_up.times, self.warm_up.output))
        return self.section.warm_up(self.conditions.water, self.conditions.air, self.below_temperature, times).output

    @property
    def model_error(self) -> float:
        """The control model's largest error in the warm-up, as a share of the output's rise."""
        curve = self.warm_up
        rise = curve.final_output - curve.output[0]
        if not (self.buildup.latent_heat and rise):
            return self.reduction.error
        model = step_response(self.reduction.floor, np.append(curve.times, np.inf))[0]
        return float(np.abs(model[:-1] / model[-1] - (curve.output - curve.output[0]) / rise).max())

    @cached_property
    def storage(self) -> Storage:
        """The heat that the floor holds at the working point, and gives once the water stops."""
        return LayeredFloor(self.section, self.conditions.water, self.conditions.air, self.below_temperature).storage()

    @cached_property
    def plain_storage(self) -> Storage:
        """The same with plain screed for each layer that melts, and water that gives the same output."""
        if not self.buildup.latent_heat:
            return self.storage
        section, air, below = (
            Section(in_plain_screed(self.section.buildup)),
            self.conditions.air,
            self.below_temperature,
        )
        cold, warm = (section.steady(water, air, below).output for water in (air, air + 1))
        return LayeredFloor(section, air + (self.steady.output - cold) / (warm - cold), air, below).storage()

    @property
    def max_water(self) -> float:
        """The mean water temperature at which the warmest line of the surface reaches its limit."""
        air, limit = self.conditions.air, self.conditions.surface_limit
        cold, warm = (self.at(water).field.temperatures[0] for water in (air, air + 1))
        rise = (warm - cold).clip(min=1e-12)
        return air + float(((limit - cold) / rise).min())

    @property
    def inlet_peak(self) -> float:
        """The warmest line of the surface at the start of the loop, where the water is at the supply's temperature."""
        return self.at(self.conditions.supply).peak_surface

    @property
    def loss_share(self) -> float | None:
        """The downward loss over the output; None if the floor gives no heat."""
        return self.steady.downward / self.steady.output if self.steady.output > 0 else None

    @property
    def dissatisfied(self) -> float:
        """Per cent of people, at the mean surface temperature."""
        return feel.floor_dissatisfaction(self.steady.mean_surface)


def assess(buildup: BuildUp, conditions: FloorConditions) -> Assessment:
    """Work out the floor by every method that covers it."""
    air, known = conditions.air, conditions.below
    # A space whose temperature is known is a room like any other, and no longer part of the resistance.
    over_room = known is not None and buildup.below in ("basement", "crawl_space")
    heated = replace(buildup, below="heated") if over_room else buildup
    under = underside(heated)
    below = under.sink(conditions.outdoor) if known is None else known
    causes: dict[str, str] = {}

    def attempt(name: str, method: Callable[[], _Result]) -> _Result | None:
        try:
            return method()
        except OutOfRangeError as error:
            causes[name] = str(error)
            return None

    point = (heated, conditions.supply, conditions.return_, air, below)
    section = Section(heated)
    steady = section.steady(conditions.water, air, below)
    working = conditions.water, air, below
    return Assessment(
        buildup=buildup,
        conditions=conditions,
        below_temperature=below,
        assumed=_assumed(buildup, conditions),
        section=section,
        steady=steady,
        en1264=attempt("en1264", lambda: en1264_output(*point)),
        limit=attempt("limit", lambda: limit_curve(heated, air, conditions.surface_limit)),
        fin=attempt("fin", lambda: fin_output(*point)),
        out_of_range=causes,
        insulation=_insulation(section, steady.output, air - below, conditions.loss_share),
        u_value=u_value(buildup),
        feel=_feel(buildup, air),
        warm_up=LayeredFloor(section, *working).warm_up() if buildup.latent_heat else section.warm_up(*working),
        reduction=reduce(buildup),
    )


def _insulation(section: Section, output: float, difference: float, share: float) -> Insulation | None:
    """As `fin.insulation_for_share`, but with the section's resistances, so that it agrees with the reported loss."""
    if output <= 0:
        return None
    star = section.star()
    return Insulation(max(star.up + 1 / section.surface + difference / output, 0.0) / share, star.down)


def _feel(buildup: BuildUp, air: float) -> Feel:
    effusivity = feel.layered_effusivity(buildup.layers)
    drop = feel.csn_drop(effusivity, air)
    return Feel(
        effusivity=effusivity,
        sensation_class=feel.sensation_class(effusivity),
        thermal_inertia=feel.thermal_inertia(buildup.layers),
        contact_temperature=feel.contact_temperature(effusivity, air),
        csn_drop=drop,
        csn_class=feel.csn_class(drop),
        heat_absorption=absorption.heat_absorption(buildup.layers),
    )


def _assumed(buildup: BuildUp, conditions: FloorConditions) -> list[str]:
    under = underside(buildup)
    # The stated temperature takes the place of an assumed one.
    assumed = [text for text in under.assumed if conditions.below is None or "°C" not in text]
    if conditions.below is None and under.outdoor_share:
        assumed.append(f"it is {conditions.outdoor:g} °C outdoors")
    if buildup.below == "ground" and buildup.ground is None:
        assumed.append("the U-value is that of a typical house, as the floor has no ground table")
    return assumed
