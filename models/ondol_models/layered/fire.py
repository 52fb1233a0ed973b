"""How the library's materials behave in a fire, and the standard fire itself.

Tables and equations are those of D. A. Kontogeorgos, "Computational simulation of the thermal behaviour of a
multi-layer wall in fire conditions" (thesis, in Greek, NTUA, 2018). docs/models.md lists what is assumed or fitted.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import replace
from typing import Literal

import numpy as np

from ondol_models.buildup import Layer
from ondol_models.layered.plies import vacuum_panel
from ondol_models.layered.problem import (
    KELVIN,
    STEFAN_BOLTZMANN,
    Flow,
    Gap,
    Melting,
    Ply,
    Reaction,
    Source,
    property_at,
)
from ondol_models.layered.solving import Solution
from ondol_models.network import Vector

Fuel = Literal["paper", "polystyrene"]

DISCLAIMER = "This is an estimate and no fire rating."
FAILURE_RISE = 140.0  # K on the cold face
_HEATING_RATE = 15.0  # K/min, at which table 4-6 is taken
_RECONDENSING = 1.8  # table 4-6's factor on the heat of water, for vapour that moves on and condenses again


def iso_834(seconds: float) -> float:
    """The standard fire's gas temperature in °C.

    >>> round(iso_834(3600))
    945
    """
    return 20 + 345 * math.log10(8 * seconds / 60 + 1)


def _drying(name: str, fits: Sequence[tuple[float, float]], heat: float, loss: float) -> Reaction:
    """A loss of water whose three temperatures follow the heating rate (equation 4-9)."""
    onset, peak, end = sorted(slope * math.log(_HEATING_RATE) + base for slope, base in fits)
    return Reaction(name, onset, peak, end, heat, loss, water=loss)


# Table 4-6
_GYPSUM = (
    _drying("free moisture", [(18.1206, 51.784), (11.4080, 75.834), (16.6533, 75.881)], _RECONDENSING * 70.2e3, 0.027),
    _drying("hemihydrate", [(6.9078, 116.598), (8.9733, 129.498), (11.7609, 137.835)], _RECONDENSING * 517230, 0.1073),
    _drying("anhydrite", [(14.5165, 145.248), (18.8654, 146.410), (22.0451, 149.373)], _RECONDENSING * 172410, 0.0358),
    Reaction("recrystallisation", 361.3, 387.3, 415.3, -18.23e3),
)
_CARBONATES = (
    Reaction("magnesium carbonate", 600, 650, 700, 291.06e3, 0.061),
    Reaction("calcium carbonate", 700, 750, 800, 45.55e3, 0.01),
)
_WAX = (Reaction("paraffin", 230, 280, 300, 25e3, 0.084), Reaction("PMMA", 400, 415.32, 430, 20e3, 0.066))
# Table 4-5 at the ends of its ranges, as (°C, share of the cold conductivity). Its 0.0224 is read as 0.224, which
# joins the ranges up.
_GYPSUM_CONDUCTIVITY = ((57.27, 1.0), (255.97, 0.44), (982.58, 1.0), (1100.0, 7.7))
# Table 4-8, whose three temperatures are printed out of order.
_RENDER = _drying("dehydration", [(11.62, 92.75), (14.53, 216.35), (27.36, -7.52)], 1.4 * 85e3, 0.19)
_RENDER_CONDUCTIVITY = ((20, 0.0982), (120, 0.0858), (180, 0.0910), (300, 0.0690), (500, 0.0848))

_POLYSTYRENE_MELTS = (150.0, 250.0)  # °C, assumed around the 200 at which the tests' EPS was gone
_WOOL_EXTINCTION = 14.0  # m²/kg, fitted to the test with wool
_PANEL_PORE = 20e-6  # m, fitted to the test with a vacuum panel
_PANEL_EXTINCTION = 9305.0  # 1/m
_PANEL_PRESSURE = ((68.0, 1000.0), (72.0, 101325.0))  # Pa; the envelope fails at 70 °C

# All assumed. Oxygen is scarce inside a build-up, so only part of the heat of combustion is set free there.
_BURNT_SHARE = 0.25
_PAPER_HEAT = 0.2 * 16e6  # J/m² of one face
_POLYSTYRENE_HEAT = 40e6  # J/kg
_IGNITION = 300.0  # °C
_BURNING_TIME = 600.0  # s
_PAPER_FACED = ("gypsum_board", "plasterboard")
_POLYSTYRENES = ("eps", "xps", "extruded_polystyrene")


def _gypsum(layer: Layer, others: tuple[Reaction, ...]) -> Ply:
    conductivity = [(temperature, share * layer.conductivity) for temperature, share in _GYPSUM_CONDUCTIVITY]
    ply = Ply.of(layer)
    return replace(ply, conductivity=conductivity, reactions=ply.reactions + _GYPSUM + others)


def _render(layer: Layer, _: Flow) -> Ply:
    scale = layer.conductivity / _RENDER_CONDUCTIVITY[0][1]
    conductivity = [(temperature, scale * value) for temperature, value in _RENDER_CONDUCTIVITY]
    return replace(Ply.of(layer), conductivity=conductivity, reactions=(_RENDER,))


def _wool(layer: Layer, _: Flow) -> Ply:
    radiation = 16 / 3 * STEFAN_BOLTZMANN / (_WOOL_EXTINCTION * layer.density)

    def conductivity(temperature: Vector) -> Vector:
        gain = radiation * ((temperature + KELVIN) ** 3 - (20 + KELVIN) ** 3)
        return np.asarray(layer.conductivity + np.maximum(gain, 0))

    return replace(Ply.of(layer), conductivity=conductivity)


def _panel(layer: Layer, _: Flow) -> Ply:
    figures = (layer.thickness, layer.density, layer.specific_heat)
    panel = vacuum_panel(*figures, pore=_PANEL_PORE, pressure=_PANEL_PRESSURE, extinction=_PANEL_EXTINCTION)
    return replace(panel, name=layer.name)


def _polystyrene(layer: Layer, flow: Flow) -> Ply:
    return replace(Ply.of(layer), melts=Melting(*_POLYSTYRENE_MELTS, Gap(flow)))


_IN_FIRE: dict[str, Callable[[Layer, Flow], Ply]] = {
    **dict.fromkeys((*_PAPER_FACED, "gypsum_fibre"), lambda layer, _: _gypsum(layer, _CARBONATES)),
    **dict.fromkeys(("waxed_gypsum_board", "pcm_board"), lambda layer, _: _gypsum(layer, _WAX)),
    **dict.fromkeys(_POLYSTYRENES, _polystyrene),
    **dict.fromkeys(("stone_wool", "mineral_wool"), _wool),
    "insulating_render": _render,
    "vacuum_panel": _panel,
}
FIRE_MATERIALS = frozenset(_IN_FIRE)


def in_fire(layer: Layer, material: str, flow: Flow) -> Ply:
    """A layer made of one of `FIRE_MATERIALS`, with that material's reactions and changes on top of its own figures."""
    return _IN_FIRE[material](layer, flow)


