"""Looks past the floor's lag: the heat over the next 16 hours that best keeps a room in its band.

It chooses nine blocks of heat, within what the water can give and the floor limit allows. A room may drift about 0.5 K
below its setpoint when that spares it from overheating later. Heat cannot be taken back out of a floor, so the plan
guards against a stronger sun than expected.
"""

from array import array
from math import exp

from ondol_node import heap
from ondol_node.fields import clamp
from ondol_node.planning.model import (
    AIR,
    CORE,
    DISTURBANCE_LIFETIMES_S,
    FOR_EVER_S,
    INPUTS,
    RATE,
    SURFACE,
    settled_share,
)
from ondol_node.planning.solver import (
    AIMED,
    BAND,
    BASE,
    BRIGHTER,
    COLD,
    HEAT,
    HIGH,
    HOURS,
    LIMIT,
    LOW,
    OUTWEIGHED_HOURS,
    TOLERANCE_K,
    make_goal,
    minimise,
    value,
)
from ondol_node.settings import OFF_SETPOINT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator, Iterator

    from ondol_node.fields import Floats
    from ondol_node.planning.advice import ZoneAdvice
    from ondol_node.planning.estimator import Estimator
    from ondol_node.planning.model import Model
    from ondol_node.planning.outlook import Outlook
    from ondol_node.settings import ZoneSettings

RESPONSE_STEP_S = 900
# Times are counted in the quarter hours of RESPONSE_STEP_S. Checkpoints fall on the clock's half hours at first
# and on its hours later, where schedules change. The heat is steady in blocks that end at some of them.
HALF_HOURS = 6
CHECKPOINTS = 19
LAST_TIME = 2 * HALF_HOURS + 4 * (CHECKPOINTS - HALF_HOURS)  # at the most
BLOCK_ENDS = (0, 1, 3, 5, 7, 9, 12, 15, 18)
RIPPLE_S = 1200  # heat that the pulses owe has had about this long to spread
LEAST_HEAT = 0.2  # W/m²: less is the solver's noise
LEAST_DEAR_HEAT = 4.0  # and in a dear hour, less can wait
FLOOR_MARGIN_K = 0.7  # plans stay this far below the floor limit, so that the guard seldom has to act
BLIND_DUTY = (0.1, 0.7)  # bounds without any sensor in the room, while the weather calls for heat


def look_ahead(
    state: "Estimator",
    owed: float,
    settings: "ZoneSettings",
    outlook: "Outlook",
    advice: "ZoneAdvice | None",
    blocks: "Floats",
) -> "Generator[None, None, tuple[float, bool, str, int | None]]":
    """Plan from the state as it would be once the `owed` J/m² were delivered. Yields between pieces of work.

    `blocks` holds the last plan, or nothing, and is given the new one. Returns the heat for now in W/m², whether that
    is all there is, a reason, and the time that the reason refers to.
    """
    problem = _Problem(state, settings, outlook, advice, list(blocks) or [0.0] * len(BLOCK_ENDS))
    yield from problem.build(owed)
    heat, most, goals = problem.heat, problem.most, problem.air_goals
    yield from minimise(heat, most, goals + problem.other_goals)
    blocks[:] = array("f", heat)
    now = heat[0] if heat[0] > (LEAST_DEAR_HEAT if problem.price == "d" else LEAST_HEAT) else 0.0
    # Water too cool to give heat must still be called for, or the source would never warm it.
    wanting = most[0] < 1 and goals[3][BASE] < goals[3][LOW] - (TOLERANCE_K if advice else 0)
    saturated = wanting or now > 0.97 * most[0]
    reason, until = problem.why_heating(saturated) if now or wanting else problem.why_resting()
    return now, saturated, reason, until


def blind_duty(model: "Model | None", setpoint: float, outlook: "Outlook") -> float:
    """The share of full flow for a room with no sensor: what the weather alone calls for."""
    if outlook.outdoor > setpoint - 4:
        return 0
    if not model:
        return clamp(0.02 * (setpoint - outlook.outdoor), *BLIND_DUTY)
    modes = [0.0] * model.size
    model.advance(modes, FOR_EVER_S, 0, model.gains(), 0, outlook.outdoor)
    heat = (setpoint - model.read(AIR, modes)) / model.heat_response(AIR, FOR_EVER_S)
    core = model.read(CORE, modes) + heat * model.heat_response(CORE, FOR_EVER_S)
    return clamp(heat / max(model.water * (outlook.supply() - core), 1), *BLIND_DUTY)


