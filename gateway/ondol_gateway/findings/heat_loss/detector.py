"""The detector of `heat_loss_rise` and `floor_loss_high` for one manifold's rooms."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from sqlite3 import Connection
from statistics import median

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.heat_loss.downward import Downward
from ondol_gateway.findings.heat_loss.hours import Hours
from ondol_gateway.findings.heat_loss.rise import Memory, Rise
from ondol_gateway.findings.needs import AIR, FLOOR, OUTDOOR, PROBE, SUPPLY, VALVE
from ondol_gateway.findings.rows import ROW_S, Row, ZoneRow
from ondol_gateway.findings.verdicts import Detector, Evidence, Rule, Verdict, WatchedManifold
from ondol_gateway.findings.water.loop import LoopEvidence
from ondol_gateway.findings.water.loops import loops_of
from ondol_gateway.findings.wording import quantity, say
from ondol_gateway.site import Site
from ondol_gateway.site.construction import zone_basis
from ondol_gateway.store.findings import heat_reference, save_heat_reference
from ondol_models.first_model import TYPICAL_LOSS
from ondol_models.floor.below import underside
from ondol_models.units import DAY, HOUR

HEAT_LOSS_RISE = Rule(
    "heat_loss_rise",
    "warning",
    "More heat is lost than before",
    "Look for a window or vent left ajar, a failed door seal, a fan that keeps running, or damp insulation.",
    {"rise": "{zone} loses about {share:.0f} more heat than it used to in the same weather."},
    room_needs=(AIR, OUTDOOR, PROBE),
    explains=("supply_too_low", "too_cold"),
    roles=("air", "outdoor", "heat"),
)
FLOOR_LOSS_HIGH = Rule(
    "floor_loss_high",
    "warning",
    "Heat is lost downwards",
    "Have the insulation under this floor checked for gaps and damp, and the site file's layers compared with what"
    " was built.",
    {
        "high": "The floor of {zone} loses about {loss:.0f} downwards, where its drawings give {drawn:.0f}.",
        "seems": (
            "The floor of {zone} seems to lose about {loss:.0f} downwards, where its drawings give {drawn:.0f}. An air"
            " sensor that reads a little high, or a floor probe a little low, would look the same."
        ),
    },
    room_needs=(AIR, SUPPLY, VALVE, FLOOR),
    explains=("supply_too_low", "too_cold"),
    roles=("floor", "supply", "return", "air"),
)
FLOOR_LOSS_SEEMS_HIGH = replace(FLOOR_LOSS_HIGH, severity="info")

JUDGE_EVERY_S = 3 * HOUR
HELD_WITHIN = 0.5  # K of its setpoint, for a room that gets the heat it needs
SHOWN_BEFORE_S = 4 * DAY  # of a rise, for comparison


class _Room:
    def __init__(self, site: Site, loop: LoopEvidence) -> None:
        zone = site.zones[loop.name]
        self.name, self.area, self.loop, self.basis = loop.name, zone.area, loop, zone_basis(site, loop.name)
        self.hours = Hours(loop.design, underside(site.buildup(zone.floor)).outdoor_share)
        loss = zone.design_heat_loss / zone.area if zone.design_heat_loss else TYPICAL_LOSS
        self.rise = Rise(loop.design, loss, zone.area)
        self.downward = Downward(loop.design, site.buildup(zone.floor))
        self.recalled_at = 0  # the rows up to this time have been judged before
        self.saved: tuple[int, int | None] = (0, None)


class HeatLoss:
    """Leaves out the hours in which one of the `others` finds a room at fault."""

    def __init__(self, site: Site, loops: Sequence[LoopEvidence], others: Sequence[Detector]) -> None:
        self._rooms = [_Room(site, loop) for loop in loops]
        self._others = others
        self._time = 0
        self._judged = False  # since the last `save`

    def feed(self, row: Row) -> None:
        """Take the next row."""
        last, self._time = self._time, row.time
        if not 0 < row.time - last <= HOUR / 2 or row.span > 1.5 * ROW_S:
            for room in self._rooms:
                room.hours.interrupt()
        airs = [zone.air for zone in row.zones if zone.air is not None]
        total, count = sum(airs), len(airs) - 1
        shorts = [_shortfall(zone) for zone in row.zones]
        all_short = sum(shorts)
        for room, zone, short in zip(self._rooms, row.zones, shorts, strict=True):
            neighbours = (total - zone.air) / count if count and zone.air is not None else None
            room.hours.add(row, zone, neighbours, all_short - short)
            if row.time // HOUR != last // HOUR:
                room.hours.end_hour(row.time)
        if row.time // JUDGE_EVERY_S != last // JUDGE_EVERY_S:
            self._judge(row.time)

    def _judge(self, now: int) -> None:
        self._judged = True
        shares = {room: room.rise.share for room in self._rooms if room.rise.share is not None}
        for room in self._rooms:
            spans = [span for detector in self._others for span in detector.spans(room.name)]
            hours = room.hours.sound(spans)
            if now > room.recalled_at:
                room.rise.judge(hours, now, median([share for r, share in shares.items() if r is not room] or [0]))
            if not any(span.end is None for span in spans):
                room.downward.measure(room.hours.sound(spans, settles_s=0), now, room.loop.usual_share)
        for room in self._rooms:
            room.downward.judge(now, (other.downward for other in self._rooms))

    def verdicts(self) -> Iterator[Verdict]:
        """What has not been measured yet is left open."""
        for room in self._rooms:
            name, memory, floor = room.name, room.rise.memory, room.downward
            if memory.since is not None:
                phrase = say("rise", zone=name, share=quantity("share", round(memory.share * 20) / 20))
                evidence = Evidence(memory.since - SHOWN_BEFORE_S, (name,), ("air", "floor", "outdoor", "valve"))
                yield Verdict(HEAT_LOSS_RISE, name, phrase, evidence=evidence, waste_w=memory.excess * room.area)
            if floor.estimate is None:
                if room.loop.has_signs:
                    yield Verdict(FLOOR_LOSS_HIGH, name)
            elif floor.since is not None:
                loss, drawn = (quantity("power", flux * room.area) for flux in (floor.estimate.loss, floor.drawn))
                rule, key = (
                    (FLOOR_LOSS_SEEMS_HIGH, "seems") if floor.sensors_could_explain else (FLOOR_LOSS_HIGH, "high")
                )
                phrase = say(key, zone=name, loss=loss, drawn=drawn)
                evidence = Evidence(floor.since, (name,), ("supply", "return", "floor", "air", "valve"))
                waste = (floor.estimate.loss - max(floor.sound, floor.drawn)) * room.area
                yield Verdict(rule, name, phrase, evidence=evidence, waste_w=waste)

    def spans(self, zone: str) -> tuple[Span, ...]:
        """None: the controller's model should learn the room as it is, and the reference is kept here."""
        return ()

    def recall(self, db: Connection) -> None:
        """Take up the stored references, before any row. One for another construction no longer counts."""
        for room in self._rooms:
            if stored := heat_reference(db, room.name, room.basis):
                room.recalled_at, room.rise.memory = stored[0], Memory(**json.loads(stored[1]))

    def save(self, db: Connection) -> None:
        """Store the references that have changed, and the figures of a rise that stands."""
        for room in self._rooms if self._judged else ():
            room.recalled_at = min(room.recalled_at, self._time)  # the clock may have stepped back
            memory = room.rise.memory
            if memory.since is not None or room.saved != (memory.learned, None):
                save_heat_reference(db, room.name, room.basis, self._time, json.dumps(asdict(memory)))
                room.saved = (memory.learned, memory.since)
        self._judged = False


def _shortfall(zone: ZoneRow) -> float:
    return 0.0 if zone.air is None or zone.setpoint is None else max(zone.setpoint - HELD_WITHIN - zone.air, 0.0)


def detectors(manifold: WatchedManifold) -> Iterator[HeatLoss]:
    """The detector of this module's findings."""
    yield HeatLoss(manifold.site, loops_of(manifold).loops, manifold.detectors)
