"""Takes the sensors that a document's ``distrust`` names out of control, and with them all that they have taught."""

from ondol_node.control.sensors import BY_GATEWAY

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.control.controller import Controller
    from ondol_node.control.sensors import Sensor
    from ondol_node.control.zone import Zone


def distrust_in_zone(zone: "Zone", roles: "list[object]") -> None:
    """Go on without the zone's sensors of these roles, and with all its others."""
    _set_trust(zone.water, roles)
    if _set_trust(zone.air, roles) | _set_trust(zone.floor, roles):
        zone.start_afresh()


def distrust_in_node(controller: "Controller", roles: "list[object]") -> None:
    """Go on without the manifold's sensors of these roles, and with all its others."""
    outlook, (outdoor, supply, flow) = controller.outlook, controller.sensors
    _set_trust(flow, roles)
    if _set_trust(outdoor, roles) | _set_trust(supply, roles) and outlook:
        outlook.forget()
        outlook.observe(controller.time, 0, outdoor.value, None)
        for zone in controller.zones.values():
            zone.start_afresh()


def _set_trust(sensor: "Sensor", roles: "list[object]") -> bool:
    """Whether it changed."""
    if (sensor.role in roles) == bool(sensor.distrust & BY_GATEWAY):
        return False
    sensor.distrust ^= BY_GATEWAY
    sensor.value = None if sensor.distrust else sensor.reading
    return True
