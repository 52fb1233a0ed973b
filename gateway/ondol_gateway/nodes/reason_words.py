"""A node's reason codes in plain words."""

from datetime import datetime
from zoneinfo import ZoneInfo

WORDS = {
    "starting": "starting up",
    "holding": "holding the temperature",
    "heating": "heating",
    "preheating": "warming up ahead of the schedule",
    "coasting": "coasting on the heat stored in the floor",
    "warm_enough": "warm enough",
    "waiting_for_sun": "waiting for the sun",
    "floor_limit": "paused: the floor is at its limit",
    "air_limit": "paused: the room is well above its setpoint",
    "supply_limit": "paused: the supply water is too hot",
    "frost": "protecting against frost",
    "no_sensor": "no room reading: heating by the weather",
    "off": "off, with frost protection",
    "warming_floor": "keeping the floor warm",
    "cheap_heat": "storing heat while it is cheap",
    "dear_heat": "waiting for a lower price",
    "exercising": "moving the valve so that it does not seize",
    "minimum_flow": "open to give the heat source enough flow",
    "window_open": "paused: a window seems to be open",
    "forced": "set by the installer for a test",
    "screed": "heating the screed to a programme",
}
# The valve gives these their heat in bursts, so it is shut for part of the time.
IN_BURSTS = frozenset({"heating", "preheating", "warming_floor", "cheap_heat"})


def reason_words(reason: str | None, until: int | None, timezone: str) -> str:
    """What a zone is doing, such as "warming up for 06:00". A code from a newer firmware is shown as it is."""
    if reason is None:
        return "waiting for the controller"
    if reason == "preheating" and until is not None:
        return f"warming up for {datetime.fromtimestamp(until, ZoneInfo(timezone)):%H:%M}"
    return WORDS.get(reason, reason.replace("_", " "))
