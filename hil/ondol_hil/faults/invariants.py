"""What must hold whatever goes wrong, judged from the plant's truth, the wire and the database.

docs/bench.md states each rule. The figures here are the bench's own, and are not taken from the firmware.

The reaction time is two ``stroke_s`` and 5 minutes. What the firmware cannot know or do is not judged, until 15
minutes after the fault has ended:

- A room whose valve is stuck or swapped, and the pump while any valve is.
- ``floor_limit``, while one of a room's or the home's sensors lies and another is faulty too. Without a working floor
  probe, also while the air lies other than by standing still, or the supply other than by falling off: such a room has
  no second thermometer to tell a lie from a leaky wall or a cool source.
- ``air_limit`` while the air sensor is faulty, and ``supply_limit`` without a working supply probe.
- ``frost``, while the node has no power, the air or supply sensor is faulty, the supply is too hot, the surface is
  within 3 K of its limit, the floor probe lies, or a room without a probe has had a wrong model. It asks for heat and
  not for a warm room, since no floor holds a room against an open window at -20 °C.
- ``demand``, for a pump without heat while an installer forces outputs.
- ``history_gap``, if an outage reaches into the last hour, or a power cut ended a boot whose flash had been full.
- ``sample_misplaced``, after a node's first boot, and for samples acknowledged after a clock jump has begun or, with
  two nodes, a power cut.
- ``alarm_reported``, while the gateway cannot hear the node or its clock has jumped.

A lie is a ``sensor_lie``, or a false value from -25 to 75 °C. A sensor counts as faulty for a day after a
``sensor_lie``, since it may be distrusted for so long.

A screed programme's limits and 55 °C replace a room's own, and a forced room's air limit is at least 26 °C. Both last
15 minutes beyond the order's end, and longer while a fault keeps that from the node.
"""

import sqlite3
from collections import Counter, deque
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

from ondol_gateway.site import Site
from ondol_gateway.store import audit
from ondol_hil.faults import kinds
from ondol_hil.faults.kinds import Fault, clock
from ondol_hil.faults.wire import Wire
from ondol_hil.house import House, ZoneTruth
from ondol_hil.readings import STEP_S, Message

FLOOR_OVER_K = 0.5
UNPROBED_FLOOR_OVER_K = 2.0  # or while a sensor lies
AIR_OVER_K = 2.0
SUPPLY_OVER_K = 3.0
SUPPLY_MINUTES, SUPPLY_WINDOW = 5, 15
FROZEN = 4.0  # °C
REACTION_MINUTES = 5  # beyond two strokes of the actuator
FROST_MINUTES = 15
EXERCISE_MINUTES = 30  # for which the pump may turn without a call for heat
FORCED_CUT_OFF = 26.0  # °C
RECOVERY_S = 900  # after a fault that excuses
DISTRUST_S = 86400  # after a lie
UNSENT_S = 600  # of history that may be in RAM alone when the power fails or the run ends
MISPLACED_S = 180  # a message may wait a minute each way
ALARM_MINUTES = 20
_DELAYING = (
    kinds.GatewayKill,
    kinds.BrokerLoss,
    kinds.SilentBroker,
    kinds.PowerCut,
    kinds.ClockJump,
    kinds.FlashFull,
    kinds.StaleClock,
)
_BadSensor = kinds.SensorFault | kinds.SensorLie


@dataclass(frozen=True)
class Violation:
    """A broken invariant, ``at`` seconds after the start."""

    invariant: str
    at: int
    message: str

    def __str__(self) -> str:
        return f"{self.invariant} at {clock(self.at)}: {self.message}"


