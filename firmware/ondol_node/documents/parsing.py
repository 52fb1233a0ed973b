"""Checks the controller's documents and packs them. This code is in memory only while documents arrive.

Every function raises ValueError for a body that is incomplete or out of range.
"""

from array import array

from ondol_node.fields import in_range, listed, number, whole
from ondol_node.planning import model as layout
from ondol_node.planning.advice import MOST_HOURS, WHY, Advice, ZoneAdvice
from ondol_node.settings import AIR_CUT_OFF_K, DAY_S, MOST_ZONES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Body, Floats
    from ondol_node.planning.model import Model
    from ondol_node.planning.outlook import Weather
    from ondol_node.settings import NodeSettings, ZoneSettings

_CHECKED_AFTER_S = 17 * 3600  # the furthest that a zone looks ahead


def read_node(node: "NodeSettings", body: "Body") -> None:
    """Fill in from the ``node`` document."""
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


def read_zone(zone: "ZoneSettings", body: "Body") -> None:
    """Fill in from a ``zone/NAME`` document."""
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


def read_weather(weather: "Weather", body: "Body") -> None:
    """Fill in from the ``weather`` document."""
    weather.start = whole(body.get("start"), "start")
    weather.step_s = whole(body.get("step"), "step", 300, 6 * 3600)
    count = len(listed(body.get("outdoor"), "outdoor", 0, 48))
    weather.outdoor = _floats(body, "outdoor", count, -70, 70)
    weather.solar = _floats(body, "solar", count, 0, 1600)
    weather.diffuse = _floats(body, "diffuse", count, 0, 1600) if "diffuse" in body else bytes(count)


def read_model(model: "Model", body: "Body") -> None:
    """Fill in from a ``model/NAME`` document."""
    size = model.size = len(listed(body.get("rates"), "rates", 2, 6))
    stride = layout.SHAPE + size
    model.water = number(body, "water", 0.05, 200)
    table = model.table = array("f", [0] * (size * stride + 13))
    rates = _floats(body, "rates", size, 1e-9, 1e3)
    shapes = _floats(body, "shapes", size * size, -1e4, 1e4)  # row by row: a state from the modes
    weights = _floats(body, "weights", size, 0, 1)
    inputs = _floats(body, "inputs", size * 5, -1e4, 1e4)
    air = whole(body.get("air"), "air", 1, size - 1)
    probe = _floats(body, "probe", size, -1e4, 1e4)
    surface = _floats(body, "surface", size, -1e4, 1e4)
    lessons = _floats(body, "corrections", 4 * (size + 3), -1e3, 1e3)  # a row for each set of sensors
    for mode in range(size):
        row = [rates[mode]] + list(inputs[mode * 5 : mode * 5 + 5])
        row += [shapes[mode], shapes[air * size + mode], probe[mode], surface[mode], weights[mode]]
        row += [lessons[at] for at in range(mode, len(lessons), size + 3)]
        row += [shapes[at] for at in range(mode, len(shapes), size)]
        table[mode * stride : (mode + 1) * stride] = array("f", row)
    for index in range(12):
        table[size * stride + index] = lessons[index // 3 * (size + 3) + size + index % 3]
    table[-1] = number(body, "diffuse_aperture", 0, 5)

    model.hourly = array("h", [0] * 96)
    for key, start, counts, low, high in (
        ("aperture", layout.APERTURE, layout.APERTURE_COUNTS, 0, 5),
        ("gains", layout.GAINS, layout.GAINS_COUNTS, -200, 200),
        ("usual_sun", layout.USUAL_SUN, layout.SUN_COUNTS, 0, 1500),
        ("usual_swing", layout.USUAL_SWING, layout.SWING_COUNTS, -25, 25),
    ):
        for hour, value in enumerate(_floats(body, key, 24, low, high)):
            model.hourly[start + hour] = round(value * counts)
    rise = model.heat_response(layout.AIR, _CHECKED_AFTER_S)
    if not 1e-4 < rise < model.heat_response(layout.CORE, _CHECKED_AFTER_S) < 20:
        raise ValueError("in this model the floor does not warm the room")


def read_plan(body: "Body") -> "tuple[Advice, dict[str, ZoneAdvice]]":
    """The ``plan`` document's part for the manifold, and those for the zones."""
    start = whole(body.get("start"), "start")
    hours = len(listed(body.get("supply"), "supply", 0, MOST_HOURS))
    zones = body.get("zones")
    if not isinstance(zones, dict):
        raise ValueError("zones must be an object")
    parts = {name: ZoneAdvice(start, _zone_plan(part)) for name, part in zones.items()}
    return Advice(start, _floats(body, "supply", hours, 15, 90)), parts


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


def _floats(body: "Body", key: str, count: int, low: float, high: float) -> "Floats":
    return array("f", [in_range(value, key, low, high) for value in listed(body.get(key), key, count, count)])
