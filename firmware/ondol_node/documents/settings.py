"""Checks and packs the documents that a node needs in order to heat. A bad one raises ValueError."""

from array import array

from ondol_node.fields import in_range, listed, number, whole
from ondol_node.settings import AIR_CUT_OFF_K, DAY_S, MOST_ZONES, NodeSettings, ZoneSettings

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Body


def read_node(body: "Body") -> NodeSettings:
    """The settings in the ``node`` document."""
    node = NodeSettings()
    node.zones = listed(body.get("zones"), "zones", 0, MOST_ZONES)
    if not all(isinstance(name, str) for name in node.zones) or len(set(node.zones)) < len(node.zones):
        raise ValueError("zones must be different names")
    node.max_supply = number(body, "max_supply", 20, 90)
    node.design_outdoor = number(body, "design_outdoor", -60, 19)
    node.design_supply = number(body, "design_supply", 20, 90)
    node.controls_supply = body.get("controls_supply") is True
    node.min_open_loops = whole(body.get("min_open_loops", 1), "min_open_loops", 0, 100)
    node.offsets = array("i")
    for change in listed(body.get("utc_offsets"), "utc_offsets", 1, 64):
        since, offset_s = listed(change, "a UTC offset", 2, 2)
        node.offsets.append(whole(since, "a UTC offset's start") // 60)
        node.offsets.append(whole(offset_s, "a UTC offset", -DAY_S, DAY_S))
    return node


def read_zone(body: "Body") -> ZoneSettings:
    """The settings in a ``zone/NAME`` document."""
    zone = ZoneSettings()
    zone.setpoint = number(body, "setpoint", 5, 30)
    zone.max_floor = number(body, "max_floor", 15, 45)
    zone.covering_resistance = number(body, "covering_resistance", 0, 5)
    zone.stroke_s = int(number(body, "stroke_s", 10, 1800))
    zone.loops = whole(body.get("loops", 1), "loops", 1, 100)
    zone.periods = array("h")
    highest = zone.setpoint
    for period in listed(body.get("schedule"), "schedule", 0, 64):
        days, start, end, setpoint = listed(period, "a period", 4, 4)
        start, end = whole(start, "a period's start", 0, 1440), whole(end, "a period's end", 0, 1440)
        setpoint = in_range(setpoint, "a period's setpoint", 5, 30)
        length = (end - start) % 1440 or 1440
        for value in (whole(days, "a period's days", 0, 127), start, length, round(setpoint * 100)):
            zone.periods.append(value)
        highest = max(highest, setpoint)
    zone.overrides = array("i")
    for override in listed(body.get("overrides", []), "overrides", 0, 4):
        start, end, setpoint = listed(override, "an override", 3, 3)
        setpoint = in_range(setpoint, "an override's setpoint", 5, 35)
        for value in (whole(start, "from") // 60, whole(end, "until") // 60, round(setpoint * 100)):
            zone.overrides.append(value)
    zone.periods, zone.overrides = zone.periods[:], zone.overrides[:]  # without the room that appending leaves
    zone.off = body.get("off") is True
    zone.min_floor = None if body.get("min_floor") is None else number(body, "min_floor", 5, zone.max_floor)
    zone.max_air = zone.setpoint + AIR_CUT_OFF_K if body.get("max_air") is None else number(body, "max_air", 5, 35)
    zone.usual_cut_off = max(highest + AIR_CUT_OFF_K, zone.max_air if zone.min_floor else 0)
    return zone
