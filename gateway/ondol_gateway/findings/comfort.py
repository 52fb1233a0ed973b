"""Checks of rooms and floors against their setpoints and limits. Margins are in K."""

from collections.abc import Iterator
from dataclasses import replace

from ondol_gateway.findings.needs import AIR, SURFACE
from ondol_gateway.findings.verdicts import RoomStatus, Rule, Situation, Verdict
from ondol_gateway.findings.wording import celsius, say
from ondol_models.units import DAY, HOUR

# A slow floor needs hours to follow a new setpoint, and that is no fault.
TOO_COLD = Rule(
    "too_cold",
    "warning",
    "A room is too cold",
    "Check that windows are shut, that the heat source is running and that this room's valve opens.",
    {
        "cold": "{zone} has been too cold for hours, down to {air:.1f} where {setpoint} was wanted.",
        "frost": "{zone} has been down to {air:.1f}, at which pipes may freeze.",
        "floor_limit": "The floor is as warm as its limit allows. Look for an open window, a draught or a large rug.",
        "supply_limit": (
            "The supply water is too hot for the floor, so heating is off. Check the heat source's setting."
        ),
    },
    raise_after=3 * 3600,
    clear_after=1800,
    room_needs=(AIR,),
    roles=("air", "setpoint", "valve"),
    recurrent=True,
)
NEAR_FROST = replace(TOO_COLD, severity="critical", raise_after=600)
TOO_WARM = Rule(
    "too_warm",
    "warning",
    "A room is too warm",
    "If neither sun nor another heater explains it, check that this room's valve closes.",
    {
        "warm": "{zone} has been too warm for hours, up to {air:.1f} where {setpoint} was wanted.",
        "shade": "If the sun or another heater explains it, nothing is wrong with the floor heating. Shading helps.",
    },
    raise_after=3 * 3600,
    clear_after=1800,
    room_needs=(AIR,),
    roles=("air", "setpoint", "valve"),
    recurrent=True,
)
WARM_UNHEATED = replace(TOO_WARM, severity="info")
FLOOR_TOO_HOT = Rule(
    "floor_too_hot",
    "critical",
    "A floor is too hot",
    "Unless the sun is on it, check that its valve closes and that the supply water is not too hot.",
    {
        "hot": "The floor in {zone} has reached about {surface:.1f}, above its limit of {limit}.",
        "shade": "No warm water has run through it for hours, so look for the sun or another heater.",
    },
    raise_after=900,
    clear_after=1800,
    room_needs=(SURFACE,),
    roles=("surface", "supply", "valve"),
)
FLOOR_HOT_UNHEATED = replace(FLOOR_TOO_HOT, severity="info")

COLD_RAISE, COLD_CLEAR = 1.5, 0.7
WARM_RAISE, WARM_CLEAR = 2.5, 1.5
FLOOR_RAISE, FLOOR_CLEAR = 1.0, 0.0
MAX_AIR_OVERSHOOT = 1.0
FROST_AIR = 4.0  # °C, below the lowest setpoint
HEATING_SEASON_OUTDOOR = 16.0  # °C: above it, a warm room is the weather's doing
HEATED_WARM_S = HOUR // 2  # of an open valve in a room that is too warm; more than its weekly exercise
UNHEATED_S = 4 * HOUR  # after which a floor is no longer warming from its water


def checks(situation: Situation) -> Iterator[Verdict]:
    """The verdicts on rooms and floors."""
    for check in (_too_cold, _too_warm, _floor_too_hot):
        yield from check(situation)


def excess(room: RoomStatus) -> float | None:
    """By how much the air is above the setpoint. Cooling slowly into a setback does not count."""
    return None if room.report.air is None else room.report.air - _warmest_wanted(room)


def _warmest_wanted(room: RoomStatus) -> float:
    return max(room.day_setpoint, room.report.setpoint or room.day_setpoint)


def _too_cold(situation: Situation) -> Iterator[Verdict]:
    """A room that stays well below its scheduled setpoint, or is about to freeze."""
    for room in situation.rooms:
        air, setpoint, reason = room.report.air, room.report.setpoint, room.report.reason
        advice = say(reason) if reason and reason in ("floor_limit", "supply_limit") else None
        if air is None or setpoint is None:
            yield Verdict(TOO_COLD, room.name)
        elif air < FROST_AIR:
            phrase = say("frost", zone=room.name, air=celsius(air))
            yield Verdict(NEAR_FROST, room.name, phrase, advice=advice, size=-air)
        elif air < setpoint - COLD_RAISE and not (room.excused or room.trend.warming_up):
            phrase = say("cold", zone=room.name, air=celsius(air), setpoint=celsius(setpoint))
            yield Verdict(TOO_COLD, room.name, phrase, advice=advice, size=-air)
        elif air < setpoint - COLD_CLEAR:
            yield Verdict(TOO_COLD, room.name)


def _too_warm(situation: Situation) -> Iterator[Verdict]:
    """A room that stays well above its setpoint in the heating season. It is a note unless the floor may be why."""
    for room in situation.rooms:
        air, over, outdoor = room.report.air, excess(room), room.manifold.outdoor if room.manifold else None
        if air is None or over is None:
            yield Verdict(TOO_WARM, room.name)
        elif room.max_air is not None and air <= room.max_air + MAX_AIR_OVERSHOOT:
            continue
        elif over > WARM_RAISE and not room.excused and (outdoor is None or outdoor <= HEATING_SEASON_OUTDOOR):
            phrase = say("warm", zone=room.name, air=celsius(air), setpoint=celsius(_warmest_wanted(room)))
            # Without a probe, a valve that does not shut shows only as warmth that outlasts the night.
            unprobed = room.report.floor is None and room.report.return_ is None
            if room.trend.heated_warm_s >= HEATED_WARM_S or (unprobed and room.trend.warm_s >= DAY):
                yield Verdict(TOO_WARM, room.name, phrase, size=air)
            else:
                yield Verdict(WARM_UNHEATED, room.name, phrase, advice=say("shade"), size=air)
        elif over > WARM_CLEAR:
            yield Verdict(TOO_WARM, room.name)


def _floor_too_hot(situation: Situation) -> Iterator[Verdict]:
    """A walking surface above its limit, although the node shuts the valve there."""
    for room in situation.rooms:
        if room.curing:
            continue
        surface = room.report.surface
        if surface is not None and surface > room.max_floor + FLOOR_RAISE:
            phrase = say("hot", zone=room.name, surface=celsius(surface), limit=celsius(room.max_floor))
            if room.trend.unheated_s >= UNHEATED_S:
                yield Verdict(FLOOR_HOT_UNHEATED, room.name, phrase, advice=say("shade"), size=surface)
            else:
                yield Verdict(FLOOR_TOO_HOT, room.name, phrase, size=surface)
        elif surface is None or surface > room.max_floor + FLOOR_CLEAR:
            yield Verdict(FLOOR_TOO_HOT, room.name)