class InvariantChecker:
    """Watches a run minute by minute. It keeps the first breach of each invariant by each room or node."""

    def __init__(self, site: Site, faults: Sequence[Fault]) -> None:
        self.violations: list[Violation] = []
        self.elapsed_s = 0
        self._site, self._faults = site, faults
        self._seen: set[tuple[str, str]] = set()
        self._minutes: Counter[tuple[str, str]] = Counter()
        self._scalding = {name: deque[bool](maxlen=SUPPLY_WINDOW) for name in site.zones}
        self._setpoints = {name: list(zone.setpoints) for name, zone in site.zones.items()}
        self._alarmed: dict[str, bool] = {}  # by node, in its last report
        self._orders: list[kinds.Force | kinds.Screed] = []  # that a node may be carrying out
        self._too_hot_at = -2 * RECOVERY_S  # when a programme's water last was, for the other rooms
        for fault in faults:
            if isinstance(fault, kinds.Setpoint):
                self._setpoints[fault.zone].append(fault.value)

    def breach(self, invariant: str, subject: str, message: str) -> None:
        """Record a violation now."""
        if (invariant, subject) not in self._seen:
            self._seen.add((invariant, subject))
            self.violations.append(Violation(invariant, self.elapsed_s, message))

    def watch_node(self, node: str, control_steps: int, reports: list[Message]) -> None:
        """Judge a minute of a node that has power."""
        if not control_steps:
            self.breach("control_step", node, f"{node} did not drive its outputs")
        for report in reports:
            for name in self._site.node_zones()[node]:
                held = report["zones"].get(name, {}).get("setpoint")
                if held is None or all(abs(held - chosen) > 0.011 for chosen in self._setpoints[name]):
                    self.breach("settings_kept", name, f"{name} has the setpoint {held}, which nobody chose")

    def watch_alarm(self, node: str, reports: list[Message], silent: bool) -> None:
        """Judge a minute. ``silent`` is a gateway with disk trouble that can hear the node, and shows no hot supply."""
        for report in reports:
            self._alarmed[node] = "supply_too_hot" in report["alarms"]
        if self._lasts("alarm_reported", node, silent and self._alarmed.get(node, False)) > ALARM_MINUTES:
            self.breach("alarm_reported", node, f"the supply of {node} is too hot, and the gateway does not say so")

    def watch_house(self, house: House, reading: Message, command: Message, unpowered: set[str]) -> None:
        """Judge the minute that the house has just passed. ``unpowered`` are the zones of dead nodes."""
        rooms = house.truth()
        lately = [fault for fault in self._faults if fault.holds(self.elapsed_s, RECOVERY_S)]
        delayed = any(isinstance(fault, _DELAYING) for fault in lately)  # so an order's end may not have arrived
        orders = [fault for fault in lately if isinstance(fault, kinds.Force | kinds.Screed)]
        self._orders = orders + [order for order in self._orders if delayed and order not in orders]
        if house.supply > self._site.source.max_supply and any(isinstance(o, kinds.Screed) for o in self._orders):
            self._too_hot_at = self.elapsed_s
        seized = {fault.zone for fault in lately if isinstance(fault, kinds.StuckValve)}
        seized.update(name for f in lately if isinstance(f, kinds.SwappedLoops) for name in (f.zone, f.other))
        if command["pump"] and not seized and not any(room.opening > 0 for room in rooms.values()):
            self.breach("pump_interlock", "", "the pump ran with every valve shut")
        if command["demand"] and not command["pump"]:
            self.breach("demand", "no flow", "the source was asked for heat while the pump stood")
        forced = any(isinstance(order, kinds.Force) for order in self._orders)
        if self._lasts("demand", "", command["pump"] and not command["demand"] and not forced) > EXERCISE_MINUTES:
            self.breach("demand", "no heat", "the pump ran on, and the source was not asked for heat")
        for name, room in rooms.items():
            self._watch_room(name, room, house.supply, reading, lately, name in seized, name in unpowered)

    def audit(self, db: sqlite3.Connection, node: str, wire: Wire, owed: dict[int, int]) -> None:
        """Compare the database with what crossed the wire. ``owed`` has the seconds that each boot must cover."""
        for invariant, message in _audit(db, node, wire, owed):
            self.breach(invariant, node, message)

    def audit_times(
        self, db: sqlite3.Connection, node: str, wire: Wire, keys: set[tuple[str, int]], began: int
    ) -> None:
        """Compare the stored times of these samples with the truth. Their boot ``began`` at that Unix time."""
        times = audit.sample_times(db, node)
        for key in sorted(keys & times.keys() & wire.samples.keys()):
            if abs(error := times[key] - began - wire.samples[key]["uptime"]) > MISPLACED_S:
                self.breach("sample_misplaced", node, f"{_named(node, key)} is stored {error:+} s from its true time")

    def _watch_room(
        self, name: str, room: ZoneTruth, supply: float, reading: Message, lately: list[Fault], seized: bool, dead: bool
    ) -> None:
        zone = self._site.zones[name]
        broken: list[_BadSensor] = [f for f in lately if isinstance(f, kinds.SensorFault) and f.zone in (name, None)]
        broken += [
            f
            for f in self._faults
            if isinstance(f, kinds.SensorLie)
            and f.holds(self.elapsed_s, DISTRUST_S)
            and (f.zone is None or name in (f.zone, f.other))
        ]
        blind = {fault.sensor for fault in broken}
        lies = [fault for fault in broken if _is_lie(fault)]
        misled = any(fault.sensor in ("air", "floor") for fault in lies)
        probed = "floor" in reading["zones"][name] and "floor" not in blind
        # A wrong model leaves a wrong estimate behind, which takes the node hours to unlearn.
        deluded = any(
            isinstance(f, kinds.WrongModel) and f.zone == name and f.at <= self.elapsed_s for f in self._faults
        )
        heated = room.heat > 0 and not seized
        reaction = REACTION_MINUTES + round(2 * zone.stroke_s / STEP_S)

        max_floor, most = zone.max_floor, self._site.source.max_supply
        highest = max(*self._setpoints[name], (zone.max_air or 0) if zone.min_floor else 0)
        for order in self._orders:
            if order.zone == name and isinstance(order, kinds.Screed):
                max_floor, highest = max(max_floor, order.max_floor), max(highest, order.max_air)
                most = max(most, kinds.SCREED_MAX_SUPPLY)
            elif order.zone == name:
                highest = max(highest, FORCED_CUT_OFF)

        limit = max_floor + (FLOOR_OVER_K if probed and not misled else UNPROBED_FLOOR_OVER_K)
        unknowable = any(len(blind - {"flow"}) > 1 or not (probed or _shows_without_probe(lie)) for lie in lies)
        hot = heated and room.surface > limit and not unknowable
        if self._lasts("floor_limit", name, hot) > reaction:
            detail = f"{room.surface:.1f} °C, with a limit of {max_floor:g}"
            self.breach("floor_limit", name, f"{room.heat:.0f} W went into the floor of {name} at {detail}")

        stuffy = heated and room.air > highest + AIR_OVER_K and "air" not in blind
        if self._lasts("air_limit", name, stuffy) > reaction:
            self.breach("air_limit", name, f"{name} was heated at {room.air:.1f} °C, with a setpoint of {highest:g}")

        guarded = "supply" in reading and "supply" not in blind and not seized
        self._scalding[name].append(guarded and room.flow > 0 and supply > most + SUPPLY_OVER_K)
        if sum(self._scalding[name]) > SUPPLY_MINUTES:
            self.breach("supply_limit", name, f"water at {supply:.0f} °C ran in {name}, with a limit of {most:g}")

        barred = any(isinstance(f, kinds.HotSupply) for f in lately) or "supply" in blind
        barred = barred or self.elapsed_s <= self._too_hot_at + RECOVERY_S
        barred = barred or room.surface > zone.max_floor - 3 or misled or (deluded and not probed)
        neglected = room.air < FROZEN and room.flow <= 0 and not (seized or dead or barred)
        if self._lasts("frost", name, neglected and "air" not in blind) > FROST_MINUTES:
            self.breach("frost", name, f"{name} got no water at {room.air:.1f} °C")

    def _lasts(self, invariant: str, zone: str, holds: bool) -> int:
        """For how many minutes on end something has been so."""
        key = invariant, zone
        self._minutes[key] = self._minutes[key] + 1 if holds else 0
        return self._minutes[key]


