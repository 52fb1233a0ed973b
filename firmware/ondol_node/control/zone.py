"""One room: from its readings to the state of its valve."""

from array import array

from ondol_node import heap
from ondol_node.control import guards
from ondol_node.control.pulses import EXERCISE_AFTER_S, Actuator, Pulses
from ondol_node.control.sensors import Sensor
from ondol_node.settings import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.board import Board
    from ondol_node.fields import Floats
    from ondol_node.planning.outlook import Outlook
    from ondol_node.planning.paging import Page
    from ondol_node.settings import ZoneSettings

PLAN_LIFE_S = 2400  # after which a proportional rule takes over
FIRST_PLAN_S = 300  # how long a new zone waits for one
UNPROBED_MARGIN_K = 0.75  # under max_floor, where the surface is only estimated
LEAST_BLIND_DUTY = 0.1  # without any sensor in the room, while the weather calls for heat
MOST_BLIND_DUTY = 0.7

# What a valve is wanted open for.
FOR_HEAT = 0
FOR_FROST = 1  # which cannot wait for the minimum flow
FOR_EXERCISE = 2  # with no call for heat
FOR_FLOW = 3  # the source's minimum

# Places in `Zone.sums`: since the last estimate, and then since the last report.
UNESTIMATED_S = 0
UNESTIMATED_MS = 1  # of full flow
ON_S = 2
FLOW_MS = 3
ENERGY = 4  # J/m²
FULL_HEAT = 5  # no sum, but the W/m² that full flow would give


