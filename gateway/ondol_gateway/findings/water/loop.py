"""One loop: its command, the signs of flow in it, and the evidence of a fault."""

from collections import deque
from statistics import median

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.rows import FULLY, ROW_S, ZoneRow
from ondol_gateway.findings.water.design import Design
from ondol_gateway.findings.water.heat import SHARE_HOURS, SIGN_HOURS, HeatBalance
from ondol_gateway.findings.water.returns import WEAK, Cupboard, ReturnProbe
from ondol_models.units import HOUR

PROOF_S = 2 * HOUR  # of evidence, for any conclusion
MOST_S = 3 * HOUR  # that is kept, so that a repair shows within the hour
REFUTES = 3  # a row against a conclusion outweighs so many for it
FORGET_S = 6 * HOUR  # of following its command, after which an unproven doubt is dropped
STALE_S = 12 * HOUR  # after which an unproven doubt no longer rules out a crossing
FLOOR_WARMS_S, FLOOR_COOLS_S = (SIGN_HOURS + 1) * HOUR, (SIGN_HOURS + 5) * HOUR

NO_METERED_FLOW = 0.1  # shares of the design flow
LOW_METERED, LOW_BY_HEAT, LOW_BORNE_OUT = 0.5, 0.42, 0.75
RESTORED = 0.6
CHANGED = 0.75  # of a share by heat that the meter has cleared
LOW_HOURS = 12
SHARE_EVERY = 3  # hours
LEAST_METERED, MOST_METERED = 4, 240  # hourly figures from the meter, for a loop's usual flow


