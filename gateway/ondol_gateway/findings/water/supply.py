"""Detectors of a supply that is too hot for the floor, or too cool for the rooms."""

import math
from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.needs import AIR, SUPPLY, VALVE
from ondol_gateway.findings.rows import Row
from ondol_gateway.findings.verdicts import Evidence, Rule, Verdict, WatchedManifold
from ondol_gateway.findings.water.loops import loops_of
from ondol_gateway.findings.water.source import source_of
from ondol_gateway.findings.wording import celsius, difference, quantity, say
from ondol_models.units import DAY, HOUR
from ondol_node.planning.outlook import SUPPLY_HEADROOM_K

SUPPLY_TOO_HOT = Rule(
    "supply_too_hot",
    "critical",
    "The supply water is too hot",
    "Check the mixing valve, the heat source's setting, and that water meant for the hot-water cylinder cannot"
    " reach the floors.",
    {
        "is_hot": (
            "The supply water at controller {node} is hotter than the limit of {limit}, so its floors are shut off."
            " It tries again every 15 minutes."
        ),
        "was_hot": (
            "The supply water at controller {node} was hotter than the limit of {limit} within the last day, and"
            " its floors were shut off meanwhile."
        ),
    },
    home_needs=(SUPPLY,),
    explains=("floor_too_hot",),
)
SUPPLY_WAS_TOO_HOT = replace(SUPPLY_TOO_HOT, severity="warning")
SUPPLY_TOO_LOW = Rule(
    "supply_too_low",
    "warning",
    "Heating is at its limit",
    "Look for an open door or window, and check that water flows. Then raise the heating curve by 2 or 3 K.",
    {
        "short": (
            "Heating in {zones} has been on for {share:.0f} or more of a day, and the air was still at least"
            " {short:.1f} under the setpoint on average."
        ),
        "no_reserve": "Heating in {zones} has been on for {share:.0f} or more of two days, with little reserve.",
        "raise_limit": (
            "Look for an open door or window, and check that water flows. ondol asked for the warmest supply that it"
            " may, so then see whether the floors allow a higher max_supply."
        ),
    },
    clear_after=6 * HOUR,
    recurrent=True,
    room_needs=(AIR, VALVE),
    explains=("too_cold", "supply_too_low"),
    upsets_forecast=True,
)
NO_RESERVE = replace(SUPPLY_TOO_LOW, severity="info")

HOT_REMEMBERED_S = 26 * HOUR  # a cylinder is heated daily, and that should be one finding
OPEN_SHARE, EASED_SHARE = 0.9, 0.75  # of the time, for a valve to be at its limit and to be so no longer
LATELY_HOURS = 3
# In K:
SHORT, FAR_SHORT = 0.3, 0.8  # under the setpoint on average, for a note and for a warning
WARMING = 0.5  # gained in a day
NEAR_HIGHEST = 1.0  # of the warmest supply that a node asks for


class HotSupplyDetector:
    """Reports the node's own alarm."""

    def __init__(self, node: str, zones: Sequence[str], limit: float) -> None:
        self._node, self._zones, self._limit = node, tuple(zones), limit
        self._since: int | None = None
        self._last = 0
        self._alarm = False

    def feed(self, row: Row) -> None:
        """Take the next row."""
        self._alarm = row.supply_alarm
        if row.supply_alarm:
            self._since, self._last = self._since or row.time, row.time
        elif abs(row.time - self._last) >= HOT_REMEMBERED_S:
            self._since = None

    def verdicts(self) -> Iterator[Verdict]:
        """Critical while the floors are shut off, and a warning for a day afterwards."""
        if self._since is None:
            return
        rule, key = (SUPPLY_TOO_HOT, "is_hot") if self._alarm else (SUPPLY_WAS_TOO_HOT, "was_hot")
        phrase = say(key, node=self._node, limit=celsius(self._limit))
        yield Verdict(rule, None, phrase, self._node, Evidence(self._since, self._zones, ("supply",)))

    def spans(self, zone: str) -> tuple[Span, ...]:
        """None, since the samples tell truly what the valves did."""
        return ()


class _HourMeans(NamedTuple):
    valve: float
    air: float
    shortfall: float  # K under the setpoint
    unasked: float  # share of the hour in which ondol could have asked for a warmer supply