class _Problem:
    """The goals and bounds of one look ahead."""

    def __init__(
        self,
        state: "Estimator",
        settings: "ZoneSettings",
        outlook: "Outlook",
        advice: "ZoneAdvice | None",
        heat: "list[float]",
    ) -> None:
        self.state, self.settings, self.outlook = state, settings, outlook
        self.start = 0 if outlook.time is None else outlook.time - outlook.time % RESPONSE_STEP_S
        self.advice = advice if self.start else None
        self.price = self.advice.why(self.start) if self.advice else "-"
        self.times = _checkpoints(self.start)
        self.edges = [0] + [self.times[index] for index in BLOCK_ENDS]
        self.setpoint = settings.setpoint_at(outlook.node, outlook.time)
        self.heat = heat
        self.most: list[float] = []
        self.air_goals: list[Floats] = []
        self.other_goals: list[Floats] = []
        self.brightest_sun = 0.0

    def build(self, owed: float) -> "Iterator[None]":
        """Follow the unheated room through the checkpoints, and set a goal at each."""
        settings, outlook, advice, start = self.settings, self.outlook, self.advice, self.start
        model, flows, modes = self.state.model, self.state.disturbances, list(self.state.modes)
        rates, to_sun = model.column(RATE), model.column(INPUTS + 2)
        for mode, final in enumerate(model.column(INPUTS)):
            modes[mode] += owed * final / (1 / rates[mode] + RIPPLE_S)
        air_response, *floor_responses = _kept_responses(model, self.times[0])
        previous, brighter, error = 0, [0.0] * model.size, outlook.outdoor_error(model)
        seconds = 0
        for index, time in enumerate(self.times):
            if (time - previous) * RESPONSE_STEP_S != seconds:
                seconds = (time - previous) * RESPONSE_STEP_S
                shares = model.shares(seconds)
            lead_s = (time + previous) * RESPONSE_STEP_S // 2
            hour, sun, outdoor = outlook.at(model, lead_s, error)
            gains = model.gains(hour) + flows[0] * _remaining(0, lead_s) + flows[1]
            model.move(modes, shares, flows[2] * _remaining(2, lead_s), gains, sun, outdoor)
            if sun > self.brightest_sun:
                self.brightest_sun = sun
            clock = start + time * RESPONSE_STEP_S
            low, high, min_floor = settings.band(outlook.node, clock if start else None)
            if start and index == CHECKPOINTS - 1:
                low = max(low, settings.recovery(outlook.node, clock))
            aim = advice.air(clock) if advice else None
            kind, aim = (BAND, 0) if aim is None else (AIMED, clamp(aim, low - TOLERANCE_K, high + TOLERANCE_K))
            response = _responses(air_response, self.edges, time)
            goal = make_goal(kind, seconds / 3600, model.read(AIR, modes), response, low, high, aim)
            if self.brightest_sun:
                doubt = sun * outlook.sun_doubt(lead_s)
                for mode in range(model.size):
                    brighter[mode] += (to_sun[mode] * doubt - brighter[mode]) * shares[mode]
                goal[BRIGHTER] = model.read(AIR, brighter)
            self.air_goals.append(goal)
            if index in BLOCK_ENDS:
                self._end_block(modes, outlook.supply(lead_s, outdoor), min_floor, floor_responses)
                yield
            previous = time
        heat = self.heat
        forced = sum(goal[HOURS] for goal in self.air_goals if value(goal, heat) > goal[HIGH] + 2 * TOLERANCE_K)
        if forced > OUTWEIGHED_HOURS:
            for goal in self.air_goals:
                goal[COLD] *= forced / OUTWEIGHED_HOURS

    def _end_block(
        self, modes: "list[float]", supply: float, min_floor: float | None, responses: "list[Floats]"
    ) -> None:
        model, edges, heat, most, goals = self.state.model, self.edges, self.heat, self.most, self.other_goals
        block = len(most)
        begin, end = edges[block], edges[block + 1]
        hours = (end - begin) * RESPONSE_STEP_S / 3600

        # The water can give no more than the gap to the core allows, which earlier heat has narrowed.
        response = _responses(responses[0], edges, end)
        gap = supply - model.read(CORE, modes)
        for earlier in range(block):
            gap -= response[earlier] * heat[earlier]
        most.append(max(gap / (1 / model.water + response[block] * 0.75), 0))
        heat[block] = min(heat[block], most[block])

        response = _responses(responses[1], edges, end)
        surface, limit = model.read(SURFACE, modes), self.settings.max_floor - FLOOR_MARGIN_K
        floor = make_goal(LIMIT, hours, surface, response, min(min_floor or -100, limit), limit)
        if min_floor or value(floor, most) > limit:
            goals.append(floor)
        if min_floor:
            air = self.air_goals[-1]
            goals.append(make_goal(LIMIT, hours, air[BASE], list(air[: block + 1]), -100, air[HIGH] + TOLERANCE_K / 2))
        if self.advice:
            planned = self.advice.heat(self.start + begin * RESPONSE_STEP_S, self.start + end * RESPONSE_STEP_S)
            if planned is not None:
                goals.append(make_goal(HEAT, hours, 0, [0.0] * block + [1.0], 0, 0, planned))

    def why_heating(self, saturated: bool) -> "tuple[str, int | None]":
        """A reason, and for `preheating` the time at which the setpoint rises."""
        settings, node, air, setpoint = self.settings, self.outlook.node, self.state.air, self.setpoint
        if air < setpoint - TOLERANCE_K:
            return "heating", None
        if self.start and (saturated or air > setpoint + 0.2):
            for goal, time in zip(self.air_goals, self.times):
                if goal[LOW] > setpoint + TOLERANCE_K:
                    clock = self.start + time * RESPONSE_STEP_S
                    for rise in range(max(clock - 3600, self.start), clock + 1801, 300):
                        if settings.setpoint_at(node, rise) > setpoint + TOLERANCE_K:
                            return "preheating", rise
                    return "preheating", None
        if setpoint <= OFF_SETPOINT:
            return "frost", None
        if settings.min_floor and air > setpoint + 0.2 and self.state.surface < settings.min_floor + 0.5:
            return "warming_floor", None
        return "cheap_heat" if self.price == "c" else "holding", None

    def why_resting(self) -> "tuple[str, None]":
        """The same for a shut valve."""
        if self.settings.off and self.setpoint <= OFF_SETPOINT:
            return "off", None
        air = self.state.air
        if self.price == "d" and air < self.setpoint + 2 * TOLERANCE_K:
            return "dear_heat", None
        if air > self.setpoint + 0.2:
            return "warm_enough", None
        if self.brightest_sun > 5 and any(goal[BASE] > goal[HIGH] for goal in self.air_goals[4:]):
            return "waiting_for_sun", None
        return "coasting", None


