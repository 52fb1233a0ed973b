"""What a node tells of its manifold and rooms, as in docs/mqtt.md."""

from ondol_node.control.sensors import LOST_AFTER_S
from ondol_node.control.zone import ENERGY, FLOW_MS, FULL_HEAT, ON_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.control.controller import Controller
    from ondol_node.control.sensors import Sensor
    from ondol_node.control.zone import Zone
    from ondol_node.fields import Body
    from ondol_node.planning.outlook import Outlook


def take_report(controller: "Controller") -> "Body":
    """What happened since the last report. The next one's span begins."""
    report = _describe(controller, controller.span_s)
    controller.start_span()
    controller.low_memory = False
    return report


def live_report(controller: "Controller") -> "Body":
    """How things stand now."""
    return _describe(controller, 0)


def _describe(controller: "Controller", span_s: int) -> "Body":
    outlook, (outdoor, supply, meter) = controller.outlook, controller.sensors
    supply_set, flow = outlook.supply_set() if outlook else None, meter.reading
    alarms = ["supply_too_hot"] if controller.supply_limit.alarm else []
    alarms += controller.wired.alarms()
    if controller.low_memory:
        alarms.append("low_memory")
    if controller.time is None:
        alarms.append("no_clock")
    if controller.remote:
        alarms += controller.remote.alarms()
    zones = controller.zones
    return {
        "span": span_s,
        "outdoor": outdoor.reading,
        "supply": supply.reading,
        "flow": round(controller.litres * 60 / span_s, 2) if span_s and flow is not None else flow,
        "pump": round(controller.pump_s / span_s, 3) if span_s else float(controller.pump),
        "supply_set": None if supply_set is None else round(supply_set, 1),
        "alarms": alarms,
        "lost": _lost_roles(controller.sensors),
        "zones": {name: _describe_zone(zones[name], span_s, outlook) for name in zones} if outlook else {},
    }


def _describe_zone(zone: "Zone", span_s: int, outlook: "Outlook") -> "Body":
    settings, sums, air, floor, water = zone.settings, zone.sums, zone.air, zone.floor, zone.water
    if span_s:
        valve, opening, heat = sums[ON_S] / span_s, sums[FLOW_MS] / (1000 * span_s), sums[ENERGY] / span_s
    else:
        valve, opening, heat = float(zone.valve.on), zone.flow, zone.flow * sums[FULL_HEAT]
    return {
        "air": air.reading,
        "floor": floor.reading,
        "return": water.reading,
        "valve": round(valve, 3),
        "opening": round(opening, 3),
        "heat": round(heat, 1) if zone.state else None,
        "surface": None if zone.surface is None else round(zone.surface, 2),
        "setpoint": settings.setpoint_at(outlook.node, outlook.time) if settings else None,
        "reason": zone.reason,
        "until": zone.until if zone.reason == "preheating" else None,
        "lost": _lost_roles((air, floor, water)),
        "rejected": air.rejected + floor.rejected + water.rejected,
    }


def _lost_roles(sensors: "tuple[Sensor, ...]") -> "list[str]":
    """The roles of those that are fitted but have given nothing believable for ten minutes."""
    return [sensor.role for sensor in sensors if sensor.age_s == LOST_AFTER_S]
