"""A zone's work of every half hour: choosing the share of full flow until its next plan."""

from array import array

from ondol_node import heap
from ondol_node.control.zone import PLAN_LIFE_S
from ondol_node.planning.goals import BLOCKS, HeatProblem

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

    from ondol_node.control.zone import Zone
    from ondol_node.planning.model import Model
    from ondol_node.planning.outlook import Outlook

SHORT_K = 0.6


def plan(zone: "Zone", outlook: "Outlook") -> "Iterator[None]":
    """Yields between pieces of work. It changes the zone only at its end, so it may be dropped."""
    settings, problem = zone.settings, HeatProblem(list(zone.blocks or [0.0] * BLOCKS))
    assert settings
    setpoint = settings.setpoint_at(outlook.node, outlook.time)
    work, air, full = _begin(zone, outlook, setpoint, problem)
    saturated = False
    if work:
        yield
        yield from work
        work = None
        heap.unload(heap.MODELLING)  # the solver needs none of it
        from ondol_node.planning.intent import heat_now, why_heating, why_resting
        from ondol_node.planning.solver import minimise

        yield
        yield from minimise(problem.heat, problem.most, problem.air_goals + problem.other_goals)
        heat, saturated = heat_now(problem, zone.advice is not None)
        zone.duty = 1 if saturated else min(heat / full, 1)
        if heat or saturated:
            surface = zone.modelled_surface or air
            zone.intent, until = why_heating(problem, settings, outlook.node, setpoint, air, surface, saturated)
            zone.until = until if zone.intent == "preheating" else zone.until  # the last reason stands until the step
        else:
            zone.intent = why_resting(problem, settings, setpoint, air)
        zone.blocks = zone.blocks or array("f")
        zone.blocks[:] = array("f", problem.heat)
    zone.falling_short = saturated and air < setpoint - SHORT_K
    zone.plan_due, zone.plan_left_s = False, PLAN_LIFE_S


def _begin(
    zone: "Zone", outlook: "Outlook", setpoint: float, problem: HeatProblem
) -> "tuple[Iterator[None] | None, float, float]":
    """The work that sets the problem's goals, if there is to be any, the estimated air in °C, and W/m² at full flow."""
    heap.unload(heap.SOLVING)
    from ondol_node.planning.advice import ZoneAdvice
    from ondol_node.planning.lookahead import set_goals, steady_duty
    from ondol_node.planning.model import AIR, CORE

    settings, state, model = zone.settings, zone.state, _page_in(zone)
    heap.unload(heap.PAGING)
    if not (settings and state and model):
        zone.drop_model()
    elif zone.air.value is None and zone.floor.value is None:
        zone.run_blind(steady_duty(model, setpoint, outlook), setpoint - outlook.outdoor)
    else:
        full = max(model.water * (outlook.supply() - model.read(CORE, state[3:])), 1)
        advice = ZoneAdvice(outlook.advice.start, zone.advice) if outlook.advice and zone.advice else None
        work = set_goals(model, state, zone.pulses.owed_s * full, settings, outlook, advice, problem)
        return work, model.read(AIR, state[3:]), full
    return None, 0, 0


def _page_in(zone: "Zone") -> "Model | None":
    from ondol_node.planning.paging import page_in

    return page_in(zone.model) if zone.model else None
