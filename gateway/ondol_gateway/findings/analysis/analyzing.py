"""Plays a recording to the gateway's detectors, checks and tracker."""

import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from msgspec.structs import replace

from ondol_gateway.control.prices import Prices, Quarters
from ondol_gateway.findings.analysis.recording import OWN_SENSORS, SHARED_SENSORS, Recording
from ondol_gateway.findings.assessor import Assessor, room_statuses
from ondol_gateway.findings.coverage import list_checks
from ondol_gateway.findings.evidence import evidence_chart
from ondol_gateway.findings.records import Finding, describe_all
from ondol_gateway.findings.rows import ROW_S
from ondol_gateway.findings.verdicts import Situation
from ondol_gateway.findings.watch import Watch
from ondol_gateway.nodes.distrust import believed
from ondol_gateway.nodes.session import ZoneState
from ondol_gateway.site import Site
from ondol_gateway.site.design import design_model
from ondol_gateway.store.database import Database
from ondol_gateway.store.findings import FindingStore
from ondol_gateway.store.reports import Report, ZoneReport

_NO_REPORT = Report(v=1, boot=0, uptime=0, zones={})
_REPORTED = (*OWN_SENSORS, "surface", "setpoint", "valve", "heat")


@dataclass(frozen=True)
class Analysis:
    """What a log shows, in the forms that the HTTP API gives."""

    start: int
    end: int
    findings: list[Finding]
    evidence: dict[int, dict[str, Any]]  # by the finding's id
    checks: list[dict[str, Any]]


@dataclass
class _LoggedNode:
    id: str
    zones: tuple[str, ...]
    report: Report | None = None
    report_time: int = 0
    heard: int | None = None
    states: dict[str, ZoneState] = field(default_factory=dict)


def analyze(site: Site, recording: Recording, known_prices: Iterable[Quarters] = ()) -> Analysis:
    """The findings that a gateway would have raised and cleared while this was recorded."""
    start, end = recording.span
    with TemporaryDirectory() as folder, closing(Database(Path(folder), durable=False)) as database:
        prices, store = Prices(site, database), FindingStore(database)
        for quarters in known_prices:
            prices.offer(quarters)
        prices.run(start)
        _play(site, recording, Assessor(site, store, prices, cache(lambda zone: design_model(site, zone).heat_loss)))
        rows = store.during(-math.inf, math.inf, None, 0)
    evidence = {row.id: evidence_chart(site, row, end, partial(_readings, recording)) for row in rows}
    roles = {zone: set(frame.columns[frame.notna().any()]) for zone, frame in recording.zones.items()}
    return Analysis(start, end, describe_all(rows), evidence, list_checks(site, roles))


def _play(site: Site, recording: Recording, assessor: Assessor) -> None:
    start, end = recording.span
    logged = {node: tuple(z for z in zones if z in recording.zones) for node, zones in site.node_zones().items()}
    nodes = [_LoggedNode(node, zones) for node, zones in logged.items() if zones]
    rows = {zone: _rows(frame, range(start, end + 1, ROW_S)) for zone, frame in recording.zones.items()}
    watch = Watch(site)
    log = pd.concat([frame.assign(zone=zone) for zone, frame in recording.zones.items()])
    log.index = pd.to_datetime(log.index, unit="s", utc=True)
    fed = watch.replay(log)
    for now in range(start, end + 1, ROW_S):
        for node in nodes:
            if fresh := {zone: row for zone in node.zones if (row := next(rows[zone]))}:
                next(fed)
                node.report = believed(_report(fresh), watch.distrusted(node.id))
                node.report_time = node.heard = now
                node.states |= {zone: ZoneState(now, report) for zone, report in node.report.zones.items()}
        situation = Situation(now, start, nodes, list(room_statuses(site, nodes, now)))
        assessor.assess(situation, watch.verdicts(), set())
    assessor.tracker.settle(partial(assessor.price, situation))


def _rows(frame: pd.DataFrame, times: range) -> Iterator[dict[str, Any] | None]:
    """The row at each time, if there is one, with None for a missing reading."""
    columns, rows = list(frame.columns), frame.itertuples(name=None)
    row = next(rows, None)
    for time in times:
        if row is None or row[0] != time:
            yield None
            continue
        yield {column: value if value == value else None for column, value in zip(columns, row[1:], strict=True)}
        row = next(rows, None)


def _report(rows: dict[str, dict[str, Any]]) -> Report:
    """Unvalidated, since a log may hold what no node would send."""
    zones = {
        zone: ZoneReport(
            **{"return_" if role == "return" else role: row[role] for role in _REPORTED},
            lost=tuple(role for role in OWN_SENSORS if row[f"lost_{role}"]),
        )
        for zone, row in rows.items()
    }
    shared = {r: next((row[r] for row in rows.values() if row[r] is not None), None) for r in SHARED_SENSORS}
    lost = tuple(r for r in SHARED_SENSORS if shared[r] is None and any(row[f"lost_{r}"] for row in rows.values()))
    pump = max(row["valve"] or 0 for row in rows.values())
    return replace(_NO_REPORT, **shared, zones=zones, lost=lost, pump=pump)


def _readings(recording: Recording, zone: str, roles: Sequence[str], start: int, end: int) -> pd.DataFrame:
    frame = recording.zones.get(zone, pd.DataFrame(index=pd.Index([], dtype=int)))
    return frame.loc[start:end].reindex(columns=list(roles)).astype(float)
