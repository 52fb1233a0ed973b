"""Checks of rooms and floors against their setpoints and limits. Margins are in K."""

from collections.abc import Iterator
from dataclasses import replace

from ondol_gateway.findings.needs import AIR, SURFACE
from ondol_gateway.findings.verdicts import Rule, Situation, Verdict
from ondol_gateway.findings.wording import celsius, say

# A slow floor needs hours to follow a new setpoint, and that is no fault.
TOO_COLD = Rule(
    "too_cold",
    "warning",
    "A room is too cold",
    "Check that windows are shut, that the heat source is running and that this room's valve opens.",
    {
        "cold": "{zone} has been too cold for hours: {air:.1f} where {setpoint} is wanted.",
        "frost": "{zone} is at {air:.1f} and may freeze.",
        "floor_limit": "The floor is as warm as its limit allows. Look for an open window, a draught or a large rug.",
        "supply_limit": (
            "The supply water is too hot for the floor, so heating is off. Check the heat source's setting."
        ),
    },
    raise_after=3 * 3600,
    clear_after=1800,
    room_needs=(AIR,),
    roles=("air", "setpoint", "valve"),
)
NEAR_FROST = replace(TOO_COLD, severity="critical", raise_after=600)
TOO_WARM = Rule(
    "too_warm",
    "warning",
    "A room is too warm",
    "If neither sun nor another heater explains it, check that this room's valve closes.",
    {"warm": "{zone} has been too warm for hours: {air:.1f} where {setpoint} is wanted."},
    raise_after=3 * 3600,
    clear_after=1800,
    room_needs=(AIR,),
    roles=("air", "setpoint", "valve"),
)
FLOOR_TOO_HOT = Rule(
    "floor_too_hot",
    "critical",
    "A floor is too hot",
    "Unless the sun is on it, check that its valve closes and that the supply water is not too hot.",
    {"hot": "The floor in {zone} is at about {surface:.1f}, above its limit of {limit}."},
    raise_after=900,
    clear_after=1800,
    room_needs=(SURFACE,),
    roles=("surface", "supply", "valve"),
)

COLD_RAISE, COLD_CLEAR = 1.5, 0.7
WARM_RAISE, WARM_CLEAR = 2.5, 1.5
FLOOR_RAISE, FLOOR_CLEAR = 1.0, 0.0
MAX_AIR_OVERSHOOT = 1.0
FROST_AIR = 4.0  # °C, below the lowest setpoint
HEATING_SEASON_OUTDOOR = 16.0  # °C: above it, a warm room is the weather's doing


def checks(situation: Situation) -> Iterator[Verdict]:
    """The verdicts on rooms and floors."""
    for check in (_too_cold, _too_warm, _floor_too_hot):
        yield from check(situation)


def _too_cold(situation: Situation) -> Iterator[Verdict]:
    """A room that stays well below its scheduled setpoint, or is about to freeze."""
    for room in situation.rooms:
        air, setpoint = room.report.air, room.report.setpoint
        if (room.excused or room.explained) and air is not None and air >= FROST_AIR:
            continue
        reason = room.report.reason
        advice = say(reason) if reason and reason in ("floor_limit", "supply_limit") else None
        if air is None or setpoint is None:
            yield Verdict(TOO_COLD, room.name)
        elif air < FROST_AIR:
            yield Verdict(NEAR_FROST, room.name, say("frost", zone=room.name, air=celsius(air)), advice=advice)
        elif air < setpoint - COLD_RAISE:
            phrase = say("cold", zone=room.name, air=celsius(air), setpoint=celsius(setpoint))
            yield Verdict(TOO_COLD, room.name, phrase, advice=advice)
        elif air < setpoint - COLD_CLEAR:
            yield Verdict(TOO_COLD, room.name)


def _too_warm(situation: Situation) -> Iterator[Verdict]:
    """A room that stays well above its setpoint in the heating season. Cooling slowly into a setback is fine."""
    for room in situation.rooms:
        air, outdoor = room.report.air, room.manifold.outdoor if room.manifold else None
        setpoint = max(room.day_setpoint, room.report.setpoint or room.day_setpoint)
        allowed = air is not None and room.max_air is not None and air <= room.max_air + MAX_AIR_OVERSHOOT
        if room.excused or room.explained or allowed:
            continue
        if air is None:
            yield Verdict(TOO_WARM, room.name)
        elif outdoor is not None and outdoor > HEATING_SEASON_OUTDOOR:
            continue
        elif air > setpoint + WARM_RAISE:
            yield Verdict(
                TOO_WARM, room.name, say("warm", zone=room.name, air=celsius(air), setpoint=celsius(setpoint))
            )
        elif air > setpoint + WARM_CLEAR:
            yield Verdict(TOO_WARM, room.name)


def _floor_too_hot(situation: Situation) -> Iterator[Verdict]:
    """A walking surface above its limit, although the node shuts the valve there."""
    for room in situation.rooms:
        if room.curing:
            continue
        surface = room.report.surface
        if surface is not None and surface > room.max_floor + FLOOR_RAISE:
            phrase = say("hot", zone=room.name, surface=celsius(surface), limit=celsius(room.max_floor))
            yield Verdict(FLOOR_TOO_HOT, room.name, phrase)
        elif surface is None or surface > room.max_floor + FLOOR_CLEAR:
            yield Verdict(FLOOR_TOO_HOT, room.name)
