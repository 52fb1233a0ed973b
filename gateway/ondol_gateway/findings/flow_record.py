"""Keeps the stored record of the loops' flows up with the detectors and the findings."""

from collections.abc import Callable, Iterable, Sequence

from ondol_gateway.control.home import Home
from ondol_gateway.findings.verdicts import decoded
from ondol_gateway.store.findings import FindingRow
from ondol_gateway.store.loop_flows import LoopFlow, stored_flows

CHANGED = 0.2  # of a share; a smaller change is not recorded

RecordFlows = Callable[[Sequence[LoopFlow], Sequence[LoopFlow]], None]  # given those that ended, and that began


class FlowRecord:
    """A fault lasts for as long as its finding is open. It keeps `home.loop_flows`."""

    def __init__(self, home: Home, record: RecordFlows) -> None:
        self._home, self._record = home, record
        self._latest: dict[tuple[str, str | None], LoopFlow] | None = None  # of each zone and fault

    def update(self, known: Iterable[LoopFlow], findings: Sequence[FindingRow], now: int) -> None:
        """Take the flows that hold now, and the open findings. After an sqlite3.Error nothing has changed."""
        latest = self._recall() if self._latest is None else self._latest
        wanted = {(flow.zone, flow.fault): flow for flow in known}
        lasting = {key: flow for key, flow in latest.items() if flow.end is None}
        named = {(zone, row.code) for row in findings if lasting for zone in decoded(row.evidence).zones}
        over = {key for key in lasting if key[1] and key not in wanted and key not in named}
        begun = []
        for key, flow in wanted.items():
            if key in lasting and _differs(flow, lasting[key]):
                over.add(key)
                begun.append(flow._replace(start=now))
            elif key not in lasting and (flow.fault or abs(flow.share - 1) > CHANGED / 2):
                begun.append(flow._replace(start=max(flow.start, latest.get(key, flow).end or 0)))
        if over or begun:
            self._record([flow._replace(end=now) for key, flow in lasting.items() if key in over], begun)
            self._recall()

    def _recall(self) -> dict[tuple[str, str | None], LoopFlow]:
        self._latest = None
        flows = stored_flows(self._home.database.writer)
        self._home.loop_flows = [flow for flow in flows if flow.end is None]
        self._latest = {(flow.zone, flow.fault): flow for flow in (*flows, *self._home.loop_flows)}
        return self._latest


def _differs(flow: LoopFlow, recorded: LoopFlow) -> bool:
    return flow.follows != recorded.follows or abs(flow.share - recorded.share) > CHANGED * recorded.share
