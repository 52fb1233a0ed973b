"""Reports open windows, by the rule with which a node pauses heating."""

from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import replace

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.needs import AIR
from ondol_gateway.findings.rows import ROW_S, Row
from ondol_gateway.findings.verdicts import Evidence, Rule, Verdict, WatchedManifold
from ondol_gateway.findings.wording import quantity, say
from ondol_node.control.window import BEFORE, is_open, shut_window, watch_window

WINDOW_OPEN = Rule(
    "window_open",
    "warning",
    "A window was opened",
    "Shut the window when the room is aired. Heating resumes by itself.",
    {
        "open": "The air in {zone} cooled suddenly, as it does when a window or an outside door is opened.",
        "left_open": (
            "A window or an outside door seems to have been left open in {zone}: the air cooled suddenly, and"
            " stayed cold for {time} or more."
        ),
    },
    room_needs=(AIR,),
    explains=("too_cold", "supply_too_low"),
    roles=("air", "setpoint", "valve"),
)
AIRING = replace(WINDOW_OPEN, severity="info")

LEFT_OPEN_S = 2700
LEFT_OPEN_FALL = 2.0  # K: after less, a room that was above its setpoint may just have stayed down
RECOVERING = 0.35  # K above its lowest, at which the air is coming back, however slowly
NOTICED_WITHIN_S = 1800
LONGEST_GAP_S = 3 * ROW_S  # across which a fall can still be called sudden
RECOVERY_S = 2 * 3600  # for the walls, beyond the time for which it stood open
LONGEST_RECOVERY_S = 12 * 3600


class Windows:
    """The detector of `window_open`, for zones given with their daytime setpoints."""

    def __init__(self, setpoints: Mapping[str, float]) -> None:
        self._setpoints = setpoints
        self._states = {zone: shut_window() for zone in setpoints}
        self._open_since: dict[str, int] = {}
        self._lowest: dict[str, float] = {}  # °C, while open
        self._left_open: set[str] = set()
        self._past: dict[str, deque[Span]] = {zone: deque(maxlen=200) for zone in setpoints}
        self._time = 0

    def feed(self, row: Row) -> None:
        """Take the next row."""
        last, self._time = self._time, row.time
        seconds = row.time - last
        for (zone, state), reading in zip(self._states.items(), row.zones, strict=True):
            if not 0 <= seconds <= LONGEST_GAP_S:
                watch_window(state, 0, None, None, 0)
            watch_window(state, min(max(seconds, 0), LONGEST_GAP_S), reading.air, row.outdoor, self._setpoints[zone])
            if is_open(state) and reading.air is not None:
                open_s = row.time - NOTICED_WITHIN_S - self._open_since.setdefault(zone, row.time - NOTICED_WITHIN_S)
                self._lowest[zone] = min(self._lowest.get(zone, reading.air), reading.air)
                cold = reading.air < min(self._lowest[zone] + RECOVERING, state[BEFORE] / 100 - LEFT_OPEN_FALL)
                if open_s >= LEFT_OPEN_S and cold:
                    self._left_open.add(zone)
            elif (since := self._open_since.pop(zone, None)) is not None:
                del self._lowest[zone]
                self._left_open.discard(zone)
                recovery = min(RECOVERY_S + last - since, LONGEST_RECOVERY_S)
                self._past[zone].append(Span(since, last + recovery, WINDOW_OPEN.code))

    def verdicts(self) -> Iterator[Verdict]:
        """One for each room whose air has dropped suddenly and not come back: a note at first, and then a warning."""
        for zone, since in self._open_since.items():
            evidence = Evidence(since, (zone,), ("air", "outdoor", "valve"))
            if zone not in self._left_open:
                yield Verdict(AIRING, zone, say("open", zone=zone), evidence=evidence)
            else:
                phrase = say("left_open", zone=zone, time=quantity("duration", LEFT_OPEN_S))
                yield Verdict(WINDOW_OPEN, zone, phrase, evidence=evidence)

    def spans(self, zone: str) -> Iterator[Span]:
        """From before the fall until the room has recovered, so the end of the last may lie ahead."""
        yield from self._past[zone]
        if zone in self._open_since:
            yield Span(self._open_since[zone], None, WINDOW_OPEN.code)


def detectors(manifold: WatchedManifold) -> Iterator[Windows]:
    """The detector of this module's findings."""
    yield Windows({zone: manifold.site.zones[zone].setpoint for zone in manifold.zones})
