"""Detectors of a heat source that gives no heat, or ignores the supply temperature that it is asked for.

Water is *unheated* when it is well under what the source should give, and no warmer than it comes back or than the
floors that it runs through. So nothing is concluded on a mild day, or from a low request of ondol's own. One warm
reading starts the count again, which excuses defrosting and a source that cycles, and the count outlasts a run for hot
water. A probe in still water is cold too, so without a flow meter more than one loop must have been open. Where the
returns or the floors show heat that the supply probe does not, the probe is not believed.
"""

from collections import deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from statistics import fmean, median

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.needs import SUPPLY, VALVE
from ondol_gateway.findings.rows import FULLY, ROW_S, Row, ZoneRow
from ondol_gateway.findings.verdicts import Evidence, Rule, Verdict, WatchedManifold
from ondol_gateway.findings.water.design import Design, design_of
from ondol_gateway.findings.wording import celsius, say
from ondol_gateway.site import Site
from ondol_models.units import DAY, HOUR

NO_HEAT = Rule(
    "no_heat",
    "critical",
    "The source gives no heat",
    "Check that the heat pump or boiler is on, shows no error and is not in summer mode. Then check the mixing valve.",
    {
        "unheated": "The source gives no heat: for over two hours of pumping the water has not been warmed.",
        "or_still": (
            "The source gives no heat, or its water does not move: for over two hours of pumping no warm water has"
            " reached the supply probe."
        ),
        "check_both": (
            "Check that the heat pump or boiler is on, shows no error and is not in summer mode. Then check that the"
            " pump turns and that the isolating valves are open."
        ),
    },
    home_needs=(SUPPLY, VALVE),
    explains=("too_cold", "supply_too_low", "floor_feels_cold"),
    upsets_forecast=True,
)
SUPPLY_IGNORED = Rule(
    "supply_ignored",
    "warning",
    "The source does not give the supply that is asked",
    "Check that the source is set to take its flow temperature from outside, that the request reaches it, and that its"
    " own limits allow it. Otherwise set controls_supply = false.",
    {"off": "The supply does not follow ondol's request: it has been about {supply:.0f} where {asked:.0f} was asked."},
    explains=("too_cold", "supply_too_low"),
    upsets_forecast=True,
)

HOT_WATER_S = 100 * 60  # the longest run for hot water, with the time to warm up again
PROOF_S = 135 * 60  # of pumping unheated water
FORGET_S = 4 * HOUR  # without pumping, after which an unproven count is dropped
RESTORED_S = 1200
FLOOR_LAG_S = 2700  # for which a floor goes on warming
# Margins in K:
BELOW_EXPECTED = 2.5
LEAST_DROP = 0.7  # from supply to return
LEAST_LEAD = 1.0  # of the supply over a floor's core
AT_AIR = 2.0
FLOOR_RISE = 0.15
LEAST_DRIVE = 5.0  # of the expected supply over the air, for the expected supply to prove that there is heat
SUNNY = 200.0  # W/m²
LEAST_FLOW = 0.15  # share of the open loops' design flow
LOWEST_REQUEST = 22.0  # °C, for a log that does not say what was asked

JUDGED_ROWS, LEAST_ROWS = 144, 72  # of pumping heated water
LOWEST_GIVEN = 26.0  # °C: many sources go no lower, whatever is asked
VARIED, OFF, FAR_OFF, CLOSE = 2.0, 2.5, 4.0, 1.0  # K: of the requests, and of the supply from them
IGNORES, FOLLOWS = 0.35, 0.7  # K of supply for each K asked
REQUEST_LAG_S = 900

_Running = Sequence[tuple[Design, ZoneRow]]


