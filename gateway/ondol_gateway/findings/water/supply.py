"""Detectors of a supply that is too hot for the floor, or too cool for the rooms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.needs import AIR, SUPPLY, VALVE
from ondol_gateway.findings.rows import Row
from ondol_gateway.findings.verdicts import Evidence, Rule, Verdict, WatchedManifold
from ondol_gateway.findings.water.loops import Loops, loops_of
from ondol_gateway.findings.wording import celsius, say
from ondol_models.units import HOUR

SUPPLY_TOO_HOT = Rule(
    "supply_too_hot",
    "critical",
    "The supply water is too hot",
    "Check the mixing valve, the heat source's setting, and that water meant for the hot-water cylinder cannot"
    " reach the floors.",
    {
        "is_hot": (
            "The supply water at controller {node} is hotter than the limit of {limit}, so its floors are shut off."
            " It tries again every 15 minutes."
        ),
        "was_hot": (
            "The supply water at controller {node} was hotter than the limit of {limit} within the last day, and"
            " its floors were shut off meanwhile."
        ),
    },
    home_needs=(SUPPLY,),
    explains=("floor_too_hot",),
)
SUPPLY_WAS_TOO_HOT = replace(SUPPLY_TOO_HOT, severity="warning")
SUPPLY_TOO_LOW = Rule(
    "supply_too_low",
    "warning",
    "The supply water is too cool",
    "Check that the heat source runs and that water flows. Then raise the heating curve by 2 or 3 K.",
    {
        "short": "Heating in {zones} has been fully on for a day without reaching the setpoint.",
        "no_reserve": "Heating in {zones} has been fully on for two days, so there is no reserve for colder weather.",
    },
    clear_after=6 * HOUR,
    room_needs=(AIR, VALVE),
    explains=("too_cold",),
    upsets_forecast=True,
)
NO_RESERVE = replace(SUPPLY_TOO_LOW, severity="info")

HOT_REMEMBERED_S = 26 * HOUR  # a cylinder is heated daily, and that should be one finding
OPEN_S, OPEN_WITHOUT_HARM_S = 24 * HOUR, 48 * HOUR
OPEN_SHARE = 0.9  # a valve that is open for less loses ground
RECOVERED_S = 3 * HOUR  # of being shut, which ends it
SHORT = 0.3  # K below the setpoint, on average
SHORT_MEMORY_S = 6 * HOUR


class HotSupplyDetector:
    """Reports the node's own alarm."""

    def __init__(self, node: str, zones: Sequence[str], limit: float) -> None:
        self._node, self._zones, self._limit = node, tuple(zones), limit
        self._since: int | None = None
        self._last = 0
        self._alarm = False

    def feed(self, row: Row) -> None:
        """Take the next row."""
        self._alarm = row.supply_alarm
        if row.supply_alarm:
            self._since, self._last = self._since or row.time, row.time
        elif abs(row.time - self._last) >= HOT_REMEMBERED_S:
            self._since = None

    def verdicts(self) -> Iterator[Verdict]:
        """Critical while the floors are shut off, and a warning for a day afterwards."""
        if self._since is None:
            return
        rule, key = (SUPPLY_TOO_HOT, "is_hot") if self._alarm else (SUPPLY_WAS_TOO_HOT, "was_hot")
        phrase = say(key, node=self._node, limit=celsius(self._limit))
        yield Verdict(rule, None, phrase, self._node, Evidence(self._since, self._zones, ("supply",)))

    def spans(self, zone: str) -> tuple[Span, ...]:
        """None, since the samples tell truly what the valves did."""
        return ()


class AlwaysOpen:
    """Reports valves that stay open, where no fault of their loops is found or suspected."""

    def __init__(self, node: str, zones: Sequence[str], loops: Loops, controls_supply: bool) -> None:
        self._node, self._zones, self._loops = node, zones, loops.loops
        self._controls_supply = controls_supply  # then the neediest valve is meant to stay open
        self._open_s = [0.0] * len(zones)
        self._shut_s = [0.0] * len(zones)  # beyond what OPEN_SHARE allows
        self._shortfall = [0.0] * len(zones)  # K
        self._short = [False] * len(zones)
        self._time = 0

    def feed(self, row: Row) -> None:
        """Take the next row."""
        self._time, span = row.time, min(row.span, HOUR)
        for index, zone in enumerate(row.zones):
            if zone.valve is None:
                continue
            self._shut_s[index] = shut_s = max(self._shut_s[index] + (OPEN_SHARE - zone.valve) * span, 0)
            loop = self._loops[index]
            if shut_s > (RECOVERED_S if self._open_s[index] >= OPEN_S else HOUR) or loop.fault or loop.throttled:
                self._open_s[index] = self._shut_s[index] = self._shortfall[index] = 0
                self._short[index] = False
                continue
            self._open_s[index] += span
            if zone.air is not None and zone.setpoint is not None:
                self._shortfall[index] += (zone.setpoint - zone.air - self._shortfall[index]) * span / SHORT_MEMORY_S
                self._short[index] = self._shortfall[index] > (0 if self._short[index] else SHORT)

    def verdicts(self) -> Iterator[Verdict]:
        """One for the manifold, which names its room if there is only one."""
        lasting = [
            index
            for index, loop in enumerate(self._loops)
            if self._open_s[index] >= OPEN_S and not loop.is_suspect and loop.low_since is None
        ]
        if found := [index for index in lasting if self._short[index]]:
            rule, key = SUPPLY_TOO_LOW, "short"
        elif not self._controls_supply and (found := [i for i in lasting if self._open_s[i] >= OPEN_WITHOUT_HARM_S]):
            rule, key = NO_RESERVE, "no_reserve"
        else:
            return
        names = tuple(self._zones[index] for index in found)
        phrase = say(key, zones=names)
        since = self._time - int(max(self._open_s[index] for index in found))
        evidence = Evidence(since, names, ("valve", "air", "setpoint", "supply", "outdoor"))
        yield Verdict(rule, names[0] if len(names) == 1 else None, phrase, self._node, evidence)

    def spans(self, zone: str) -> tuple[Span, ...]:
        """None, since a room that is short of heat still behaves as built."""
        return ()


def detectors(manifold: WatchedManifold) -> Iterator[AlwaysOpen]:
    """The detector of `supply_too_low`."""
    yield AlwaysOpen(manifold.node, manifold.zones, loops_of(manifold), manifold.site.source.controls_supply)


def alarm_detectors(manifold: WatchedManifold) -> Iterator[HotSupplyDetector]:
    """The detector of `supply_too_hot`."""
    yield HotSupplyDetector(manifold.node, manifold.zones, manifold.site.source.max_supply)
