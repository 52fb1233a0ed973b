"""The last stage, which every output passes through. It goes by readings and limits, and asks no plan.

A guard is a row of `GUARDS`, with one condition and one action. The first whose condition holds decides.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable

    from ondol_node.control.pulses import Actuator

FROST_ON = 5.0  # °C
FROST_OFF = 7.0
RELEASE_K = 0.4  # how far below a limit heat is allowed again
FLOOR_LAG_S = 1200  # a rising floor goes on rising for about this long after its valve is told to shut
SUPPLY_RETRY_S = 900

# m²K/W from floor to room. The usual figure is 0.093; a higher one puts the surface on the warm side.
SURFACE_RESISTANCE = 0.11

# Actions.
ALLOW = 0
SHUT = 1
OPEN = 2
WITHHOLD = 3  # shut, but for a stroke of exercise, which brings no heat
PAUSE = 4  # shut, unless an installer orders it open


class Facts:
    """All that the guards know of a room in one step, in °C. An installer's order may change the limits."""

    def __init__(self, air: float | None, peak_surface: float | None, max_floor: float, cut_off: float) -> None:
        self.air = air
        self.peak_surface = peak_surface  # that it would reach if the valve shut now
        self.witnessed_peak = -100.0  # the same by the second witness, if that disputes it
        self.max_floor = max_floor
        self.cut_off = cut_off
        self.supply_hot = False  # as measured
        self.supply_doubtful = False  # it cannot be measured, or is about to be too hot
        self.window_open = False


def _floor_too_hot(room: Facts, already: bool) -> bool:
    return room.peak_surface is not None and room.peak_surface > room.max_floor - RELEASE_K * already


def floor_witnessed_too_hot(room: Facts, already: bool) -> bool:
    """Whether the floor is too hot by `control.witness`."""
    return room.witnessed_peak > room.max_floor - RELEASE_K * already


def _freezing(room: Facts, already: bool) -> bool:
    return room.air is not None and room.air < (FROST_OFF if already else FROST_ON)


def _air_too_warm(room: Facts, already: bool) -> bool:
    return room.air is not None and room.air > room.cut_off - RELEASE_K * already


# In order of rank: the reason that is reported, the condition, given whether it held a step ago, and the action.
GUARDS: "tuple[tuple[str, Callable[[Facts, bool], bool], int], ...]" = (
    ("supply_limit", lambda room, already: room.supply_hot, SHUT),
    ("floor_limit", _floor_too_hot, SHUT),
    ("floor_limit", floor_witnessed_too_hot, SHUT),
    ("frost", _freezing, OPEN),
    ("supply_limit", lambda room, already: room.supply_doubtful, SHUT),
    ("air_limit", _air_too_warm, WITHHOLD),
    ("window_open", lambda room, already: room.window_open, PAUSE),
)


def check(room: Facts, tripped: int) -> "tuple[int, str | None, int]":
    """A bit for each guard that holds, given those of the step before, and the first one's reason and action."""
    holding, bit, reason, action = 0, 1, None, ALLOW
    for row in GUARDS:
        if row[1](room, bool(tripped & bit)):
            if not holding:
                reason, _, action = row
            holding |= bit
        bit <<= 1
    return holding, reason, action


def surface_temperature(probe: float, air: float | None, covering_resistance: float) -> float:
    """The walking surface in °C, from a probe under the covering, erring on the warm side."""
    if air is None or air > probe:
        return probe
    return air + (probe - air) * SURFACE_RESISTANCE / (SURFACE_RESISTANCE + covering_resistance)


class SupplyLimit:
    """Judges whether the water is too hot. Still water proves nothing, so it waits and tries again."""

    def __init__(self) -> None:
        self.alarm = False  # until running water has been seen within the limit
        self._wait_s = 0
        self._limit = 0.0  # of the step before

    def is_exceeded(self, limit: float, elapsed_s: int, supply: float | None, pump_ran: bool) -> bool:
        """Whether running water has lately been above the limit in °C."""
        self._wait_s = max(self._wait_s - elapsed_s, 0)
        if pump_ran:
            self.alarm = False
            if supply is not None and supply > limit:
                # Water that a screed programme allowed while it ran is shut off, but is no fault of the source.
                self.alarm = supply > self._limit
                self._wait_s = SUPPLY_RETRY_S
        self._limit = limit
        return self._wait_s > 0


def is_open(valve: "Actuator") -> bool:
    """The pump's interlock: whether this valve has had time to open, and has not been told to shut."""
    return valve.on and valve.opening > 0.6