@dataclass
class _Outage:
    """A stretch without a warm reading."""

    since: int
    last: int
    without: dict[str, int]  # seconds of unheated water that do not rest on this one loop
    supplies: deque[float] = field(default_factory=lambda: deque(maxlen=PROOF_S // ROW_S))
    floors: dict[str, float] = field(default_factory=dict)  # the lowest °C of each floor that has no return probe
    warmed: set[str] = field(default_factory=set)  # those that have since risen, although warmer than the supply
    moving_s: int = 0  # in which the water was seen to move
    proven: bool = False
    warm_s: int = 0


class NoHeat:
    """The detector of `no_heat`. `heated` is whether the last row's water was, or None if that cannot be told."""

    def __init__(self, site: Site, zones: Sequence[str]) -> None:
        self.heated: bool | None = None
        self._source, self._designs = site.source, [design_of(site, zone) for zone in zones]
        self._outage: _Outage | None = None
        self._past: deque[Span] = deque(maxlen=200)
        self._outdoor: float | None = None  # mean over about a day
        self._usual = 0.0  # K by which heated water is above the curve or the request
        self._pumped = self._has_judged = self._has_probe = False

    @property
    def is_out(self) -> bool:
        """Whether the water has been unheated for longer than a run for hot water takes."""
        return self._outage is not None and min(self._outage.without.values()) >= HOT_WATER_S

    def feed(self, row: Row) -> None:
        """Take the next row."""
        if row.outdoor is not None:
            before = row.outdoor if self._outdoor is None else self._outdoor
            self._outdoor = before + (row.outdoor - before) * min(row.span / DAY, 1)
        flushed, self._pumped, self.heated = self._pumped, (row.pump or 0) >= FULLY, None
        self._has_probe = self._has_probe or row.supply is not None
        if self._outage and not self._outage.proven and not 0 <= row.time - self._outage.last <= FORGET_S:
            self._outage = None
        running = [(d, zone) for d, zone in zip(self._designs, row.zones, strict=True) if (zone.valve or 0) > 0.5]
        if row.supply is None or not running or not row.pump or "outputs_lost" in row.alarms:
            return
        if _returns_show_heat(row.supply, running):
            self._take_heated(row.time)
            return
        nominal = self._nominal(row)
        heated = _is_heated(row.supply, nominal + min(self._usual, 0), running)
        if heated:
            self.heated = self._has_judged = True
            if flushed and self._pumped and row.supply > nominal - 2 * BELOW_EXPECTED:
                self._usual += (row.supply - nominal - self._usual) * ROW_S / DAY
            self._take_heated(row.time)
        elif heated is False and self._pumped and row.span <= 1.5 * ROW_S:
            self.heated = False
            if row.flow is None or row.flow > LEAST_FLOW * sum(design.flow for design, _ in running):
                self._take_unheated(row, row.supply, running)

    def verdicts(self) -> Iterator[Verdict]:
        """One for the home. It is left open until heat has been seen."""
        outage = self._outage
        if outage and outage.proven:
            zones = tuple(design.name for design in self._designs)
            evidence = Evidence(outage.since, zones, ("supply", "pump", "return", "air"))
            if outage.moving_s >= HOUR:
                yield Verdict(NO_HEAT, None, say("unheated"), evidence=evidence)
            else:
                yield Verdict(NO_HEAT, None, say("or_still"), evidence=evidence, advice=say("check_both"))
        elif self._has_probe and not self._has_judged:
            yield Verdict(NO_HEAT, None)

    def spans(self, zone: str) -> Iterator[Span]:
        """Each outage, since the water may have stood still in it."""
        yield from self._past
        if self._outage and self._outage.proven:
            yield Span(self._outage.since, None, NO_HEAT.code)

    def _nominal(self, row: Row) -> float:
        """°C that the source should give. It may follow the outdoor temperature late, so the milder one counts."""
        if self._source.controls_supply:
            return LOWEST_REQUEST if row.supply_set is None else row.supply_set
        known = [value for value in (row.outdoor, self._outdoor) if value is not None]
        return self._source.curve(max(known, default=10.0))

    def _take_heated(self, time: int) -> None:
        if outage := self._outage:
            outage.warm_s += ROW_S
            if not outage.proven:
                self._outage = None
            elif outage.warm_s >= RESTORED_S:
                self._past.append(Span(outage.since, time - RESTORED_S, NO_HEAT.code))
                self._outage = None

    def _take_unheated(self, row: Row, supply: float, running: _Running) -> None:
        names = [design.name for design in self._designs]
        outage = self._outage = self._outage or _Outage(row.time - row.span, row.time, dict.fromkeys(names, 0))
        outage.last, outage.warm_s = row.time, max(outage.warm_s - ROW_S // 4, 0)
        outage.supplies.append(supply)
        # Probes in still water all read the cupboard.
        moving = row.flow is not None or any((zone.return_ or supply) > supply + 1.5 for _, zone in running)
        outage.moving_s += ROW_S * moving
        for name in names:
            if moving or len(names) == 1 or any(design.name != name for design, _ in running):
                outage.without[name] += ROW_S
        for name, zone in zip(names, row.zones, strict=True):
            if zone.floor is not None and zone.return_ is None and row.time - outage.since > FLOOR_LAG_S:
                outage.floors[name] = lowest = min(outage.floors.get(name, zone.floor), zone.floor)
                if zone.floor > max(lowest + FLOOR_RISE, supply) and (row.solar or 0) < SUNNY:
                    outage.warmed.add(name)
        if not outage.proven and 3 * len(outage.warmed) > len(outage.floors):
            self._outage = None
        elif min(outage.without.values()) >= PROOF_S and _is_borne_out(outage, supply, running):
            outage.proven = True


def _is_heated(supply: float, expected: float, running: _Running) -> bool | None:
    """Whether the source warms the water that runs through these loops, or None if that cannot be told."""
    aired = [(design, zone, zone.air) for design, zone in running if zone.air is not None]
    if not aired:
        return True if supply >= expected - 1 else None
    air = fmean(air for *_, air in aired)
    returns = [(zone.return_, design.flow) for design, zone in running if zone.return_ is not None]
    cores = [(design.core(zone.floor, air), design.flow) for design, zone, air in aired if zone.floor is not None]
    idle = [_mixed(probes) + margin for probes, margin in ((returns, LEAST_DROP), (cores, LEAST_LEAD)) if probes]
    # With air sensors alone, unheated water is as warm as floors that nothing measures.
    limit = max(air + AT_AIR, *idle or [expected - max(BELOW_EXPECTED, (expected - air) / 4)])
    if supply < min(limit, expected - BELOW_EXPECTED):
        return False
    return True if supply >= limit or (supply >= expected - 1 and expected >= air + LEAST_DRIVE) else None


def _mixed(waters: Sequence[tuple[float, float]]) -> float:
    """°C of these temperatures together, each with its flow."""
    return fmean([temperature for temperature, _ in waters], [flow for _, flow in waters])


def _returns_show_heat(supply: float, running: _Running) -> bool:
    """Whether water comes back warmer than both the supply and its floor, as when the probe is off its pipe."""
    probed = [(d, zone, zone.return_, zone.air) for d, zone in running if zone.return_ and zone.air is not None]
    if not probed or _mixed([(back, design.flow) for design, _, back, _ in probed]) <= supply + 2:
        return False
    return any(
        back > (air + 4 if zone.floor is None else design.core(zone.floor, air) + 0.3)
        for design, zone, back, air in probed
    )


def _is_borne_out(outage: _Outage, supply: float, running: _Running) -> bool:
    """Whether, where no floor or return probe can speak against it, the water and the rooms show a lack of heat."""
    if any(zone.return_ is not None or zone.floor is not None for _, zone in running):
        return True
    rooms = [(zone.air, zone.setpoint) for _, zone in running if zone.air is not None]
    if supply < max(air for air, _ in rooms) + AT_AIR + 1:
        return any(setpoint is None or air < setpoint - 0.2 for air, setpoint in rooms)
    supplies = list(outage.supplies)  # a source that was only turned down holds its new level
    return supply < min(supplies[len(supplies) // 2], supplies[len(supplies) // 4] - 0.3)


class IgnoredSupply:
    """The detector of `supply_ignored`. With `shared`, another node may be asking for as much as the curve."""

    def __init__(self, site: Site, zones: Sequence[str], source: NoHeat, shared: bool) -> None:
        self._curve, self._zones, self._source, self._shared = site.source.curve, tuple(zones), source, shared
        self._seen: deque[tuple[float, float, int]] = deque(maxlen=JUDGED_ROWS)  # asked, given, time
        self._asked: float | None = None  # as a source that follows would have reached it
        self._pumped = False
        self._verdict: Verdict | None = Verdict(SUPPLY_IGNORED, None)

    def feed(self, row: Row) -> None:
        """Take the next row."""
        flushed, self._pumped = self._pumped, (row.pump or 0) >= FULLY
        if row.supply_set is None:
            return
        before = row.supply_set if self._asked is None else self._asked
        self._asked = asked = before + (row.supply_set - before) * min(row.span / REQUEST_LAG_S, 1)
        if row.supply is None or not (flushed and self._pumped and self._source.heated):
            return
        excused = max(LOWEST_GIVEN, self._curve(row.outdoor or 0) if self._shared else 0)
        if asked < row.supply <= excused + CLOSE:
            asked = row.supply
        self._seen.append((asked, row.supply, row.time))
        if len(self._seen) >= LEAST_ROWS and row.time // ROW_S % 3 == 0:
            self._judge()

    def verdicts(self) -> Iterator[Verdict]:
        """One for the home. It is left open until enough water has run."""
        if self._verdict:
            yield self._verdict

    def spans(self, zone: str) -> tuple[Span, ...]:
        """None, since the samples tell what the supply was."""
        return ()

    def _judge(self) -> None:
        ranked, third = sorted(self._seen), len(self._seen) // 3
        parts = ranked[:third], ranked[-third:]  # the lowest requests, and the highest
        ends = [(median(row[0] for row in part), median(row[1] for row in part)) for part in parts]
        (low, at_low), (high, at_high) = ends
        asked, given = max(ends, key=lambda end: abs(end[1] - end[0]))
        error, slope = abs(given - asked), (at_high - at_low) / (high - low) if high - low >= VARIED else None
        standing = self._verdict.evidence if self._verdict else None
        if slope is not None and slope >= FOLLOWS:
            self._verdict = None
        elif error > FAR_OFF or (slope is not None and slope < IGNORES and error > OFF):
            evidence = standing or Evidence(self._seen[0][2], self._zones, ("supply", "supply_set", "pump"))
            phrase = say("off", supply=celsius(round(given)), asked=celsius(round(asked)))
            self._verdict = Verdict(SUPPLY_IGNORED, None, phrase, evidence=evidence)
        elif not standing or error < CLOSE:
            self._verdict = None


def detectors(manifold: WatchedManifold) -> Iterator[NoHeat | IgnoredSupply]:
    """The detectors of this module's findings."""
    site = manifold.site
    yield (source := NoHeat(site, manifold.zones))
    if site.source.controls_supply:
        yield IgnoredSupply(site, manifold.zones, source, shared=len(site.node_zones()) > 1)


def source_of(manifold: WatchedManifold) -> NoHeat:
    """The manifold's `NoHeat`, for a detector that is made after it."""
    return next(detector for detector in manifold.detectors if isinstance(detector, NoHeat))
