"""A log as the nodes would have reported it: five-minute rows, without the readings that they would have refused."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from ondol_gateway.findings.rows import ROW_S
from ondol_gateway.logs import Log
from ondol_gateway.logs.roles import MEAN_ROLES
from ondol_gateway.logs.zones import row_owners
from ondol_gateway.site import Site
from ondol_gateway.site.schedule import warmest_between
from ondol_models.errors import InputError
from ondol_node.control.guards import surface_temperature
from ondol_node.control.sensors import LIMITS, LOST_AFTER_S, POWER_ON_VALUE, STUCK_BUS_VALUE

OWN_SENSORS, SHARED_SENSORS = ("air", "floor", "return"), ("outdoor", "supply", "flow")
SHARED = (*SHARED_SENSORS, "solar")
ROLES = (*OWN_SENSORS, *SHARED, "valve", "pump", "heat", "setpoint")
LONGEST_DAYS = 800
LONGEST_BRIDGE_S = 6 * 3600


@dataclass(frozen=True)
class Recording:
    """Each zone's rows, by Unix time, with a column for each role, `surface`, `rejected`, and `lost_<sensor>`.

    Heat is in W/m². While nothing at all was recorded for a zone, it has no rows.
    """

    zones: dict[str, pd.DataFrame]
    notes: list[str]

    @property
    def span(self) -> tuple[int, int]:
        """The first and the last time."""
        frames = self.zones.values()
        return min(int(frame.index[0]) for frame in frames), max(int(frame.index[-1]) for frame in frames)


def recording_of(log: Log, site: Site, zone: str | None) -> Recording:
    """`zone` says whose a log without zones is. Raises InputError if no zone of the site is in the log."""
    frame = log.frame.reindex(columns=["zone", *ROLES])
    frame.index = pd.DatetimeIndex(frame.index).as_unit("s").astype("int64")
    if frame.index[-1] - frame.index[0] > LONGEST_DAYS * 86400:
        raise InputError(f"{log.files}: spans more than the limit of {LONGEST_DAYS} days; give a part at a time")
    named, notes = row_owners(log, site.zones, zone)
    owners, zones = named.to_numpy(), {}
    common = frame.loc[owners == "", list(SHARED)]  # such as a weather file's rows
    for name in site.zones:
        own = frame.loc[owners == name, list(ROLES)].astype(float)
        if len(rows := _zone_rows(own, common, log.event_roles) if len(own) else own):
            zones[name] = _completed(rows, site, name)
    if not zones:
        raise InputError(f"{log.files}: has no readings of the site file's zones")
    return Recording(zones, notes)


def _zone_rows(own: pd.DataFrame, common: pd.DataFrame, event_roles: tuple[str, ...]) -> pd.DataFrame:
    first, last = _slot_ends(own.index[[0, -1]])
    slots = pd.Index(range(first, last + 1, ROW_S))
    present = _on_slots(pd.Series(1.0, own.index), slots, mean=False, leads=False).notna()
    columns: dict[str, pd.Series[Any]] = {"rejected": pd.Series(0, slots)}
    for role in ROLES:
        given = own[role].dropna()
        readings = given if len(given) or role not in SHARED else common[role].dropna().astype(float)
        off = readings[readings == 0] if role == "supply" else readings[:0]
        readings = readings.drop(off.index)
        if role in LIMITS:
            refused = _refused(readings, role)
            if role in OWN_SENSORS:
                counts = refused.groupby(_slot_ends(readings.index)).sum()
                columns["rejected"] = columns["rejected"] + counts.reindex(slots, fill_value=0)
            readings = readings[~refused]
        columns[role] = _on_slots(
            readings, slots, mean=role in MEAN_ROLES or role == "solar", leads=role in event_roles
        )
        if role in LIMITS:
            alive = columns[role].notna() | _on_slots(off, slots, mean=False, leads=False).notna()
            missed = (present & ~alive).groupby(alive.cumsum()).cumsum()
            # A sensor that was never heard is not fitted, and a weather file that ends is no sensor.
            columns[f"lost_{role}"] = (missed * ROW_S >= LOST_AFTER_S) & (slots >= given.index.min())
    return pd.DataFrame(columns)[present.to_numpy()]


def _slot_ends(times: "pd.Index[int]") -> NDArray[np.int64]:
    return -(-times.to_numpy(np.int64) // ROW_S) * ROW_S


def _refused(readings: "pd.Series[float]", role: str) -> "pd.Series[bool]":
    """By the node's limits: out of range, a probe's fault code out of the blue, or a jump that is not borne out."""
    low, high, step = LIMITS[role]
    coded = readings.isin([POWER_ON_VALUE, STUCK_BUS_VALUE] if role != "flow" else [])
    impossible = ~readings.between(low, high)
    plain = readings.mask(coded | impossible)
    before, after = plain.ffill().shift(), plain.bfill().shift(-1)
    rise, fall = readings - before, readings - after
    spike = (rise.abs() > step) & (fall.abs() > step) & ((before - after).abs() <= step / 3)
    if role in ("supply", "return"):  # water does come and go between two rows
        spike[:] = False
    expected = (rise.abs() <= step) | (fall.abs() <= step) | (role == "outdoor" and readings == 0)
    return impossible | spike | (coded & ~expected)


def _on_slots(readings: "pd.Series[float]", slots: "pd.Index[int]", *, mean: bool, leads: bool) -> "pd.Series[float]":
    """A value for each slot. Gaps of the length usual for this series are bridged, and longer ones stay.

    A `mean` is of the time before its row, or with `leads` of the time after it. Other values are of the moment.
    """
    if readings.empty:
        return pd.Series(np.nan, slots)
    groups = readings.groupby(_slot_ends(readings.index + 1 if leads else readings.index))
    values = groups.mean() if mean and not leads else groups.last()
    times, at = values.index.to_numpy(), slots.to_numpy()
    gaps = np.diff(times)
    longest = min(1.5 * np.quantile(gaps, 0.95, method="lower"), LONGEST_BRIDGE_S) if len(gaps) else 0
    if len(gaps) and np.mean(gaps == np.median(gaps)) < 0.5:  # recorded on change, so silence means no change
        longest = LONGEST_BRIDGE_S
    before = (np.searchsorted(times, at, "right") - 1).clip(0)
    after = np.searchsorted(times, at).clip(max=len(times) - 1)
    bridged = (times[before] <= at) & (at <= times[after]) & (times[after] - times[before] <= longest)
    if leads:
        bridged = times[before] <= at
    held = leads or readings.name == "setpoint"
    filled = values.to_numpy()[before if held else after] if mean or held else np.interp(at, times, values)
    return pd.Series(np.where(bridged, filled, np.nan), slots)


def _completed(rows: pd.DataFrame, site: Site, name: str) -> pd.DataFrame:
    zone, local = site.zones[name], ZoneInfo(site.timezone)
    if rows["setpoint"].isna().all():
        moments = (datetime.fromtimestamp(time, local) for time in rows.index.tolist())
        rows = rows.assign(setpoint=[warmest_between(zone.schedule, at, 1) or zone.setpoint for at in moments])
    covering = site.buildup(zone.floor).covering_resistance
    readings = zip(rows["floor"].tolist(), rows["air"].tolist(), strict=True)
    surface = [surface_temperature(floor, air if air == air else None, covering) for floor, air in readings]
    lost = rows[[f"lost_{role}" for role in OWN_SENSORS]].any(axis="columns")
    return rows.assign(surface=surface, heat=rows["heat"] / zone.area, lost=lost)
