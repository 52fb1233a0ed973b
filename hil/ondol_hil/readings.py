"""What a plant may say on the plant port.

Only the form is checked. An absurd temperature is a bad reading, and finding it is the firmware's job.
"""

import json
import math
from collections.abc import Collection
from functools import cache
from typing import Any

Message = dict[str, Any]

STEP_S = 60
LATEST_TIME = 7_258_118_400  # the year 2200; milliseconds lie far beyond it
HOME_SENSORS = ("outdoor", "supply", "flow")
ZONE_SENSORS = ("air", "floor", "return")
_HOME_NUMBERS = (*HOME_SENSORS, "solar")


def parse_reading(line: bytes, zones: Collection[str], previous_time: int | None) -> Message | None:
    """A line as a reading, or None for the end. Raises ValueError with the cause."""
    try:
        message = json.loads(line.decode().removeprefix("\ufeff"))
    except (ValueError, RecursionError):
        raise ValueError(f"not JSON: {_quote(line.decode(errors='replace'))} (log to standard error)") from None
    if not isinstance(message, dict):
        raise ValueError(f"expected a JSON object, got {_quote(message)}")
    if message.get("end") is True:
        return None
    reading: Message = {"time": _time(message, previous_time)} | _numbers(message, _HOME_NUMBERS)
    reading["zones"] = _zones(message.get("zones"), zones, first=previous_time is None)
    if message.get("forecast") is not None:
        reading["forecast"] = _forecast(message["forecast"])
    return reading


def sensor_values(reading: Message, zones: Collection[str]) -> dict[str, float | None]:
    """What one node's sensors read, by their names on the board. Weather and other nodes' zones are left out."""
    values = {sensor: reading[sensor] for sensor in HOME_SENSORS if sensor in reading}
    if "probes" in reading:
        values |= {f"probe/{rom}": value for rom, value in reading["probes"].items()}
    for name in zones:
        zone = reading["zones"].get(name, {})
        for sensor, on_board in _board_names(name):
            if sensor in zone or sensor == "air":  # every room has an air sensor, so one that is absent is silent
                values[on_board] = zone.get(sensor)
    return values


@cache
def _board_names(zone: str) -> list[tuple[str, str]]:
    return [(sensor, f"{sensor}/{zone}") for sensor in ZONE_SENSORS]


def _quote(value: object) -> str:
    """A short, printable rendering of something the plant said."""
    if isinstance(value, dict | list):
        return "an object" if isinstance(value, dict) else "a list"
    text = json.dumps(value)
    return text if len(text) <= 80 else text[:77] + "..."


def _number(value: object, place: str) -> float | None:
    """NaN and infinity have no place in JSON, so they count as no answer."""
    if value is None:
        return None
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise ValueError(f"{place} must be a number or null, not {_quote(value)}")
    try:
        return float(value) if math.isfinite(value) else None
    except OverflowError:
        return None


def _numbers(values: Message, keys: tuple[str, ...], zone: str | None = None) -> Message:
    """Those of the keys that are there."""
    numbers = {}
    for key in keys:
        if key in values:
            value = values[key]
            if type(value) is not float or not math.isfinite(value):
                value = _number(value, key if zone is None else f"zones.{zone}.{key}")
            numbers[key] = value
    return numbers


def _unix_time(value: Any, place: str) -> int:
    if type(value) not in (int, float) or not 0 <= value < LATEST_TIME:
        raise ValueError(f"{place} must be in Unix seconds, not {_quote(value)}")
    return int(round(value, 3))


def _time(message: Message, previous: int | None) -> int:
    if "time" not in message:
        raise ValueError('expected a reading with a "time", or {"end": true}')
    time = _unix_time(message["time"], "time")
    if previous is not None and time != previous + STEP_S:
        raise ValueError(f"time must advance by {STEP_S} s, but went from {previous} to {time}")
    return time


def _zones(reported: object, names: Collection[str], first: bool) -> Message:
    if not isinstance(reported, dict):
        raise ValueError(f"zones must be an object of rooms by name, not {_quote(reported)}")
    if first and (missing := [name for name in names if name not in reported]):
        others = ", ".join(_quote(name) for name in list(reported)[:12]) or "none"
        raise ValueError(f"zones lacks {_quote(missing[0])} of the site file; the plant has {others}")
    zones = {}
    for name in names:
        zone = reported.get(name)
        if zone is None:
            continue
        if not isinstance(zone, dict):
            raise ValueError(f"zones.{name} must be an object of sensors, not {_quote(zone)}")
        zones[name] = _numbers(zone, ZONE_SENSORS, name)
    return zones


def _forecast(forecast: object) -> Message:
    if not isinstance(forecast, dict):
        raise ValueError(f"forecast must be an object, not {_quote(forecast)}")
    step = _number(forecast.get("step"), "forecast.step")
    if step is None or not 1 <= step <= 86400:
        raise ValueError(f"forecast.step must be from 1 to 86400 seconds, not {_quote(forecast.get('step'))}")
    checked: Message = {"start": _unix_time(forecast.get("start"), "forecast.start"), "step": round(step)}
    for key in ("outdoor", "solar", "price"):
        values = forecast.get(key)
        if values is None:
            continue
        if not isinstance(values, list):
            raise ValueError(f"forecast.{key} must be a list of numbers, not {_quote(values)}")
        checked[key] = [_number(value, f"each of forecast.{key}") for value in values]
    return checked
