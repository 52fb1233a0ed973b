"""Diagnoses a manifold's loops together: which command, if any, each follows, and at what share of its flow."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.needs import PROBE, VALVE, Need
from ondol_gateway.findings.rows import FULLY, ROW_S, Row
from ondol_gateway.findings.verdicts import Evidence, Rule, Verdict, WatchedManifold
from ondol_gateway.findings.water.design import Design, design_of
from ondol_gateway.findings.water.heat import DARK, SIGN_HOURS
from ondol_gateway.findings.water.loop import NO_METERED_FLOW, PROOF_S, LoopEvidence
from ondol_gateway.findings.water.meter import Bypass, Meter, row_weight
from ondol_gateway.findings.water.returns import Cupboard
from ondol_gateway.findings.water.source import NoHeat, source_of
from ondol_gateway.findings.wording import Phrase, quantity, say
from ondol_models.units import HOUR

NO_FLOW = Rule(
    "no_flow",
    "warning",
    "No water flows",
    "Take the actuator off and check that the valve's pin springs up. Then check the actuator's wiring, and the"
    " loop's flow gauge for a shut valve or air.",
    {
        "loop": "No water runs through the floor of {zone} when its valve is told to open.",
        "manifold": ("No water moves through the manifold of controller {node} when valves and pump are switched on."),
        "check_pump": (
            "Check that the pump runs, that the isolating valves are open and that there is no air in the system."
        ),
    },
    room_needs=(VALVE, Need("a return probe, a floor probe or a flow meter", ("return", "floor", "flow"))),
    explains=("too_cold", "floor_feels_cold"),
    upsets_forecast=True,
)
NO_CIRCULATION = replace(NO_FLOW, severity="critical")
LOW_FLOW = Rule(
    "low_flow",
    "warning",
    "Too little water flows",
    "Compare the loop's flow gauge with its design flow and open its balancing valve. If that does not help, vent"
    " and flush the loop.",
    {
        "share": "The floor of {zone} gets only about {share:.0f} of its design flow of {design}.",
        "far_less": "The floor of {zone} gets far less than its design flow of {design}.",
    },
    room_needs=(
        VALVE,
        Need("a return probe or a flow meter", ("return", "flow")),
        Need("design_flow in the site file", ("design_flow",)),
    ),
    explains=("too_cold",),
    upsets_forecast=True,
)
STUCK_OPEN = Rule(
    "stuck_open",
    "warning",
    "A valve does not shut",
    "Check that the actuator sits fully on the valve and is not locked open, and that the valve's pin moves.",
    {"loop": "Water keeps running through the floor of {zone} when its valve is told to shut."},
    room_needs=(VALVE, PROBE),
    overheats=True,
    explains=("too_warm", "floor_too_hot"),
    upsets_forecast=True,
)
SWAPPED_LOOPS = Rule(
    "swapped_loops",
    "warning",
    "Loops are crossed",
    "Move each actuator to its own loop, or exchange their wires. If the rooms hold their temperatures, it is the"
    " probes that are crossed.",
    {"crossed": "Loops are crossed: {crossings}.", "crossing": "the output for {output} heats {zone}"},
    room_needs=(VALVE, PROBE),
    overheats=True,
    explains_rooms=True,
    upsets_forecast=True,
)

LONGEST_PAUSE_S = 5400  # for which a source may take the water away to its cylinder
FLUSH_S = 900  # of pumping, for three readings of moving water
WAIT_FOR_CROSSING_S = {"no_flow": 7 * HOUR, "stuck_open": 16 * HOUR}  # while another valve would explain it too
WAIT_FOR_LIKELY_CROSSING_S = 48 * HOUR  # while that valve's loop shows signs of it as well

_ROLES = ("valve", "supply", "return", "floor", "flow")


class Loops:
    """The detector of `no_flow`, `stuck_open`, `swapped_loops` and `low_flow`. A loop has at most one of them."""

    def __init__(self, node: str, designs: Sequence[Design], source: NoHeat | None = None) -> None:
        cupboard = Cupboard()
        self.loops = [LoopEvidence(design, cupboard) for design in designs]
        self._node, self._source = node, source
        self._flows = [design.flow for design in designs]
        self._meter, self._bypass = Meter(self._flows), Bypass(self._flows)
        self._still_since: int | None = None  # when the meter began to show nothing, though the pump was on
        self._held: tuple[list[float], float, float, bool] | None = None  # the last row, in which a pause may begin
        self._time = self._pumped_s = self._flowed_at = 0
        self._supplies: tuple[float | None, float | None] = (None, None)
        self._stagnant = False

    def feed(self, row: Row) -> None:
        """Take the next row."""
        if "outputs_lost" in row.alarms:  # no command reaches a valve, which is not the loop's fault
            return
        if self._source and self._source.is_out:  # unheated water leaves no mark
            return
        loops, time, supply, pump = self.loops, row.time, row.supply, row.pump or 0.0
        last, self._time = self._time, time
        if not 0 < time - last <= 1.5 * ROW_S or row.span > 1.5 * ROW_S:
            self._interrupt(long=abs(time - last) > HOUR / 2)
        self._pumped_s = self._pumped_s + ROW_S if pump >= FULLY else 0
        paused = self._is_paused(row)
        pumping, earlier = self._pumped_s >= FLUSH_S and not paused, self._supplies[0]
        self._supplies = (self._supplies[1], supply)
        steady = supply is None or earlier is None or abs(supply - earlier) < 0.5
        solar = DARK if row.solar is None else row.solar  # unknown sun may be what warms a floor
        for loop, zone in zip(loops, row.zones, strict=True):
            loop.observe(zone, supply, solar, pump, pumping, steady)
        self._read_meter(row, pumping, paused)
        if pumping:
            self._weigh(time)
        if time // HOUR != last // HOUR:
            self._end_hour(time)

    def verdicts(self) -> Iterator[Verdict]:
        """One for each cause. What has not been seen to work since the rows began is left open."""
        named = {loop for loop in self.loops if loop.dry_s and self._stagnant}
        if named:  # heat may have cleared every loop since the pump last ran for long enough to be judged
            phrase, advice = say("manifold", node=self._node), say("check_pump")
            yield Verdict(NO_CIRCULATION, None, phrase, self._node, self._evidence(list(named)), advice=advice)
        elif not self._flowed_at and any(loop.has_signs for loop in self.loops):
            yield Verdict(NO_CIRCULATION, None, subject=self._node)
        for loop in self.loops:
            if loop in named:
                continue
            if loop.fault == "swapped_loops":
                ring = loop.ring
                named.update(ring)
                first = min(ring, key=self.loops.index)
                yield Verdict(SWAPPED_LOOPS, first.name, _crossed_phrase(ring), evidence=self._evidence(ring))
            elif loop.fault:
                rule = NO_FLOW if loop.fault == "no_flow" else STUCK_OPEN
                yield Verdict(rule, loop.name, say("loop", zone=loop.name), evidence=self._evidence([loop]))
            elif loop.throttled:
                yield Verdict(LOW_FLOW, loop.name, _low_phrase(loop), evidence=self._evidence([loop]))
            elif loop.has_signs and not loop.has_responded:
                yield from (Verdict(rule, loop.name) for rule in (NO_FLOW, STUCK_OPEN, SWAPPED_LOOPS, LOW_FLOW))

    def spans(self, zone: str) -> Iterator[Span]:
        """A fault counts from some hours before its first sign, and already while it is only half proven."""
        for loop in self.loops:
            if loop.name == zone:
                yield from loop.past
                if loop.is_suspect and loop.doubted_since is not None:
                    code = loop.fault or ("no_flow" if loop.dry_s > loop.wet_s else "stuck_open")
                    yield Span(loop.doubted_since - SIGN_HOURS * HOUR, None, code)
                if loop.throttled and loop.low_since is not None:
                    yield Span(loop.low_since, None, "low_flow")

    def _is_paused(self, row: Row) -> bool:
        """Whether the source may be making hot water: all flow has stopped, not for long, and no loop is in doubt."""
        since = self._still_since
        if row.flow is None or row.flow > NO_METERED_FLOW * min(self._flows):
            self._still_since = None  # the pause ended at some time in this row, which is excused too
        elif since is None and (row.pump or 0) >= FULLY:
            since = self._still_since = row.time
        if since is None or row.time - since > LONGEST_PAUSE_S:
            return False
        return not any(loop.dry_s and loop.opening for loop in self.loops)

    def _read_meter(self, row: Row, pumping: bool, paused: bool) -> None:
        if self._held and not paused:
            openings, flow, weight, flushed = self._held
            self._bypass.add(openings, flow, weight)
            if flushed:
                self._meter.add(openings, flow, weight)
        self._held = None
        if (row.pump or 0) >= FULLY and row.flow is not None and not paused:
            weight = row_weight(self._flows, [loop.move for loop in self.loops])
            self._held = [loop.opening for loop in self.loops], row.flow, weight, pumping

    def _interrupt(self, long: bool) -> None:
        self._pumped_s = 0
        for loop in self.loops:
            loop.interrupt()
            if long:
                loop.heat.interrupt()

    def _weigh(self, time: int) -> None:
        for loop in self.loops:
            if loop.sign:
                loop.weigh(time, self.loops)
                if loop.sign > 0:
                    self._flowed_at, self._stagnant = time, False
        doubted = [(loop, loop.doubted_since) for loop in self.loops if loop.doubted_since is not None]
        for loop, since in doubted:
            _conclude(loop, since, time)
        dry = [since for loop, since in doubted if loop.dry_s > PROOF_S / 4]
        if len(dry) > 1 and self._flowed_at < min(dry) + HOUR / 2:
            self._stagnant = any(loop.fault == "no_flow" for loop, _ in doubted)
        else:
            self._stagnant = False

    def _end_hour(self, time: int) -> None:
        self._meter.end_hour()
        seizures = self._bypass.end_hour([loop.usual_share or 1.0 for loop in self.loops])
        for loop, metered, seized in zip(self.loops, self._meter.shares, seizures, strict=True):
            if seized is not None:
                loop.weigh_meter(time, seized, self.loops)
            loop.end_hour(time, metered)
        if not any(loop.is_suspect for loop in self.loops):  # the meter credits such a loop's flow to the rest
            for loop in self.loops:
                loop.note_sound_hour()

    def _evidence(self, loops: Sequence[LoopEvidence]) -> Evidence:
        since = min((loop.doubted_since if loop.fault else loop.low_since) or self._time for loop in loops)
        return Evidence(since, tuple(loop.name for loop in self.loops if loop in loops), _ROLES)


def _conclude(loop: LoopEvidence, since: int, time: int) -> None:
    if loop.fault == "swapped_loops" and any(other in loop.ring for other in loop.leaders(0)):
        return
    if ring := _ring(loop, PROOF_S):
        for member in ring:
            member.fault, member.ring = "swapped_loops", ring
        return
    code = "no_flow" if loop.dry_s >= PROOF_S else "stuck_open" if loop.wet_s >= PROOF_S else None
    if code is None or code == loop.fault:
        return
    leaders = loop.leaders(PROOF_S / 4)
    lately = since - 6 * HOUR  # a floor shows nothing while the sun is up
    likely = any(other.warmed_unasked_at > lately or other.follows.get(loop, 0) > 0 for other in leaders)
    if not leaders or time - since >= (WAIT_FOR_LIKELY_CROSSING_S if likely else WAIT_FOR_CROSSING_S[code]):
        loop.fault = code
        # If one of the others fails later, the opposite way, that is a second fault and no crossing.
        loop.follows = {other: seconds for other, seconds in loop.follows.items() if seconds > 0}


def _ring(first: LoopEvidence, least_s: float) -> list[LoopEvidence]:
    """The fewest loops of which each follows the next one's command, and the last the first's. Empty if none do."""
    paths, seen = [[first]], {first}
    for path in paths:
        for leader in path[-1].leaders(least_s):
            if leader is first:
                return path
            if leader not in seen and (leader.fault != "swapped_loops" or first in leader.ring):  # not one taken
                seen.add(leader)
                paths.append([*path, leader])
    return []


def _crossed_phrase(ring: Sequence[LoopEvidence]) -> Phrase:
    pairs = zip(ring, [*ring[1:], ring[0]], strict=True)
    return say("crossed", crossings=[say("crossing", output=leader.name, zone=loop.name) for loop, leader in pairs])


def _low_phrase(loop: LoopEvidence) -> Phrase:
    design = quantity("flow", loop.design.flow / 60000)
    if loop.share is None:
        return say("far_less", zone=loop.name, design=design)
    return say("share", zone=loop.name, design=design, share=quantity("share", max(round(loop.share * 20), 1) / 20))


def detectors(manifold: WatchedManifold) -> Iterator[Loops]:
    """The detector of this module's findings."""
    yield Loops(manifold.node, [design_of(manifold.site, zone) for zone in manifold.zones], source_of(manifold))


def loops_of(manifold: WatchedManifold) -> Loops:
    """The manifold's `Loops`, for a detector that is made after it."""
    return next(detector for detector in manifold.detectors if isinstance(detector, Loops))
