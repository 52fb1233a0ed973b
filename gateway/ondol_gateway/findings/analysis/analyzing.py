"""Plays a recording to the gateway's detectors, checks and tracker."""

from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import pandas as pd
from msgspec.structs import replace

from ondol_gateway.control.prices import Prices
from ondol_gateway.findings import judge
from ondol_gateway.findings.analysis.recording import OWN_SENSORS, SHARED_SENSORS, Recording
from ondol_gateway.findings.costs import heat_price
from ondol_gateway.findings.coverage import list_checks
from ondol_gateway.findings.evidence import evidence_chart
from ondol_gateway.findings.records import Finding, list_findings
from ondol_gateway.findings.rows import ROW_S
from ondol_gateway.findings.tracker import Tracker
from ondol_gateway.findings.verdicts import RoomStatus, Situation
from ondol_gateway.findings.watch import Watch, explained_zones
from ondol_gateway.integrations.sources.price_file import read_prices
from ondol_gateway.integrations.sources.price_lists import KEPT_BEFORE_S
from ondol_gateway.nodes.session import STALE_S
from ondol_gateway.site import Site
from ondol_gateway.store.database import Database
from ondol_gateway.store.reports import NO_READINGS, Report, ZoneReport
from ondol_models.first_model import first_model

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


def analyze(site: Site, recording: Recording) -> Analysis:
    """The findings that a gateway would have raised and cleared while this was recorded."""
    start, end = recording.span
    with TemporaryDirectory() as folder, closing(Database(Path(folder), durable=False)) as database:
        prices = Prices(site, database)
        if site.prices.file:
            for now in range(end, start - 1, -KEPT_BEFORE_S):
                prices.offer(read_prices(Path(site.prices.file), site, now))
            prices.run(start)
        db = database.writer
        _play(site, recording, Tracker(db), prices)
        findings, readings = list_findings(db, include_cleared=True), partial(_readings, recording)
        evidence = {each["id"]: evidence_chart(db, site, each["id"], end, readings) for each in findings}
    roles = {zone: set(frame.columns[frame.notna().any()]) for zone, frame in recording.zones.items()}
    return Analysis(start, end, findings, evidence, list_checks(site, roles))


def _play(site: Site, recording: Recording, tracker: Tracker, prices: Prices) -> None:
    @cache
    def heat_loss(name: str) -> float:
        zone = site.zones[name]
        return first_model(site.buildup(zone.floor), zone.area, zone.design_flow, zone.design_heat_loss).heat_loss

    start, end = recording.span
    logged = {node: tuple(z for z in zones if z in recording.zones) for node, zones in site.node_zones().items()}
    nodes = [_LoggedNode(node, zones) for node, zones in logged.items() if zones]
    rows = {zone: _rows(frame, range(start, end + 1, ROW_S)) for zone, frame in recording.zones.items()}
    latest: dict[str, tuple[int, ZoneReport]] = {}
    watch = Watch(site)
    log = pd.concat([frame.assign(zone=zone) for zone, frame in recording.zones.items()])
    log.index = pd.to_datetime(log.index, unit="s", utc=True)
    fed = watch.replay(log)
    for now in range(start, end + 1, ROW_S):
        for node in nodes:
            if fresh := {zone: row for zone in node.zones if (row := next(rows[zone]))}:
                next(fed)
                node.report, node.report_time, node.heard = _report(fresh), now, now
                latest |= {zone: (now, report) for zone, report in node.report.zones.items()}
        detected = watch.verdicts()
        explained, rooms = explained_zones(detected), []
        for node in nodes:
            for name in node.zones:
                time, report = latest.get(name, (0, NO_READINGS))
                heard = (report, node.report) if now - time <= STALE_S else (NO_READINGS, None)
                zone = site.zones[name]
                rooms.append(
                    RoomStatus(name, zone.setpoint, zone.max_floor, *heard, False, zone.max_air, name in explained)
                )
        situation = Situation(now, start, None, nodes, rooms)
        price = partial(heat_price, site, prices, situation)
        tracker.update(judge(situation, detected, heat_loss), now, price)
    tracker.settle(price)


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
