"""Keeps a running home's findings up to date, also while the database fails or the detectors catch up."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager

from ondol_gateway.control.choices import Choices
from ondol_gateway.control.home import Home
from ondol_gateway.control.prices import Prices
from ondol_gateway.control.spans import Span
from ondol_gateway.findings.assessor import Assessor, room_statuses
from ondol_gateway.findings.flow_record import FlowRecord, RecordFlows
from ondol_gateway.findings.installer_tests import FORCED, SCREED
from ondol_gateway.findings.rows import report_row
from ondol_gateway.findings.sensors.stored import stored_doubts
from ondol_gateway.findings.verdicts import RoomStatus, Situation, Verdict
from ondol_gateway.findings.watch import Watch
from ondol_gateway.nodes.distrust import SensorId
from ondol_gateway.nodes.session import STALE_S, NodeSession
from ondol_gateway.store.findings import FindingStore
from ondol_gateway.store.reports import Report, Sample, UnreadableSample

CHECK_EVERY_S = 300  # and whenever a sample arrives
BACKLOG_CHECK_S = 5  # old samples may wait this long for it, so that a node's backlog is not checked batch by batch
PIECE_SAMPLES = 500  # that the detectors take in one run


class FindingsMonitor:
    """A task. `heat_loss` gives a zone's in W/K, and each `problem` what is wrong, or None.

    With `in_pieces` the detectors take a long history over many runs, and are `catching_up` meanwhile.
    An error in one step goes to `on_error`, with the activity and the time, and the other steps are still taken.
    """

    activity = "checking for faults"

    def __init__(
        self,
        home: Home,
        nodes: Mapping[str, NodeSession],
        choices: Choices,
        prices: Prices,
        *,
        heat_loss: Callable[[str], float],
        broker_problem: Callable[[], str | None],
        storage_problem: Callable[[], str | None],
        on_error: Callable[[str, Exception, int], None],
        record_flows: RecordFlows,
        in_pieces: bool,
    ) -> None:
        self._home, self._nodes, self._choices = home, list(nodes.values()), choices
        self._broker_problem, self._storage_problem = broker_problem, storage_problem
        self._on_error: Callable[[Exception], None] = lambda error: on_error(self.activity, error, home.now)
        self.store = FindingStore(home.database)
        self.watch = Watch(home.site, self._on_error)
        self.catching_up = in_pieces
        self._piece = PIECE_SAMPLES if in_pieces else None
        self._assessor = Assessor(home.site, self.store, prices, heat_loss, self._on_error)
        self._flows = FlowRecord(home, record_flows)
        self._live = Watch(home.site, self._on_error, alarms_only=True)  # follows the reports, stored or not
        self._seen: dict[str, Report] = {}  # the last that it was fed
        self._live_until: dict[str, int] = {}  # a node's reports count until its stored rows reach this time
        self._problem: str | None = None  # with the storage, as last assessed
        self._listening_since = self._due = 0
        self.distrusted: dict[str, set[SensorId]] = {}  # by node
        for node in self._nodes:
            doubts = list(stored_doubts(self.store.open(), node.id, node.zones))
            self.watch.presume(node.id, doubts)
            self.distrusted[node.id] = {sensor for sensors, _ in doubts for sensor in sensors}

    def next_due(self, now: int) -> int:
        problem = self._storage_problem()
        unstored = problem and any(node.report is not self._seen.get(node.id) for node in self._nodes)
        return now if self.catching_up or unstored or bool(problem) != bool(self._problem) else self._due

    def run(self, now: int) -> None:
        self._due, self.catching_up, current = now + CHECK_EVERY_S, False, False
        with self._contained():
            current = self.watch.catch_up(self._home.database.writer, self._piece)
            self.catching_up = not current
        with self._contained():
            self.store.raise_read_error()
        self._problem = self._storage_problem()
        detected, unjudged = [], self.watch.codes
        if current:  # until then its verdicts are of the past
            with self._contained():
                detected, unjudged = self.watch.verdicts(), self.watch.take_failed_codes()
                self.distrusted = {node.id: self.watch.distrusted(node.id) for node in self._nodes}
        detected += self._live_verdicts(behind=not current or self._problem is not None)
        watch = self.watch if current else self._live
        rooms = [self._with_choices(room, watch, now) for room in room_statuses(self._home.site, self._nodes, now)]
        situation = Situation(now, self._listening_since, self._nodes, rooms, self._broker_problem(), self._problem)
        self._assessor.assess(situation, detected, unjudged)
        self.save()
        with self._contained():
            self._flows.update(self.watch.flows() if current else (), self.store.open(), now)

    def save(self) -> None:
        """Write the findings that have changed, if the disk takes them. If not, the next run tries again."""
        with self._contained():
            self.store.save()

    def note_samples(self, samples: Sequence[Sample | UnreadableSample], now: int) -> None:
        """Have these, which were just stored, looked at soon."""
        old = all(isinstance(s, Sample) and s.time is not None and s.time < now - STALE_S for s in samples)
        self._due = min(self._due, now + (BACKLOG_CHECK_S if old else 0))

    def clock_stepped(self, now: int) -> None:
        """Forget all that was timed by the old clock."""
        self._listening_since = self._due = now
        self._live_until = {node: min(until, now) for node, until in self._live_until.items()}
        self._assessor.tracker.restart_timers()

    def suspect_spans(self, zone: str) -> list[Span]:
        """The times in a zone's history from which no model should learn. It is slow while `catching_up`."""
        self.watch.catch_up(self._home.database.writer)
        return self.watch.suspect_spans(zone)

    @contextmanager
    def _contained(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._on_error(error)

    def _live_verdicts(self, behind: bool) -> list[Verdict]:
        """The alarms in the latest reports of the nodes whose stored rows are, or were and still are, `behind`."""
        for node in self._nodes:
            if node.report is not None and node.report is not self._seen.get(node.id):
                self._seen[node.id] = node.report
                self._live.feed(node.id, report_row(node.report, node.report_time, node.zones))
            if behind and node.report is not None:
                self._live_until[node.id] = node.report_time
        self._live_until = {n: until for n, until in self._live_until.items() if until > self.watch.fed_until(n)}
        return self._live.verdicts(self._live_until)

    def _with_choices(self, room: RoomStatus, watch: Watch, now: int) -> RoomStatus:
        zone, excused = self._choices.zone(room.name), self._choices.is_excused(room.name, room.report.air, now)
        tests = watch.installer_tests(room.name) | ({room.report.reason} & {FORCED, SCREED})
        settings = room._replace(day_setpoint=zone.setpoint, max_floor=zone.max_floor, max_air=zone.max_air)
        return settings._replace(excused=excused or bool(tests), curing=SCREED in tests)
