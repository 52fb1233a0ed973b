"""A case's layer: the site file's, plus what only matters when it gets hot or wet."""

from dataclasses import replace
from functools import partial
from itertools import pairwise
from typing import Annotated, Self

from pydantic import model_validator

from ondol_gateway.site.fields import FieldError, Flag, Name, Number, Table, between, counted
from ondol_gateway.site.floors import LayerTable
from ondol_gateway.site.layer_cases.curves import Points, points_over
from ondol_models.layered import Gap, Melting, Ply, Reaction, Vapour
from ondol_models.layered.problem import Flow, property_at

TEMPERATURES = (-90.0, 1500.0, "°C")
Celsius = Annotated[Number, between(*TEMPERATURES)]
_Share = Annotated[Number, between(0, 0.95, "of the mass")]
_STILL_AIR_PERMEABILITY = 2e-10  # kg/(m s Pa)


class ReactionTable(Table):
    """Takes up ``heat`` per kg of the layer between ``onset`` and ``end``, fastest at ``peak`` or else midway."""

    name: Name = "reaction"
    onset: Celsius
    peak: Celsius | None = None
    end: Celsius
    heat: Annotated[Number, between(-5e6, 5e6, "J/kg")]
    mass_loss: _Share = 0.0
    water: _Share = 0.0
    reversible: Flag = False

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if self.end < self.onset + 0.1:
            raise FieldError(f"must be at least 0.1 K above the onset of {self.onset:g} °C", "end")
        if self.peak is not None and not self.onset <= self.peak <= self.end:
            raise FieldError(f"must lie between the onset and the end, {self.onset:g} and {self.end:g} °C", "peak")
        if self.water > self.mass_loss:
            raise FieldError(f"is part of mass_loss, so must be at most {self.mass_loss:g}", "water")
        return self

    def reaction(self) -> Reaction:
        """With the peak filled in."""
        peak = (self.onset + self.end) / 2 if self.peak is None else self.peak
        return Reaction(self.name, self.onset, peak, self.end, self.heat, self.mass_loss, self.water, self.reversible)


class MeltsTable(Table):
    """The temperatures between which insulation gives way to a gap."""

    onset: Celsius
    end: Celsius

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.end <= self.onset:
            raise FieldError(f"must be above the onset of {self.onset:g} °C", "end")
        return self


class VapourTable(Table):
    """How a layer holds and passes water."""

    resistance_factor: Annotated[Number, between(1, 1e7, "times still air")]
    sorption: Annotated[Points, points_over("humidity", (0, 100, "%"), (0, 1000, "kg/m³"))] | None = None
    humidity: Annotated[Number, between(1, 100, "%")] = 50.0
    porosity: Annotated[Number, between(0.001, 1)] = Vapour.porosity
    diffusivity: Annotated[Number, between(0, 1e-4, "m²/s")] = 0.0
    darcy: Annotated[Number, between(0, 1e-8, "m²")] = 0.0

    @model_validator(mode="after")
    def _rising(self) -> Self:
        if self.sorption and (self.sorption[0][0], self.sorption[-1][0]) != (0, 100):
            raise FieldError("must run from a humidity of 0 to 100 %", "sorption")
        if any(drier[1] >= wetter[1] for drier, wetter in pairwise(self.sorption or ())):
            raise FieldError("the water held must rise with the humidity", "sorption")
        return self

    def vapour(self) -> Vapour:
        """In SI units."""
        held = self.sorption and partial(property_at, [(percent / 100, water) for percent, water in self.sorption])
        permeability = _STILL_AIR_PERMEABILITY / self.resistance_factor
        return Vapour(permeability, held or None, self.humidity / 100, self.porosity, self.diffusivity, self.darcy)


class CaseLayer(LayerTable):
    """Any layer of a site file, with properties that follow the temperature, reactions, melting or vapour."""

    conductivity_curve: Annotated[Points, points_over("temperature", TEMPERATURES, (0.002, 450, "W/(m K)"))] = ()
    specific_heat_curve: Annotated[Points, points_over("temperature", TEMPERATURES, (100, 1e5, "J/(kg K)"))] = ()
    reactions: Annotated[tuple[ReactionTable, ...], counted(0, 12, "reactions")] = ()
    melts: MeltsTable | None = None
    vapour: VapourTable | None = None

    @property
    def own_behaviour(self) -> list[str]:
        """The keys given that say what heat does to it."""
        return [
            key for key in ("conductivity_curve", "specific_heat_curve", "reactions", "melts") if getattr(self, key)
        ]

    @model_validator(mode="after")
    def _solid(self) -> Self:
        if self.air and self.own_behaviour:
            raise FieldError("cannot be given for an air layer", self.own_behaviour[0])
        if sum(each.mass_loss for each in self.reactions) >= 1:
            raise FieldError("together lose all of the layer's mass", "reactions")
        return self

    def refined(self, ply: Ply, flow: Flow) -> Ply:
        """The ply with this table's curves and melting in place of its own, and its reactions added."""
        return replace(
            ply,
            conductivity=self.conductivity_curve or ply.conductivity,
            specific_heat=self.specific_heat_curve or ply.specific_heat,
            reactions=ply.reactions + tuple(each.reaction() for each in self.reactions),
            melts=Melting(self.melts.onset, self.melts.end, Gap(flow)) if self.melts else ply.melts,
            vapour=self.vapour.vapour() if self.vapour else None,
        )
