"""Works out which columns of a table say when, where and what."""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from itertools import takewhile

import pandas as pd

from ondol_gateway.logs.dates import parse_dates
from ondol_gateway.logs.report import Report, name_list, quoted
from ondol_gateway.logs.roles import KEY_ROLES, find_named, guess_role, is_date_name, is_time_name, plain_name, words
from ondol_gateway.logs.table import Table
from ondol_gateway.logs.units import split_unit
from ondol_models.errors import InputError

_VALUE_NAMES = ("value", "state", "reading", "wert", "val", "mean")
_ENTITY_NAMES = (
    "entityid", "entity", "statisticid", "field", "variable", "parameter", "metric", "series", "item", "key", "tag",
    "sensor", "sensorid", "name", "topic", "channel", "measurement", "device",
)  # fmt: skip
_ENTITY_NAMES_IF_TEXT = ("tags", "id", "location", "devicename", "sensorname")
_CALENDAR_NAMES = (
    ("year", "yyyy", "jahr"), ("month", "mo", "monat"), ("day", "dd", "tag"),
    ("hour", "hh", "hr", "stunde"), ("minute", "min"), ("second", "sec"),
)  # fmt: skip
_HOUR_NAMES = (*_CALENDAR_NAMES[3], "hhmm")
_FLUX_BOOKKEEPING = ("", "result", "table", "_start", "_stop")


@dataclass(frozen=True)
class Layout:
    """Column numbers. `entities` together name a row's series, and a long-form table has one `value` column."""

    time: int
    date: int | None
    zone: int | None
    value: int | None
    unit: int | None
    entities: list[int]
    calendar: tuple[int, ...] = ()  # year, month, day and perhaps hour, minute and second, in place of `time`
    mean: int | None = None  # Home Assistant's statistics have a meter's value in `state`, and a sensor's here

    @property
    def columns(self) -> list[int]:
        """All of them."""
        single = (self.time, self.date, self.zone, self.value, self.mean, self.unit)
        return [at for at in (*single, *self.entities, *self.calendar) if at is not None]


def find_layout(table: Table, chosen: Mapping[str, str]) -> Layout:
    """The layout, from `--column` where that names a header, else from the headers and the first rows."""
    header, report = table.header, table.report
    candidates = [[name, f"#{at + 1}"] for at, name in enumerate(header)]
    named = {role: find_named(role, chosen[role], candidates, report) for role in KEY_ROLES if chosen.get(role)}
    taken = {name.casefold() for name in chosen.values() if name}

    def columns(role: str, fits: Callable[[str], bool]) -> list[int]:
        if (at := named.get(role)) is not None:
            return [at]
        if chosen.get(role) == "":
            return []
        return [at for at, name in enumerate(header) if fits(name) and name.casefold() not in taken]

    def holds_names(at: int) -> bool:
        return bool(
            pd.to_numeric(pd.Series(table.column_sample(at)).str.replace(",", "."), errors="coerce").isna().all()
        )

    calendar = () if named.keys() & {"time", "date"} else _calendar(table)
    if calendar:
        time, date = calendar[0], None
    else:
        times, dates = columns("time", is_time_name), columns("date", is_date_name)
        time, date = _time_columns(table, times, dates, is_named=named.get("time") is not None)
    zones = columns("zone", lambda name: plain_name(name) == "zone" and not split_unit(name)[1]) or [
        at for at in columns("zone", lambda name: plain_name(name) in ("room", "raum")) if holds_names(at)
    ]
    zone = zones[0] if zones else None
    values = columns("value", lambda name: plain_name(name) in _VALUE_NAMES)
    entities = columns("entity", lambda name: plain_name(name) in _ENTITY_NAMES)
    if named.get("entity") is None:
        entities += [
            at for at in columns("entity", lambda name: plain_name(name) in _ENTITY_NAMES_IF_TEXT) if holds_names(at)
        ]
    units = columns("unit", lambda name: plain_name(name) in ("unit", "units", "unitofmeasurement", "einheit"))
    unit = units[0] if units else None
    if not (values and entities):
        entities = [at for at in entities if at != zone and table.column_sample(at) and holds_names(at)]
        return Layout(
            time, date, zone, None, unit if unit is not None and holds_names(unit) else None, entities, calendar
        )
    value = min(values, key=lambda at: (plain_name(header[at]) != "value", plain_name(header[at]) == "mean"))
    mean = next((at for at in values if at != value and plain_name(header[at]) == "mean"), None)
    if header[value] == "_value" and "entity" not in named:  # in a Flux result every other column is a tag
        others = (time, zone, value, *entities)
        entities += [at for at, name in enumerate(header) if name not in _FLUX_BOOKKEEPING and at not in others]
    return Layout(time, date, zone, value, unit, [at for at in entities if at not in units], calendar, mean)


