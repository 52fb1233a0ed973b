"""A zone's work of every five minutes: noticing an open window, and estimating the heat that is stored."""

from ondol_node.control.window import misleads, pauses_heating, shut_window, watch_window
from ondol_node.control.zone import ENERGY, FULL_HEAT, UNESTIMATED_MS, UNESTIMATED_S
from ondol_node.planning.estimator import Estimator, first_estimate, steady_air
from ondol_node.planning.paging import page_in

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.control.zone import Zone
    from ondol_node.planning.outlook import Outlook

FRESH_S = 300  # an older reading has been learned from already


def estimate(zone: "Zone", outlook: "Outlook") -> None:
    """Bring a zone's estimate up to date, or make the first one."""
    sums, settings, air, floor = zone.sums, zone.settings, zone.air, zone.floor
    seconds, flow_ms = sums[UNESTIMATED_S], sums[UNESTIMATED_MS]
    sums[UNESTIMATED_S] = sums[UNESTIMATED_MS] = 0
    if not settings:
        return
    window = zone.window = zone.window or shut_window()
    if seconds:
        watch_window(window, seconds, air.value, outlook.outdoor, settings.setpoint)
        zone.plan_due = zone.plan_due or (zone.window_open and not pauses_heating(window))
        zone.window_open = pauses_heating(window)
    model = zone.model and page_in(zone.model)
    if not model:
        zone.drop_model()
        return
    if zone.state is None:
        setpoint = settings.setpoint_at(outlook.node, outlook.time)
        assumed = (
            air.value if air.value is not None else setpoint if floor.value is None else min(setpoint, floor.value)
        )
        if not air.trusted and floor.value is not None:  # the lie may have driven the room far from its setpoint
            assumed = steady_air(model, floor.value, outlook.outdoor)
        state = first_estimate(model, assumed, floor.value, outlook.outdoor)
        zone.state = state.disturbances + state.modes
    else:
        state = Estimator(model, zone.state[3:], zone.state[:3])
        if seconds:
            hour, sun, _ = outlook.at(model, -seconds // 2, 0)
            heat = state.water_heat(seconds, flow_ms / (1000 * seconds), outlook.supply()) if flow_ms else 0
            state.predict(seconds, heat, hour, sun, outlook.outdoor)
            sums[ENERGY] += round(heat * seconds)
            # Airing passes, and what the model made of it would overheat the room afterwards.
            trusted = not misleads(window)
            state.correct(
                seconds,
                air.value if trusted and air.age_s < FRESH_S else None,
                floor.value if trusted and floor.age_s < FRESH_S else None,
            )
            zone.state[:] = state.disturbances + state.modes
    zone.modelled_surface = state.surface
    sums[FULL_HEAT] = round(model.water * (outlook.supply() - state.core))