def _checkpoints(start: int) -> "list[int]":
    quarter = start // RESPONSE_STEP_S % 4
    times, time = [], 0
    for index in range(CHECKPOINTS):
        every = 2 if index < HALF_HOURS else 4
        time += every - (quarter + time) % every
        times.append(time)
    return times


def _kept_responses(model: "Model", stride: int) -> "tuple[Floats, Floats, Floats]":
    """`_step_responses`. Most plans start on a half hour, and theirs are worth keeping."""
    if stride != 2 or heap.SMALL:
        return _step_responses(model, stride)
    model.responses = model.responses or _step_responses(model, stride)
    return model.responses


def _step_responses(model: "Model", stride: int) -> "tuple[Floats, Floats, Floats]":
    """K in air, core and surface after 1 W/m² for so many quarter hours. Only every `stride`th is filled in."""
    air = array("f", [0] * (LAST_TIME + 1))
    core, surface = air[:], air[:]
    columns = (model.column(place) for place in (RATE, INPUTS, AIR, CORE, SURFACE))
    for rate, final, to_air, to_core, to_surface in zip(*columns):
        share = settled_share(rate * stride * RESPONSE_STEP_S)
        rise, left = final * share, 1.0
        for step in range(stride, LAST_TIME + 1, stride):
            air[step] += to_air * rise
            core[step] += to_core * rise
            surface[step] += to_surface * rise
            left -= left * share
            if left < 1e-5:  # most modes are over within hours
                break
            rise -= rise * share
    for response in (air, core, surface):
        total = 0.0
        for step in range(stride, LAST_TIME + 1, stride):
            response[step] = total = total + response[step]
    return air, core, surface


def _responses(step_response: "Floats", edges: "list[int]", time: int) -> "list[float]":
    """K at `time` for 1 W/m² in each block that has begun by then."""
    responses, since_start = [], step_response[time]
    for end in edges[1:]:
        if end >= time:
            break
        since_end = step_response[time - end]
        responses.append(since_start - since_end)
        since_start = since_end
    responses.append(since_start)
    return responses


def _remaining(disturbance: int, lead_s: int) -> float:
    return exp(-lead_s / DISTURBANCE_LIFETIMES_S[disturbance])
