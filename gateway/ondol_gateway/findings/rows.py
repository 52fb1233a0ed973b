"""What detectors are fed: a manifold's five-minute rows, from the store or from a log."""

from collections.abc import Iterator, Sequence
from itertools import groupby, repeat
from operator import itemgetter
from sqlite3 import Connection
from typing import Any, NamedTuple

import pandas as pd

from ondol_gateway.store import history
from ondol_gateway.store.gaps import with_none
from ondol_gateway.store.reports import Report
from ondol_node.reasons import ALARMS, REASONS

ROW_S = 300
OPENING_S = 180  # for which a pump waits after a valve is switched on
FULLY = 0.99  # of a row, for a valve or pump to count as on throughout


class ZoneRow(NamedTuple):
    """One zone. Temperatures are in °C at the row's end, and None where there is no reading."""

    air: float | None = None
    floor: float | None = None
    return_: float | None = None
    setpoint: float | None = None
    valve: float | None = None  # share of the row for which it was told to open
    rejected: int = 0
    lost: bool = False  # one of its sensors is
    reason: str | None = None  # the node's, which a log lacks


class Row(NamedTuple):
    """One manifold over the `span` seconds up to `time`, with its zones in the site's order."""

    time: int
    span: int
    supply: float | None
    flow: float | None  # l/min
    pump: float | None  # share of the row
    outdoor: float | None
    solar: float | None  # W/m²
    supply_alarm: bool
    zones: Sequence[ZoneRow]
    alarms: tuple[str, ...] = ()  # the node's, which a log lacks
    supply_set: float | None = None  # °C that the node asked for, which a log lacks
    forecast: float | None = None  # °C outdoors, which a log lacks too


_ABSENT = ZoneRow()
_REASONS = dict(enumerate(REASONS))
_SHARED = ("supply", "flow", "pump", "outdoor", "solar")
_OWN = ("air", "floor", "return", "setpoint", "valve")
_STORED = (*_SHARED, "supply_set", "forecast", "doubted_outdoor", *_OWN)
_HEALTH = ("rejected", "lost")


def stored_rows(db: Connection, zones: Sequence[str], after: int, until: int) -> Iterator[Row]:
    """The rows of one manifold's zones, from the samples numbered above `after` and up to `until`."""
    for _, group in groupby(history.readings_by_sample(db, zones, _STORED, after, until), itemgetter(0)):
        readings = list(group)
        own = {reading[1]: ZoneRow._make((*reading[13:-1], _REASONS.get(reading[-1]))) for reading in readings}
        _, _, time, span, alarms, supply, flow, pump, outdoor, solar, supply_set, forecast, doubted = readings[0][:13]
        outdoor = outdoor if doubted is None else doubted
        ordered = [own.get(zone, _ABSENT) for zone in zones]
        words = tuple(word for bit, word in enumerate(ALARMS) if alarms >> bit & 1) if alarms else ()
        hot = "supply_too_hot" in words
        yield Row(time, span, supply, flow, pump, outdoor, solar, hot, ordered, words, supply_set, forecast)


def report_row(report: Report, time: int, zones: Sequence[str]) -> Row:
    """A node's latest report as a row, with only what the detectors of its alarms read."""
    own = [ZoneRow(reason=report.zones[zone].reason) if zone in report.zones else _ABSENT for zone in zones]
    hot = "supply_too_hot" in report.alarms
    return Row(time, report.span, report.supply, None, report.pump, None, None, hot, own, report.alarms)


def log_rows(log: pd.DataFrame, zones: Sequence[str], max_supply: float) -> Iterator[Row]:
    """The rows of one manifold's zones in a log with a `zone` column and a row at least every five minutes.

    A log has no alarms, so the limit is applied here. Without `pump`, it is taken to run while a valve is open.
    """
    log = log.reindex(columns=["zone", *_SHARED, *_OWN, *_HEALTH]).loc[log["zone"].isin(zones).to_numpy()]
    log = log.astype(dict.fromkeys(_HEALTH, float))
    log.index = pd.DatetimeIndex(log.index).ceil(f"{ROW_S}s")
    rules = {
        role: "mean" if role in ("valve", "pump", "flow", "solar") else "last" for role in _SHARED + _OWN + _HEALTH
    }
    shared = log.groupby(level=0).agg(rules)
    own = [log[log["zone"] == zone].groupby(level=0).agg(rules).reindex(shared.index) for zone in zones]
    valves = pd.concat([frame["valve"] for frame in own], axis="columns", sort=True)
    opening_for = (OPENING_S / ROW_S - valves.shift().fillna(1)).clip(lower=0)
    shared["pump"] = shared["pump"].fillna((valves - opening_for).clip(lower=0).max(axis="columns"))
    times = pd.DatetimeIndex(shared.index).as_unit("s").astype("int64").tolist()
    alarms = ((shared["supply"] > max_supply) & (shared["pump"] > 0)).tolist()
    rooms = zip(*(map(ZoneRow, *_columns(frame, _OWN), *_health(frame)) for frame in own), strict=True)
    return map(Row, times, repeat(ROW_S), *_columns(shared, _SHARED), alarms, rooms)


def _health(frame: pd.DataFrame) -> list[list[Any]]:
    return [frame["rejected"].fillna(0).astype(int).tolist(), (frame["lost"] > 0).tolist()]


def _columns(frame: pd.DataFrame, roles: Sequence[str]) -> list[list[Any]]:
    return [with_none(frame[role].to_numpy()) for role in roles]
