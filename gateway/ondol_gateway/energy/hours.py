"""From stored readings to what they add to each hour. Sums only, so the order of arrival does not matter."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ondol_gateway.control.delivery import USUAL_OUTDOOR, Columns, as_columns, delivered, supply_or_curve
from ondol_gateway.site import Site
from ondol_gateway.store.loop_flows import LoopFlow
from ondol_gateway.store.rollups import MEANS
from ondol_gateway.store.samples import SCALES
from ondol_models.first_model import TYPICAL_FLOW
from ondol_models.floor_model import WATER_HEAT
from ondol_models.network import Vector
from ondol_models.planning import BOILER_EFFICIENCY, heat_pump_cop
from ondol_models.units import HOUR

LONGEST_SPAN_S = 60 * 86400  # a sample that claims more is counted for this long
LONGEST_METERED_S = 900  # a merged sample has mean flows but only its last temperatures
WARM_SUPPLY, COLD_RETURN = 2.5, 1.0  # K above and below the floor: together they show still water


def metered_zones(site: Site) -> set[str]:
    """The zones whose node's flow meter, if it has one, counts no other node's loops."""
    nodes = site.node_zones()
    shared = {node for part in (site.remote.pump, site.remote.supply) if part for node in part.nodes or nodes}
    alone = [node for node in nodes if len(nodes) == 1 or (node not in shared and _is_wired(site, node))]
    return {zone for node in alone for zone in nodes[node]}


def _is_wired(site: Site, node: str) -> bool:
    return node in site.nodes and bool(site.nodes[node].wiring)


def hour_totals(
    site: Site, flows: Sequence[LoopFlow], zone_ids: Mapping[str, int], readings: Sequence[tuple[Any, ...]], offset: int
) -> list[list[int]]:
    """Rows of (zone number, start, *TOTALS) from `stored_readings`. Hours start `offset` seconds after UTC's."""
    if not readings:
        return []
    values = as_columns(readings)
    drawn, values["heat"] = delivered(site, flows, zone_ids, values)
    zone = values["zone"].astype(np.int64)
    area, design_flow = np.full((2, max(zone_ids.values()) + 1), np.nan)  # NaN for a zone that the site has lost
    meterable = metered_zones(site)
    for name in zone_ids.keys() & site.zones.keys():
        room = site.zones[name]
        area[zone_ids[name]] = room.area
        if name in meterable:
            design_flow[zone_ids[name]] = room.design_flow or TYPICAL_FLOW * room.area

    metered = _metered_watts(values, drawn * design_flow[zone])
    is_metered = ~np.isnan(metered)
    watts = np.where(is_metered, metered, values["heat"] * area[zone])
    rates = [~np.isnan(watts), is_metered, watts * ~is_metered, metered, watts / source_efficiency(site, values)]
    for name in MEANS:
        rates += [values[name] * SCALES[name], ~np.isnan(values[name])]

    end = values["time"].astype(np.int64)
    row, start, seconds, middle = _pieces(end - np.clip(values["span"], 1, LONGEST_SPAN_S).astype(int), end, offset)
    per_second = np.column_stack([np.ones(len(row)), middle, np.nan_to_num(np.column_stack(rates))[row]])
    keys, sums = sum_by(start * len(area) + zone[row], per_second * seconds[:, None])
    rows: list[list[int]] = np.column_stack([keys % len(area), keys // len(area), sums.round().astype(int)]).tolist()
    return rows


def sum_by(keys: NDArray[np.int64], rows: Vector) -> tuple[NDArray[np.int64], Vector]:
    """The distinct keys, and the sum of the rows of each."""
    order = keys.argsort(kind="stable")
    distinct, firsts = np.unique(keys[order], return_index=True)
    return distinct, np.add.reduceat(rows[order], firsts)


def _metered_watts(values: Columns, drawn: Vector) -> Vector:
    """Flow × cooling of the water, with the manifold's flow shared as the loops are believed to draw it. Else NaN.

    Water does not leave a floor colder than the floor. A loop whose return says so gets none, if the meter agrees.
    """
    _, sample = np.unique(values["id"], return_inverse=True)
    floor = np.where(np.isnan(values["floor"]), values["air"], values["floor"])
    still = (values["supply"] > floor + WARM_SUPPLY) & (values["return"] < floor - COLD_RETURN)
    every, moving = (np.bincount(sample, flows)[sample] for flows in (drawn, drawn * ~still))
    drawn = drawn * ~(still & (moving > 0) & (values["flow"] < (every + moving) / 2))
    share = drawn / np.maximum(np.bincount(sample, drawn)[sample], 1e-9)
    watts = share * values["flow"] * WATER_HEAT * (values["supply"] - np.where(still, floor, values["return"]))
    return np.where(values["span"] <= LONGEST_METERED_S, watts, np.nan)


def source_efficiency(site: Site, values: Columns) -> Vector | float:
    """Heat for each unit of energy bought."""
    source = site.source
    if source.kind != "heat_pump":
        return BOILER_EFFICIENCY if source.kind == "boiler" else 1.0
    outdoor = np.nan_to_num(values["outdoor"], nan=USUAL_OUTDOOR)
    return heat_pump_cop(supply_or_curve(site, values), outdoor)


def _pieces(
    begin: NDArray[np.int64], end: NDArray[np.int64], offset: int
) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[np.int64], Vector]:
    """Spans cut at the hours: each piece's row, its hour's start, its length, and its middle within the hour."""
    first, last = (begin - offset) // HOUR, (end - 1 - offset) // HOUR
    counts = last - first + 1
    row = np.repeat(np.arange(len(begin)), counts)
    start = (first[row] + np.arange(len(row)) - np.repeat(counts.cumsum() - counts, counts)) * HOUR + offset
    low, high = np.maximum(begin[row], start), np.minimum(end[row], start + HOUR)
    return row, start, high - low, (low + high) / 2 - start
