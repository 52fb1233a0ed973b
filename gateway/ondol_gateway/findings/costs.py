"""What trouble costs: the heat that it wastes, and the price of that heat.

A detector may measure the waste itself. A rule that `overheats` wastes the room's heat loss in W/K times its excess
over the setpoint. The other codes have no cost.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from ondol_gateway.control.prices import QUARTER, Prices
from ondol_gateway.energy.hours import source_efficiency
from ondol_gateway.findings.verdicts import Situation, Verdict
from ondol_gateway.site import Site


class HeatPrice(NamedTuple):
    """Of a kWh of heat, in the site's currency. None where no price is known."""

    present: float | None
    daily: float | None  # at the mean price of the last 24 hours


def with_waste(
    verdicts: Iterable[Verdict], situation: Situation, heat_loss: Callable[[str], float]
) -> Iterator[Verdict]:
    """Give a valve that heats unasked its waste: what its room loses, at `heat_loss` W/K, for being too warm."""
    for verdict in verdicts:
        if not verdict.rule.overheats or verdict.waste_w is not None or verdict.evidence is None:
            yield verdict
            continue
        wastes = [
            heat_loss(room.name) * max(room.report.air - room.report.setpoint, 0)
            for room in situation.rooms
            if room.name in verdict.evidence.zones and room.report.air is not None and room.report.setpoint is not None
        ]
        yield verdict._replace(waste_w=sum(wastes) if wastes else None)


def heat_price(site: Site, prices: Prices, situation: Situation) -> HeatPrice:
    """The price of what the source takes in, divided by its efficiency at present."""
    day = prices.at(np.arange(situation.now, situation.now - 86400, -QUARTER))
    known = day[np.isfinite(day)]
    if not known.size:
        return HeatPrice(None, None)
    efficiency = _efficiency(site, situation)
    return HeatPrice(float(known[0]) / efficiency, float(known.mean()) / efficiency)


def _efficiency(site: Site, situation: Situation) -> float:
    reports = [room.manifold for room in situation.rooms if room.manifold]
    outdoor = next((each.outdoor for each in reports if each.outdoor is not None), np.nan)
    # A probe in still water says nothing of the source.
    supply = next((each.supply for each in reports if each.supply is not None and each.pump == 1), np.nan)
    return float(np.mean(source_efficiency(site, {"supply": np.array([supply]), "outdoor": np.array([outdoor])})))


def cost_words(finding: dict[str, float | None], currency: str) -> str:
    """A sentence on what a finding wastes, or nothing."""

    def amount(kwh: float, cost: float | None) -> str:
        return f"{kwh:,.1f} kWh of heat" + ("" if cost is None else f" ({cost:,.2f} {currency})")

    daily, total = finding["kwh_per_day"], finding["kwh"]
    if finding["cleared"] is not None:
        return f"It wasted about {amount(total, finding['cost'])}." if total else ""
    if not daily:
        return ""
    so_far = f", and {amount(total, finding['cost'])} so far" if total else ""
    return f"It wastes about {amount(daily, finding['cost_per_day'])} a day{so_far}."
