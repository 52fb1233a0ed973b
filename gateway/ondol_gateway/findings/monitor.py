"""Keeps a running home's findings up to date."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial

from ondol_gateway.control.choices import Choices
from ondol_gateway.control.home import Home
from ondol_gateway.control.prices import Prices
from ondol_gateway.control.spans import Span
from ondol_gateway.findings import judge
from ondol_gateway.findings.costs import heat_price
from ondol_gateway.findings.installer_tests import FORCED, SCREED
from ondol_gateway.findings.tracker import Tracker
from ondol_gateway.findings.verdicts import RoomStatus, Situation
from ondol_gateway.findings.watch import Watch, explained_zones
from ondol_gateway.nodes.session import STALE_S, NodeSession
from ondol_gateway.store.reports import NO_READINGS, Sample, UnreadableSample

CHECK_EVERY_S = 300  # and whenever a sample arrives
BACKLOG_CHECK_S = 5  # old samples may wait this long for it, so that a node's backlog is not checked batch by batch


class FindingsMonitor:
    """A task. `heat_loss` gives a zone's in W/K, and `broker_problem` why there is no connection, if there is none."""

    activity = "checking for faults"

    def __init__(
        self,
        home: Home,
        nodes: Mapping[str, NodeSession],
        choices: Choices,
        prices: Prices,
        heat_loss: Callable[[str], float],
        broker_problem: Callable[[], str | None],
    ) -> None:
        self.watch = Watch(home.site)
        self._home, self._nodes, self._choices, self._prices = home, nodes, choices, prices
        self._heat_loss, self._broker_problem = heat_loss, broker_problem
        self._tracker = Tracker(home.database.writer)
        self._listening_since = self._due = 0

    def next_due(self, now: int) -> int:
        return self._due

    def run(self, now: int) -> None:
        self._due = now + CHECK_EVERY_S
        self.watch.catch_up(self._home.database.writer)
        verdicts = self.watch.verdicts()
        explained = explained_zones(verdicts)
        nodes = list(self._nodes.values())
        rooms = [self._room(name, node, now, name in explained) for node in nodes for name in node.zones]
        situation = Situation(now, self._listening_since, self._broker_problem(), nodes, rooms)
        verdicts = judge(situation, verdicts, self._heat_loss)
        self._tracker.update(verdicts, now, partial(heat_price, self._home.site, self._prices, situation))

    def note_samples(self, samples: Sequence[Sample | UnreadableSample], now: int) -> None:
        """Have these, which were just stored, looked at soon."""
        old = all(isinstance(s, Sample) and s.time is not None and s.time < now - STALE_S for s in samples)
        self._due = min(self._due, now + (BACKLOG_CHECK_S if old else 0))

    def clock_stepped(self, now: int) -> None:
        """Forget all that was timed by the old clock."""
        self._listening_since = self._due = now
        self._tracker.restart_timers()

    def suspect_spans(self, zone: str) -> list[Span]:
        """The times in a zone's history from which no model should learn."""
        self.watch.catch_up(self._home.database.writer)
        return self.watch.suspect_spans(zone)

    def _room(self, name: str, node: NodeSession, now: int, explained: bool) -> RoomStatus:
        state = node.states.get(name)
        if state is None or node.report is None or state.is_stale(now):
            report, manifold = NO_READINGS, None
        else:
            report, manifold = state.report, node.report
        zone, excused = self._choices.zone(name), self._choices.is_excused(name, report.air, now)
        trials = self.watch.trials(name) | ({report.reason} & {FORCED, SCREED})
        room = RoomStatus(name, zone.setpoint, zone.max_floor, report, manifold, excused or bool(trials), zone.max_air)
        return room._replace(explained=explained, curing=SCREED in trials)
