"""What concerns the valves together: staggered starts, a minimum flow, and the pump.

One valve starts in a minute, since a cold wax actuator draws a surge. For the minimum flow, a room that wants heat
opens the others that can best take it. No guard is overruled for this, and only frost runs the pump with fewer.
"""

from ondol_node.control import guards
from ondol_node.control.zone import FOR_EXERCISE, FOR_FLOW, FOR_FROST

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.control.zone import Zone


def switch_valves(zones: "list[Zone]", min_open_loops: int) -> None:
    """Carry out the zones' wishes. One valve starts in a step, since a cold wax actuator draws a surge."""
    if min_open_loops > 1:
        _add_companions(zones, min_open_loops)
    starter = None
    for zone in zones:
        if not zone.wish:
            zone.valve.switch(False)
        elif not zone.valve.on and (starter is None or zone.valve.held_s > starter.valve.held_s):
            starter = zone
    if starter:
        starter.valve.switch(True)


def run_pump(zones: "list[Zone]", min_open_loops: int, peers_open: int) -> "tuple[int, bool, bool]":
    """How many loops are open here, whether the pump runs, and whether the source is asked for heat."""
    loops, heating, urgent = 0, False, False
    for zone in zones:
        if zone.settings and guards.is_open(zone.valve):
            loops += zone.settings.loops
            heating = heating or zone.purpose != FOR_EXERCISE
            urgent = urgent or zone.purpose == FOR_FROST
    demand = (heating or peers_open > 0) and (urgent or loops + peers_open >= min_open_loops)
    return loops, demand or (loops > 0 and not heating), demand


def _add_companions(zones: "list[Zone]", least: int) -> None:
    """While any room wants heat, open enough others for the source's minimum flow. No guard is overruled for it."""
    loops = sum(zone.settings.loops for zone in zones if zone.settings and zone.wish and zone.purpose != FOR_EXERCISE)
    if not 0 < loops < least:
        return
    for zone in sorted(zones, key=lambda zone: zone.surplus()):
        if loops < least and zone.settings and not zone.wish and not zone.barred:
            zone.wish, zone.purpose, zone.reason = True, FOR_FLOW, "minimum_flow"
            loops += zone.settings.loops
