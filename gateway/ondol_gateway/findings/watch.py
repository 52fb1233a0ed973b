"""All the detectors of a home, fed from the store or from a log.

Calibration leaves out a zone's suspect spans. One starts 3 h before the first sign of a fault, or 24 h for `low_flow`,
so a room whose loop has been faulty from the start keeps the model from its build-up.
"""

import sqlite3
from collections.abc import Callable, Iterable, Iterator
from heapq import merge
from itertools import repeat

import pandas as pd

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.catalogue import functions
from ondol_gateway.findings.glitches import Glitches
from ondol_gateway.findings.heat_loss.detector import HeatLoss
from ondol_gateway.findings.installer_tests import InstallerTests
from ondol_gateway.findings.rows import ROW_S, Row, log_rows, stored_rows
from ondol_gateway.findings.sensors.detector import SensorDetector
from ondol_gateway.findings.sensors.stored import StoredDoubt
from ondol_gateway.findings.verdicts import Detector, Verdict, WatchedManifold
from ondol_gateway.findings.water.flows import KnownFlows
from ondol_gateway.findings.water.loops import Loops
from ondol_gateway.nodes.distrust import SensorId
from ondol_gateway.site import Site
from ondol_gateway.store import history
from ondol_gateway.store.loop_flows import LoopFlow

REPLAY_S = 28 * 86400  # as far as calibration looks back
_MOST_READ = 2000  # samples in memory at a time

OnError = Callable[[Exception], None]


def reraise(error: Exception) -> None:
    """The `OnError` that contains nothing."""
    raise error


