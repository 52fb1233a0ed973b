"""The readings behind a finding, as the data of a small chart."""

from collections.abc import Callable, Sequence
from sqlite3 import Connection
from typing import Any

import numpy as np
import pandas as pd

from ondol_gateway.findings.rows import ROW_S
from ondol_gateway.findings.verdicts import decoded
from ondol_gateway.site import Site
from ondol_gateway.store import history
from ondol_gateway.store.findings import FindingRow
from ondol_gateway.store.gaps import with_none

POINTS = 360
MOST_ZONES = 4
BEFORE_S = 6 * 3600  # or as long as the trouble took to prove, to show how things were
AFTER_S = 3 * 86400  # so that an old finding's chart still shows its beginning
RECOVERY_S = 3 * 3600

_OWN = {
    "air": ("Room", "°C"),
    "setpoint": ("Setpoint", "°C"),
    "floor": ("Floor probe", "°C"),
    "surface": ("Floor surface", "°C"),
    "return": ("Return", "°C"),
    "valve": ("Valve", "%"),
    "heat": ("Heat", "W"),
}
_SHARED = {
    "supply": ("Supply", "°C"),
    "supply_set": ("Supply asked for", "°C"),
    "outdoor": ("Outdoors", "°C"),
    "flow": ("Flow, all loops", "l/min"),
    "pump": ("Pump", "%"),
    "solar": ("Sun", "W/m²"),
}

# Given a zone, roles, and the first and last time: a column for each role, by Unix time. Heat is in W/m².
Readings = Callable[[str, Sequence[str], int, int], pd.DataFrame]


def stored_readings(db: Connection, zone: str, roles: Sequence[str], start: int, end: int) -> pd.DataFrame:
    """`Readings` from the gateway's history."""
    rows = history.zone_rows(db, zone, roles, start, end)
    return pd.DataFrame(rows, columns=["time", *roles], dtype=float).set_index("time")


def evidence_chart(site: Site, finding: FindingRow, now: int, readings: Readings) -> dict[str, Any]:
    """{time, series: [{label, zone, role, unit, values}]} for a stored finding. A gap in the readings is None."""
    subject, stated, cleared = finding.subject or "", finding.stated, finding.cleared
    since, zones, roles = decoded(finding.evidence)
    zones = (zones or tuple(site.node_zones().get(subject) or site.zones))[:MOST_ZONES]
    start = since - min(max(BEFORE_S, stated - since), AFTER_S)
    end = max(min(now, stated + AFTER_S, now if cleared is None else cleared + RECOVERY_S), stated)
    step = -((start - end) // (POINTS * ROW_S)) * ROW_S
    slots = np.arange(-(-start // step), -(-end // step) + 1)
    series, filled = [], np.zeros(len(slots), bool)
    for zone in zones:
        wanted = [role for role in roles if role in _OWN or (role in _SHARED and zone == zones[0])]
        if not wanted:
            continue
        frame = readings(zone, wanted, start, end)
        means = frame.groupby(np.ceil(frame.index.to_numpy() / step).astype(int)).mean().reindex(slots)
        for role in wanted:
            label, unit = (_OWN | _SHARED)[role]
            area = site.zones[zone].area if zone in site.zones else np.nan
            values = means[role].to_numpy() * {"%": 100, "W": area}.get(unit, 1)
            if np.isfinite(values).any():
                filled |= np.isfinite(values)
                own = zone if role in _OWN else None
                label = f"{label}, {zone}" if own and len(zones) > 1 else label
                series.append(({"label": label, "zone": own, "role": role, "unit": unit}, values.round(2)))
    first = int(filled.argmax()) if series else len(slots)  # the history may begin later than the chart would
    return {
        "time": (slots[first:] * step).tolist(),
        "series": [about | {"values": with_none(values[first:])} for about, values in series],
    }
