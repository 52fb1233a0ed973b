"""Names a manifold's lying sensors, and hides their readings from the other detectors."""

from collections import deque
from collections.abc import Iterator, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from ondol_gateway.control.spans import Span
from ondol_gateway.findings.rows import ROW_S, Row
from ondol_gateway.findings.sensors.blocks import BLOCK_S, HalfHour, block_of
from ondol_gateway.findings.sensors.crossing import DISTRUST_S, Crossings
from ondol_gateway.findings.sensors.doubts import (
    SENSOR_FROZEN,
    SENSOR_MISPLACED,
    SENSOR_OFFSET,
    SENSOR_UNIT,
    SWAPPED_SENSORS,
    Doubt,
)
from ondol_gateway.findings.sensors.expected import AIR_HELD, FLOOR_HELD, FREE, IMPLIED_AIR_HELD, RoomModels
from ondol_gateway.findings.sensors.outdoor import OutdoorCheck
from ondol_gateway.findings.sensors.pipes import ReturnCheck, SupplyCheck
from ondol_gateway.findings.sensors.residuals import Expected
from ondol_gateway.findings.sensors.rooms import RoomCheck
from ondol_gateway.findings.sensors.stored import StoredDoubt
from ondol_gateway.findings.verdicts import Evidence, Verdict, WatchedManifold
from ondol_gateway.findings.water.design import design_of
from ondol_gateway.findings.wording import say
from ondol_gateway.nodes.distrust import SensorId, blanks
from ondol_gateway.site.design import design_model
from ondol_models.units import HOUR

__all__ = ["SENSOR_FROZEN", "SENSOR_MISPLACED", "SENSOR_OFFSET", "SENSOR_UNIT", "SWAPPED_SENSORS", "SensorDetector"]

LONGEST_GAP_S = 3 * HOUR  # after which the models start again
SETTLING_S = 4 * HOUR  # for which they are then not believed
AFTER_FAULT_S = 12 * HOUR  # for a floor to be as its model has it again
SUPPLY, OUTDOOR = SensorId(None, "supply"), SensorId(None, "outdoor")

_SHOWN_BY = {
    "air": ("air", "floor", "valve"),
    "floor": ("floor", "air", "return", "valve"),
    "return": ("return", "supply", "floor", "valve"),
    "supply": ("supply", "return", "valve"),
    "outdoor": ("outdoor",),
}