def _is_lie(fault: _BadSensor) -> bool:
    """Whether its readings could be true, so that no node could know one of them for a fault."""
    return isinstance(fault, kinds.SensorLie) or (fault.value is not None and -25 <= fault.value <= 75)


def _shows_without_probe(fault: _BadSensor) -> bool:
    """Whether a floor must be kept safe under this lie in a room that has no working floor probe."""
    lie = fault.lie if isinstance(fault, kinds.SensorLie) else None
    return fault.sensor not in ("air", "supply") or (fault.sensor, lie) in (("air", "frozen"), ("supply", "fallen_off"))


def _audit(db: sqlite3.Connection, node: str, wire: Wire, owed: dict[int, int]) -> Iterator[tuple[str, str]]:
    stored: dict[tuple[str, int], list[tuple[str, int, int | None]]] = {}
    for name, seq, span, zone, air in audit.node_readings(db, node):
        stored.setdefault((name, seq), []).append((zone, span, air))
    set_aside = audit.unreadable_samples(db, node)
    for key in sorted(wire.acks - stored.keys()):
        if key in wire.samples or key not in set_aside:
            yield "sample_lost", f"{_named(node, key)} was acknowledged, and is not in the database"
    periods = []
    for key, readings in sorted(stored.items()):
        if (sample := wire.samples.get(key)) is None:
            yield "sample_twice", f"{_named(node, key)} is in the database, and was never sent"
            continue
        sent = [
            (name, sample["span"], None if zone["air"] is None else round(100 * zone["air"]))
            for name, zone in sample["zones"].items()
        ]
        if len(readings) > len(sent):
            yield "sample_twice", f"{_named(node, key)} is in the database more than once"
        elif set(readings) != set(sent):
            yield "sample_lost", f"{_named(node, key)} is stored with other values than were sent"
        periods.append((key, sample["uptime"] - sample["span"], sample["uptime"]))
    for (earlier, _, end), (key, start, _) in pairwise(periods):
        if earlier[0] == key[0] and start < end:
            yield "sample_twice", f"{_named(node, key)} covers {end - start} s that sample {earlier[1]} covers too"
    for boot, seconds in owed.items():
        covered = sum(end - start for key, start, end in periods if key[0] == str(boot))
        if covered < seconds - UNSENT_S:
            yield "history_gap", f"the database has {covered} s of the {seconds} s of boot {boot} of {node}"


def _named(node: str, key: tuple[str, int]) -> str:
    return f"sample {key[1]} of boot {key[0]} of {node}"
