"""One manifold: steps its zones, pump and heat demand once a minute, and estimates and plans in between."""

from ondol_node import heap
from ondol_node.control.guards import SupplyLimit
from ondol_node.control.manifold import run_pump, switch_valves
from ondol_node.control.sensors import Sensor
from ondol_node.control.zone import Zone
from ondol_node.messages import SAMPLE_S
from ondol_node.planning.outlook import Outlook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.board import Board
    from ondol_node.control.orders import Orders
    from ondol_node.control.remote import Remote

PLAN_EVERY_S = 1800
FLUSH_S = 420  # of pumping, before a clamp-on probe reads the water and not the cupboard
LONGEST_STEP_S = 600  # a longer gap between steps is counted as this


class Controller:
    """Heats the house from its documents alone. It reads no clock and touches no network."""

    def __init__(self, board: "Board") -> None:
        self.board = self.wired = board
        self.remote: Remote | None = None  # where there is one, it stands in for the board
        self.orders: Orders | None = None  # an installer's
        self.zones: dict[str, Zone] = {}
        self.zone_names: list[str] = []
        self.outlook: Outlook | None = None
        self.changed = False  # a room's settings or orders, for the node to tell and clear
        self.low_memory = False  # since the last report
        self.planning: Iterator[None] | None = None  # the plan under way, which may be dropped to start again
        self._planned: Zone | None = None
        self.sensed = False  # every zone has been, so there is something to plan from
        self.sensors = (Sensor("outdoor"), Sensor("supply"), Sensor("flow"))
        self.supply_limit = SupplyLimit()
        self._uptime: int | None = None
        self.time: int | None = None
        self.pump = False
        self._pumped_s = 0  # without a break
        self._unobserved_s = 0
        self._unestimated: list[Zone] = []
        self.span_s = self.pump_s = 0  # since the last report
        self.litres = 0.0

    def step(self, uptime: int, time: int | None) -> None:
        """Read, decide and guard, by the plans that there are. After a MemoryError, call it again."""
        elapsed_s = 0 if self._uptime is None else min(uptime - self._uptime, LONGEST_STEP_S)
        self._uptime, self.time = uptime, time
        outlook, remote, orders, zones = self.outlook, self.remote, self.orders, list(self.zones.values())
        peers_open = peers_spare = 0  # loops on other nodes that this one's pump serves
        if remote:
            remote.begin_step(uptime, zones)
            peers_open, peers_spare = remote.peers_open, remote.peers_spare
        self._sense(elapsed_s, zones)
        if not outlook:
            return self._drive(zones, 1, 0)
        self._observe(uptime if time is None else time, elapsed_s, zones, outlook)

        limit, supply = outlook.node.max_supply, self.sensors[1].value
        if orders:
            flushed = self._pumped_s >= FLUSH_S
            self.planning = None  # to make room for a programme's code
            limit = orders.begin(uptime, time, elapsed_s, self.zones, outlook, supply, flushed, remote)
        too_hot = self.supply_limit.is_exceeded(limit, elapsed_s, supply, self.pump)
        if remote:
            too_hot = remote.blocks(too_hot, elapsed_s)
        for name, zone in self.zones.items():
            if zone.settings:
                facts = zone.prepare(elapsed_s, outlook)
                facts.supply_hot = too_hot
                zone.act(elapsed_s, facts, orders.for_zone(name, facts) if orders else None)
        # Counting on loops that a peer opened only for the minimum flow would have both drop theirs by turns.
        switch_valves(zones, outlook.node.min_open_loops - peers_open + peers_spare)
        return self._drive(zones, outlook.node.min_open_loops, 0 if too_hot else peers_open)

    def estimate(self) -> bool:
        """Bring one zone's estimate up to date if that is due, and say whether it was."""
        if not (self._unestimated and self.outlook):
            return False
        zone, self.planning = self._unestimated.pop(), None
        heap.begin(heap.ESTIMATING)
        from ondol_node.control.estimating import estimate

        estimate(zone, self.outlook, self.zones.values())
        return True

    def next_to_plan(self) -> Zone | None:
        """A zone that waits for a plan."""
        for zone in self.zones.values():
            if zone.plan_due and zone.model and zone.settings:
                return zone
        return None

    def plan(self, time: int | None) -> bool:
        """Do a short piece of whatever planning is due, and say whether there was any."""
        try:
            if not self.planning:
                self._planned = zone = self.next_to_plan()
                if not (zone and self.outlook and self.sensed):
                    return False
                self.outlook.time = time
                if not zone.state:
                    self._unestimated.append(zone)
                    return self.estimate()
                heap.begin(heap.PLANNING)
                from ondol_node.control.replanning import plan

                self.planning = plan(zone, self.outlook)
            next(self.planning)
        except StopIteration:
            self.planning = None
        except MemoryError:  # the rule will do until the next plan is due
            self.planning, self.low_memory = None, True
            if self._planned:
                self._planned.plan_due, self._planned.plan_left_s = False, 0
            heap.begin(heap.IDLE)
        return True

    def drop_models(self) -> bool:
        """Free all that planning needs, and say whether there was any model."""
        had, self.planning = False, None
        for zone in self.zones.values():
            had = had or zone.model is not None
            zone.drop_model()
        if self.outlook:
            self.outlook.weather = self.outlook.advice = None
        return had

    def start_span(self) -> None:
        """Begin the next report's span."""
        self.span_s = self.pump_s = 0
        self.litres = 0.0
        for zone in self.zones.values():
            zone.start_span()

    def _sense(self, elapsed_s: int, zones: "list[Zone]") -> None:
        for sensor in self.sensors:
            sensor.update(self.board, elapsed_s)
        for zone in zones:
            zone.sense(self.board, elapsed_s, self.pump)
        self.span_s += elapsed_s
        self.pump_s += elapsed_s * self.pump
        self._pumped_s = min(self._pumped_s + elapsed_s, FLUSH_S) if self.pump else 0
        if flow := self.sensors[2].reading:
            self.litres += flow * elapsed_s / 60

    def _observe(self, clock: int, elapsed_s: int, zones: "list[Zone]", outlook: Outlook) -> None:
        """Slower work falls due as the wall clock passes its marks, in step with samples and schedules."""
        self._unobserved_s += elapsed_s
        if clock % SAMPLE_S < elapsed_s or not self.sensed:
            seconds, self._unobserved_s, self.sensed = self._unobserved_s, 0, True
            outdoor, supply, _ = self.sensors
            outlook.observe(self.time, seconds, outdoor.value, supply.value if self._pumped_s >= FLUSH_S else None)
            self._unestimated = zones[:]
            for zone in zones:
                zone.plan_due = zone.plan_due or clock % PLAN_EVERY_S < elapsed_s
        outlook.time, outlook.falling_short = self.time, any(zone.falling_short for zone in zones)

    def _drive(self, zones: "list[Zone]", min_open_loops: int, peers_open: int) -> None:
        board = self.board
        for zone in zones:
            board.write(zone.valve.output, zone.valve.on)
        open_loops, pump, demand = run_pump(zones, min_open_loops, peers_open)
        if self.orders:
            pump, demand = self.orders.drive(zones, pump, demand)
        self.pump = pump and open_loops + peers_open > 0  # the interlock, which nothing overrides
        board.write("pump", self.pump)
        board.write("demand", demand and self.pump)
        board.set_supply(self.outlook.supply_set() if self.outlook else None)
