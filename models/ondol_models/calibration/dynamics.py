"""Zone models as discrete state-space systems, many at once: the first axis of every array is the model.

The state is the five temperatures and a slowly drifting gain that stands for whatever the model leaves out.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ondol_models.network import Vector
from ondol_models.zone_model import AIR, CORE, MASS, ZoneModel

STATES = 6
DRIFT = 5
SENSOR_VARIANCE = np.array([0.04, 0.08]) ** 2  # K²: air, floor probe


@dataclass(frozen=True, eq=False)
class DiscreteStep:
    """The exact change over one step with constant inputs."""

    transition: Vector  # (models, 6, 6), with the water standing still
    sources: Vector  # (models, 5, 6): the state's answer to each of `Dynamics.inputs`
    feed: Vector  # (models, 6): its answer to 1 W/m² into the core
    core_mean: Vector  # (models, 6): weights that give the core's mean over the step, without that feed
    core_rise: Vector  # (models,): what the feed adds to that mean
    noise: Vector  # (models, 6, 6): covariance

    def coupling(self, conductance: Vector) -> Vector:
        """W/m² from the water for each K of supply above `core_mean`. The last axis is the model."""
        return conductance / (1 + conductance * self.core_rise)


class Dynamics:
    """The modes of some zone models, from which a step of any length follows."""

    def __init__(self, models: Sequence[ZoneModel]) -> None:
        networks = [model.network() for model in models]

        def stack(name: str) -> Vector:
            return np.array([getattr(network, name) for network in networks])

        self.water, self._gains = stack("water"), stack("gains")
        self._aperture = np.array([model.aperture for model in models])
        self._diffuse_aperture = stack("diffuse_aperture")
        self._emitters = [model.emitter for model in models]
        self._area = np.array([model.area for model in models])
        self._curve = np.array([(model.supply_at_zero, model.supply_slope) for model in models])
        self._noise = np.array([(model.noise.floor, model.noise.air, model.noise.mass) for model in models])
        self.drift = np.array([model.noise.drift for model in models])
        self._drift_time = np.array([model.noise.drift_time for model in models])
        self._gains_split, self._heat_split = stack("gains_split"), np.array([model.heat_split for model in models])
        self._sources = np.stack(
            [stack("to_outdoor"), stack("from_steady"), stack("sun_split"), self._gains_split, self._heat_split], 1
        )
        self.sensors = np.zeros((len(models), 2, STATES))
        self.sensors[:, 0, AIR] = 1
        self.sensors[:, 1, :DRIFT] = stack("probe")
        # Scaled by the roots of the capacities, the system is symmetric.
        root = np.sqrt(stack("capacity"))
        conductance = np.array([network.conductance() for network in networks])
        self._rates, modes = np.linalg.eigh(conductance / root[:, :, None] / root[:, None, :])
        self._modes, self._capacity = modes / root[:, :, None], root**2

    def _response(self, per_mode: Vector) -> Vector:
        return np.asarray((self._modes * per_mode[:, None, :]) @ self._modes.mT)

    def sun(self, hours: np.ndarray, beam: Vector, diffuse: Vector) -> Vector:
        """(models, steps): W/m² that enter."""
        return np.asarray(self._aperture[:, hours] * beam + self._diffuse_aperture[:, None] * diffuse)

    def inputs(self, hours: np.ndarray, outdoor: Vector, sun: Vector, heat: Vector) -> Vector:
        """(models, steps, 5): outdoor temperature, one, sun, gains and metered heat."""
        heat = heat / self._area[:, None]
        return np.stack(np.broadcast_arrays(outdoor, 1.0, sun, self._gains[:, hours], heat), axis=2)

    def assumed_supply(self, outdoor: Vector) -> Vector:
        """(models, steps): the supply temperature by each model's heating curve."""
        return np.asarray(self._curve[:, :1] - self._curve[:, 1:] * outdoor)

    def fed(self, opening: Vector, supply: Vector) -> tuple[Vector, Vector]:
        """(models, steps) twice: the share of the time for which each emitter is fed, and with how many °C."""
        supplies = np.broadcast_to(supply, (len(self._emitters), len(opening)))
        pairs = [
            emitter.water(opening, own) if emitter else (opening, own)
            for emitter, own in zip(self._emitters, supplies, strict=True)
        ]
        return np.array([pair[0] for pair in pairs]), np.array([pair[1] for pair in pairs])

    def settled(self, air: float, outdoor: float) -> Vector:
        """(models, 6): the state in which steady heating holds the air at ``air``."""
        steady = self._response(1 / self._rates)
        unheated = np.einsum("pij,pj->pi", steady, outdoor * self._sources[:, 0] + self._sources[:, 1])
        per_watt = np.einsum("pij,pj->pi", steady, self._heat_split)
        temperatures = unheated + per_watt * ((air - unheated[:, AIR]) / per_watt[:, AIR])[:, None]
        return np.pad(temperatures, ((0, 0), (0, 1)))

    def step(self, seconds: float) -> DiscreteStep:
        """The system over ``seconds``."""
        count, decay = len(self.water), self._rates * seconds
        mean_decay = -np.expm1(-decay) / decay
        answer = np.zeros((count, STATES, DRIFT))  # K at the step's end for each W/m² into a state
        answer[:, :DRIFT] = self._response(mean_decay * seconds)
        transition = np.zeros((count, STATES, STATES))
        transition[:, :DRIFT, :DRIFT] = self._response(np.exp(-decay)) * self._capacity[:, None, :]
        transition[:, :, DRIFT] = np.einsum("pij,pj->pi", answer, self._gains_split)
        transition[:, DRIFT, DRIFT] = kept = np.exp(-seconds / self._drift_time)
        shocks = answer[:, :, [CORE, AIR, MASS]] * self._noise[:, None, :] * np.sqrt(3600 / seconds)
        noise = shocks @ shocks.mT
        noise[:, DRIFT, DRIFT] = self.drift**2 * (1 - kept**2)
        return DiscreteStep(
            transition=transition,
            sources=self._sources @ answer.mT,
            feed=answer[:, :, CORE],
            core_mean=np.pad(answer[:, CORE] * self._capacity / seconds, ((0, 0), (0, 1))),
            core_rise=self._response((1 - mean_decay) / self._rates)[:, CORE, CORE],
            noise=noise,
        )
