"""All the detectors of a home, fed from the store or from a log.

Calibration leaves out a zone's suspect spans. One starts 3 h before the first sign of a fault, or 24 h for `low_flow`,
so a room whose loop has been faulty from the start keeps the model from its build-up.
"""

from collections.abc import Iterable, Iterator
from heapq import merge
from itertools import repeat
from sqlite3 import Connection

import pandas as pd

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.floor_feel import ColdFloors
from ondol_gateway.findings.glitches import Glitches
from ondol_gateway.findings.heat_loss.detector import HeatLoss
from ondol_gateway.findings.installer_tests import InstallerTests
from ondol_gateway.findings.node_alarms import NodeAlarmDetector
from ondol_gateway.findings.rows import Row, log_rows, stored_rows
from ondol_gateway.findings.verdicts import Detector, Verdict
from ondol_gateway.findings.water.design import design_of
from ondol_gateway.findings.water.loops import Loops
from ondol_gateway.findings.water.supply import AlwaysOpen, HotSupplyDetector
from ondol_gateway.findings.windows import Windows
from ondol_gateway.site import Site
from ondol_gateway.store import history

REPLAY_S = 28 * 86400  # as far as calibration looks back

_LOSSES = {"heat_loss_rise", "floor_loss_high"}
_EXPLAINING = _LOSSES | {"no_flow", "low_flow", "stuck_open", "swapped_loops", "supply_too_low", "window_open"}


def _detectors(site: Site, node: str, zones: list[str], trials: InstallerTests) -> list[Detector]:
    loops = Loops(node, [design_of(site, zone) for zone in zones])
    detectors: list[Detector] = [
        trials,
        loops,
        AlwaysOpen(node, zones, loops, site.source.controls_supply),
        HotSupplyDetector(node, zones, site.source.max_supply),
        Glitches(zones),
        ColdFloors(site, zones),
        NodeAlarmDetector(node),
        Windows({zone: site.zones[zone].setpoint for zone in zones}),
    ]
    return [*detectors, HeatLoss(site, loops.loops, detectors)]


class Watch:
    """Follows each manifold's rows. Only the references for heat loss are stored; a replay gives the rest again."""

    def __init__(self, site: Site) -> None:
        self._zones = site.node_zones()
        self._max_supply = site.source.max_supply
        self._trials = {node: InstallerTests(zones) for node, zones in self._zones.items()}
        self._detectors = {n: _detectors(site, n, zones, self._trials[n]) for n, zones in self._zones.items()}
        self._heat_losses = [d for group in self._detectors.values() for d in group if isinstance(d, HeatLoss)]
        self._last_sample: int | None = None

    def feed(self, node: str, row: Row) -> None:
        """Take a manifold's next row."""
        trials = self._trials[node]
        trials.feed(row)
        lived_in = trials.without_trials(row)
        for detector in self._detectors[node]:
            if isinstance(detector, Glitches):
                detector.feed(row)
            elif detector is not trials and (lived_in is row or not isinstance(detector, Loops)):
                detector.feed(lived_in)  # loops share their water, so `Loops` cannot judge only some

    def trials(self, zone: str) -> set[str]:
        """Which of `forced` and `screed` a zone is under, or still cooling from."""
        return next(self._trials[node] for node, zones in self._zones.items() if zone in zones).affecting(zone)

    def catch_up(self, db: Connection) -> None:
        """Take the samples stored since the last call. The first call replays the last four weeks of them."""
        if self._last_sample is None:
            for detector in self._heat_losses:
                detector.recall(db)
        after = history.sample_before_last(db, REPLAY_S) if self._last_sample is None else self._last_sample
        newest = history.newest_sample(db)
        if newest > after:
            for node, zones in self._zones.items():
                for row in stored_rows(db, zones, after, newest):
                    self.feed(node, row)
        self._last_sample = newest
        for detector in self._heat_losses:
            detector.save(db)

    def replay(self, log: pd.DataFrame) -> Iterator[int]:
        """Take a log's rows in order, yielding the time after each so that the caller can ask for verdicts."""
        streams = [zip(repeat(node), log_rows(log, zones, self._max_supply)) for node, zones in self._zones.items()]
        for node, row in merge(*streams, key=lambda pair: pair[1].time):
            self.feed(node, row)
            yield row.time

    def verdicts(self) -> list[Verdict]:
        """What the rows so far show."""
        found = [verdict for group in self._detectors.values() for detector in group for verdict in detector.verdicts()]
        losing = {verdict.zone for verdict in found if verdict.message and verdict.rule.code in _LOSSES}
        return [verdict for verdict in found if verdict.rule.code != "supply_too_low" or verdict.zone not in losing]

    def suspect_spans(self, zone: str) -> list[Span]:
        """The times from which nothing should be learned about a zone, by their start. They may overlap."""
        groups = (self._detectors[node] for node, zones in self._zones.items() if zone in zones)
        spans = (span for group in groups for detector in group for span in detector.spans(zone))
        return sorted(spans, key=lambda span: span.start)


def explained_zones(verdicts: Iterable[Verdict]) -> set[str]:
    """The rooms whose being cold or warm these verdicts account for."""
    causes = (verdict.evidence for verdict in verdicts if verdict.rule.code in _EXPLAINING)
    return {zone for evidence in causes if evidence for zone in evidence.zones}
