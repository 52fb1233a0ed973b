"""Reports sensors whose readings the node keeps having to reject."""

from collections import deque
from collections.abc import Iterator, Sequence

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.rows import Row
from ondol_gateway.findings.verdicts import Evidence, Rule, Verdict, WatchedManifold
from ondol_gateway.findings.wording import say

SENSOR_GLITCH = Rule(
    "sensor_glitch",
    "warning",
    "A sensor gives impossible readings",
    "Check the sensor's connections and its power, and keep its cable away from mains wiring.",
    {
        "rejected": (
            "A sensor in {zone} gave {count} impossible readings within a day. They were ignored, and heating is"
            " not affected."
        )
    },
    home_needs=(),
)

WINDOW_S = 86400
BAD_ROWS = 4  # in the window; one burst, as at a power cut, touches fewer
ROUND_LOSS_S = 900  # rejections this near to a sensor's being lost are part of that


class Glitches:
    """Counts each zone's rejected readings over the last day."""

    def __init__(self, zones: Sequence[str]) -> None:
        self._zones = zones
        self._rejected: list[deque[tuple[int, int]]] = [deque() for _ in zones]  # time, count
        self._lost_at = [0] * len(zones)
        self._raised = [False] * len(zones)

    def feed(self, row: Row) -> None:
        """Take the next row."""
        for index, zone in enumerate(row.zones):
            rejected = self._rejected[index]
            if zone.lost:
                self._lost_at[index] = row.time
                while rejected and row.time - rejected[-1][0] <= ROUND_LOSS_S:
                    rejected.pop()
            elif zone.rejected and abs(row.time - self._lost_at[index]) > ROUND_LOSS_S:
                rejected.append((row.time, zone.rejected))
            while rejected and abs(row.time - rejected[0][0]) >= WINDOW_S:
                rejected.popleft()
            self._raised[index] = len(rejected) >= (1 if self._raised[index] else BAD_ROWS)

    def verdicts(self) -> Iterator[Verdict]:
        """One for each zone that has had too many, until it has had none for a day."""
        for zone, rejected, raised in zip(self._zones, self._rejected, self._raised, strict=True):
            if raised:
                total = sum(count for _, count in rejected)
                phrase = say("rejected", zone=zone, count=total)
                evidence = Evidence(rejected[0][0], (zone,), ("air", "floor", "return"))
                yield Verdict(SENSOR_GLITCH, zone, phrase, evidence=evidence, size=total)

    def spans(self, zone: str) -> tuple[Span, ...]:
        """None, since a rejected reading is never stored."""
        return ()


def detectors(manifold: WatchedManifold) -> Iterator[Glitches]:
    """The detector of this module's findings."""
    yield Glitches(manifold.zones)