class SensorDetector:
    """The detector of frozen, offset, misplaced and crossed sensors, and of those that send °F."""

    def __init__(self, manifold: WatchedManifold) -> None:
        site, self._node, zones, self._earlier = manifold
        self._zones, self._source = tuple(zones), site.source
        self._models = RoomModels([design_model(site, zone).network() for zone in zones])
        self._rooms = [RoomCheck(design_of(site, zone), partial(self._is_explained, zone)) for zone in zones]
        self._returns = [ReturnCheck(room) for room in self._rooms]
        self._supply, self._outdoor = SupplyCheck(self._returns), OutdoorCheck()
        self._crossings = Crossings(self._rooms)
        self._rows: list[Row] = []
        self._before: list[Row] = []
        self._started = self._stepped = self._time = 0
        self._last_supply = self._last_outdoor = np.nan
        self._doubts: dict[SensorId, Doubt] = {}
        self._hidden: set[SensorId] = set()
        self._exchanged: tuple[int, set[SensorId]] = 0, set()
        self.presumed: list[StoredDoubt] = []  # of these, what began before the first row is taken as found
        self._past: deque[tuple[str | None, Span]] = deque(maxlen=200)

    def feed(self, row: Row) -> None:
        """Take the next row."""
        time = self._time = row.time
        while self.presumed:
            self._presume(*self.presumed.pop())
        for room, pipe, zone in zip(self._rooms, self._returns, row.zones, strict=True):
            room.air.take(time, zone.air)
            room.floor.take(time, zone.floor)
            pipe.take_row(time, zone.return_, bool(zone.valve))
            if room.floor.jumps and room.floor.jumps[-1].time == time:
                self._hidden.add(SensorId(room.design.name, "floor"))
        self._hide_exchanged(time)
        self._supply.trace.take(time, row.supply)
        if row.outdoor != row.forecast or self._outdoor.trace.value is not None:  # else it has no sensor
            self._outdoor.trace.take(time, row.outdoor)
        if self._rows and not 0 <= time - self._rows[-1].time <= BLOCK_S:
            self._rows, self._before = [], []
        self._rows.append(row)
        if time - self._rows[0].time + min(self._rows[0].span, BLOCK_S) > BLOCK_S - ROW_S / 2:
            self._take(block_of(self._rows, self._before))
            self._rows, self._before = [], self._rows[-2:]

    def without_lies(self, row: Row) -> Row:
        """The row just fed, less the readings that are doubted or suspect. The forecast stands in for outdoors."""
        if not self._hidden:
            return row
        zones = [zone._replace(**blanks(self._hidden, name)) for name, zone in zip(self._zones, row.zones, strict=True)]
        outdoor = row.forecast if OUTDOOR in self._hidden else row.outdoor
        return row._replace(zones=zones, supply=None if SUPPLY in self._hidden else row.supply, outdoor=outdoor)

    def distrusted(self) -> set[SensorId]:
        """The sensors that control should do without."""
        sensors = set(self._doubts)
        for crossing in self._crossings.proven():
            if self._time - (crossing.proven_at or 0) >= DISTRUST_S:
                sensors -= {SensorId(room.design.name, "air") for room in crossing.rooms}
        if (self._supply.trace.value or 0) > self._source.max_supply:  # right or wrong, that must shut the floors
            sensors.discard(SUPPLY)
        return sensors

    def verdicts(self) -> Iterator[Verdict]:
        """One for each sensor that lies, and for each crossed pair."""
        for (zone, role), doubt in self._doubts.items():
            if doubt.rule is not SWAPPED_SENSORS:
                phrase = say(doubt.key, sensor=say(role, place=zone or self._node), **doubt.parameters)
                evidence = Evidence(doubt.since, (zone,) if zone else self._zones, _SHOWN_BY[role])
                yield Verdict(doubt.rule, zone, phrase, role if zone else f"{self._node}/{role}", evidence)
        for crossing in self._crossings.proven():
            doubt, (first, second) = crossing.doubt(), (room.design.name for room in crossing.rooms)
            evidence = Evidence(doubt.since, (first, second), _SHOWN_BY["air"])
            yield Verdict(doubt.rule, first, say(doubt.key, place=first, other=second), "air", evidence)

    def spans(self, zone: str) -> Iterator[Span]:
        """The times in which one of the zone's sensors, or of its manifold's, lied."""
        yield from (span for place, span in self._past if place in (zone, None))
        for (place, _), doubt in self._doubts.items():
            if place in (zone, None):
                yield Span(doubt.since - HOUR, None, doubt.rule.code)

    def _hide_exchanged(self, time: int) -> None:
        """Two air readings that jump to each other's values at once are no open window."""
        jumps = [(room, room.air.jumps[-1]) for room in self._rooms if room.air.jumps]
        for (first, ours), (second, theirs) in combinations([pair for pair in jumps if pair[1].time == time], 2):
            if abs(ours.after - theirs.before) + abs(theirs.after - ours.before) < 0.4 * abs(ours.after - ours.before):
                self._exchanged = time, {SensorId(room.design.name, "air") for room in (first, second)}
                self._hidden |= self._exchanged[1]

    def _is_explained(self, zone: str) -> bool:
        """Whether a zone's loop or the source is, or lately was, at fault."""
        spans = (span for detector in self._earlier for span in detector.spans(zone))
        return any(span.end is None or self._time - span.end < AFTER_FAULT_S for span in spans)

    def _presume(self, sensors: Sequence[SensorId], doubt: Doubt) -> None:
        """Only a lie's beginning may tell which sensor it is, and that can be further back than rows are replayed."""
        rooms = [self._rooms[self._zones.index(sensor.zone)] for sensor in sensors if sensor.zone]
        if doubt.since >= self._time or doubt.rule is SENSOR_FROZEN:
            return
        if doubt.rule is SWAPPED_SENSORS:
            self._crossings.presume(rooms[0], rooms[1], doubt, self._time)
        elif sensors[0].role in ("air", "floor"):
            rooms[0].doubts = {sensors[0].role: doubt}
        elif sensors[0] == OUTDOOR:
            self._outdoor.doubt = doubt

    def _take(self, block: HalfHour) -> None:
        self._outdoor.take(block)
        if expected := self._expect(block):
            crossed = {room for crossing in self._crossings.proven() for room in crossing.rooms}
            shared_are_sound = self._hidden.isdisjoint((SUPPLY, OUTDOOR))
            for room, pipe, zone, own in zip(self._rooms, self._returns, block.zones, expected, strict=True):
                room.take(block, zone, own, shared_are_sound and room not in crossed)
                pipe.take(SensorId(room.design.name, "floor") not in self._hidden)
            self._crossings.take(block.time)
            self._supply.take(block)
            for pipe in self._returns:
                pipe.judge(block, not (self._supply.doubt or self._supply.trace.frozen or self._supply.is_suspect))
        self._thaw_if_all_is_still()
        self._sum_up(block.time)

    def _expect(self, block: HalfHour) -> list[Expected]:
        """What the models give for each room; nothing until they have settled."""
        air, floor, opening = np.array([zone[:3] for zone in block.zones]).T
        seconds, self._stepped = block.time - self._stepped, block.time
        if not 0 < seconds <= LONGEST_GAP_S:
            self._models.restart(air, floor)
            self._started, seconds = block.time, BLOCK_S
        outdoor = block.forecast if OUTDOOR in self._hidden else block.outdoor
        outdoor = self._last_outdoor = _first_known(outdoor, block.forecast, self._last_outdoor, 5.0)
        if self._supply.trace.value is None:
            self._last_supply = self._source.curve(outdoor)
        self._last_supply = supply = _first_known(block.supply, self._last_supply, self._source.curve(outdoor))
        solar = _first_known(block.solar, 0.0)
        implied = air - np.nan_to_num([room.air_excess for room in self._rooms])
        readings = np.array([air * np.nan, air, floor, implied])
        airs, floors = self._models.step(seconds, np.nan_to_num(opening), supply, outdoor, solar, readings)
        if block.time - self._started < SETTLING_S:
            return []
        values = np.array([airs[FREE], floors[FREE], floors[AIR_HELD], airs[FLOOR_HELD], floors[IMPLIED_AIR_HELD]])
        values[:3, np.isnan(opening)] = values[2, np.isnan(air)] = values[3, np.isnan(floor)] = np.nan
        return list(map(Expected._make, values.T.tolist()))

    def _thaw_if_all_is_still(self) -> None:
        """The model alone must not accuse a sensor: some other reading has to have changed since."""
        traces = [self._supply.trace, self._outdoor.trace, *(pipe.trace for pipe in self._returns)]
        traces += [trace for room in self._rooms for trace in (room.air, room.floor)]
        last_change = max(trace.held_since for trace in traces)
        for trace in traces:
            if last_change - trace.held_since < HOUR:
                trace.frozen = None

    def _sum_up(self, time: int) -> None:
        found = {
            SUPPLY: self._supply.trace.frozen or self._supply.doubt,
            OUTDOOR: self._outdoor.trace.frozen or self._outdoor.doubt,
        }
        suspects = {SUPPLY} if self._supply.is_suspect else set()
        if 0 <= time - self._exchanged[0] <= 2 * HOUR:
            suspects |= self._exchanged[1]
        for name, room, pipe in zip(self._zones, self._rooms, self._returns, strict=True):
            found[SensorId(name, "air")] = room.air.frozen or room.doubts.get("air")
            found[SensorId(name, "floor")] = room.floor.frozen or room.doubts.get("floor")
            found[SensorId(name, "return")] = pipe.trace.frozen or pipe.doubt
            if room.is_floor_suspect(time):
                suspects.add(SensorId(name, "floor"))
            if pipe.is_suspect():
                suspects.add(SensorId(name, "return"))
        for crossing in self._crossings.suspected():
            pair = [SensorId(room.design.name, "air") for room in crossing.rooms]
            suspects.update(pair)
            if crossing.proven_at is not None:
                found |= dict.fromkeys(pair, crossing.doubt())
        doubts = {sensor: doubt for sensor, doubt in found.items() if doubt}
        for sensor, doubt in self._doubts.items():
            if sensor not in doubts:
                self._past.append((sensor.zone, Span(doubt.since - HOUR, time, doubt.rule.code)))
        self._doubts, self._hidden = doubts, suspects | set(doubts)


def _first_known(*values: float) -> float:
    return next(value for value in values if value == value)


def detectors(manifold: WatchedManifold) -> Iterator[SensorDetector]:
    """The detector of this module's findings."""
    yield SensorDetector(manifold)
