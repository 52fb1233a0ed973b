"""Finite volumes over half a pipe spacing, from the pipe's axis to the line midway to the next pipe.

Nodes lie on a rectangular grid with a row on every interface. A link that runs into the pipe is cut short at the
true circle and ends on a node of the wall, so the pipe is round on any grid. The wall is two rings of nodes, the
water one node. A plate is a conducting sheet: a U round the lower half of the pipe, and a wing on top of its layer.
"""

import math
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.sparse import coo_array, csc_array

from ondol_models.buildup import BuildUp
from ondol_models.network import Vector

Indices = NDArray[np.intp]

WATER_CAPACITY = 4.15e6  # J/m³K at 35 °C
WALL_CAPACITY = 1.9e6  # J/m³K, typical of polyethylene
_CELLS_PER_RADIUS = 4
_GROWTH = 0.2  # a cell's width grows by this share of its distance from the pipe
_CELLS_PER_LAYER = 3  # at least, unless that makes them finer than those at the pipe
_SAME = 1e-6  # m; grid lines closer than this are one


@dataclass(frozen=True, eq=False)
class SectionGrid:
    """``capacity * dT/dt = -conductance T``, per m² of floor and with both faces insulated."""

    x: Vector  # m from the pipe's axis
    depth: Vector  # m below the walking surface
    share: Vector  # of the floor's area, for each column
    nodes: Indices  # [row, column]; a point inside the pipe has a node of the wall or the water
    water: int
    capacity: Vector  # J/m²K
    conductance: csc_array  # W/m²K


def build_grid(buildup: BuildUp, film: float, refinement: float) -> SectionGrid:
    """Mesh a build-up, with a water film of `film` W/m²K. A `refinement` of 2 halves every cell."""
    mesher = _Mesher(buildup, refinement)
    mesher.add_layers()
    mesher.add_pipe(film)
    mesher.add_plate()
    return mesher.grid()


class _Mesher:
    """Collects links in W/K and capacities in J/K, both per metre of half a pipe."""

    def __init__(self, buildup: BuildUp, refinement: float) -> None:
        self.buildup, pipe = buildup, buildup.pipe
        self.radius = radius = pipe.outer_diameter / 2
        self.faces = np.cumsum([0.0, *(layer.thickness for layer in buildup.layers)])
        tip = [buildup.plate.width / 2] if buildup.plate else []
        wing = [self.faces[buildup.pipe_layer]] if buildup.plate else []
        self.x = _lines([0, pipe.spacing / 2], [radius], tip, 0.0, radius, refinement)
        self.depth = _lines(list(self.faces), [pipe.depth], wing, pipe.depth, radius, refinement)
        self.y = self.depth - pipe.depth
        self.distance = np.hypot(self.x, self.y[:, None])
        self.solid = self.distance > radius * (1 - 1e-9)
        self.solid[[0, -1]] = True  # a pipe may touch either face
        self.count = int(self.solid.sum())
        self.nodes = np.cumsum(self.solid).reshape(self.solid.shape) - 1
        self.links: list[list[Vector]] = []
        self.stores: list[list[Vector]] = []
        self.cuts: list[list[Vector]] = []  # node, conductance, angle from the top of the pipe, arc

    def add_layers(self) -> None:
        layers = self.buildup.layers
        held = np.searchsorted(self.faces, (self.depth[1:] + self.depth[:-1]) / 2) - 1
        conductivity = np.array([layer.conductivity for layer in layers])[held]
        heat = np.array([layer.density * layer.specific_heat for layer in layers])[held]
        height, width = np.diff(self.y), np.diff(self.x)
        self._join(True, _to_nodes(conductivity * height)[:, None], _to_nodes(height)[:, None])
        self._join(False, conductivity[:, None] * _to_nodes(width), _to_nodes(width)[None, :])

        # Each node holds the quarter cells round it, less what the pipe takes of them.
        across = np.r_[0, self.x[:-1] + width / 2, self.x[-1]]
        down = np.interp(np.arange(2 * len(self.y) - 1) / 2, np.arange(len(self.y)), self.y)
        taken = np.diff(np.diff(_disc_area(across, down[:, None], self.radius), axis=0), axis=1)
        halves = np.maximum(np.outer(np.diff(down), np.diff(across)) - taken, 0) * np.repeat(heat, 2)[:, None]
        self.held = np.pad(halves, ((1, 1), (0, 0))).reshape(len(self.y), 2, -1).sum(axis=1)

    def _join(self, sideways: bool, section: Vector, face: Vector) -> None:
        """Link neighbours in one direction. `face` is a link's width, and `section` that times conductivity."""
        first, second = (np.s_[:, :-1], np.s_[:, 1:]) if sideways else (np.s_[:-1], np.s_[1:])
        x, y = np.meshgrid(self.x, self.y)
        along, aside = (x, y) if sideways else (y, x)
        length = along[second] - along[first]
        section, face = np.broadcast_to(section, length.shape), np.broadcast_to(face, length.shape)
        whole = self.solid[first] & self.solid[second]
        self._link(self.nodes[first][whole], self.nodes[second][whole], (section / length)[whole])
        for near, far in ((first, second), (second, first)):
            cut = self.solid[near] & ~self.solid[far]
            start, offset = along[near][cut], aside[near][cut]
            end = np.copysign(np.sqrt(self.radius**2 - offset**2), start)
            gap = np.maximum(np.abs(start) - np.abs(end), 1e-3 * length[cut])
            angle = np.arctan2(end, -offset) if sideways else np.arctan2(offset, -end)
            self.cuts.append([self.nodes[near][cut].astype(float), section[cut] / gap, angle, face[cut] * np.abs(end)])

    def add_pipe(self, film: float) -> None:
        pipe, radius = self.buildup.pipe, self.radius
        bore = radius - pipe.wall
        cuts = np.concatenate(self.cuts, axis=1)
        beside, conductance, self.angle, arc = cuts[:, np.argsort(cuts[2], kind="stable")]
        self.arc = arc = arc * math.pi / arc.sum()
        self.outer = outer = self.count + np.arange(len(arc))
        inner, self.water = outer + len(arc), self.count + 2 * len(arc)
        self.turn = np.maximum(np.diff(self.angle), 1e-3)
        shape = math.log(radius / bore)
        self._link(beside, outer, conductance)
        self._link(outer, inner, pipe.conductivity * arc / shape)
        self._link(inner, self.water, film * bore * arc)
        for ring in (outer, inner):
            self._link(ring[:-1], ring[1:], pipe.conductivity * shape / 2 / self.turn)
            self._store(ring, WALL_CAPACITY * (radius**2 - bore**2) * arc / 4)
        self._store([self.water], WATER_CAPACITY * math.pi * bore**2 / 2)

        bearing = np.arctan2(self.x, -self.y[:, None])[~self.solid]
        self.nodes[~self.solid] = outer[np.abs(bearing[:, None] - self.angle).argmin(axis=1)]
        self._store(self.nodes.ravel(), self.held.ravel())
        self.nodes[~self.solid & (self.distance < bore)] = self.water

    def add_plate(self) -> None:
        plate, radius = self.buildup.plate, self.radius
        if plate is None:
            return
        sheet, heat = plate.conductivity * plate.thickness, plate.density * plate.specific_heat * plate.thickness
        side = int(np.abs(self.angle - math.pi / 2).argmin())
        self._link(self.outer[side:-1], self.outer[side + 1 :], sheet / (radius * self.turn[side:]))
        self._store(self.outer[side:], heat * radius * self.arc[side:])

        top = self.faces[self.buildup.pipe_layer]
        row = int(np.abs(self.depth - top).argmin())
        first = int(np.searchsorted(self.x, radius - _SAME))
        columns = np.s_[first : max(int(np.searchsorted(self.x, plate.width / 2 + _SAME)), first + 1)]
        wing, width, leg = self.nodes[row, columns], np.diff(self.x[columns]), max(-self.y[row], _SAME)
        self._link(wing[:1], self.outer[side], sheet / leg)
        self._link(wing[:-1], wing[1:], sheet / width)
        self._store([wing[0], self.outer[side]], heat * leg / 2)
        self._store(wing, heat * _to_nodes(width))

    def grid(self) -> SectionGrid:
        half, size = self.x[-1], self.water + 1
        first, second, link = np.concatenate(self.links, axis=1)
        rows, columns = np.r_[first, second, first, second], np.r_[first, second, second, first]
        entries = np.r_[link, link, -link, -link] / half
        conductance = coo_array((entries, (rows.astype(int), columns.astype(int))), shape=(size, size)).tocsc()
        node, heat = np.concatenate(self.stores, axis=1)
        capacity = np.bincount(node.astype(int), heat / half, size).astype(float)
        share = _to_nodes(np.diff(self.x)) / half
        return SectionGrid(self.x, self.depth, share, self.nodes, self.water, capacity, conductance)

    def _link(self, first: ArrayLike, second: ArrayLike, conductance: ArrayLike) -> None:
        self.links.append(list(np.broadcast_arrays(first, second, conductance)))

    def _store(self, nodes: ArrayLike, capacity: ArrayLike) -> None:
        self.stores.append(list(np.broadcast_arrays(nodes, capacity)))