class AlwaysOpen:
    """Reports valves that stay open, where no fault of their loops or the source is found or suspected.

    A room that is warming up is not reported, nor one for which ondol could have asked for a warmer supply.
    """

    def __init__(self, manifold: WatchedManifold) -> None:
        self._node, self._zones = manifold.node, manifold.zones
        self._loops, self._source = loops_of(manifold).loops, source_of(manifold)
        source = manifold.site.source
        self._highest = source.max_supply - SUPPLY_HEADROOM_K if source.controls_supply else None
        self._rows: list[list[_HourMeans]] = [[] for _ in self._zones]
        self._hours: list[deque[_HourMeans]] = [deque(maxlen=48) for _ in self._zones]
        self._verdict: Verdict | None = None
        self._time = 0

    def feed(self, row: Row) -> None:
        """Take the next row."""
        last, self._time = self._time, row.time
        asked = row.supply if row.supply_set is None else row.supply_set
        unasked = self._highest is not None and (asked is None or asked < self._highest - NEAR_HIGHEST)
        for rows, hours, loop, zone in zip(self._rows, self._hours, self._loops, row.zones, strict=True):
            if loop.fault or loop.throttled or self._source.is_out or not 0 <= row.time - last <= HOUR:
                rows.clear()
                hours.clear()
            elif zone.valve is not None and zone.air is not None and zone.setpoint is not None:
                rows.append(_HourMeans(zone.valve, zone.air, zone.setpoint - zone.air, unasked))
        if row.time // HOUR != last // HOUR:
            for rows, hours in zip(self._rows, self._hours, strict=True):
                if rows:
                    hours.append(_mean(rows))
                else:
                    hours.clear()
                rows.clear()
            self._verdict = self._judge()

    def verdicts(self) -> Iterator[Verdict]:
        """One for the manifold, which names its room if there is only one. That one's stays open as others join."""
        if verdict := self._verdict:
            yield verdict
            if verdict.zone is None and verdict.evidence:
                yield from (Verdict(SUPPLY_TOO_LOW, zone, subject=self._node) for zone in verdict.evidence.zones)

    def spans(self, zone: str) -> tuple[Span, ...]:
        """None, since a room that is short of heat still behaves as built."""
        return ()

    def _judge(self) -> Verdict | None:
        standing, short, spent, lasting = self._verdict, {}, {}, set()
        for name, loop, kept in zip(self._zones, self._loops, self._hours, strict=True):
            hours = list(kept)
            if len(hours) < 24 + LATELY_HOURS or loop.is_suspect or loop.low_since is not None:
                continue
            day, lately = _mean(hours[-24:]), _mean(hours[-LATELY_HOURS:])
            if day.valve >= EASED_SHARE and day.unasked <= 0.5:
                lasting.add(name)
            if name not in lasting or lately.air - _mean(hours[-24 - LATELY_HOURS : -24]).air > WARMING:
                continue
            if day.valve >= OPEN_SHARE and min(day.shortfall, lately.shortfall) > SHORT:
                short[name] = day
            elif len(hours) == 48 and (both := _mean(hours)).valve >= OPEN_SHARE and abs(both.shortfall) <= SHORT:
                spent[name] = both
        if not (found := short or spent):
            if standing and standing.evidence and lasting.intersection(standing.evidence.zones):
                return standing._replace(phrase=None)
            return None
        names, shortfalls = tuple(found), [mean.shortfall for mean in found.values()]
        share = quantity("share", min(math.floor(20 * min(mean.valve for mean in found.values())), 19) / 20)
        least = difference(math.floor(10 * min(shortfalls)) / 10)
        phrase = say("short" if short else "no_reserve", zones=names, share=share, short=least)
        rule = SUPPLY_TOO_LOW if max(shortfalls) >= FAR_SHORT else NO_RESERVE
        since = self._time - (DAY if short else 2 * DAY)
        evidence = Evidence(since, names, ("valve", "air", "setpoint", "supply", "outdoor"))
        zone = names[0] if len(names) == 1 and (standing is None or standing.zone == names[0]) else None
        return Verdict(rule, zone, phrase, self._node, evidence, advice=say("raise_limit") if self._highest else None)


def _mean(parts: Sequence[_HourMeans]) -> _HourMeans:
    return _HourMeans._make(map(fmean, zip(*parts, strict=True)))


def detectors(manifold: WatchedManifold) -> Iterator[AlwaysOpen]:
    """The detector of `supply_too_low`."""
    yield AlwaysOpen(manifold)


def alarm_detectors(manifold: WatchedManifold) -> Iterator[HotSupplyDetector]:
    """The detector of `supply_too_hot`."""
    yield HotSupplyDetector(manifold.node, manifold.zones, manifold.site.source.max_supply)
