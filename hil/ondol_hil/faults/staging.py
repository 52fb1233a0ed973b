"""A bench on which every kind of fault can be staged, in lock-step and repeatably."""

import tempfile
from collections import Counter, defaultdict
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Self, TypeVar

from ondol_gateway.nodes.clock import ClockReading
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import Site
from ondol_hil.bench import SETTLING_ROUNDS, simulated_site
from ondol_hil.faults import kinds
from ondol_hil.faults.bad_messages import bad_pair
from ondol_hil.faults.disturbed import Disturbed
from ondol_hil.faults.gateway_process import GatewayProcess, Turn
from ondol_hil.faults.invariants import InvariantChecker
from ondol_hil.faults.kinds import Fault
from ondol_hil.faults.station import Station
from ondol_hil.house import House
from ondol_hil.interpreter import Interpreter, find_interpreter
from ondol_hil.readings import STEP_S, Message
from ondol_hil.sharing import NodeWiring

AMBUSH_S = 900  # how long a kill or a cut waits for its moment, before it strikes anyway
CATCH_UP_S = 3600  # without a fault in the way, after which all history is due
_IN_THE_WAY = (
    kinds.GatewayKill,
    kinds.GatewayDiskFull,
    kinds.BrokerLoss,
    kinds.SilentBroker,
    kinds.PowerCut,
    kinds.StaleClock,
    kinds.DamagedPage,
)
_DISK_TROUBLE = (kinds.GatewayDiskFull, kinds.DamagedPage)
_UNHEARD = (kinds.GatewayKill, kinds.BrokerLoss, kinds.SilentBroker, kinds.PowerCut, kinds.ClockJump)

Kind = TypeVar("Kind", bound=Fault)