class Watch:
    """Follows each manifold's rows. Only the references for heat loss are stored; a replay gives the rest again.

    An error in one detector, or a sample that cannot be read, goes to `on_error`, and the rest goes on.
    """

    def __init__(self, site: Site, on_error: OnError = reraise, *, alarms_only: bool = False) -> None:
        self._zones, self._max_supply, self._on_error = site.node_zones(), site.source.max_supply, on_error
        self._tests = {node: InstallerTests(zones) for node, zones in self._zones.items()}
        self._detectors: dict[str, list[Detector]] = {node: [tests] for node, tests in self._tests.items()}
        self._codes: dict[type, set[str]] = {}
        for make, codes in functions(*(() if alarms_only else ("detectors",)), "alarm_detectors"):
            for node, group in self._detectors.items():
                for detector in make(WatchedManifold(site, node, self._zones[node], tuple(group))):
                    group.append(detector)
                    self._codes[type(detector)] = codes
        self.codes = {code for codes in self._codes.values() for code in codes}  # that it can raise
        self._heat_losses = [d for group in self._detectors.values() for d in group if isinstance(d, HeatLoss)]
        self._sensors = {
            node: each for node, group in self._detectors.items() for each in group if isinstance(each, SensorDetector)
        }
        self._failed: set[str] = set()
        self._times = dict.fromkeys(self._zones, 0)
        self._last_sample: int | None = None

    def feed(self, node: str, row: Row) -> None:
        """Take a manifold's next row."""
        tests, self._times[node] = self._tests[node], row.time
        tests.feed(row)
        lived_in = believed = tests.without_tests(row)
        if sensors := self._sensors.get(node):
            try:
                sensors.feed(lived_in)
                believed = sensors.without_lies(lived_in)
            except Exception as error:
                self._fail(sensors, error)
        for detector in self._detectors[node]:
            try:
                if isinstance(detector, Glitches):
                    detector.feed(row)
                elif detector not in (tests, sensors) and (lived_in is row or not isinstance(detector, Loops)):
                    detector.feed(believed)  # loops share their water, so `Loops` cannot judge only some
            except Exception as error:
                self._fail(detector, error)

    def distrusted(self, node: str) -> set[SensorId]:
        """The sensors that a manifold should be controlled without."""
        return self._sensors[node].distrusted()

    def presume(self, node: str, doubts: Iterable[StoredDoubt]) -> None:
        """Before the first row: take these as found, if they began earlier than it."""
        self._sensors[node].presumed = list(doubts)

    def fed_until(self, node: str) -> int:
        """The time of a manifold's last row, or 0."""
        return self._times[node]

    def installer_tests(self, zone: str) -> set[str]:
        """Which of `forced` and `screed` a zone is under, or still cooling from."""
        return next(self._tests[node] for node, zones in self._zones.items() if zone in zones).affecting(zone)

    def catch_up(self, db: sqlite3.Connection, most: int | None = None) -> bool:
        """Take the samples stored since the last call, or the `most` oldest of them. True if none is left.

        The first call begins four weeks before the last sample.
        """
        newest = history.newest_sample(db)
        if self._last_sample is None:
            self._last_sample = self._replay_start(db, newest)
            self._each_heat_loss(HeatLoss.recall, db)
        after, until = self._last_sample, newest if most is None else min(newest, self._last_sample + most)
        self._last_sample = until
        for node, zones in self._zones.items() if until > after else ():
            for row in self._readable_rows(db, zones, after, until):
                self.feed(node, row)
        if until == newest:  # sooner, it would take the old rows for a clock that has stepped back
            self._each_heat_loss(HeatLoss.save, db)
        return until == newest

    def replay(self, log: pd.DataFrame) -> Iterator[int]:
        """Take a log's rows in order, yielding the time after each so that the caller can ask for verdicts."""
        streams = [zip(repeat(node), log_rows(log, zones, self._max_supply)) for node, zones in self._zones.items()]
        for node, row in merge(*streams, key=lambda pair: pair[1].time):
            self.feed(node, row)
            yield row.time

    def verdicts(self, nodes: Iterable[str] | None = None) -> list[Verdict]:
        """What the rows so far show, of all manifolds or of some."""
        found: list[Verdict] = []
        for node in self._detectors if nodes is None else nodes:
            for detector in self._detectors[node]:
                try:
                    found.extend(detector.verdicts())
                except Exception as error:
                    self._fail(detector, error)
        return found

    def flows(self) -> list[LoopFlow]:
        """What is known now of the flow in each loop."""
        detectors = (detector for group in self._detectors.values() for detector in group)
        return [flow for detector in detectors if isinstance(detector, KnownFlows) for flow in detector.flows()]

    def take_failed_codes(self) -> set[str]:
        """The codes of the detectors that have failed since the last call."""
        failed, self._failed = self._failed, set()
        return failed

    def suspect_spans(self, zone: str) -> list[Span]:
        """The times from which nothing should be learned about a zone, by their start. They may overlap."""
        groups = (self._detectors[node] for node, zones in self._zones.items() if zone in zones)
        spans = (span for group in groups for detector in group for span in detector.spans(zone))
        return sorted(spans, key=lambda span: span.start)

    def _fail(self, detector: Detector, error: Exception) -> None:
        self._failed |= self._codes[type(detector)]
        self._on_error(error)

    def _each_heat_loss(self, use: Callable[[HeatLoss, sqlite3.Connection], None], db: sqlite3.Connection) -> None:
        for detector in self._heat_losses:
            try:
                use(detector, db)
            except Exception as error:
                self._fail(detector, error)

    def _replay_start(self, db: sqlite3.Connection, newest: int) -> int:
        try:
            return history.sample_before_last(db, REPLAY_S)
        except sqlite3.Error as error:
            self._on_error(error)
            return max(newest - REPLAY_S // ROW_S * len(self._zones), 0)

    def _readable_rows(self, db: sqlite3.Connection, zones: list[str], after: int, until: int) -> Iterator[Row]:
        """Halves a range that cannot be read, until only the damaged samples are left out."""
        middle = (after + until) // 2
        if until - after <= _MOST_READ:
            try:
                yield from list(stored_rows(db, zones, after, until))
            except sqlite3.Error as error:
                self._on_error(error)
            else:
                return
        if middle > after:
            yield from self._readable_rows(db, zones, after, middle)
            yield from self._readable_rows(db, zones, middle, until)
