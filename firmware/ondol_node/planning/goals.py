"""A goal of a look ahead: a temperature or heat at one time, how it depends on the heat, and where it should be.

It is one small array, since a look ahead may have 46 and objects would take four times the heap. It starts with the
response of its value to 1 W/m² in each block that bears on it, and the fields count back from its end.
"""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence

    from ondol_node.fields import Floats

BLOCKS = 9  # in each of which the heat is steady
RESPONSE_STEP_S = 900
TOLERANCE_K = 0.4  # outside its band, beyond which a temperature costs much more
COLD_COST = 100.0  # for an hour and K²

FIELDS = 10
KIND = -10
HOURS = -9  # that it stands for
BASE = -8  # its value with no heat
LOW = -7
HIGH = -6
AIM = -5
COLD = -4  # the cost of cold, past the tolerance
BRIGHTER = -3  # K warmer that it may well be, if the sun is stronger than expected
SLOPE = -2  # half the first and second derivatives of its cost, as `cost` last left them
CURVATURE = -1

# Kinds of goal.
BAND = 0  # a temperature, wanted from LOW to HIGH
AIMED = 1  # the same drawn to AIM instead, so that the band only matters past its tolerance
LIMIT = 2  # a temperature whose HIGH is a firm limit, and whose LOW is only a wish
HEAT = 3  # W/m², drawn to AIM with a pull that comfort can always beat


class HeatProblem:
    """The goals and bounds of one look ahead, which `lookahead` sets and `solver` meets."""

    def __init__(self, heat: "list[float]") -> None:
        self.heat = heat  # W/m² in each block: a first guess, and then the answer
        self.most: list[float] = []
        self.air_goals: list[Floats] = []
        self.other_goals: list[Floats] = []
        self.start = 0  # Unix time, or 0 without a clock
        self.times: list[int] = []  # of the air's goals, in steps from then
        self.price = "-"  # see `ZoneAdvice.why`
        self.brightest_sun = 0.0  # W/m²


def make_goal(
    kind: int, hours: float, base: float, response: "list[float]", low: float, high: float, aim: float = 0
) -> "Floats":
    """A goal for the temperature or heat at one time."""
    return array("f", response + [kind, hours, base, low, high, aim, COLD_COST, 0, 0, 0])


def value(goal: "Floats", heat: "Sequence[float]") -> float:
    """What a goal's temperature or heat comes to."""
    total = goal[BASE]
    for block in range(len(goal) - FIELDS):
        if watts := heat[block]:  # many blocks have none, and every float costs an allocation
            total += goal[block] * watts
    return total
