"""The reduced floor-and-room model of one zone, per m² of floor.

It arrives diagonalised. Each mode relaxes at its own rate towards a weighted sum of the inputs, and each
temperature is a weighted sum of the modes. So a step of any length is exact, costs a few operations for
each mode, and is stable whenever the rates are positive.
"""

from array import array
from math import exp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import MutableSequence, Sequence

    from ondol_node.fields import Floats

ESTIMATOR_STEP_S = 300
FOR_EVER_S = 100_000_000

# What the model does not know is estimated as three further states, each a heat flow in W/m² that fades:
# a passing one into the room, a lasting one into the room, and one into the floor.
DISTURBANCE_LIFETIMES_S = (5400, 2_000_000, 86400)

# Where a mode's numbers lie in its row of `Model.table`.
RATE = 0  # 1/s
INPUTS = 1  # five weights: of floor heat, room gains and sun in W/m², of outdoor in °C, and a constant
CORE = 6  # its weight in each of four temperatures
AIR = 7
PROBE = 8
SURFACE = 9
CAPACITY = 10  # the share of the heat capacity that the state with the same number has
LESSONS = 11  # its change for 1 K of surprise in: air alone, floor alone, air of both, floor of both
SHAPE = 15  # its weight in each state

# Where the 24 hours of the UTC day start in `Model.hourly`, and how many counts there make a unit.
APERTURE = 0
GAINS = 24
USUAL_SUN = 48
USUAL_SWING = 72
APERTURE_COUNTS = 5000
GAINS_COUNTS = 100
SUN_COUNTS = 10
SWING_COUNTS = 100


class Model:
    """The body of a ``model/ZONE`` document, checked and packed into two arrays."""

    def __init__(self, size: int, water: float, table: "Floats", hourly: "array[int]") -> None:
        self.size = size
        self.water = water  # W/m²K from the supply to state 0, at full flow
        self.table = table  # a row for each mode; three disturbances' lessons for each set; the diffuse aperture
        self.hourly = hourly

    def column(self, place: int) -> "list[float]":
        """One number of each mode."""
        table, stride = self.table, SHAPE + self.size
        return [table[at] for at in range(place, self.size * stride, stride)]

    def read(self, place: int, modes: "Sequence[float]") -> float:
        """The temperature whose weights are at this place, such as `AIR`."""
        table, stride, total = self.table, SHAPE + self.size, 0.0
        for value in modes:
            total += table[place] * value
            place += stride
        return total

    def advance(
        self, modes: "MutableSequence[float]", seconds: int, heat: float, gains: float, sun: float, outdoor: float
    ) -> None:
        """Move the modes on in place, under steady heat flows in W/m² and outdoor temperature in °C."""
        self.move(modes, self.shares(seconds), heat, gains, sun, outdoor)

    def shares(self, seconds: int) -> "list[float]":
        """How much of its way each mode goes in so long."""
        table, stride = self.table, SHAPE + self.size
        return [settled_share(table[at] * seconds) for at in range(RATE, self.size * stride, stride)]

    def move(
        self,
        modes: "MutableSequence[float]",
        shares: "list[float]",
        heat: float,
        gains: float,
        sun: float,
        outdoor: float,
    ) -> None:
        """Like `advance`, for a caller that takes many steps of one length."""
        table, stride, at = self.table, SHAPE + self.size, INPUTS
        for mode in range(self.size):
            target = table[at] * heat + table[at + 1] * gains + table[at + 3] * outdoor + table[at + 4]
            if sun:
                target += table[at + 2] * sun
            value = modes[mode]
            modes[mode] = value + (target - value) * shares[mode]
            at += stride

    def heat_response(self, place: int, seconds: int) -> float:
        """How far a temperature has risen after 1 W/m² has gone into the floor for so long, in K."""
        table, stride, total = self.table, SHAPE + self.size, 0.0
        for at in range(0, self.size * stride, stride):
            total += table[at + place] * table[at + INPUTS] * settled_share(table[at] * seconds)
        return total

    def sun(self, hour: int, solar: float, diffuse: float) -> float:
        """What enters the room at this hour of the UTC day, of a global irradiance and its diffuse part. All W/m²."""
        return self.hourly[APERTURE + hour] / APERTURE_COUNTS * max(solar - diffuse, 0) + self.table[-1] * diffuse

    def gains(self, hour: int | None = None) -> float:
        """The heat from people and appliances in W/m², at an hour of the UTC day or on average."""
        return (sum(self.hourly[GAINS:USUAL_SUN]) / 24 if hour is None else self.hourly[GAINS + hour]) / GAINS_COUNTS

    def usual(self, hour: int) -> "tuple[float, float]":
        """Without a forecast: the sun that enters in W/m², and how far outdoors is above its daily mean in K."""
        return self.hourly[USUAL_SUN + hour] / SUN_COUNTS, self.hourly[USUAL_SWING + hour] / SWING_COUNTS

    def states(self, modes: "Sequence[float]") -> "list[float]":
        """The temperatures of floor and room that the modes stand for."""
        return [self.read(SHAPE + state, modes) for state in range(self.size)]

    def modes(self, states: "Sequence[float]") -> "list[float]":
        """The inverse of `states`."""
        modes = [0.0] * self.size
        for state, capacity in enumerate(self.column(CAPACITY)):
            for mode, weight in enumerate(self.column(SHAPE + state)):
                modes[mode] += weight * capacity * states[state]
        return modes


def blank_model(size: int, water: float) -> Model:
    """A model with so many states, whose arrays are yet to be filled."""
    return Model(size, water, array("f", bytes(4 * (size * (SHAPE + size) + 13))), array("h", bytes(2 * 96)))


def settled_share(lifetimes: float) -> float:
    """How much of its way a mode has gone. In 32 bits, 1 - exp(-x) loses most of its digits for the slow modes."""
    return lifetimes * (1 - lifetimes / 2) if lifetimes < 0.01 else 1 - exp(-lifetimes)
