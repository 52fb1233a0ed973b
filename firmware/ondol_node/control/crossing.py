"""Bounds the runaway of two rooms whose air sensors have changed places, where both have a floor probe.

One room is heated without end and reads cold, and the other gets no heat and reads warm. Each floor then suits the
other room's reading and not its own. After some hours of that, both rooms do without their air sensors for a day.
"""

from ondol_node.control.sensors import BY_NODE
from ondol_node.control.witness import CROSSED_S
from ondol_node.settings import DAY_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from ondol_node.control.zone import Zone

PROOF_S = 3 * 3600
APART_K = 3.0  # the least by which the unheated room reads warmer than its floor and than the other room
NEAR_K = 1.5  # an unheated floor stays so close to its true air


def watch_crossing(zone: "Zone", zones: "Iterable[Zone]", seconds: int) -> None:
    """Judge an interval. `CROSSED_S` counts the proof up, and then the day without the sensor down."""
    witness = zone.witness
    assert witness
    if zone.air.distrust & BY_NODE:
        witness[CROSSED_S] = max(witness[CROSSED_S] - seconds, 0)
        if not witness[CROSSED_S]:
            zone.air.distrust &= ~BY_NODE
            zone.start_afresh()
        return
    for other in zones:
        if other.witness and _are_crossed(zone, other):
            witness[CROSSED_S] += seconds
            if witness[CROSSED_S] >= PROOF_S:
                witness[CROSSED_S] = other.witness[CROSSED_S] = DAY_S
                for each in zone, other:
                    each.air.distrust |= BY_NODE
                    each.air.value = None
                    each.start_afresh()
            return
    witness[CROSSED_S] = max(witness[CROSSED_S] - seconds, 0)


def _are_crossed(heated: "Zone", starved: "Zone") -> bool:
    """Whether each seems to have the other's air sensor. A stove warms the air too, but over no cold floor."""
    cold, warm, hot_floor, cold_floor = heated.air.value, starved.air.value, heated.floor.value, starved.floor.value
    if cold is None or warm is None or hot_floor is None or cold_floor is None or not starved.settings:
        return False
    return (
        heated.duty > starved.duty
        and hot_floor > warm > max(cold, cold_floor) + APART_K
        and abs(cold_floor - cold) < NEAR_K
        and cold_floor < starved.settings.setpoint - NEAR_K
    )
