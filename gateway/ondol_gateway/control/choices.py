"""What a household chooses while running: setpoints, schedules, away, boost and off."""

from collections.abc import Mapping
from datetime import datetime
from sqlite3 import Connection
from typing import Any, Literal, NamedTuple
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict

from ondol_gateway.nodes.clock import CLOCK_TOLERANCE_S
from ondol_gateway.site import Site, ZoneTable
from ondol_gateway.site.loading import parse_schedule
from ondol_gateway.site.schedule import as_tables, warmest_between
from ondol_gateway.store import state
from ondol_models.errors import InputError

LOWEST, HIGHEST = 5.0, 30.0  # °C
LONGEST_AWAY_DAYS = 366
COOLING_S = 12 * 3600  # for a floor to give up the heat of a boost
WARMING_S = 48 * 3600  # for a cold house to warm through

Mode = Literal["schedule", "boost", "away", "off"]


class Override(NamedTuple):
    """A setpoint in °C that holds from `start` up to `until`, in Unix seconds."""

    start: int
    until: int
    setpoint: float

    def holds(self, now: int) -> bool:
        """Whether it is in force."""
        return self.start <= now < self.until


class Chosen(BaseModel):
    """One zone's choices, as they are stored. None leaves the site file in charge."""

    model_config = ConfigDict(frozen=True)

    setpoint: float | None = None
    replaced_setpoint: float | None = None  # what the site file said at the time
    schedule: list[dict[str, Any]] | None = None
    replaced_schedule: list[dict[str, Any]] | None = None
    off: bool = False
    # These two stay after their end, until the zone's next change: removing them would cost the node a flash write.
    boost: Override | None = None
    away: Override | None = None
    boost_ended: int | None = None
    rest_ended: int | None = None  # of the last time off or away

    @property
    def overrides(self) -> list[Override]:
        """By priority. An override wins over `off` on the node, so being away must not reach a room that is off."""
        return [override for override in (self.boost, None if self.off else self.away) if override]

    def mode(self, now: int) -> tuple[Mode, int | None]:
        """What rules the room, and until when."""
        if self.boost and self.boost.holds(now):
            return "boost", self.boost.until
        if self.off:
            return "off", None
        if self.away and self.away.holds(now):
            return "away", self.away.until
        return "schedule", None

    def but(self, **changes: Any) -> "Chosen":
        """A copy with other values."""
        return self.model_copy(update=changes)

    def without_boost(self, now: int) -> "Chosen":
        """With the boost ended by `now`."""
        return self.but(boost=None, boost_ended=min(now, self.boost.until)) if self.boost else self

    def without_away(self, now: int) -> "Chosen":
        """With the absence ended by `now`, or called off if it had not begun."""
        if self.away is None or now < self.away.start:
            return self.but(away=None)
        return self.but(away=None, rest_ended=max(min(now, self.away.until), self.rest_ended or 0))

    def without_past(self, now: int) -> "Chosen":
        """Without the overrides that have run out."""
        chosen = self.without_boost(now) if self.boost and self.boost.until <= now else self
        return chosen.without_away(now) if self.away and self.away.until <= now else chosen


