"""What may be wrong with a sensor whose readings look plausible, and how that is said."""

from typing import NamedTuple

from ondol_gateway.findings.needs import AIR, VALVE
from ondol_gateway.findings.verdicts import Rule
from ondol_gateway.findings.wording import Parameter

_SENSORS = {
    "air": "room temperature sensor in {place}",
    "floor": "floor probe in {place}",
    "return": "return pipe probe of {place}",
    "supply": "supply pipe probe of controller {place}",
    "outdoor": "outdoor sensor of controller {place}",
}
_WITHOUT = " Heating goes on without it."

SENSOR_FROZEN = Rule(
    "sensor_frozen",
    "warning",
    "A sensor is stuck",
    "Change its battery or check its wiring, and restart whatever passes its readings on.",
    _SENSORS | {"frozen": "The {sensor} is stuck at {value:.1f}, while the other readings change." + _WITHOUT},
    home_needs=(),
    explains_rooms=True,
)
SENSOR_OFFSET = Rule(
    "sensor_offset",
    "warning",
    "A sensor reads wrong",
    "Compare it with a thermometer. Check its type and offset in the site file, and that nothing warms or cools it.",
    _SENSORS
    | {
        "high": "The {sensor} reads about {size:.0f} higher than the other readings allow." + _WITHOUT,
        "low": "The {sensor} reads about {size:.0f} lower than the other readings allow." + _WITHOUT,
    },
    home_needs=(),
    explains_rooms=True,
)
SENSOR_UNIT = Rule(
    "sensor_unit",
    "warning",
    "A sensor uses the wrong unit",
    "Set the sensor, or whatever passes its readings on, to degrees Celsius.",
    _SENSORS | {"fahrenheit": "The {sensor} seems to send degrees Fahrenheit." + _WITHOUT},
    home_needs=(),
    explains_rooms=True,
)
SENSOR_MISPLACED = Rule(
    "sensor_misplaced",
    "warning",
    "A sensor is out of place",
    "Put it back, and fasten it.",
    _SENSORS
    | {
        "on_floor": "The {sensor} follows the floor and not the air. It may have fallen down." + _WITHOUT,
        "in_air": "The {sensor} follows the air and not the floor. It may have slipped out." + _WITHOUT,
        "unmoved": "The {sensor} does not move when the valve opens. It may have come off its pipe." + _WITHOUT,
        "off_pipe": "The {sensor} reads colder than the water is. It may have come off its pipe." + _WITHOUT,
    },
    home_needs=(),
    explains_rooms=True,
)
SWAPPED_SENSORS = Rule(
    "swapped_sensors",
    "warning",
    "Two rooms' sensors are crossed",
    "Warm one of the sensors in your hand and see which room's reading rises. Then exchange the sensors, or their"
    " lines in the site file.",
    {
        "crossed": "The room temperature sensors of {place} and {other} are crossed: each reads the other room.",
        "or_valves": (
            "Heating {place} warms the reading of {other}, and the reverse. Their room temperature sensors have changed"
            " places, or else their valve actuators."
        ),
    },
    room_needs=(AIR, VALVE),
    explains_rooms=True,
)
RULES = (SENSOR_FROZEN, SENSOR_OFFSET, SENSOR_UNIT, SENSOR_MISPLACED, SWAPPED_SENSORS)
MISLEADING = RULES[1:]  # a frozen reading was true once


class Doubt(NamedTuple):
    """What is wrong with a sensor, in the words of one of a rule's texts, and since when."""

    rule: Rule
    key: str
    since: int
    parameters: dict[str, Parameter]


def in_celsius(fahrenheit: float) -> float:
    """What a reading means if it is in °F."""
    return (fahrenheit - 32) / 1.8
