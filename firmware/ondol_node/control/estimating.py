"""A zone's work of every five minutes: noticing an open window, estimating stored heat, and checking its sensors."""

from ondol_node.control.crossing import watch_crossing
from ondol_node.control.window import misleads, pauses_heating, shut_window, watch_window
from ondol_node.control.witness import witness_surface
from ondol_node.control.zone import ENERGY, FULL_HEAT, UNESTIMATED_MS, UNESTIMATED_S
from ondol_node.planning.estimator import Estimator, first_estimate, steady_air
from ondol_node.planning.expecting import weather_at
from ondol_node.planning.paging import page_in

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from ondol_node.control.zone import Zone
    from ondol_node.planning.outlook import Outlook
    from ondol_node.settings import ZoneSettings

FRESH_S = 300  # an older reading has been learned from already


def estimate(zone: "Zone", outlook: "Outlook", zones: "Iterable[Zone]") -> None:
    """Bring one of the `zones` up to date."""
    sums, settings = zone.sums, zone.settings
    seconds, flow_ms = sums[UNESTIMATED_S], sums[UNESTIMATED_MS]
    sums[UNESTIMATED_S] = sums[UNESTIMATED_MS] = 0
    if not settings:
        return
    opening = flow_ms / (1000 * seconds) if seconds else 0
    _estimate_heat(zone, settings, outlook, seconds, opening)
    if zone.witness:
        witness_surface(zone, outlook, seconds, opening)
        watch_crossing(zone, zones, seconds)


def _estimate_heat(zone: "Zone", settings: "ZoneSettings", outlook: "Outlook", seconds: int, opening: float) -> None:
    """Move the estimate on by an interval in which the water ran for the share `opening`, or make the first one."""
    sums, air, floor = zone.sums, zone.air, zone.floor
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
        if air.distrust and floor.value is not None:  # the lie may have driven the room far from its setpoint
            assumed = steady_air(model, floor.value, outlook.outdoor)
        state = first_estimate(model, assumed, floor.value, outlook.outdoor)
        zone.state = state.disturbances + state.modes
    else:
        state = Estimator(model, zone.state[3:], zone.state[:3])
        if seconds:
            hour, sun, _ = weather_at(outlook, model, -seconds // 2, 0)
            heat = state.water_heat(seconds, opening, outlook.supply()) if opening else 0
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
