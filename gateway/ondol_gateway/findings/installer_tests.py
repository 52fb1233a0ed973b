"""Keeps what an installer does to a floor on purpose from being taken for a fault, or learned as normal.

Calibration and the comfort findings leave out a room during a programme or a forced output, and for as long again
afterwards. The heat loss, supply and window detectors do not see the room, nor the loop detectors its manifold, while
it is forced, or under a programme or cooling from one. `floor_too_hot` is suspended for a programme only. Frost,
sensor and controller findings always apply.
"""

from collections import deque
from collections.abc import Iterator, Sequence

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.rows import Row, ZoneRow
from ondol_gateway.findings.verdicts import Verdict

FORCED, SCREED = "forced", "screed"  # the zones' reasons

# A floor cools for as long as it was heated, but for no longer than this.
_LONGEST_COOLING_S = {FORCED: 12 * 3600, SCREED: 48 * 3600}
HOT_WATER_S = 3600  # a programme's water is still in the pipes when the usual supply limit returns


class InstallerTests:
    """Follows the times for which a manifold's zones were forced or ran a screed programme."""

    def __init__(self, zones: Sequence[str]) -> None:
        self._spans: dict[str, deque[Span]] = {zone: deque(maxlen=200) for zone in zones}
        self._time = 0
        self._screed_at: int | None = None
        self._own_water = False  # the last that ran was a programme's, and a node's alarm stands until more runs

    def feed(self, row: Row) -> None:
        """Take the next row."""
        self._time = row.time
        if any(zone.reason == SCREED for zone in row.zones):
            self._screed_at = row.time
        if row.pump:
            self._own_water = self._screed_at is not None and abs(row.time - self._screed_at) <= HOT_WATER_S
        for spans, zone in zip(self._spans.values(), row.zones, strict=True):
            if zone.reason in _LONGEST_COOLING_S:
                start = row.time - row.span
                if spans and spans[-1].code == zone.reason and spans[-1].start <= start <= (spans[-1].end or 0):
                    start = spans.pop().start
                cooling = min(row.time - start + row.span, _LONGEST_COOLING_S[zone.reason])
                spans.append(Span(start, row.time + cooling, zone.reason))

    def affecting(self, zone: str) -> set[str]:
        """The kinds of test that a zone is under, or still cooling from, at the last row."""
        return {span.code for span in self._spans[zone] if span.start <= self._time <= (span.end or 0)}

    def without_tests(self, row: Row) -> Row:
        """The row just fed, less what is a test's doing. The very same row if nothing is."""
        hidden = [
            reading.reason == FORCED or (bool(spans) and SCREED in self.affecting(zone))
            for (zone, spans), reading in zip(self._spans.items(), row.zones, strict=True)
        ]
        if self._own_water and row.supply_alarm:
            row = row._replace(supply_alarm=False)
        if not any(hidden):
            return row
        return row._replace(zones=[ZoneRow() if hide else zone for hide, zone in zip(hidden, row.zones, strict=True)])

    def verdicts(self) -> tuple[Verdict, ...]:
        """None, since a test is no trouble."""
        return ()

    def spans(self, zone: str) -> Iterator[Span]:
        """Each test with the cooling after it, so the end of the last may lie ahead."""
        return iter(self._spans[zone])
