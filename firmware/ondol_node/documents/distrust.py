"""Takes the sensors that a document's ``distrust`` names out of control, and with them all that they have taught."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.control.controller import Controller
    from ondol_node.control.sensors import Sensor
    from ondol_node.control.zone import Zone


def distrust_in_zone(zone: "Zone", roles: "list[object]") -> None:
    """Go on without the zone's sensors of these roles, and with all its others."""
    _set_trust(zone.water, roles)
    if _set_trust(zone.air, roles) | _set_trust(zone.floor, roles):
        _start_afresh(zone)


def distrust_in_node(controller: "Controller", roles: "list[object]") -> None:
    """Go on without the manifold's sensors of these roles, and with all its others."""
    outlook, (outdoor, supply, flow) = controller.outlook, controller.sensors
    _set_trust(flow, roles)
    if _set_trust(outdoor, roles) | _set_trust(supply, roles) and outlook:
        outlook.forget()
        outlook.observe(controller.time, 0, outdoor.value, None)
        for zone in controller.zones.values():
            _start_afresh(zone)


def _set_trust(sensor: "Sensor", roles: "list[object]") -> bool:
    """Whether it changed."""
    was, sensor.trusted = sensor.trusted, sensor.role not in roles
    sensor.value = sensor.reading if sensor.trusted else None
    return was != sensor.trusted


def _start_afresh(zone: "Zone") -> None:
    zone.state = zone.window = zone.blocks = None
    zone.window_open, zone.plan_due = False, True
