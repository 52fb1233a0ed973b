"""The rooms as they are now, and what the household chooses for them."""

from collections.abc import Mapping
from typing import Any

from fastapi import APIRouter
from pydantic import BaseModel

from ondol_gateway.control.choices import Choices, Mode, Override
from ondol_gateway.control.delivery import activity
from ondol_gateway.control.home import Home
from ondol_gateway.control.household import Household
from ondol_gateway.nodes.reason_words import IN_BURSTS
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.site.schedule import as_tables
from ondol_gateway.store.reports import NO_READINGS
from ondol_gateway.web.api.errors import StrictBody, require_zone
from ondol_gateway.web.api.floor import underfoot


class OverrideView(BaseModel):
    """A boost or an absence that is not over."""

    start: int
    until: int
    setpoint: float


class ZoneView(BaseModel):
    """One room."""

    name: str
    area: float
    air: float | None
    floor: float | None
    surface: float | None
    feel: str | None  # to a bare foot
    setpoint: float
    day_setpoint: float
    valve: float | None
    heat: float | None  # W
    heating: bool
    fault: str | None  # the code of a finding that keeps its heat from following its valve
    reason: str
    updated: int | None
    stale: bool
    pending: bool
    mode: Mode
    mode_until: int | None
    off: bool  # also during a boost, after which the room is off again
    boost: OverrideView | None
    away: OverrideView | None


class ScheduleView(BaseModel):
    """A room's weekly schedule, written as in the site file."""

    zone: str
    day_setpoint: float
    schedule: list[dict[str, Any]]
    from_file: bool


class SetpointChange(StrictBody):
    """A new daytime setpoint."""

    zone: str
    setpoint: float


class ScheduleChange(StrictBody):
    """A whole new schedule, or null for the site file's."""

    zone: str
    schedule: list[Any] | None


class OffChange(StrictBody):
    """Off leaves only frost protection."""

    zone: str
    off: bool


class Boost(StrictBody):
    """How much warmer, and for how long from now."""

    kelvin: float
    minutes: int


class BoostChange(StrictBody):
    """A boost, or null to end it."""

    zone: str
    boost: Boost | None


class Away(StrictBody):
    """The setpoint to hold from `start` (by default now), so as to be warm again by `until`."""

    setpoint: float
    until: int
    start: int | None = None


class AwayChange(StrictBody):
    """An absence, or null to end it. A null zone is the whole home."""

    zone: str | None
    away: Away | None


def _override_view(override: Override | None, now: int) -> OverrideView | None:
    return OverrideView(**override._asdict()) if override and override.until > now else None


def _schedule_view(choices: Choices, name: str) -> ScheduleView:
    zone, from_file = choices.zone(name), choices[name].schedule is None
    return ScheduleView(zone=name, day_setpoint=zone.setpoint, schedule=as_tables(zone.schedule), from_file=from_file)


def _view(home: Home, choices: Choices, node: NodeSession, name: str) -> ZoneView:
    area, day_setpoint = home.site.zones[name].area, choices.zone(name).setpoint
    state = node.states.get(name)
    report = state.report if state else NO_READINGS
    chosen = choices[name]
    mode, mode_until = chosen.mode(home.now)
    buildup = home.site.buildup(home.site.zones[name].floor)
    heating, heat, reason, fault = activity(home.site, home.loop_flows, name, report, node.report)
    between_bursts = not fault and report.valve == 0 and report.reason in IN_BURSTS
    return ZoneView(
        name=name,
        area=area,
        air=report.air,
        floor=report.floor,
        surface=report.surface,
        feel=None if report.surface is None else underfoot(buildup, report.surface),
        setpoint=day_setpoint if report.setpoint is None else report.setpoint,
        day_setpoint=day_setpoint,
        valve=report.valve,
        heat=None if heat is None else round(heat * area),
        heating=heating,
        fault=fault,
        reason=f"{reason}, between two bursts" if between_bursts else reason,
        updated=state.time if state else None,
        stale=state is None or state.is_stale(home.now),
        pending=not node.documents.is_held(f"zone/{name}"),
        mode=mode,
        mode_until=mode_until,
        off=chosen.off,
        boost=_override_view(chosen.boost, home.now),
        away=_override_view(chosen.away, home.now),
    )


def router(home: Home, household: Household, node_of: Mapping[str, NodeSession]) -> APIRouter:
    """The routes under /zones."""
    routes = APIRouter()

    def view(name: str) -> ZoneView:
        with home.lock:
            return _view(home, household.choices, node_of[name], name)

    @routes.get("/zones")
    def zones() -> list[ZoneView]:
        """Every room, in the order of the site file."""
        with home.lock:
            return [view(name) for name in home.site.zones]

    @routes.put("/zones/setpoint")
    def set_setpoint(change: SetpointChange) -> ZoneView:
        """Change a room's daytime setpoint."""
        require_zone(home, change.zone)
        household.set_setpoint(change.zone, change.setpoint)
        return view(change.zone)

    @routes.get("/zones/schedule")
    def schedule(zone: str) -> ScheduleView:
        """A room's weekly schedule."""
        require_zone(home, zone)
        with home.lock:
            return _schedule_view(household.choices, zone)

    @routes.put("/zones/schedule")
    def set_schedule(change: ScheduleChange) -> ScheduleView:
        """Replace a room's weekly schedule."""
        require_zone(home, change.zone)
        with household.choosing() as choices:
            choices.set_schedule(change.zone, change.schedule, home.now)
            return _schedule_view(household.choices, change.zone)

    @routes.put("/zones/off")
    def set_off(change: OffChange) -> ZoneView:
        """Turn a room off, or on again."""
        require_zone(home, change.zone)
        with household.choosing() as choices:
            choices.set_off(change.zone, change.off, home.now)
        return view(change.zone)

    @routes.put("/zones/boost")
    def set_boost(change: BoostChange) -> ZoneView:
        """Start or end a room's boost."""
        require_zone(home, change.zone)
        with household.choosing() as choices:
            if change.boost is None:
                choices.end_boost(change.zone, home.now)
            else:
                choices.boost(change.zone, change.boost.kelvin, change.boost.minutes, home.now)
        return view(change.zone)

    @routes.put("/zones/away")
    def set_away(change: AwayChange) -> list[ZoneView]:
        """Start, plan or end an absence. Answers with every room."""
        if change.zone is not None:
            require_zone(home, change.zone)
        with household.choosing() as choices:
            if (away := change.away) is None:
                choices.come_home(change.zone, home.now)
            else:
                choices.go_away(change.zone, away.setpoint, away.start, away.until, home.now)
        return zones()

    return routes
