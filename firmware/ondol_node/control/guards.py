"""The last stage, which every output passes through. It goes by readings and limits, and asks no model."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.control.pulses import Actuator

FROST_ON = 5.0  # °C
FROST_OFF = 7.0
RELEASE_K = 0.4  # how far below a limit heat is allowed again
FLOOR_LAG_S = 1200  # a rising floor goes on rising for about this long after its valve is told to shut
SUPPLY_RETRY_S = 900

# m²K/W from floor to room. The usual figure is 0.093; a higher one puts the surface on the warm side.
SURFACE_RESISTANCE = 0.11


def surface_temperature(probe: float, air: float | None, covering_resistance: float) -> float:
    """The walking surface in °C, from a probe under the covering, erring on the warm side."""
    if air is None or air > probe:
        return probe
    return air + (probe - air) * SURFACE_RESISTANCE / (SURFACE_RESISTANCE + covering_resistance)


def floor_too_hot(peak: float, limit: float, already: bool) -> bool:
    """The floor limit."""
    return peak > limit - RELEASE_K * already


def air_too_warm(air: float, cut_off: float, already: bool) -> bool:
    """The air cut-off."""
    return air > cut_off - RELEASE_K * already


def freezing(air: float, already: bool) -> bool:
    """Frost protection."""
    return air < (FROST_OFF if already else FROST_ON)


def supply_too_hot(supply: float | None, limit: float) -> bool:
    """The supply limit."""
    return supply is not None and supply > limit


class ZoneGuard:
    """The floor limit, frost protection and the air cut-off of one room, in that order of rank."""

    def __init__(self) -> None:
        self._floor_hot = self._air_hot = self._frost = False
        self._lagging: float | None = None

    def check(
        self, max_floor: float, cut_off: float, elapsed_s: int, air: float | None, surface: float | None
    ) -> str | None:
        """The reason for overruling the controller, if there is one: `frost` opens the valve, the others shut it."""
        if surface is None:
            self._floor_hot, self._lagging = False, None
        else:
            # A steadily rising value leads its own lagged copy by what it will rise in that lag.
            lagging = surface if self._lagging is None else self._lagging
            self._lagging = lagging = lagging + (surface - lagging) * elapsed_s / (FLOOR_LAG_S + elapsed_s)
            peak = surface + (surface - lagging) if surface > lagging else surface
            self._floor_hot = floor_too_hot(peak, max_floor, self._floor_hot)
        if air is None:
            self._frost = self._air_hot = False
        else:
            self._frost = freezing(air, self._frost)
            self._air_hot = air_too_warm(air, cut_off, self._air_hot)
        if self._floor_hot:
            return "floor_limit"
        if self._frost:
            return "frost"
        return "air_limit" if self._air_hot else None


class SupplyGuard:
    """Shuts the floor off from water that is too hot. Still water proves nothing, so it waits and tries again."""

    def __init__(self) -> None:
        self.alarm = False  # until running water has been seen within the limit
        self._wait_s = 0
        self._limit = 0.0  # of the step before

    def blocks(self, limit: float, elapsed_s: int, supply: float | None, pump_ran: bool) -> bool:
        """Whether pump and valves must be off."""
        self._wait_s = max(self._wait_s - elapsed_s, 0)
        if pump_ran:
            hot = supply_too_hot(supply, limit)
            # Water that a screed programme allowed while it ran is shut off, but is no fault of the source.
            self.alarm = hot and supply_too_hot(supply, self._limit)
            if hot:
                self._wait_s = SUPPLY_RETRY_S
        self._limit = limit
        return self._wait_s > 0


def is_open(valve: "Actuator") -> bool:
    """Whether the pump may count on this valve: it has had time to open, and has not been told to shut."""
    return valve.on and valve.opening > 0.6