def _calendar(table: Table) -> tuple[int, ...]:
    """The columns of year, month, day and so on, if the table has those and no other times."""
    names = [name.casefold() for name in table.header]
    found = (next((names.index(name) for name in part if name in names), None) for part in _CALENDAR_NAMES)
    parts = tuple(at for at in takewhile(lambda at: at is not None, found) if at is not None)
    others = (name for at, name in enumerate(table.header) if at not in parts)
    return parts if len(parts) >= 3 and not any(is_time_name(name) or is_date_name(name) for name in others) else ()


def _time_columns(table: Table, times: list[int], dates: list[int], *, is_named: bool) -> tuple[int, int | None]:
    """The column of times, and of dates if they stand apart."""
    header, everything = table.header, range(len(table.header))

    @cache
    def stamps(at: int) -> pd.Series:
        """The first cells that are dates, as times. Empty unless most are."""
        cells = pd.Series(table.column_sample(at)[:20], dtype=object)
        for order in ("dmy", "mdy") if any(len(cell) > 5 for cell in cells) else ():
            with suppress(InputError):
                if 2 * len(read := pd.Series(parse_dates(cells, order, Report("", []))[0]).dropna()) > len(cells):
                    return read
        return pd.Series([], dtype="datetime64[us]")

    def holds_dates(at: int) -> bool:
        return len(stamps(at)) > 0 and stamps(at).max() >= pd.Timestamp("1970-01-02")  # a time of day's dummy date

    def holds_whole_times(at: int) -> bool:
        return holds_dates(at) and (stamps(at) != stamps(at).dt.normalize()).any()

    def holds_clock(at: int) -> bool:
        return not holds_dates(at) and any(re.search(r":|\dh\d", cell) for cell in table.column_sample(at)[:5])

    def holds_time_of_day(at: int) -> bool:
        numbers = pd.to_numeric(pd.Series(table.column_sample(at)).str.replace(",", "."), errors="coerce")
        return bool(numbers.between(0, 240_000).mean() > 0.5) and not split_unit(header[at])[1]

    if not times:
        dates = dates or [at for at in everything if holds_dates(at)]
        if len(dates) == 1:
            times = [at for at in everything[dates[0] + 1 :][:1] if holds_clock(at)]
            if not holds_whole_times(dates[0]):
                times = times or [at for at in everything if header[at].casefold() in _HOUR_NAMES]
        if not times:
            times, dates = dates or [0] * (header[0] == "#1"), []
    others = times
    preferences: tuple[Callable[[int], bool], ...] = (
        lambda at: plain_name(header[at]) in ("time", "lastchanged"),
        lambda at: plain_name(header[at]) != "t",
        lambda at: holds_dates(at) or not any(map(holds_whole_times, others)),
        lambda at: "utc" in words(header[at]),
    )
    for preferred in preferences:
        times = [at for at in times if len(times) > 1 and preferred(at)] or times
    if len(times) != 1:
        names = [header[at] for at in times or everything]
        listed = name_list(names if len(set(names)) == len(names) else (f"#{at + 1}" for at in times or everything))
        raise table.report.error(f"cannot tell which of {listed} holds the times; choose with --column time=NAME")
    [time] = times
    if holds_clock(time):
        dates = dates or [at for at in everything if holds_dates(at)][:1]
        return time, dates[0] if dates else None
    if not holds_dates(time) and dates and holds_whole_times(dates[0]) and not is_named:
        return dates[0], None  # beside the time elapsed
    if not holds_dates(time) and dates and not holds_whole_times(dates[0]) and holds_time_of_day(time):
        return time, dates[0]
    for other in () if is_named or not holds_dates(time) else others:
        beside = time + 1 < other < len(header) - 1 and guess_role(header[other - 1]) and guess_role(header[other + 1])
        if beside and holds_dates(other) and table.column_sample(other) != table.column_sample(time):
            raise table.report.error(
                f"{quoted(header[other])} seems to hold the times of the columns after it; "
                "save each table as a file and give them all, or choose with --column time=NAME"
            )
    return time, None