class FaultBench:
    """Like ``Bench``, for the built-in house and virtual nodes. Use it as a context manager, on a POSIX system.

    ``violations`` grows as it steps, and ``finish`` adds those that the database shows. ``struck`` counts the faults
    that depend on catching a moment. A crash of the firmware or the gateway is a ``BenchError``.
    """

    def __init__(
        self,
        site: Site,
        house: House,
        faults: Sequence[Fault],
        *,
        interpreter: Interpreter | None = None,
        on_report: Callable[[Message, Message], None] = lambda reading, report: None,
        disabled_guard: str | None = None,
    ) -> None:
        self.site = simulated_site(site, keep_login=False)
        self.interpreter = interpreter or find_interpreter()
        self.steps = 0
        self.last_reading: Message = {}
        self.last_command: Message = {}
        self.choices: list[Callable[[Gateway], None]] = []  # to be made in the gateway's process, when it next runs
        self.struck: Counter[str] = Counter()
        self._sharing = NodeWiring(self.site)
        self._judge = InvariantChecker(site, faults)
        self.violations = self._judge.violations
        self._house, self._plant, self._faults = house, Disturbed(house, faults), faults
        self._on_report, self._disabled_guard = on_report, disabled_guard
        self._holding: list[Fault] = []
        self._stations: list[Station] = []
        self._owed: defaultdict[str, Counter[int]] = defaultdict(Counter)  # s of history, by node and boot
        self._setpoints: dict[str, float] = {}
        self._restarted_at: int | None = None  # the gateway's computer, by the last `StaleClock`
        self._first_boots: dict[str, tuple[str, int]] = {}  # by node: the boot, and the true time at which it began
        self._well_timed: dict[str, set[tuple[str, int]]] = {}  # the samples acknowledged while no clock had an excuse

    def __enter__(self) -> Self:
        with ExitStack() as resources:
            folder = Path(resources.enter_context(tempfile.TemporaryDirectory(prefix="ondol-faults-")))
            self.gateway = GatewayProcess(self.site, folder / "gateway")
            resources.callback(self.gateway.kill)
            for number, (name, zones) in enumerate(self.site.node_zones().items()):
                home = folder / f"node{number}"
                station = Station(self.site.id, name, list(zones), self.interpreter, home, self._disabled_guard)
                resources.callback(station.close)
                self._stations.append(station)
            self._resources = resources.pop_all()
        return self

    def __exit__(self, *_: object) -> None:
        self._resources.close()

    def step(self) -> bool:
        """Run and judge one simulated minute. False when the house has ended."""
        reading = self._plant.read()
        if reading is None:
            return False
        self.last_reading = reading
        if self.steps == 0:
            self._commission(reading)
        self._judge.elapsed_s = self._elapsed_s
        self._holding = [fault for fault in self._faults if fault.holds(self._elapsed_s)]
        # With two nodes, one that lost power may be given a guessed time, and pass it to the other through a restart.
        excuses = (kinds.ClockJump, kinds.PowerCut) if len(self._stations) > 1 else kinds.ClockJump
        if not self._well_timed and any(isinstance(fault, excuses) for fault in self._holding):
            self._well_timed = {station.name: set(station.wire.acks) for station in self._stations}
        self._stage()
        answers = {station.name: self._step_node(station, reading) for station in self._stations}
        for station in self._stations:
            if station.wire.holds_peer_message:  # "too hot" switches its outputs off at once
                answers[station.name] = self._run(station, None)
        self.last_command = self._sharing.command(answers)
        self._plant.command(self.last_command)
        unpowered = {zone for station in self._stations if not station.powered for zone in station.zones}
        self._judge.watch_house(self._house, reading, self.last_command, unpowered)
        if self.gateway.running:
            self._run_gateway(reading)
        self._watch_gateway(answers)
        self.steps += 1
        return True

    def finish(self) -> None:
        """Kill the gateway, and judge what its database holds."""
        self.gateway.kill()
        self.gateway.restore_page()
        now = self._elapsed_s
        late = any(
            isinstance(fault, _IN_THE_WAY) and fault.at < now and (fault.until or now) > now - CATCH_UP_S
            for fault in self._faults
        )
        if not self.steps:
            return
        with self.gateway.database() as db:
            for station in self._stations:
                owed = {} if late else self._owed[station.name]
                self._judge.audit(db, station.name, station.wire, owed)
                boot, began = self._first_boots[station.name]
                timed = {key for key in self._well_timed.get(station.name, station.wire.acks) if key[0] == boot}
                self._judge.audit_times(db, station.name, station.wire, timed, began)
                self.struck["samples acknowledged"] += len(station.wire.acks & station.wire.samples.keys())

    @property
    def _elapsed_s(self) -> int:
        return self.steps * STEP_S

    def _now(self, kind: type[Kind], station: Station | None = None) -> list[Kind]:
        """The faults of a kind that hold, and that concern the station if one is given."""
        found = [fault for fault in self._holding if isinstance(fault, kind)]
        return [f for f in found if not (station and isinstance(f, kinds.NodeFault)) or f.strikes(station.name)]

    def _commission(self, reading: Message) -> None:
        """Before any fault, the nodes get their clock and documents."""
        self._stage()
        self._first_boots = {station.name: (str(station.boot), reading["time"]) for station in self._stations}
        sent: dict[str, int] | None = {}
        for _ in range(SETTLING_ROUNDS):
            for station in self._stations:
                self._run(station, None)
            before, sent = sent, self._run_gateway(reading)
            if before == sent:
                return

    def _stage(self) -> None:
        """Switch the gateway, the nodes and the wires to what the faults now call for."""
        for stale in self._now(kinds.StaleClock):
            if self._restarted_at is None or stale.at > self._restarted_at:
                self._restarted_at = stale.at
                self.struck["restarts with a stale clock"] += 1
                self.gateway.kill()
        if self._now(kinds.DamagedPage) and not self.gateway.damaged:
            self.struck["damaged pages"] += 1
            self.gateway.damage_page()
        elif self.gateway.damaged and not self._now(kinds.DamagedPage):
            self.gateway.kill()
            self.gateway.restore_page()
        kills = self._now(kinds.GatewayKill)
        if any(kill.point == "idle" or self._is_overdue(kill) for kill in kills):
            self._kill_gateway()
        elif not kills and not self.gateway.running:
            port = self.gateway.start()
            for station in self._stations:
                station.wire.new_broker(port)
        for station in self._stations:
            cuts = self._now(kinds.PowerCut, station)
            if any(cut.mid_write is None or self._is_overdue(cut) for cut in cuts):
                self.struck["power cuts"] += station.powered
                station.power_off()
            elif not cuts and not station.powered:
                self._power_on(station)
            if station.powered:
                cut_at = int(cuts[0].mid_write or 1) if cuts else None
                station.set_flash(bool(self._now(kinds.FlashFull, station)), cut_at)
            if not self.gateway.running or self._now(kinds.BrokerLoss, station):
                station.wire.set_state("lost")
            else:
                station.wire.set_state("silent" if self._now(kinds.SilentBroker, station) else "open")

    def _watch_gateway(self, answers: dict[str, Message]) -> None:
        troubled = any(isinstance(fault, _DISK_TROUBLE) for fault in self._holding)
        unheard = any(isinstance(fault, _UNHEARD) for fault in self._holding)
        for station in self._stations:
            shown = "supply_too_hot" in self.gateway.shown
            self.struck["minutes of alarm during disk trouble"] += troubled and shown
            self._judge.watch_alarm(station.name, answers[station.name]["reports"], troubled and not (unheard or shown))

    def _is_overdue(self, fault: Fault) -> bool:
        """Whether an ambush has waited long enough, or is in its last minute."""
        return self._elapsed_s >= fault.at + AMBUSH_S or not fault.holds(self._elapsed_s + STEP_S)

    def _kill_gateway(self) -> None:
        self.struck["gateway kills"] += self.gateway.running
        self.gateway.kill()

    def _power_on(self, station: Station) -> None:
        now = self._elapsed_s
        wraps = [f.at - now for f in self._faults if isinstance(f, kinds.TickWrap) and f.strikes(station.name)]
        if any(isinstance(f, kinds.FlashFull) and f.strikes(station.name) and f.at < now for f in self._faults):
            self._owed[station.name].pop(station.boot, None)  # it may have had nowhere to keep its samples
        station.power_on(min((wrap for wrap in wraps if wrap > 0), default=None))

    def _run(self, station: Station, reading: Message | None) -> Message:
        was_powered = station.powered
        answer = station.run(reading and self._sharing.sensors(station.name, reading))
        station.wire.reach_peers(other.wire for other in self._stations)
        if was_powered and not station.powered:
            self.struck["power cuts in mid-write"] += 1
        return answer

    def _step_node(self, station: Station, reading: Message) -> Message:
        answer = self._run(station, reading)
        if station.powered:
            self._judge.watch_node(station.name, station.control_steps, answer["reports"])
            self._owed[station.name][station.boot] += STEP_S
        for report in answer["reports"]:
            self._on_report(reading, report)
        if self._now(kinds.BadMessages, station):
            pair = bad_pair(self.steps, self.site.id, station.name, station.boot, station.zones[0])
            self.struck["bad messages"] += 2 * station.wire.inject(*pair)
        return answer

    def _run_gateway(self, reading: Message) -> dict[str, int] | None:
        usual = {zone: self.site.zones[zone].setpoint for zone in self._setpoints}
        self._setpoints = usual | {fault.zone: fault.value for fault in self._now(kinds.Setpoint)}
        kills = self._now(kinds.GatewayKill)
        now = max(reading["time"] + int(sum(jump.seconds for jump in self._now(kinds.ClockJump))), 0)
        clock = None
        if self._restarted_at is not None:
            stale = self._now(kinds.StaleClock)
            clock = ClockReading(now + sum(f.seconds for f in stale), self._elapsed_s - self._restarted_at, not stale)
        turn = Turn(
            now=now,
            clock=clock,
            absent=frozenset(station.name for station in self._stations if not station.wire.subscribed),
            expect=sum(station.wire.passed_up for station in self._stations),
            solar=reading.get("solar"),
            forecast=reading.get("forecast"),
            setpoints=self._setpoints,
            wrong_gains={fault.zone: fault.gains for fault in self._now(kinds.WrongModel)},
            disk_full=bool(self._now(kinds.GatewayDiskFull)),
            die_at=kills[0].point if kills else None,
            choices=tuple(self.choices),
            elapsed_s=self._elapsed_s,
            force=next(iter(self._now(kinds.Force)), None),
            screed=next(iter(self._now(kinds.Screed)), None),
            screed_begun=any(isinstance(f, kinds.Screed) and f.at <= self._elapsed_s for f in self._faults),
        )
        self.choices.clear()
        sent = self.gateway.process(turn)
        if sent is None:
            self.struck[f"gateway kills {kills[0].point.replace('_', ' ')}"] += 1
            return None
        for station in self._stations:
            station.wire.collect(sent[station.name])
        return sent
