"""Latent heat in a room's floor, as a correction to the exact step of its linear network."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from ondol_hil.house.water import STEP
from ondol_models.buildup import Layer
from ondol_models.floor.latent import LatentHeat
from ondol_models.network import Vector

_TOLERANCE = 1e-6  # K
_MOST_TRIALS = 500
_CELL = 0.008  # m²K/W across a cell that melts: about 0.5 K at a floor's usual output
_MOST_CELLS = 24  # in a layer


def melting_nodes(layers: Sequence[Layer]) -> Iterator[float]:
    """Depths in m at which a mesh needs nodes to follow a melting front."""
    top = 0.0
    for layer in layers:
        if layer.latent:
            cells = min(math.ceil(layer.resistance / _CELL), _MOST_CELLS)
            yield from (top + layer.thickness * cell / cells for cell in range(1, cells))
        top += layer.thickness


class MeltingLayer:
    """The layers draw a steady heat flow through each step: what their enthalpy at its end asks for.

    `depth` is that of the floor's nodes in m, which start at node `first` of a network whose temperatures rise by
    `gain` K for each W/m² that a node gets during a step.
    """

    def __init__(self, layers: Sequence[Layer], depth: Vector, first: int, gain: Vector) -> None:
        melts = [index for index, layer in enumerate(layers) if layer.latent]
        top = sum(layer.thickness for layer in layers[: melts[0]])
        self._latent = LatentHeat(layers[melts[0] : melts[-1] + 1], (depth - top).tolist())
        start = first + int(np.abs(depth - top).argmin())
        self._nodes = slice(start, start + len(self._latent.depth))
        self._cooling = gain[:, self._nodes] / STEP  # K for each J/m² taken up
        self._among = self._cooling[self._nodes]
        self._unit = np.eye(len(self._among))
        self.held = np.zeros(len(self._among))  # J/m² of latent heat at each node
        self.pull = np.zeros(len(gain))  # K by which melting cooled each node of the network in the last step

    def settle(self, temperatures: Vector) -> None:
        """Be as molten as these temperatures say."""
        self.held = self._latent.at(temperatures[self._nodes])[0]
        self.pull[:] = 0

    def correct(self, temperatures: Vector) -> None:
        """Change the temperatures that a step gave with nothing melting into the true ones."""
        free = temperatures[self._nodes]
        start = now = free - self.pull[self._nodes]
        change, least = np.zeros(len(now)), np.inf
        for _ in range(_MOST_TRIALS):  # Newton's method, with halved steps where the enthalpy bends sharply
            held, slope = self._latent.at(now)
            misfit = now - free + self._among @ (held - self.held)
            size = float(misfit @ misfit)
            if size < _TOLERANCE**2:
                self.pull = self._cooling @ (held - self.held)
                self.held = held
                temperatures[: len(self.pull)] -= self.pull
                return
            if size < least:
                start, least = now, size
                change = np.asarray(np.linalg.solve(self._unit + self._among * slope, misfit), float)
            else:
                change = change / 2
            now = start - change
        raise ArithmeticError("the melting of a floor did not converge")
