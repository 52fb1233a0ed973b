"""The heat that reaches each floor, where a known fault makes its node's estimate wrong.

A node takes its valves to do as they are told. Behind a fault, the heat is instead the flow that is left times the
water's cooling, or without a return probe what the floor gives in the steady state.
"""

from collections.abc import Mapping, Sequence
from sqlite3 import Connection
from typing import Any, NamedTuple

import numpy as np

from ondol_gateway.nodes.reason_words import reason_words
from ondol_gateway.site import Site
from ondol_gateway.site.design import design_model
from ondol_gateway.store import rollups
from ondol_gateway.store.loop_flows import LoopFlow, stored_flows
from ondol_gateway.store.reports import Report, ZoneReport
from ondol_gateway.store.samples import SCALES
from ondol_models.floor_model import WATER_HEAT
from ondol_models.network import Vector

# In rising order of precedence, with what a room is then said to do.
FAULT_WORDS = {
    "low_flow": "too little water flows",
    "swapped_loops": "its loop follows another room's valve",
    "stuck_open": "its valve does not shut",
    "no_flow": "no water flows",
    "no_heat": "the source gives no heat",
}
USUAL_OUTDOOR = 5.0  # °C, in a home that knows no outdoor temperature

Columns = Mapping[str, Vector]  # `zone` (its number) and `rollups`' sample and reading columns, in physical units


class Delivery(NamedTuple):
    """A value for each reading."""

    drawn: Vector  # share of its design flow that ran through the loop
    heat: Vector  # W/m²


class Activity(NamedTuple):
    """What a room's floor is doing now."""

    heating: bool
    heat: float | None  # W/m²
    reason: str
    fault: str | None


def as_columns(readings: Sequence[tuple[Any, ...]]) -> dict[str, Vector]:
    """The `Columns` of rows from `rollups.stored_readings`."""
    names = ("zone", *rollups.SAMPLE_COLUMNS, *rollups.READING_COLUMNS)
    return {name: column / SCALES.get(name, 1) for name, column in zip(names, np.array(readings, float).T, strict=True)}


def delivered(site: Site, flows: Sequence[LoopFlow], zone_ids: Mapping[str, int], values: Columns) -> Delivery:
    """The flow and heat of these readings, which hold every zone of each sample."""
    drawn, heat, time = values["opening"].copy(), values["heat"].copy(), values["time"]
    first, last = time.min(), time.max()
    for flow in sorted((f for f in flows if f.start < last and (f.end is None or f.end >= first)), key=_precedence):
        if flow.zone not in zone_ids or flow.zone not in site.zones:
            continue
        rows = (values["zone"] == zone_ids[flow.zone]) & (time > flow.start) & (time <= (flow.end or np.inf))
        opening = values["pump" if flow.fault == "stuck_open" else "opening"][rows]
        if flow.follows and flow.follows in zone_ids:
            theirs = values["zone"] == zone_ids[flow.follows]
            by_sample = dict(zip(values["id"][theirs].tolist(), values["opening"][theirs].tolist(), strict=True))
            opening = np.array([by_sample.get(sample, np.nan) for sample in values["id"][rows].tolist()])
        drawn[rows] = opening * flow.share if flow.share else 0
        if flow.fault:
            faulty = _heat(site, flow, opening, {name: column[rows] for name, column in values.items()})
            heat[rows] = np.where(np.isnan(faulty), heat[rows], faulty)
    return Delivery(drawn, heat)


def corrected_heat(db: Connection, site: Site, zone: str, start: int, end: int) -> dict[int, float]:
    """A zone's W/m² by the time of each sample from `start` to `end`. Empty if it had no fault then."""
    flows = zone_faults(db, zone, start)
    if not any(flow.start < end for flow in flows):
        return {}
    zones = list({zone, *(flow.follows for flow in flows if flow.follows)})
    if not (readings := rollups.readings_during(db, zones, start - 1, end)):
        return {}
    ids, values = rollups.zone_ids(db), as_columns(readings)
    heat = delivered(site, flows, ids, values).heat
    own = (values["zone"] == ids.get(zone)) & ~np.isnan(heat)
    return dict(zip(values["time"][own].astype(int).tolist(), heat[own].tolist(), strict=True))


def zone_faults(db: Connection, zone: str, since: int) -> list[LoopFlow]:
    """A zone's faults that had not ended before a time."""
    return [flow for flow in stored_flows(db, since) if flow.zone == zone and flow.fault]


def activity(site: Site, flows: Sequence[LoopFlow], zone: str, own: ZoneReport, shared: Report | None) -> Activity:
    """By its latest report and its node's, and the `flows` that still last."""
    faults = [flow for flow in flows if flow.zone == zone and flow.fault in FAULT_WORDS]
    if not faults or shared is None or own.valve is None:
        return Activity(bool(own.valve), own.heat, reason_words(own.reason, own.until, site.timezone), None)
    flow = max(faults, key=_precedence)
    opener = shared.zones.get(flow.follows or zone, own)
    opening = shared.pump if flow.fault == "stuck_open" else opener.opening
    readings = {"supply": shared.supply, "outdoor": shared.outdoor, "air": own.air, "return": own.return_}
    values = {name: np.array([value], float) for name, value in readings.items()}
    [heat] = _heat(site, flow, np.array([opening], float), values).tolist()
    heating = bool(flow.share and (opening if flow.fault == "stuck_open" else opener.valve))
    return Activity(heating, None if np.isnan(heat) else heat, FAULT_WORDS[str(flow.fault)], flow.fault)


def supply_or_curve(site: Site, values: Columns) -> Vector:
    """°C of the supply as read, or else by the source's curve."""
    source, outdoor = site.source, np.nan_to_num(values["outdoor"], nan=USUAL_OUTDOOR)
    curve = np.interp(outdoor, [source.design_outdoor, 20], [source.design_supply, source.curve(20)])
    return np.where(np.isnan(values["supply"]), curve, values["supply"])


def _precedence(flow: LoopFlow) -> int:
    return list(FAULT_WORDS).index(flow.fault) if flow.fault in FAULT_WORDS else -1


def _heat(site: Site, flow: LoopFlow, opening: Vector, values: Columns) -> Vector:
    if not flow.share:
        return np.zeros_like(opening)
    model, supply = design_model(site, flow.zone), supply_or_curve(site, values)
    floor, carried = model.floor, model.flow * flow.share
    water = opening * floor.water_conductance(carried)
    lead = supply - values["air"]
    steady = water * lead / (1 + water * (floor.up + floor.cover + 1 / (model.convection + model.radiation)))
    # A probe that has only begun to feel the water reads too cold, but no loop gives more than to a floor at the air's.
    cooled = np.fmin(opening * carried * WATER_HEAT * (supply - values["return"]), water * lead)
    return np.asarray(np.maximum(np.where(np.isnan(values["return"]), steady, cooled), 0))
