"""A site with one wired node, and the wiring that this node is sent."""

from ondol_gateway.nodes.settings import hardware_settings
from ondol_gateway.site import parse_site
from ondol_node.hardware.wiring import check

HOME = """name = "T"
timezone = "UTC"
latitude = 50
longitude = 4
floors.f.preset = "screed_tile"
[source]
kind = "boiler"
design_outdoor = -8
design_supply = 35
max_supply = 45
controls_supply = true
"""


def home(node, zones=("a",), source="", zone=""):
    rooms = "".join(f'[zones."{name}"]\nfloor = "f"\narea = 9\nsetpoint = 20\n{zone}\n' for name in zones)
    return parse_site(f"{HOME}{source}\n{rooms}[nodes.n]\n{node}\n")


def hardware(node, zones=("a",)):
    body = hardware_settings(home(node, zones), "n")
    check(body)
    return body