def burning(
    layers: Sequence[Layer], materials: Sequence[str | None], fuels: Collection[Fuel], from_top: bool
) -> tuple[Source, ...]:
    """Heat from paper on both faces of a board, and from polystyrene at its face further from the fire."""
    sources, top = [], 0.0
    for number, (layer, material) in enumerate(zip(layers, materials, strict=True), 1):
        bottom = top + layer.thickness
        if "paper" in fuels and material in _PAPER_FACED:
            sources.append(_burn(f"paper above layer {number}", top, _PAPER_HEAT))
            sources.append(_burn(f"paper below layer {number}", bottom, _PAPER_HEAT))
        if "polystyrene" in fuels and material in _POLYSTYRENES:
            heat = _POLYSTYRENE_HEAT * layer.density * layer.thickness
            sources.append(_burn(f"polystyrene of layer {number}", bottom if from_top else top, heat))
        top = bottom
    return tuple(sources)


def _burn(name: str, depth: float, heat: float) -> Source:
    peak = 2 * _BURNT_SHARE * heat / _BURNING_TIME
    return Source(depth, [(0, 0), (_BURNING_TIME / 2, peak), (_BURNING_TIME, 0)], ignition=_IGNITION, name=name)


def _done(reaction: Reaction, temperature: Vector) -> Vector:
    """The share of the reaction's triangle that lies below each temperature."""
    onset, peak, end = reaction.onset, reaction.peak, reaction.end
    rising = (np.clip(temperature, onset, peak) - onset) ** 2 / ((peak - onset) or 1)
    falling = (end - peak) - (end - np.clip(temperature, peak, end)) ** 2 / ((end - peak) or 1)
    return np.asarray((rising + falling) / (end - onset))


def _mass(ply: Ply, reaction: Reaction) -> float:
    return float(property_at(ply.density, np.array([float(reaction.onset)]))[0])


def reaction_heats(plies: Sequence[Ply], solution: Solution) -> list[dict[str, float]]:
    """For each ply, the J/m² that each of its reactions had taken up by the end, judged from the kept results."""
    heats = []
    for ply, (first, last) in zip(plies, solution.spans, strict=True):
        temperature, widths = solution.temperature[:, first : last + 1], np.diff(solution.depth[first : last + 1])
        taken: dict[str, float] = {}
        for reaction in ply.reactions:
            reached = temperature[-1] if reaction.reversible else temperature.max(axis=0)
            done = _done(reaction, reached) - _done(reaction, temperature[0])
            thickness = float(widths @ (done[:-1] + done[1:])) / 2
            taken[reaction.name] = taken.get(reaction.name, 0.0) + thickness * _mass(ply, reaction) * reaction.heat
        heats.append(taken)
    return heats


def bound_water(plies: Sequence[Ply], solution: Solution) -> Vector:
    """kg/m³ that reactions have yet to set free, [time, node]. An interface shows its wetter side."""
    hottest = np.maximum.accumulate(solution.temperature, axis=0)
    water = np.zeros_like(hottest)
    for ply, (first, last) in zip(plies, solution.spans, strict=True):
        nodes = np.s_[:, first : last + 1]
        left = sum(each.water * _mass(ply, each) * (1 - _done(each, hottest[nodes])) for each in ply.reactions)
        water[nodes] = np.maximum(water[nodes], left)
    return water
