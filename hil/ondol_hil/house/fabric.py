"""Floors, walls and air as linear networks, one for each room, all advanced by one batched product."""

import math
import struct
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.linalg import block_diag

from ondol_hil.house.below import underside
from ondol_hil.house.melting import MeltingLayer, melting_nodes
from ondol_hil.house.parameters import HEIGHT, RoomParameters
from ondol_hil.house.pipe import heated_plane
from ondol_hil.house.water import STEP
from ondol_models.buildup import Layer
from ondol_models.conduction import exact_step, mesh
from ondol_models.network import Vector

# Inputs: heat from the loop and straight into the air (W/m²); outdoor and below (°C);
# irradiance on the facade, and people and appliances (W/m²).
INPUTS = LOOP, INTO_AIR, OUTDOOR, BELOW, FACADE, GAINS = range(6)
AIR_HEAT_CAPACITY = 1200.0  # J/m³K
_AIR, _RADIANT, _SURFACE = range(3)  # the radiant node stands for all light surfaces that see each other
_FLOOR_FILM = (4.2, 6.6)  # W/m²K to the air and to the radiant node; together the 10.8 of EN 1264
_WALL_FILM = (2.5, 5.5)
_VENTILATION, _WINDOWS, _WALLS = 0.3, 0.3, 0.4  # shares of the heat loss
_LANES = 8  # doubles in a cache line, and in the widest vector register


@dataclass(frozen=True, eq=False)
class RoomNetwork:
    """``capacity * dT/dt = -conductance T + sources u``, per m² of floor."""

    capacity: Vector
    conductance: Vector
    sources: Vector  # a column for each of INPUTS
    watched: tuple[int, int, int]  # the nodes of the air, the walking surface and the floor probe
    pipe: int
    floor_depth: Vector  # m, of the nodes from the walking surface down


def room_network(room: RoomParameters) -> RoomNetwork:
    """Air, a radiant node, the layered floor, an insulated masonry wall, and inner walls and ceiling."""
    buildup = room.buildup
    soil, to_below = underside(buildup)
    plane_depth, probe_depth = heated_plane(buildup).depth, _probe_depth(room)
    floor = mesh([*buildup.layers, *soil], 300, nodes_at=(plane_depth, probe_depth, *melting_nodes(buildup.layers)))
    outer = mesh([Layer("masonry", 0.1, 0.5, 1200.0, 1000.0)], 3000)
    inner = mesh([Layer("plaster and block", 0.035 * room.mass, 0.4, 1000.0, 1000.0)], 900)
    loss = room.heat_loss / room.area
    outer_area, inner_area = max(0.8, _WALLS * loss / 1.5), 2.0  # per m² of floor
    parts = ((floor, 1.0), (outer, outer_area), (inner, inner_area))

    light = [AIR_HEAT_CAPACITY * HEIGHT + 5000 * room.mass, 3000 * room.mass]
    capacity = np.concatenate([light, *(part.capacity * area for part, area in parts)])
    conductance = block_diag(np.zeros((2, 2)), *(part.conductance() * area for part, area in parts))
    outer_face = _SURFACE + len(floor.depth)
    inner_face = outer_face + len(outer.depth)
    films = ((_SURFACE, _FLOOR_FILM, 1.0), (outer_face, _WALL_FILM, outer_area), (inner_face, _WALL_FILM, inner_area))
    for face, film, area in films:
        for node, coefficient in zip((_AIR, _RADIANT), film, strict=True):
            conductance[np.ix_([face, node], [face, node])] += area * coefficient * np.array([[1, -1], [-1, 1]])

    sources = np.zeros((len(capacity), len(INPUTS)))
    insulation = 1 / (outer_area / (_WALLS * loss) - 1 / sum(_WALL_FILM) - (1 / outer.links).sum())
    sources[[_AIR, _RADIANT], OUTDOOR] = loss * (_VENTILATION + _WINDOWS / 3), loss * _WINDOWS * 2 / 3
    sources[inner_face - 1, OUTDOOR] = outer_area * insulation
    sources[outer_face - 1, BELOW] = 1 / to_below
    conductance += np.diag(sources.sum(axis=1))

    pipe = _SURFACE + floor.node_at(plane_depth)
    sources[pipe, LOOP] = sources[_AIR, INTO_AIR] = 1
    sources[[_AIR, _RADIANT, _SURFACE], FACADE] = room.aperture * np.array([0.1, 0.4, 0.5])
    sources[inner_face - 1, FACADE] = outer_area * insulation * 0.6 / 25  # sun on the render: absorptance / film
    sources[[_AIR, _RADIANT], GAINS] = 0.5
    watched = _AIR, _SURFACE, _SURFACE + floor.node_at(probe_depth)
    return RoomNetwork(capacity, conductance, sources, watched, pipe, floor.depth)


