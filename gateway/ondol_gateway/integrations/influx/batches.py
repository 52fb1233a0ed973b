"""The record as line protocol, a bounded batch at a time. docs/http.md lists the measurements."""

import json
import zlib
from collections.abc import Iterator, Mapping
from sqlite3 import Connection
from typing import NamedTuple

from influxdb_client.client.write.point import Point

from ondol_gateway.findings.recurrence import LONGEST_PAUSE_S
from ondol_gateway.nodes.session import STALE_S
from ondol_gateway.site import Site
from ondol_gateway.store import audit, mirror
from ondol_gateway.store.mirror import Cursor
from ondol_gateway.store.samples import SCALES
from ondol_models.errors import InputError
from ondol_models.units import JOULES_A_KWH
from ondol_models.zone_model import ZoneModel
from ondol_node.reasons import ALARMS, REASONS

ROWS = 300  # of each table in a batch; a sample makes up to 13 lines
LEVELS = {"info": 1, "warning": 2, "critical": 3}
UNHEARD_LEVEL = -1

_MANIFOLD = ("outdoor", "supply", "supply_set", "flow", "pump", "solar")
_ZONE = ("air", "floor", "return", "surface", "setpoint", "valve", "opening", "heat")
_FIT = ("rmse", "prior_rmse", "persistence_rmse", "heat_loss_uncertainty", "days")
_FINDING = ("severity", "message", "kwh_per_day", "cost_per_day", "kwh", "cost")
# Line protocol cannot spell a backslash at the end of a tag or before a comma, so tags get its full-width form.
_CONTROLS = dict.fromkeys(range(32), " ")
_TAG_TEXT = _CONTROLS | {ord("\\"): "＼"}

Fields = Mapping[str, float | str | None]


class Batch(NamedTuple):
    """Lines to write, the cursor once they are written, and what then remains."""

    lines: list[str]
    cursor: Cursor
    samples_behind: int
    more: bool


def line(measurement: str, time: int, tags: Mapping[str, str | None], fields: Fields) -> str:
    """One point, timed in seconds. Every number is a float, so that no field ever changes its type."""
    point = {
        "measurement": f"ondol_{measurement}",
        "time": time,
        "tags": {key: value.translate(_TAG_TEXT) for key, value in tags.items() if value},
        "fields": {
            key: value.translate(_CONTROLS) if isinstance(value, str) else float(value)
            for key, value in fields.items()
            if value is not None
        },
    }
    return str(Point.from_dict(point, write_precision="s").to_line_protocol())  # type: ignore[arg-type]


def next_batch(db: Connection, site: Site, cursor: Cursor, now: int) -> Batch:
    """What follows `cursor`, with the state of the home at `now`."""
    newest = mirror.newest_ids(db)
    sent = (cursor.sample, cursor.model, cursor.finding)
    sample, model, finding = (min(last + ROWS, end) for last, end in zip(sent, newest, strict=True))
    changed, still_open = _findings(db, site, cursor, finding, now)
    lines = [
        *_manifolds(db, site, cursor.sample, sample),
        *_zones(db, site, cursor.sample, sample),
        *_models(db, site, cursor.model, model),
        *changed,
        _home(db, site, now),
    ]
    more = [sample, model, finding] != newest
    return Batch(lines, Cursor(sample, model, finding, still_open), newest[0] - sample, more)


def _physical(names: tuple[str, ...], stored: list[int | None]) -> dict[str, float | None]:
    return {name: None if value is None else value / SCALES[name] for name, value in zip(names, stored, strict=True)}


def _manifolds(db: Connection, site: Site, after: int, until: int) -> Iterator[str]:
    for node, time, span, alarms, *stored in mirror.sample_rows(db, _MANIFOLD, after, until):
        raised = [name for bit, name in enumerate(ALARMS) if alarms >> bit & 1]
        state = {"span": span, "alarm_count": len(raised), "alarms": " ".join(raised) or "none"}
        yield line("manifold", time, {"site": site.id, "node": node}, {**_physical(_MANIFOLD, stored), **state})


def _zones(db: Connection, site: Site, after: int, until: int) -> Iterator[str]:
    reasons = dict(enumerate(REASONS))
    for name, time, span, reason, lost, rejected, *stored in mirror.reading_rows(db, _ZONE, after, until):
        fields = _physical(_ZONE, stored)
        air, setpoint, heat = fields["air"], fields["setpoint"], fields["heat"]
        if air is not None and setpoint is not None:
            fields["error"] = round(air - setpoint, 2)
        if heat is not None and name in site.zones:
            power = heat * site.zones[name].area
            fields |= {"power": round(power, 1), "energy": round(power * span / JOULES_A_KWH, 6)}
        state = {"reason": reasons.get(reason), "lost": lost.bit_count(), "rejected": rejected}
        yield line("zone", time, {"site": site.id, "zone": name}, {**fields, **state})


def _models(db: Connection, site: Site, after: int, until: int) -> Iterator[str]:
    for zone, created, origin, adopted, model, fit in mirror.model_rows(db, after, until):
        try:
            heat_loss = round(ZoneModel.from_json(json.loads(model)).heat_loss, 2)
            summary = json.loads(fit or "{}")
        except (InputError, ValueError):  # a damaged model has no figures, and must not hold up the rest
            heat_loss, summary = None, {}
        fields = {"adopted": adopted, "heat_loss": heat_loss, **{name: summary.get(name) for name in _FIT}}
        yield line("model", created, {"site": site.id, "zone": zone, "origin": origin}, fields)


def _findings(db: Connection, site: Site, cursor: Cursor, until: int, now: int) -> tuple[list[str], dict[str, int]]:
    """Lines for new and changed findings, and checksums of those that may change. A change overwrites the point."""
    lines, still_open = [], {}
    for number, code, zone, subject, raised, cleared, *stated in mirror.finding_rows(db, _FINDING, cursor, until):
        tags = {"site": site.id, "code": code, "zone": zone, "subject": subject}
        fields = {"open": cleared is None, "cleared": cleared, **dict(zip(_FINDING, stated, strict=True))}
        text = line("finding", raised, tags, fields)
        checksum = zlib.crc32(text.encode())
        if checksum != cursor.open_findings.get(str(number)):
            lines.append(text)
        if cleared is None or now - cleared <= LONGEST_PAUSE_S:
            still_open[str(number)] = checksum
    return lines, still_open


def _home(db: Connection, site: Site, now: int) -> str:
    severities, sampled = mirror.open_severities(db), audit.last_sample_time(db)
    unheard = sampled is None or now - sampled > STALE_S
    fields: Fields = {
        "name": site.name,
        "zones": len(site.zones),
        "area": sum(zone.area for zone in site.zones.values()),
        "findings": len(severities),
        "level": max((LEVELS[severity] for severity in severities), default=UNHEARD_LEVEL if unheard else 0),
        "seen": now,
        "sampled": sampled,
    }
    return line("site", now, {"site": site.id}, fields)
