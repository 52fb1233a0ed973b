"""One manifold: takes the documents, and steps its zones, pump and heat demand once a minute."""

from ondol_node import heap
from ondol_node.board import Board
from ondol_node.control.guards import SupplyGuard
from ondol_node.control.manifold import run_pump, switch_valves
from ondol_node.control.sensors import Sensor, lost_roles
from ondol_node.control.zone import Zone
from ondol_node.planning.model import ESTIMATOR_STEP_S, Model
from ondol_node.planning.outlook import Outlook, Weather
from ondol_node.settings import NodeSettings, ZoneSettings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.control.orders import Orders
    from ondol_node.control.remote import Remote
    from ondol_node.fields import Body

PLAN_EVERY_S = 1800
FLUSH_S = 420  # of pumping, before a clamp-on probe reads the water and not the cupboard
LONGEST_STEP_S = 600  # a longer gap between steps is counted as this


class Controller:
    """Heats the house from its documents alone. It reads no clock and touches no network."""

    def __init__(self, board: Board) -> None:
        self._board = self._wired = board
        self.remote: Remote | None = None  # where there is one, it stands in for the board
        self.orders: Orders | None = None  # an installer's
        self._zones: dict[str, Zone] = {}
        self.zone_names: list[str] = []
        self.open_loops = 0
        self.peers_open = 0  # loops on other nodes that this one's pump serves
        self._outlook: Outlook | None = None
        self._outdoor, self._supply, self._flow = self._sensors = (Sensor("outdoor"), Sensor("supply"), Sensor("flow"))
        self._supply_guard = SupplyGuard()
        self._uptime: int | None = None
        self._time: int | None = None
        self._pump = self._starved = False
        self._pumped_s = 0  # without a break
        self._unestimated_s = 0
        self._span_s = self._pump_s = 0
        self._litres = 0.0

    def apply(self, key: str, body: "Body") -> None:
        """Take a document, or raise ValueError and change nothing."""
        if not isinstance(body, dict):
            raise ValueError("a document must be an object")
        kind, _, name = key.partition("/")
        if key == "node":
            node = NodeSettings(body)
            self._apply_remote(body.get("remote"))
            self._apply_node(node)
        elif key == "weather" and self._outlook:
            self._outlook.weather = Weather(body)
        elif key == "plan" and self._outlook:
            from ondol_node.documents.parsing import read_plan

            self._outlook.advice, parts = read_plan(body)
            for name, zone in self._zones.items():
                zone.advice = parts.get(name)
        elif kind == "zone" and name in self._zones:
            self._zones[name].set_settings(ZoneSettings(body))
        elif kind == "model" and name in self._zones:
            self._zones[name].set_model(Model(body))
        else:
            raise ValueError("this node has no use for " + key)

    def step(self, uptime: int, time: int | None) -> "Iterator[None]":
        """Read, estimate, decide and guard. Yields between pieces of work, and must be run to its end."""
        elapsed_s = 0 if self._uptime is None else min(uptime - self._uptime, LONGEST_STEP_S)
        self._uptime, self._time = uptime, time
        outlook, zones = self._outlook, list(self._zones.values())
        remote, peers_spare = self.remote, 0
        if remote:
            remote.begin_step(uptime, zones)
            self.peers_open, peers_spare = remote.peers_open, remote.peers_spare
        self._sense(elapsed_s, zones)
        if not outlook:
            return self._drive(zones, 1, 0)

        # Slower work is done as the wall clock passes its marks, in step with samples and schedules.
        clock = uptime if time is None else time
        self._unestimated_s += elapsed_s
        plan_due = clock % PLAN_EVERY_S < elapsed_s
        if clock % ESTIMATOR_STEP_S < elapsed_s or plan_due or any(zone.changed for zone in zones):
            seconds, self._unestimated_s = self._unestimated_s, 0
            supply = self._supply.value if self._pumped_s >= FLUSH_S else None
            outlook.observe(time, seconds, self._outdoor.value, supply)
            for zone in zones:
                zone.estimate(seconds, outlook)
                yield
                if plan_due or zone.changed:
                    heap.begin(heap.PLANNING)
                    try:
                        yield from zone.plan(outlook)
                    except MemoryError:  # a restart would cost more than a plan
                        zone.make_do(outlook)
                        self._starved = True
            outlook.falling_short = any(zone.falling_short for zone in zones)

        orders, limit, supply = self.orders, outlook.node.max_supply, self._supply.value
        if orders:
            flushed = self._pumped_s >= FLUSH_S
            limit = orders.begin(uptime, time, elapsed_s, self._zones, outlook, supply, flushed, remote)
        blocked = self._supply_guard.blocks(limit, elapsed_s, supply, self._pump)
        if remote:
            blocked = remote.blocks(blocked, elapsed_s)
        if orders:
            orders.act(self._zones, elapsed_s, blocked)
        else:
            for zone in zones:
                zone.act(elapsed_s, blocked)
        # Counting on loops that a peer opened only for the minimum flow would have both drop theirs by turns.
        switch_valves(zones, outlook.node.min_open_loops - self.peers_open + peers_spare)
        return self._drive(zones, outlook.node.min_open_loops, 0 if blocked else self.peers_open)

    def report(self) -> "Body":
        """What happened since the last report."""
        report = self._describe(self._span_s)
        self._starved = False
        self._span_s = self._pump_s = 0
        self._litres = 0.0
        for zone in self._zones.values():
            zone.start_span()
        return report

    def live(self) -> "Body":
        """How things stand now."""
        return self._describe(0)

    def _apply_remote(self, body: object) -> None:
        remote = None
        if body is not None:
            from ondol_node.control.remote import Remote

            remote = Remote(self._wired, body)
        if (remote and remote.checksum) != (self.remote and self.remote.checksum):  # else keep what has been heard
            self.remote, self._board, self.peers_open = remote, remote or self._wired, 0

    def _apply_node(self, node: NodeSettings) -> None:
        for name, zone in self._zones.items():
            if name not in node.zones:
                self._board.write(zone.output, False)
        node.zones = [heap.intern(name) for name in node.zones]
        self._zones = {name: self._zones.get(name) or Zone(name) for name in node.zones}
        self.zone_names = node.zones
        if self._outlook:
            self._outlook.node = node
        else:
            self._outlook = Outlook(node)

    def _sense(self, elapsed_s: int, zones: "list[Zone]") -> None:
        for sensor in self._sensors:
            sensor.update(self._board, elapsed_s)
        for zone in zones:
            zone.sense(self._board, elapsed_s, self._pump)
        self._span_s += elapsed_s
        self._pump_s += elapsed_s * self._pump
        self._pumped_s = min(self._pumped_s + elapsed_s, FLUSH_S) if self._pump else 0
        if self._flow.value:
            self._litres += self._flow.value * elapsed_s / 60

    def _drive(self, zones: "list[Zone]", min_open_loops: int, peers_open: int) -> None:
        board = self._board
        for zone in zones:
            board.write(zone.output, zone.valve.on)
        self.open_loops, self._pump, demand = run_pump(zones, min_open_loops, peers_open)
        if self.orders:
            self._pump, demand = self.orders.drive(self.open_loops + peers_open, self._pump, demand)
        board.write("pump", self._pump)
        board.write("demand", demand)
        board.set_supply(self._outlook.supply_set() if self._outlook else None)

    def _describe(self, span_s: int) -> "Body":
        outlook, flow = self._outlook, self._flow.value
        supply_set = outlook.supply_set() if outlook else None
        alarms = ["supply_too_hot"] if self._supply_guard.alarm else []
        alarms += self._wired.alarms()
        if self._starved:
            alarms.append("low_memory")
        if self._time is None:
            alarms.append("no_clock")
        if self.remote:
            alarms += self.remote.alarms()
        if outlook:
            outlook.time = self._time
        return {
            "span": span_s,
            "outdoor": self._outdoor.value,
            "supply": self._supply.value,
            "flow": round(self._litres * 60 / span_s, 2) if span_s and flow is not None else flow,
            "pump": round(self._pump_s / span_s, 3) if span_s else float(self._pump),
            "supply_set": None if supply_set is None else round(supply_set, 1),
            "alarms": alarms,
            "lost": lost_roles(self._sensors),
            "zones": {name: zone.report(span_s, outlook) for name, zone in self._zones.items()} if outlook else {},
        }
