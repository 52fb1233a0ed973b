"""What a solved look ahead means for now, and why."""

from ondol_node.planning.goals import BASE, HIGH, LOW, RESPONSE_STEP_S, TOLERANCE_K
from ondol_node.settings import OFF_SETPOINT

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.planning.goals import HeatProblem
    from ondol_node.settings import NodeSettings, ZoneSettings

LEAST_HEAT = 0.2  # W/m²: less is the solver's noise
LEAST_DEAR_HEAT = 4.0  # and in a dear hour, less can wait


def heat_now(problem: "HeatProblem", advised: bool) -> "tuple[float, bool]":
    """The heat for now in W/m², and whether that is all there is."""
    heat, most, goal = problem.heat[0], problem.most[0], problem.air_goals[3]
    if heat <= (LEAST_DEAR_HEAT if problem.price == "d" else LEAST_HEAT):
        heat = 0.0
    # Water too cool to give heat must still be called for, or the source would never warm it.
    wanting = most < 1 and goal[BASE] < goal[LOW] - (TOLERANCE_K if advised else 0)
    return heat, wanting or heat > 0.97 * most


def why_heating(
    problem: "HeatProblem",
    settings: "ZoneSettings",
    node: "NodeSettings",
    setpoint: float,
    air: float,
    surface: float,
    saturated: bool,
) -> "tuple[str, int | None]":
    """A reason, and for `preheating` the time at which the setpoint rises. Temperatures are in °C."""
    if air < setpoint - TOLERANCE_K:
        return "heating", None
    if problem.start and (saturated or air > setpoint + 0.2):
        for goal, time in zip(problem.air_goals, problem.times):
            if goal[LOW] > setpoint + TOLERANCE_K:
                clock = problem.start + time * RESPONSE_STEP_S
                for rise in range(max(clock - 3600, problem.start), clock + 1801, 300):
                    if settings.setpoint_at(node, rise) > setpoint + TOLERANCE_K:
                        return "preheating", rise
                return "preheating", None
    if setpoint <= OFF_SETPOINT:
        return "frost", None
    if settings.min_floor and air > setpoint + 0.2 and surface < settings.min_floor + 0.5:
        return "warming_floor", None
    return "cheap_heat" if problem.price == "c" else "holding", None


def why_resting(problem: "HeatProblem", settings: "ZoneSettings", setpoint: float, air: float) -> str:
    """The reason for a shut valve."""
    if settings.off and setpoint <= OFF_SETPOINT:
        return "off"
    if problem.price == "d" and air < setpoint + 2 * TOLERANCE_K:
        return "dear_heat"
    if air > setpoint + 0.2:
        return "warm_enough"
    if problem.brightest_sun > 5 and any(goal[BASE] > goal[HIGH] for goal in problem.air_goals[4:]):
        return "waiting_for_sun"
    return "coasting"