class Zone:
    """Does nothing until it has settings, and follows a proportional rule whenever it has no plan.

    Only what each step needs is here. `estimating`, `replanning` and `reports` do the slower work on its attributes,
    and are in memory only meanwhile. Nothing is decided by `reason` or `intent`, which are only reported.
    Its 29 attributes just fill MicroPython's table, so one more takes 64 bytes.
    """

    def __init__(self, name: str) -> None:
        self.air, self.floor, self.water = Sensor("air", name), Sensor("floor", name), Sensor("return", name)
        self.settings: ZoneSettings | None = None
        self.sums = array("i", (0, 0, 0, 0, 0, 0))

        self.model: Page | None = None
        self.state: Floats | None = None  # the estimator's three disturbances, and then its modes
        self.modelled_surface: float | None = None
        self.witness: Floats | None = None  # see `control.witness`
        self.window: array[int] | None = None
        self.window_open = False

        self.advice: array[int] | None = None  # the values of a `ZoneAdvice`
        self.blocks: Floats | None = None  # the last plan, from which the next one starts
        self.plan_due = self.falling_short = False
        self.plan_left_s = FIRST_PLAN_S
        self.duty = self.flow = 0.0  # the shares of full flow that is wanted, and that ran in the last step
        self.reason = self.intent = "starting"
        self.until: int | None = None

        self.pulses, self.valve = Pulses(), Actuator(heap.intern("valve/" + name))
        self.wish = self.barred = False  # for the valve to be open; from being opened for the minimum flow
        self.purpose = FOR_HEAT
        self.surface: float | None = None
        self.tripped = 0  # a bit for each of the guards that held in the last step
        self._lagging_surface: float | None = None

    def set_settings(self, settings: "ZoneSettings") -> None:
        """Act on new settings from the next step."""
        self.settings, self.advice, self.plan_due = settings, None, True
        self.pulses.allow_start()

    def start_afresh(self) -> None:
        """Forget what the readings have taught the estimator and the plan."""
        self.state = self.window = self.blocks = None
        self.window_open, self.plan_due = False, True

    def drop_model(self) -> None:
        """Go on without a model, and so without plans."""
        self.model = self.state = self.modelled_surface = self.advice = self.blocks = None

    def sense(self, board: "Board", elapsed_s: int, pump_ran: bool) -> None:
        """Read the sensors, and account for the step that has just ended."""
        self.air.update(board, elapsed_s)
        self.floor.update(board, elapsed_s)
        self.water.update(board, elapsed_s)
        valve, sums = self.valve, self.sums
        if self.settings:
            valve.advance(elapsed_s, self.settings.stroke_s)
        self.flow = valve.opening if pump_ran else 0
        flow_ms = round(self.flow * (1000 * elapsed_s))
        sums[UNESTIMATED_S] += elapsed_s
        sums[UNESTIMATED_MS] += flow_ms
        sums[ON_S] += elapsed_s * valve.on
        sums[FLOW_MS] += flow_ms

    def prepare(self, elapsed_s: int, outlook: "Outlook") -> guards.Facts:
        """The facts for the guards in this step, under the room's own limits."""
        settings, air, floor = self.settings, self.air.value, self.floor.value
        assert settings
        self.plan_left_s = max(self.plan_left_s - elapsed_s, 0)
        if not (self.model and self.plan_left_s):
            self._follow_rule(settings.setpoint_at(outlook.node, outlook.time), outlook.outdoor)
        if floor is not None:
            surface: float | None = guards.surface_temperature(floor, air, settings.covering_resistance)
        else:
            surface = self.modelled_surface
        self.surface = peak = lagging = surface
        if surface is not None and self._lagging_surface is not None:
            # A steadily rising value leads its own lagged copy by what it will rise in that lag.
            lead = (surface - self._lagging_surface) * guards.FLOOR_LAG_S / (guards.FLOOR_LAG_S + elapsed_s)
            lagging, peak = surface - lead, surface + max(lead, 0)
        self._lagging_surface = lagging
        facts = guards.Facts(
            air, peak, settings.max_floor - (UNPROBED_MARGIN_K if floor is None else 0), settings.cut_off(outlook.time)
        )
        facts.window_open = self.window_open
        if self.witness:
            facts.witnessed_peak = self.witness[0]
        return facts

    def act(self, elapsed_s: int, facts: guards.Facts, order: "tuple[bool, str] | None") -> None:
        """Decide the `wish` for the valve. An installer's order, with its reason, replaces the plan but no guard."""
        assert self.settings
        valve, duty, stroke_s = self.valve, self.duty, self.settings.stroke_s
        wish, reason = self.pulses.decide(duty, self.flow, elapsed_s, valve, stroke_s), self.intent
        if self.purpose == FOR_FLOW and valve.held_s >= stroke_s and duty < 1:
            wish = self.pulses.owed_s > 0  # a pulse that it did not ask for is not its own to finish
        self.tripped, guard, action = guards.check(facts, self.tripped)
        self.barred, self.purpose = bool(action or order), FOR_HEAT
        if action == guards.OPEN:
            wish, self.purpose, overruled = True, FOR_FROST, True
        elif order:
            wish, reason = order
            overruled = wish and action not in (guards.ALLOW, guards.PAUSE)
        elif valve.unused_s >= EXERCISE_AFTER_S and (action == guards.WITHHOLD or not (action or duty)):
            wish, reason, self.purpose, overruled = True, "exercising", FOR_EXERCISE, False
        else:
            overruled = bool(action and (wish or duty or action != guards.WITHHOLD))
        if overruled:
            wish, reason = action == guards.OPEN, guard or reason
        self.wish, self.reason = wish, reason

    def surplus(self) -> float:
        """K by which the room is warmer than it needs to be, with a penalty for starting its valve."""
        if not self.settings or self.air.value is None:
            return 10
        credit = 0.5 if self.valve.on else 0 if self.pulses.rested() else -2
        return self.air.value - self.settings.setpoint - self.duty - credit

    def start_span(self) -> None:
        """Begin the next report's span."""
        self.sums[ON_S] = self.sums[FLOW_MS] = self.sums[ENERGY] = 0
        self.air.rejected = self.floor.rejected = self.water.rejected = 0

    def run_blind(self, duty: float, lead_k: float) -> None:
        """Heat by the weather alone, and not at all when the setpoint's lead over outdoors is small."""
        self.duty, self.intent = clamp(duty, LEAST_BLIND_DUTY, MOST_BLIND_DUTY) if lead_k >= 4 else 0, "no_sensor"

    def _follow_rule(self, setpoint: float, outdoor: float) -> None:
        air, self.falling_short = self.air.value, False
        if air is None:
            self.run_blind(0.02 * (setpoint - outdoor), setpoint - outdoor)
        else:
            self.duty = clamp(0.6 * (setpoint - air) + 0.01 * (setpoint - outdoor), 0, 1)
            self.intent = "holding" if self.duty else "warm_enough"
