"""From what is known of a home at one moment to its findings: the one path for a live gateway and for a log."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial

from ondol_gateway.control.prices import Prices
from ondol_gateway.findings.catalogue import functions
from ondol_gateway.findings.costs import HeatPrice, heat_price, with_waste
from ondol_gateway.findings.sensors.doubts import MISLEADING
from ondol_gateway.findings.tracker import Key, Tracker
from ondol_gateway.findings.trends import RoomTrend
from ondol_gateway.findings.verdicts import NodeStatus, RoomStatus, Situation, Verdict
from ondol_gateway.findings.watch import OnError, reraise
from ondol_gateway.site import Site
from ondol_gateway.store.findings import FindingStore
from ondol_gateway.store.reports import NO_READINGS


def room_statuses(site: Site, nodes: Sequence[NodeStatus], now: int) -> Iterator[RoomStatus]:
    """Each room of these nodes, with the site file's settings."""
    for node in nodes:
        for name in node.zones:
            state, zone = node.states.get(name), site.zones[name]
            fresh = state is not None and node.report is not None and not state.is_stale(now)
            heard = (state.report, node.report) if state and fresh else (NO_READINGS, None)
            yield RoomStatus(name, zone.setpoint, zone.max_floor, *heard, max_air=zone.max_air)


class Assessor:
    """`heat_loss` gives a zone's, in W/K. An error in one check goes to `on_error`, and the others are still made."""

    def __init__(
        self,
        site: Site,
        store: FindingStore,
        prices: Prices,
        heat_loss: Callable[[str], float],
        on_error: OnError = reraise,
    ) -> None:
        self.tracker = Tracker(store)
        self._site, self._prices, self._heat_loss, self._on_error = site, prices, heat_loss, on_error
        self._checks = list(functions("checks"))
        self._trends = {name: RoomTrend() for name in site.zones}

    def assess(self, situation: Situation, detected: Sequence[Verdict], unjudged: set[str]) -> None:
        """Raise and clear findings by the detectors' verdicts and the checks'. No `unjudged` code is cleared."""
        rooms = [room._replace(trend=self._trends[room.name].take(room, situation.now)) for room in situation.rooms]
        situation = situation._replace(rooms=rooms)
        verdicts = list(with_waste(_merged(detected), situation, self._heat_loss))
        for check, codes in self._checks:
            try:
                verdicts.extend(check(situation))
            except Exception as error:
                self._on_error(error)
                unjudged = unjudged | codes
        self.tracker.update(_without_misled(verdicts), situation.now, partial(self.price, situation), unjudged)

    def price(self, situation: Situation) -> HeatPrice:
        """The price of heat, which is unknown if the stored prices cannot be read."""
        try:
            return heat_price(self._site, self._prices, situation)
        except Exception as error:
            self._on_error(error)
            return HeatPrice(None, None)


def _without_misled(verdicts: Sequence[Verdict]) -> Iterable[Verdict]:
    """Less the verdicts on the comfort of rooms whose air sensor has been reading something else than their air."""
    wrong = (each for each in verdicts if each.rule in MISLEADING and each.subject == "air" and each.evidence)
    misled = {zone for each in wrong if each.evidence for zone in each.evidence.zones}
    return [each for each in verdicts if each.zone not in misled or each.rule.code not in ("too_cold", "too_warm")]


def _merged(verdicts: Iterable[Verdict]) -> Iterable[Verdict]:
    """One verdict for each finding: several manifolds may see the trouble of the source that they share."""
    merged: dict[Key, Verdict] = {}
    for verdict in verdicts:
        first = merged.setdefault(verdict.key, verdict)
        if not first.phrase:
            merged[verdict.key] = verdict
        elif first is not verdict and first.evidence and verdict.evidence:
            since = min(first.evidence.since, verdict.evidence.since)
            zones = first.evidence.zones + verdict.evidence.zones
            merged[verdict.key] = first._replace(evidence=first.evidence._replace(since=since, zones=zones))
    return merged.values()