class LoopEvidence:
    """`command` and `sign` are positive for open, negative for shut, and 0 in between or for no telling."""

    def __init__(self, design: Design, cupboard: Cupboard) -> None:
        self.design, self.name = design, design.name
        self.command, self.sign, self.opening = 0, 0.0, 0.0
        self.move = 0.0  # by how much of its stroke the valve may have moved in the last row
        self.has_responded = False  # it has been seen to follow its command at some time
        self.has_signs = True  # a sensor that could show it is fitted
        self.fault: str | None = None  # no_flow, stuck_open or swapped_loops
        self.ring: list[LoopEvidence] = []  # with swapped_loops: each follows the command of the next
        self.doubted_since: int | None = None
        self.dry_s = self.wet_s = 0.0  # of evidence that it never runs; that it always does
        self.follows: dict[LoopEvidence, float] = {}  # seconds of evidence that another's command moves it
        self.warmed_unasked_at = 0  # when the floor last took in heat behind a valve that should be shut
        self.metered: float | None = None
        self.share: float | None = None  # of the design flow
        self.low_since: int | None = None
        self.throttled = False
        self.past: deque[Span] = deque(maxlen=200)
        self.heat = HeatBalance(design)
        self._probe = ReturnProbe(cupboard)
        self._opens_s, self._shuts_s = design.stroke_s + ROW_S, 2 * design.stroke_s + ROW_S
        self._lag = design.lag
        self._valve = 0.0
        self._sound_shares: deque[float] = deque(maxlen=MOST_METERED)
        self._seized_by_meter = False
        self._contradicted_at = 0  # when a sign last went against its command
        self._is_sure = False  # the sign is the best that its probes can give
        self._cleared_share: float | None = None
        self._on_s = self._off_s = self._quiet_s = self._low_hours = 0

    def interrupt(self) -> None:
        """Forget how long things have lasted, after a gap. The evidence stands."""
        self._on_s = self._off_s = 0
        self._probe.interrupt()

    def observe(
        self, zone: ZoneRow, supply: float | None, solar: float, pump: float, pumping: bool, supply_steady: bool
    ) -> None:
        """Take a row. `pumping`: the pump has run for long enough for the probes to show it."""
        valve = zone.valve
        self._on_s = self._on_s + ROW_S if valve is not None and valve >= FULLY else 0
        self._off_s = self._off_s + ROW_S if valve == 0 else 0
        self.command = command = 1 if self._on_s >= self._opens_s else -1 if self._off_s >= self._shuts_s else 0
        valve = valve or 0.0
        self.move = max(abs(valve - self._valve), 2 * min(valve, 1 - valve), 2 * min(self._valve, 1 - self._valve))
        self.opening, self._valve = min(valve + self._lag * (self._valve - valve), pump), valve
        self.has_signs = zone.return_ is not None or zone.floor is not None or self.metered is not None
        self._probe.learn(zone.return_, command < 0 and not self.wet_s, pump == 0)
        sign = self._probe.sign(zone, supply, supply_steady, command > 0)
        self.heat.add(zone, supply, solar, pump, self.opening, pumping and command > 0 and sign >= 0)
        if not pumping:
            sign = 0
        elif abs(sign) < 1:  # the return probe has the first word
            trickles = False
            if sign < 0 and self.heat.takes_some and (zone.return_ or 0) > (zone.floor or 0):
                sign = 0  # a trickle, which returns at about the cupboard's temperature
            if command > 0 and self.metered is not None:
                flows = zone.return_ is None and self.metered > 2 * NO_METERED_FLOW
                dry = self.metered < NO_METERED_FLOW and not (self.throttled and self.heat.takes_some)
                sign = -1 if dry else WEAK if flows else 0
                trickles = NO_METERED_FLOW <= self.metered < LOW_METERED and _returns_as_floor(zone)
            if not sign or zone.return_ is None:
                by_heat = self._sign_of_heat()
                sign = (max(by_heat, 0) if trickles else by_heat) or sign  # a trickle hardly warms a floor
        self.sign, self._is_sure = sign, abs(sign) == 1 or zone.return_ is None

    def _sign_of_heat(self) -> float:
        """The floor tells of past hours, so it counts only for a command that has stood for as long."""
        return self.heat.sign / 2 if self._on_s >= FLOOR_WARMS_S or self._off_s >= FLOOR_COOLS_S else 0

    def weigh(self, time: int, loops: "list[LoopEvidence]") -> None:
        """Hold the row's sign against this loop's command and, while in doubt, against every other's."""
        sign, contradicts = self.sign, self.sign * self.command < 0
        if self.doubted_since is None:
            if not contradicts:
                self.has_responded = self.has_responded or self.command != 0
                return
            self._doubt(time, loops)
        if contradicts:
            if not self.fault and time - self._contradicted_at > STALE_S:  # it may have been crossed since
                self.follows = {other: max(seconds, 0) for other, seconds in self.follows.items()}
            self._contradicted_at = time
        weight = abs(sign) * ROW_S
        if sign > 0:
            self.dry_s, self.wet_s = (
                max(self.dry_s - REFUTES * weight, 0),
                min(self.wet_s + contradicts * weight, MOST_S),
            )
        else:
            self.wet_s, self.dry_s = (
                max(self.wet_s - REFUTES * weight, 0),
                min(self.dry_s + contradicts * weight, MOST_S),
            )
        self._quiet_s = 0 if contradicts else self._quiet_s + ROW_S
        for other, seconds in self.follows.items():
            if sign * other.command < 0:
                self.follows[other] = max(seconds - REFUTES * ROW_S, -HOUR)
            elif contradicts and other.command:
                # A crossing spoils both loops, so one that follows its own command speaks against it.
                healthy = other.doubted_since is None and other._is_sure and other.sign * other.command > 0
                self.follows[other] = max(seconds - ROW_S, -HOUR) if healthy else min(seconds + ROW_S, MOST_S)
        self._review(time)

    def weigh_meter(self, time: int, seized: bool, loops: "list[LoopEvidence]") -> None:
        """Take an hour's word from the meter, which sees through pauses that are too short for a probe."""
        if seized:
            if self.doubted_since is None:
                self._doubt(time, loops)
            self.wet_s, self._seized_by_meter = min(self.wet_s + HOUR / 2, MOST_S), True
        elif self.wet_s and (
            self._seized_by_meter or time - self._contradicted_at > FORGET_S
        ):  # only probes see a leak
            self.wet_s = max(self.wet_s - HOUR, 0)
            self._review(time)

    def _doubt(self, time: int, loops: "list[LoopEvidence]") -> None:
        self.doubted_since, self._seized_by_meter = time, False
        self.follows = {other: 0.0 for other in loops if other is not self}

    def _review(self, time: int) -> None:
        if not (self.dry_s or self.wet_s) and (
            not self.leaders(0) or (self.fault != "swapped_loops" and self._quiet_s >= FORGET_S)
        ):
            self._clear_doubt(time)

    def leaders(self, least_s: float) -> "list[LoopEvidence]":
        """The other loops whose commands this one may follow, on more evidence than `least_s`."""
        return [other for other, seconds in self.follows.items() if seconds > least_s]

    def _clear_doubt(self, time: int) -> None:
        if self.fault and self.doubted_since is not None:
            self.past.append(Span(self.doubted_since - SIGN_HOURS * HOUR, time, self.fault))
        self.fault = self.doubted_since = None
        self.follows = {}

    @property
    def is_suspect(self) -> bool:
        """Whether it is at fault, or half way to being found so."""
        return self.doubted_since is not None and bool(
            self.fault or max(self.dry_s, self.wet_s) > PROOF_S / 2 or self.leaders(PROOF_S / 2)
        )

    @property
    def usual_share(self) -> float | None:
        """Of the design flow, by the meter, over the hours in which no loop was in doubt."""
        return median(self._sound_shares) if len(self._sound_shares) >= LEAST_METERED else None

    def note_sound_hour(self) -> None:
        """Count the hour that has just ended towards `usual_share`."""
        if self.metered is not None and self.low_since is None:
            self._sound_shares.append(self.metered)

    def end_hour(self, time: int, metered: float | None) -> None:
        """Work out the hour's sums, and hold the flow against the design."""
        self.metered = metered
        self.heat.end_hour(with_share=time // HOUR % SHARE_EVERY == 0)
        if self.heat.sign > 0 and self._off_s >= FLOOR_WARMS_S:
            self.warmed_unasked_at = time
        if self.dry_s and self.heat.sign > 0 and self.sign >= 0:  # heat has arrived, whenever the valve let it in
            self.dry_s = max(self.dry_s - HOUR, 0)
            self._review(time)
        if self.fault:
            self.heat.spoil()
        by_heat, metered = self.heat.share, self.metered
        if metered is not None and metered > RESTORED:
            self._cleared_share = by_heat
        elif by_heat and self._cleared_share and CHANGED * self._cleared_share < by_heat < LOW_BY_HEAT:
            by_heat = None  # the return was as cool while the meter showed ample flow
        self.share = share = by_heat if metered is None else metered
        if self.fault or not self.design.flow_is_stated:
            self._restore(time)
        elif share is None or self.is_suspect:
            return
        elif share > RESTORED or (metered is not None and by_heat is not None and by_heat > LOW_BORNE_OUT):
            self._low_hours = max(self._low_hours - REFUTES, 0)
            if not self._low_hours:
                self._restore(time)
        elif share < (LOW_BY_HEAT if metered is None else LOW_METERED):
            self.low_since = self.low_since or time - SHARE_HOURS * HOUR
            self._low_hours = min(self._low_hours + 1, LOW_HOURS)
            self.throttled = self.throttled or self._low_hours == LOW_HOURS

    def _restore(self, time: int) -> None:
        if self.throttled and self.low_since is not None:
            self.past.append(Span(self.low_since, time, "low_flow"))
        self.throttled, self.low_since, self._low_hours = False, None, 0


def _returns_as_floor(zone: ZoneRow) -> bool:
    """Whether the return is at the floor's temperature, as that of a trickle is."""
    return zone.return_ is not None and zone.floor is not None and abs(zone.return_ - zone.floor) < 1