class Choices:
    """Each change is committed before it takes effect, and one that cannot be made raises InputError.

    The latest choice wins: editing a zone's setpoint or schedule in the site file ends the one chosen here.
    """

    def __init__(self, site: Site, db: Connection) -> None:
        self._site = site
        self._db = db
        self._chosen = dict.fromkeys(site.zones, Chosen())
        self._zones = dict(site.zones)
        self._warm_again: dict[str, int] = {}  # the `rest_ended` from which each zone was seen to recover
        for name, text in state.load_choices(db).items():
            if name in site.zones:  # the others wait: the name may be a slip, or the room may come back
                self._take(name, Chosen.model_validate_json(text))
        self._commit({name: _unless_edited(self[name], zone) for name, zone in site.zones.items()})

    def __getitem__(self, name: str) -> Chosen:
        if name not in self._chosen:
            raise InputError(f"there is no zone named {name!r}")
        return self._chosen[name]

    def zone(self, name: str) -> ZoneTable:
        """The site file's zone, with the setpoint and the schedule in force."""
        return self._zones[name]

    def set_setpoint(self, name: str, setpoint: float, now: int) -> None:
        """Choose the daytime setpoint in °C."""
        chosen = self[name].but(setpoint=_checked(setpoint), replaced_setpoint=self._site.zones[name].setpoint)
        self._change({name: chosen}, now)

    def set_schedule(self, name: str, periods: object, now: int) -> None:
        """Choose the weekly schedule, written as in the site file. None returns to the site file's."""
        chosen = self[name].but(schedule=None, replaced_schedule=None)
        if periods is not None:
            from_file = as_tables(self._site.zones[name].schedule)
            chosen = chosen.but(schedule=as_tables(parse_schedule(periods)), replaced_schedule=from_file)
        self._change({name: chosen}, now)

    def set_off(self, name: str, off: bool, now: int) -> None:
        """Leave a room to frost protection alone, which ends its boost, or turn it on again."""
        chosen = self[name]
        if off and chosen.mode(now)[0] != "off":
            self._change({name: chosen.without_boost(now).but(off=True)}, now)
        elif chosen.off and not off:
            self._change({name: chosen.but(off=False, rest_ended=now)}, now)

    def boost(self, name: str, kelvin: float, minutes: int, now: int) -> None:
        """Aim above the daytime setpoint, or above the schedule where that asks for more in the meantime."""
        chosen, zone = self[name], self.zone(name)
        if not 0.5 <= kelvin <= 5:
            raise InputError(f"a boost must be from 0.5 to 5 K, not {kelvin:g}")
        if not 15 <= minutes <= 1440:
            raise InputError("a boost must last from 15 to 1440 minutes")
        local = datetime.fromtimestamp(now, ZoneInfo(self._site.timezone))
        usual = max(zone.setpoint, warmest_between(zone.schedule, local, minutes) or LOWEST)
        boost = Override(_at_once(now), now + 60 * minutes, min(round(usual + kelvin, 2), HIGHEST))
        self._change({name: chosen.but(boost=boost)}, now)

    def end_boost(self, name: str, now: int) -> None:
        """End a room's boost, if it has one."""
        if self[name].mode(now)[0] == "boost":
            self._change({name: self[name].without_boost(now)}, now)

    def go_away(self, name: str | None, setpoint: float, start: int | None, until: int, now: int) -> None:
        """Hold `setpoint` in one room, or in the whole home (None), where it warms no room above its daytime one."""
        setpoint, at_once = _checked(setpoint), _at_once(now)
        if until <= now:
            raise InputError("the time of return has already passed")
        if until > now + LONGEST_AWAY_DAYS * 86400:
            raise InputError(f"the time of return must be within {LONGEST_AWAY_DAYS} days")
        if start is not None and start >= until:
            raise InputError("the time of return must be after the time of leaving")
        changes = {}
        for each in self._chosen if name is None else [name]:
            chosen = self[each]
            kept = min(setpoint, self.zone(each).setpoint) if name is None else setpoint
            if start is not None and start > now:
                changes[each] = chosen.without_away(now).but(away=Override(start, until, kept))
            else:
                since = chosen.away.start if chosen.away and chosen.away.holds(now) else at_once
                changes[each] = chosen.without_boost(now).but(away=Override(since, until, kept))
        self._change(changes, now)

    def come_home(self, name: str | None, now: int) -> None:
        """End or call off the absence from one room, or from all (None)."""
        names = self._chosen if name is None else [name]
        absent = [each for each in names if (away := self[each].away) and away.until > now]
        self._change({each: self[each].without_away(now) for each in absent}, now)

    def is_excused(self, name: str, air: float | None, now: int) -> bool:
        """Whether a mode, or the recovery from one, explains a room being off its setpoint. Notes when it is back."""
        chosen = self[name].without_past(now)
        if chosen.mode(now)[0] != "schedule":
            return True
        rested, boosted = chosen.rest_ended, chosen.boost_ended
        if rested is not None and 0 <= now - rested < WARMING_S and self._warm_again.get(name) != rested:
            if air is None or air < self.zone(name).setpoint - 0.5:
                return True
            self._warm_again[name] = rested
        return boosted is not None and 0 <= now - boosted < COOLING_S

    def _change(self, changes: Mapping[str, Chosen], now: int) -> None:
        self._commit({name: chosen.without_past(now) for name, chosen in changes.items() if chosen != self[name]})

    def _commit(self, changes: Mapping[str, Chosen]) -> None:
        rows = {name: chosen.model_dump_json() for name, chosen in changes.items() if chosen != self[name]}
        state.save_choices(self._db, rows)
        for name in rows:
            self._take(name, changes[name])

    def _take(self, name: str, chosen: Chosen) -> None:
        zone = self._site.zones[name]
        setpoint = zone.setpoint if chosen.setpoint is None else chosen.setpoint
        schedule = zone.schedule if chosen.schedule is None else parse_schedule(chosen.schedule)
        self._chosen[name] = chosen
        self._zones[name] = zone.model_copy(update={"setpoint": setpoint, "schedule": schedule})


def _unless_edited(chosen: Chosen, zone: ZoneTable) -> Chosen:
    if chosen.replaced_setpoint != zone.setpoint:
        chosen = chosen.but(setpoint=None, replaced_setpoint=None)
    if chosen.replaced_schedule != as_tables(zone.schedule):
        chosen = chosen.but(schedule=None, replaced_schedule=None)
    return chosen


def _checked(setpoint: float) -> float:
    if not LOWEST <= setpoint <= HIGHEST:
        raise InputError(f"a setpoint must be between {LOWEST:g} and {HIGHEST:g} °C, not {setpoint:g}")
    return round(float(setpoint), 2)


def _at_once(now: int) -> int:
    """A start that has come even for a node whose clock is slow."""
    if now < CLOCK_TOLERANCE_S:
        raise InputError("the gateway is still starting; try again in a moment")
    return now - CLOCK_TOLERANCE_S
