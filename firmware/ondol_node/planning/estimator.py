"""Estimates what no probe reads: the heat stored in floor and walls, and the flows that the model misses.

A Kalman filter with steady gains, which the gateway works out for each set of sensors that may answer.

The missed flows are three: a passing one, a lasting one, which removes offset, and one into the floor. So there is no
integrator to wind up.
"""

from array import array

from ondol_node.planning.model import (
    AIR,
    CORE,
    DISTURBANCE_LIFETIMES_S,
    ESTIMATOR_STEP_S,
    FOR_EVER_S,
    LESSONS,
    PROBE,
    SHAPE,
    SURFACE,
    Model,
)
from ondol_node.settings import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Floats

LARGEST_LESSON_K = 0.25  # a greater surprise is an open window or a moved sensor, and must not be learned
LARGEST_DISTURBANCE = 60.0  # W/m²


class Estimator:
    """The state of one zone. Temperatures are in °C and heat flows in W/m² of floor."""

    def __init__(self, model: Model, modes: "Floats", disturbances: "Floats") -> None:
        self.model = model
        self.modes = modes
        self.disturbances = disturbances

    @property
    def surface(self) -> float:
        """The walking surface."""
        return self.model.read(SURFACE, self.modes)

    @property
    def air(self) -> float:
        """The room's air."""
        return self.model.read(AIR, self.modes)

    @property
    def core(self) -> float:
        """The floor around the pipe."""
        return self.model.read(CORE, self.modes)

    def water_heat(self, seconds: int, opening: float, supply: float) -> float:
        """The mean heat from the loop over the next interval, if the water runs for the share `opening` of it."""
        # The core moves during the interval, so solve for the heat at its temperature half way.
        model, half_s = self.model, seconds // 2
        unheated = list(self.modes)
        model.advance(unheated, half_s, self.disturbances[2], 0, 0, self.air)  # too short for the weather to tell
        core = model.read(CORE, unheated)
        water = opening * model.water
        return water * (supply - core) / (1 + water * model.heat_response(CORE, half_s))

    def predict(self, seconds: int, heat: float, hour: int, sun: float, outdoor: float) -> None:
        """Move on by an interval."""
        model, flows = self.model, self.disturbances
        model.advance(self.modes, seconds, heat + flows[2], model.gains(hour) + flows[0] + flows[1], sun, outdoor)
        for index in range(3):
            flows[index] -= flows[index] * seconds / (DISTURBANCE_LIFETIMES_S[index] + seconds / 2)

    def correct(self, seconds: int, air: float | None, probe: float | None) -> None:
        """Learn from the readings at the end of the interval; either may be missing."""
        model, share = self.model, 1 if seconds >= ESTIMATOR_STEP_S else seconds / ESTIMATOR_STEP_S
        air_surprise = 0 if air is None else air - model.read(AIR, self.modes)
        if probe is not None:
            self._learn(1 if air is None else 3, share * (probe - model.read(PROBE, self.modes)))
        if air is not None:
            self._learn(0 if probe is None else 2, share * air_surprise)

    def _learn(self, sensor_set: int, surprise: float) -> None:
        size, table, modes, flows = self.model.size, self.model.table, self.modes, self.disturbances
        at = LESSONS + sensor_set
        for mode in range(size):
            modes[mode] += table[at] * surprise
            at += SHAPE + size
        at = size * (SHAPE + size) + 3 * sensor_set
        surprise = clamp(surprise, -LARGEST_LESSON_K, LARGEST_LESSON_K)
        for index in range(3):
            flows[index] = clamp(flows[index] + table[at + index] * surprise, -LARGEST_DISTURBANCE, LARGEST_DISTURBANCE)


def first_estimate(model: Model, air: float, probe: float | None, outdoor: float) -> Estimator:
    """The steady state that best explains the readings."""
    gains = model.gains()
    modes = [0.0] * model.size
    model.advance(modes, FOR_EVER_S, 0, gains, 0, outdoor)
    shortfall, per_watt = air - model.read(AIR, modes), model.heat_response(AIR, FOR_EVER_S)
    if probe is not None:
        lead_per_watt = model.heat_response(PROBE, FOR_EVER_S) - per_watt
        heat = (probe - model.read(PROBE, modes) - shortfall) / lead_per_watt if lead_per_watt > 0 else 0
    else:
        heat = shortfall / per_watt
    model.advance(modes, FOR_EVER_S, clamp(heat, 0, 150), gains, 0, outdoor)
    shift = air - model.read(AIR, modes)
    modes = model.modes([state + shift for state in model.states(modes)])
    return Estimator(model, array("f", modes), array("f", (0, 0, 0)))


def steady_air(model: Model, probe: float, outdoor: float) -> float:
    """The air temperature that a floor holds in the long run, if its probe reads so."""
    modes = [0.0] * model.size
    model.advance(modes, FOR_EVER_S, 0, model.gains(), 0, outdoor)
    heat = (probe - model.read(PROBE, modes)) / model.heat_response(PROBE, FOR_EVER_S)
    return model.read(AIR, modes) + heat * model.heat_response(AIR, FOR_EVER_S)
