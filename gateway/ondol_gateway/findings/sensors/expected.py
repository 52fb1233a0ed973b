"""What a room's air and floor should read, by its model from the site file and by the other sensors.

The model runs four times over: on water and weather alone, with its air held to the air sensor, with its floor held to
the floor probe, and with its air held to what that third run makes of it. A fault of the loop upsets only the second,
and a stove or an open window only the third. So when both are upset, it is the two sensors that disagree. The fourth
shows how far that should have reached the floor. Calibrated models are not used: they may have learned the lie.
"""

from collections.abc import Sequence

import numpy as np

from ondol_models.network import Network, Vector

_HELD = 2000.0  # W/m²K, which ties a state to a reading
_APERTURE = 0.04  # W/m² that enter for each W/m² of sun, in a room that may face any way
FREE, AIR_HELD, FLOOR_HELD, IMPLIED_AIR_HELD = range(4)


class RoomModels:
    """The rooms of one manifold, stepped together. Every array has a value for each room, and NaN for none."""

    def __init__(self, networks: Sequence[Network]) -> None:
        def each(name: str) -> Vector:
            return np.array([getattr(network, name) for network in networks], float)

        self._capacity, self._water, self._probe = each("capacity"), each("water"), each("probe")
        self._conductance = np.array([network.conductance() for network in networks])
        self._air = np.array([np.eye(len(network.capacity))[network.air] for network in networks])
        self._to_outdoor, self._sun = each("to_outdoor"), _APERTURE * each("sun_split")
        gains = each("gains").mean(axis=1, keepdims=True) * each("gains_split")
        self._steady = gains + each("from_steady")
        self._read = np.stack([np.zeros_like(self._air), self._air, self._probe, self._air])
        self._tie = _HELD * self._read[..., :, None] * self._read[..., None, :]
        self._states = np.zeros_like(self._read)

    def restart(self, air: Vector, floor: Vector) -> None:
        """Take each room to be as its readings say, in °C."""
        air = np.where(np.isnan(air), np.nan_to_num(floor, nan=20.0), air)
        lead = np.clip(np.nan_to_num(floor - air, nan=2.0), 0, 6)
        self._states[:] = air[:, None]
        self._states[..., :3] += lead[:, None]

    def step(
        self, seconds: int, opening: Vector, supply: float, outdoor: float, solar: float, readings: Vector
    ) -> tuple[Vector, Vector]:
        """The air and the floor probe in °C, by run and room. All are means over the step, in and out.

        `readings` has what each run is held to.
        """
        held, storing, water = np.isfinite(readings), self._capacity / seconds, opening * self._water
        matrix = self._conductance + storing[:, None] * np.eye(storing.shape[1]) + held[..., None, None] * self._tie
        matrix[..., 0, 0] += water
        sources = storing * self._states + (self._steady + self._to_outdoor * outdoor + self._sun * solar)
        sources += _HELD * np.where(held, readings, 0)[..., None] * self._read
        sources[..., 0] += water * supply
        self._states = np.linalg.solve(matrix, sources[..., None])[..., 0]
        return (self._states * self._air).sum(axis=-1), (self._states * self._probe).sum(axis=-1)