def _lines(
    faces: list[float], wanted: list[float], tips: list[float], axis: float, radius: float, refinement: float
) -> Vector:
    """Grid lines through `faces`, `wanted` and a plate's `tips`, closest together at the pipe and the tips."""
    finest, lines = radius / _CELLS_PER_RADIUS, [np.array(faces[:1], dtype=float)]
    for start, end in pairwise(faces):
        stops = [start]
        for stop in sorted(wanted + tips):
            if stops[-1] + _SAME < stop < end - _SAME:
                stops.append(stop)
        widest = max((end - start) / _CELLS_PER_LAYER, finest)
        for lower, upper in pairwise([*stops, end]):
            samples = lower + (upper - lower) * (1 - np.cos(np.linspace(0, math.pi, 101))) / 2
            middles = (samples[1:] + samples[:-1]) / 2
            size = np.minimum(finest + _GROWTH * np.maximum(np.abs(middles - axis) - radius, 0), widest)
            for tip in tips:
                size = np.minimum(size, finest / 4 + 2 * _GROWTH * np.abs(middles - tip))
            cells = np.r_[0, np.cumsum(np.diff(samples) / size)]
            count = math.ceil(refinement * max(math.ceil(cells[-1] - 1e-6), 1))
            lines.append(np.interp(np.linspace(0, cells[-1], count + 1)[1:], cells, samples))
    return np.concatenate(lines)


def _to_nodes(cells: Vector) -> Vector:
    """Half of each cell's amount to the node on either side."""
    return np.asarray((np.append(0, cells) + np.append(cells, 0)) / 2)


def _disc_area(x: Vector, y: Vector, radius: float) -> Vector:
    """The area of a disc at the origin that lies between the axes and (x, y), with the sign of y."""

    def under_arc(to: Vector) -> Vector:
        return np.asarray(radius**2 * (to * np.sqrt(1 - to**2) + np.arcsin(to)) / 2)

    right, height = np.minimum(x / radius, 1), np.minimum(np.abs(y) / radius, 1)
    corner = np.minimum(np.sqrt(1 - height**2), right)
    return np.asarray(np.sign(y) * (radius**2 * corner * height + under_arc(right) - under_arc(corner)))
