"""Reports a node's passing alarms. They come from the rows, since they may arrive in the backlog of an outage."""

from collections.abc import Iterator

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.rows import Row
from ondol_gateway.findings.verdicts import Rule, Verdict, WatchedManifold
from ondol_gateway.findings.wording import say

REMEMBERED_S = 86400

CRASHED = Rule(
    "crashed",
    "warning",
    "A controller has crashed",
    "If it recurs, check its power supply and read its console.",
    {"alarm": "The controller {node} restarted after a crash or a hang within the last day. Heating has resumed."},
)
SAMPLES_LOST = Rule(
    "samples_lost",
    "warning",
    "Some history was lost",
    "Check the controller's Wi-Fi, and that it does not keep restarting.",
    {
        "alarm": (
            "The controller {node} had to drop readings that it could not store or send, so the history has a gap."
        )
    },
)
LOW_MEMORY = Rule(
    "low_memory",
    "warning",
    "A controller is short of memory",
    "If it recurs, give it fewer zones or use a board with PSRAM.",
    {
        "alarm": (
            "The controller {node} ran short of memory within the last day, and may have heated by a simpler rule."
        )
    },
)


class NodeAlarmDetector:
    """The detector of `crashed`, `samples_lost` and `low_memory`."""

    def __init__(self, node: str) -> None:
        self._node, self._time = node, 0
        self._last: dict[Rule, int] = {}

    def feed(self, row: Row) -> None:
        """Take the next row."""
        self._time = row.time
        if row.alarms:
            self._last |= {rule: row.time for rule in (CRASHED, SAMPLES_LOST, LOW_MEMORY) if rule.code in row.alarms}

    def verdicts(self) -> Iterator[Verdict]:
        """One for each alarm, until a day has passed without it."""
        for rule, time in self._last.items():
            if abs(self._time - time) < REMEMBERED_S:
                yield Verdict(rule, None, say("alarm", node=self._node), self._node)

    def spans(self, zone: str) -> tuple[Span, ...]:
        """None, since the samples that there are tell the truth."""
        return ()


def alarm_detectors(manifold: WatchedManifold) -> Iterator[NodeAlarmDetector]:
    """The detector of this module's findings."""
    yield NodeAlarmDetector(manifold.node)
