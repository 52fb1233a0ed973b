"""Looks past the floor's lag: the heat over the next 16 hours that best keeps a room in its band.

It sets the goals for nine blocks of heat, within what the water can give and the floor limit allows. A room may drift
about 0.5 K below its setpoint when that spares it from overheating later. Heat cannot be taken back out of a floor, so
the plan guards against a stronger sun than expected.
"""

from array import array
from math import exp

from ondol_node.planning.expecting import band_at, outdoor_error, recovery_at, sun_doubt, weather_at
from ondol_node.planning.goals import (
    AIMED,
    BAND,
    BASE,
    BRIGHTER,
    COLD,
    HEAT,
    HIGH,
    HOURS,
    LIMIT,
    RESPONSE_STEP_S,
    TOLERANCE_K,
    make_goal,
    value,
)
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
from ondol_node.settings import clamp

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.fields import Floats
    from ondol_node.planning.advice import ZoneAdvice
    from ondol_node.planning.goals import HeatProblem
    from ondol_node.planning.model import Model
    from ondol_node.planning.outlook import Outlook
    from ondol_node.settings import ZoneSettings

# Times are counted in the quarter hours of RESPONSE_STEP_S. Checkpoints fall on the clock's half hours at first
# and on its hours later, where schedules change. The heat is steady in blocks that end at some of them.
HALF_HOURS = 6
CHECKPOINTS = 19
LAST_TIME = 2 * HALF_HOURS + 4 * (CHECKPOINTS - HALF_HOURS)  # at the most
BLOCK_ENDS = (0, 1, 3, 5, 7, 9, 12, 15, 18)
RIPPLE_S = 1200  # heat that the pulses owe has had about this long to spread
OUTWEIGHED_HOURS = 5.0  # with more hours of forced warmth ahead, the cost of cold grows in step
FLOOR_MARGIN_K = 0.7  # plans stay this far below the floor limit, so that the guard seldom has to act


def set_goals(
    model: "Model",
    state: "Floats",
    owed: float,
    settings: "ZoneSettings",
    outlook: "Outlook",
    advice: "ZoneAdvice | None",
    problem: "HeatProblem",
) -> "Iterator[None]":
    """Fill in a problem, yielding between pieces of work.

    It starts from the estimator's `state`, as that would be once the `owed` J/m² were delivered.
    """
    start = problem.start = 0 if outlook.time is None else outlook.time - outlook.time % RESPONSE_STEP_S
    advice = advice if start else None
    problem.price = advice.why(start) if advice else "-"
    times = problem.times = _checkpoints(start)
    edges = [0] + [times[index] for index in BLOCK_ENDS]
    flows, modes = state[:3], list(state[3:])
    rates, to_sun = model.column(RATE), model.column(INPUTS + 2)
    for mode, final in enumerate(model.column(INPUTS)):
        modes[mode] += owed * final / (1 / rates[mode] + RIPPLE_S)
    air_response, *floor_responses = _step_responses(model, times[0])
    previous, brighter, error = 0, [0.0] * model.size, outdoor_error(outlook, model)
    seconds = 0
    for index, time in enumerate(times):
        if (time - previous) * RESPONSE_STEP_S != seconds:
            seconds = (time - previous) * RESPONSE_STEP_S
            shares = model.shares(seconds)
        lead_s = (time + previous) * RESPONSE_STEP_S // 2
        hour, sun, outdoor = weather_at(outlook, model, lead_s, error)
        gains = model.gains(hour) + flows[0] * _remaining(0, lead_s) + flows[1]
        model.move(modes, shares, flows[2] * _remaining(2, lead_s), gains, sun, outdoor)
        if sun > problem.brightest_sun:
            problem.brightest_sun = sun
        clock = start + time * RESPONSE_STEP_S
        low, high, min_floor = band_at(settings, outlook.node, clock if start else None)
        if start and index == CHECKPOINTS - 1:
            low = max(low, recovery_at(settings, outlook.node, clock))
        aim = advice.air(clock) if advice else None
        kind, aim = (BAND, 0) if aim is None else (AIMED, clamp(aim, low - TOLERANCE_K, high + TOLERANCE_K))
        goal = make_goal(
            kind, seconds / 3600, model.read(AIR, modes), _responses(air_response, edges, time), low, high, aim
        )
        if problem.brightest_sun:
            doubt = sun * sun_doubt(outlook, lead_s)
            for mode in range(model.size):
                brighter[mode] += (to_sun[mode] * doubt - brighter[mode]) * shares[mode]
            goal[BRIGHTER] = model.read(AIR, brighter)
        problem.air_goals.append(goal)
        if index in BLOCK_ENDS:
            supply, block = outlook.supply(lead_s, outdoor), len(problem.most)
            hours = (time - edges[block]) * RESPONSE_STEP_S / 3600
            to_core, to_surface = (_responses(response, edges, time) for response in floor_responses)
            _bound_block(problem, supply - model.read(CORE, modes), model.water, to_core)
            _add_floor_goals(problem, hours, model.read(SURFACE, modes), to_surface, min_floor, settings.max_floor)
            planned = advice.heat(start + edges[block] * RESPONSE_STEP_S, clock) if advice else None
            if planned is not None:
                problem.other_goals.append(make_goal(HEAT, hours, 0, [0.0] * block + [1.0], 0, 0, planned))
            yield
        previous = time
    heat, goals = problem.heat, problem.air_goals
    forced = sum(goal[HOURS] for goal in goals if value(goal, heat) > goal[HIGH] + 2 * TOLERANCE_K)
    if forced > OUTWEIGHED_HOURS:
        for goal in goals:
            goal[COLD] *= forced / OUTWEIGHED_HOURS


