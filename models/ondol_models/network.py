"""A zone as a few heat capacities joined by conductances: the form in which control sees every model."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]


@dataclass(frozen=True, eq=False)
class Network:
    """Three to five temperatures, with every quantity per m² of floor.

    State 0 is the floor round the pipe. It takes ``opening * water * (supply - state[0])`` from the loop,
    where ``opening`` is the share of the time for which the water runs at its full flow.
    Daily profiles have 24 values, each the mean over one hour of the UTC day.
    """

    capacity: Vector  # J/m²K
    links: Vector  # W/m²K between each pair of states: symmetric, with a zero diagonal
    to_outdoor: Vector  # W/m²K
    to_steady: Vector  # W/m²K to whatever keeps a steady temperature: the ground, or other rooms
    from_steady: Vector  # W/m² that come from there into a state at 0 °C
    water: float  # W/m²K
    air: int  # the state that the room sensor reads
    probe: Vector  # weights of the states in the floor probe's reading
    surface: Vector  # weights of the states in the walking surface's temperature
    sun_split: Vector  # each state's share of the sun that enters
    gains_split: Vector  # each state's share of the heat from people and appliances
    aperture: Vector  # daily profile: W/m² that enter per W/m² of beam irradiance on the horizontal
    diffuse_aperture: float  # W/m² that enter per W/m² of diffuse irradiance
    gains: Vector  # daily profile, W/m²
    usual_sun: Vector  # daily profile of the W/m² that enter, for when there is no forecast
    usual_swing: Vector  # daily profile of the outdoor temperature about its mean in K, likewise

    def entering_sun(self, hours: NDArray[np.intp], solar: Vector, diffuse: Vector) -> Vector:
        """W/m² that enter at hours of the UTC day, from global irradiance and the diffuse part of it."""
        return np.asarray(self.aperture[hours] * (solar - diffuse) + self.diffuse_aperture * diffuse)

    def conductance(self) -> Vector:
        """The matrix K in W/m²K of ``capacity * dT/dt = -K T + sources``, with the water standing still."""
        return np.asarray(np.diag(self.links.sum(axis=1) + self.to_outdoor + self.to_steady) - self.links)