def _probe_depth(room: RoomParameters) -> float:
    buildup = room.buildup
    if buildup.probe_depth is not None:
        return buildup.probe_depth
    covering = buildup.layers[0].thickness
    return covering if covering < buildup.pipe.depth else 0.0


def _aligned(shape: tuple[int, ...]) -> Vector:
    """Zeros that start on a cache line."""
    count = math.prod(shape)
    spare = np.zeros(count + _LANES)
    first = -spare.ctypes.data // spare.itemsize % _LANES
    return spare[first : first + count].reshape(shape)


class Fabric:
    """The temperatures of every room."""

    def __init__(self, rooms: Sequence[RoomParameters]) -> None:
        self.networks = [room_network(room) for room in rooms]
        size = max(len(network.capacity) for network in self.networks)
        rows = -(-(size + 4) // _LANES) * _LANES
        self._matrix = _aligned((len(rooms), size + len(INPUTS), rows)).mT  # by columns, which BLAS adds up faster
        self.stiffness = []  # K by which 1 W/m² from the loop warms the pipes' plane within a step
        self.melting: dict[int, MeltingLayer] = {}  # by room
        for index, (matrix, network) in enumerate(zip(self._matrix, self.networks, strict=True)):
            count = len(network.capacity)
            carry, gain = exact_step(network.capacity, network.conductance, STEP)
            matrix[:count, :count], matrix[:count, size:] = carry, gain @ network.sources
            matrix[size : size + 3] = matrix[list(network.watched)]
            # Where the plane would be one step later with no water, so that the loop can be solved implicitly.
            matrix[size + 3] = carry[network.pipe] @ matrix[:count]
            matrix[size + 3, size + INTO_AIR :] += matrix[network.pipe, size + INTO_AIR :]
            self.stiffness.append(float(matrix[network.pipe, size + LOOP]))
            if (buildup := rooms[index].buildup).latent_heat:
                self.melting[index] = MeltingLayer(buildup.layers, network.floor_depth, _SURFACE, gain)
        # A room to each column, so that a step's inputs, states and outputs each lie in one piece of memory.
        before, after = np.zeros((size + len(INPUTS), len(rooms))), np.zeros((rows, len(rooms)))
        self._product = partial(np.matmul, self._matrix, before.T[:, :, None], after.T[:, :, None])
        self._put_heat = partial(struct.Struct(f"{2 * len(rooms)}d").pack_into, before[size:].data, 0)
        self._surroundings = before[size + OUTDOOR :].T
        self._state, self._next_state = before[:size].data.cast("B"), after[:size].data.cast("B")
        self.temperatures, self._advanced, self._outputs = before[:size].T, after[:size].T, after[size : size + 4]

    def settle(self, index: int, surroundings: Vector, air: float, supply: float, conductance: float) -> float:
        """Put a room in the steady state nearest to `air` that its loop can hold. Returns the loop's W/m²."""
        network = self.networks[index]
        response = np.linalg.solve(network.conductance, network.sources)
        unheated, per_watt = response[:, OUTDOOR:] @ surroundings, response[:, LOOP]
        most = conductance * (supply - unheated[network.pipe]) / (1 + conductance * per_watt[network.pipe])
        heat = max(min((air - unheated[_AIR]) / per_watt[_AIR], most), 0.0)
        self.temperatures[index, : len(unheated)] = unheated + heat * per_watt
        if index in self.melting:
            self.melting[index].settle(self.temperatures[index])
        return float(heat)

    def step(self, loop: list[float], into_air: list[float], surroundings: Vector) -> list[list[float]]:
        """Advance a minute. Gives the rooms' air, surfaces, probes, and pipes' planes a dry step later."""
        self._put_heat(*loop, *into_air)
        self._surroundings[...] = surroundings
        self._product()
        if self.melting:
            self._melt()
        self._state[:] = self._next_state
        outputs: list[list[float]] = self._outputs.tolist()
        return outputs

    def _melt(self) -> None:
        for index, melting in self.melting.items():
            network, advanced, outputs = self.networks[index], self._advanced[index], self._outputs[:, index]
            melting.correct(advanced)
            outputs[:3] = advanced[list(network.watched)]
            # The dry step starts from the corrected state, and is taken to melt as much again.
            pull = melting.pull
            outputs[3] -= self._matrix[index, network.pipe, : len(pull)] @ pull + pull[network.pipe]
