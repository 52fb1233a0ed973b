"""Checks and packs the weather and the gateway's plan. A bad document raises ValueError."""

from array import array

from ondol_node.fields import floats, listed, whole
from ondol_node.planning.advice import MOST_HOURS, WHY
from ondol_node.planning.outlook import Advice, NodeWeather

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Body


def read_weather(body: "Body") -> NodeWeather:
    """The forecast in the ``weather`` document."""
    weather = NodeWeather()
    weather.start = whole(body.get("start"), "start")
    weather.step_s = whole(body.get("step"), "step", 300, 6 * 3600)
    count = len(listed(body.get("outdoor"), "outdoor", 0, 48))
    weather.outdoor = floats(body, "outdoor", count, -70, 70)
    weather.solar = floats(body, "solar", count, 0, 1600)
    weather.diffuse = floats(body, "diffuse", count, 0, 1600) if "diffuse" in body else bytes(count)
    return weather


def read_plan(body: "Body") -> "tuple[Advice, dict[str, array[int]]]":
    """The ``plan`` document's part for the manifold, and those for the zones."""
    start = whole(body.get("start"), "start")
    hours = len(listed(body.get("supply"), "supply", 0, MOST_HOURS))
    zones = body.get("zones")
    if not isinstance(zones, dict):
        raise ValueError("zones must be an object")
    parts = {name: _zone_plan(part) for name, part in zones.items()}
    return Advice(start, floats(body, "supply", hours, 15, 90)), parts


def _zone_plan(body: "Body") -> "array[int]":
    if not isinstance(body, dict) or not isinstance(body.get("why"), str):
        raise ValueError("a zone's plan must be an object with air, heat and why")
    hours = whole(len(body["why"]), "a plan's length", 1, MOST_HOURS)
    air, heat = listed(body.get("air"), "air", hours, hours), listed(body.get("heat"), "heat", hours, hours)
    values = array("h", [0] * (2 * hours))
    for hour, letter in enumerate(body["why"]):
        values[2 * hour] = whole(air[hour], "air", -3000, 6000)
        values[2 * hour + 1] = 4 * whole(heat[hour], "heat", 0, 1000) + max(WHY.find(letter), 0)
    return values