def steady_duty(model: "Model", setpoint: float, outlook: "Outlook") -> float:
    """The share of full flow that the weather alone calls for, unbounded."""
    modes = [0.0] * model.size
    model.advance(modes, FOR_EVER_S, 0, model.gains(), 0, outlook.outdoor)
    heat = (setpoint - model.read(AIR, modes)) / model.heat_response(AIR, FOR_EVER_S)
    core = model.read(CORE, modes) + heat * model.heat_response(CORE, FOR_EVER_S)
    return heat / max(model.water * (outlook.supply() - core), 1)


def _bound_block(problem: "HeatProblem", gap: float, water: float, to_core: "list[float]") -> None:
    """The water can give no more than its `gap` in K to the unheated core allows, which earlier heat has narrowed."""
    heat, most, block = problem.heat, problem.most, len(problem.most)
    for earlier in range(block):
        gap -= to_core[earlier] * heat[earlier]
    most.append(max(gap / (1 / water + to_core[block] * 0.75), 0))
    heat[block] = min(heat[block], most[block])


def _add_floor_goals(
    problem: "HeatProblem",
    hours: float,
    surface: float,
    response: "list[float]",
    min_floor: float | None,
    max_floor: float,
) -> None:
    goals, limit = problem.other_goals, max_floor - FLOOR_MARGIN_K
    floor = make_goal(LIMIT, hours, surface, response, min(min_floor or -100, limit), limit)
    if min_floor or value(floor, problem.most) > limit:
        goals.append(floor)
    if min_floor:
        air = problem.air_goals[-1]
        to_air = list(air[: len(problem.most)])
        goals.append(make_goal(LIMIT, hours, air[BASE], to_air, -100, air[HIGH] + TOLERANCE_K / 2))


def _checkpoints(start: int) -> "list[int]":
    quarter = start // RESPONSE_STEP_S % 4
    times, time = [], 0
    for index in range(CHECKPOINTS):
        every = 2 if index < HALF_HOURS else 4
        time += every - (quarter + time) % every
        times.append(time)
    return times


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
