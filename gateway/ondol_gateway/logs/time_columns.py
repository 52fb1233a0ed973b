"""Works out which columns of a table say when, from their names and their first cells."""

import re
from collections.abc import Callable
from contextlib import suppress
from functools import cached_property
from itertools import takewhile

import pandas as pd

from ondol_gateway.logs.dates import parse_dates
from ondol_gateway.logs.report import LogReport, name_list, quoted
from ondol_gateway.logs.roles import guess_role, is_date_name, is_time_name, plain_name, words
from ondol_gateway.logs.table import LogTable
from ondol_gateway.logs.times import UNIX_SECONDS
from ondol_gateway.logs.units import split_unit
from ondol_models.errors import InputError

_CALENDAR_NAMES = (
    ("year", "yyyy", "jahr"), ("month", "mo", "monat"), ("day", "dd", "tag"),
    ("hour", "hh", "hr", "stunde"), ("minute", "min"), ("second", "sec"),
)  # fmt: skip
_HOUR_NAMES = (*_CALENDAR_NAMES[3], "hhmm")


class _Column:
    """What a column's first cells hold."""

    def __init__(self, table: LogTable, at: int) -> None:
        self.at, self.name, self._table = at, table.header[at], table

    @cached_property
    def cells(self) -> list[str]:
        return self._table.column_sample(self.at)

    @cached_property
    def stamps(self) -> pd.Series:
        """The first cells as times. Empty unless most are dates, and not the dummy date of a time of day."""
        cells = pd.Series(self.cells[:20], dtype=object)
        for order in ("dmy", "mdy") if any(len(cell) > 5 for cell in cells) else ():
            with suppress(InputError):
                read = pd.Series(parse_dates(cells, order, LogReport("", []))[0]).dropna()
                if 2 * len(read) > len(cells) and read.max() >= pd.Timestamp("1970-01-02"):
                    return read
        return pd.Series([], dtype="datetime64[us]")

    def holds_dates(self) -> bool:
        return len(self.stamps) > 0

    def holds_whole_times(self) -> bool:
        return bool((self.stamps != self.stamps.dt.normalize()).any())

    def holds_clock(self) -> bool:
        return not self.holds_dates() and any(re.search(r":|\dh\d", cell) for cell in self.cells[:5])

    def holds_unix_times(self) -> bool:
        return not self.holds_dates() and sample_numbers(self._table, self.at).median() > UNIX_SECONDS[0]

    def holds_hours(self) -> bool:
        """Whether it could be times of day without colons: 8, 8.5, 830 or 83000."""
        numbers = sample_numbers(self._table, self.at)
        if not len(numbers) or split_unit(self.name)[1] or re.search("elapsed|seconds|minutes", self.name.lower()):
            return False
        packed = numbers * (100 if numbers.max() <= 2400 else 1)
        fits = (packed <= 240_000) & (packed % 100 < 60) & (packed // 100 % 100 < 60)
        return bool(numbers.min() >= 0 and (numbers.max() <= 24 or fits.all()))


def sample_numbers(table: LogTable, at: int) -> pd.Series:
    """Those of a column's first cells that are plain numbers."""
    cells = pd.Series([cell.replace(",", ".") for cell in table.column_sample(at)], dtype=object)
    return pd.to_numeric(cells, errors="coerce").dropna().astype(float)


def calendar_columns(table: LogTable) -> tuple[int, ...]:
    """The columns of year, month, day and so on, if the table has those and no other times."""
    names = [name.casefold() for name in table.header]
    found = (next((names.index(name) for name in part if name in names), -1) for part in _CALENDAR_NAMES)
    parts = tuple(takewhile(lambda at: at >= 0, found))
    others = (name for at, name in enumerate(names) if at not in parts and name != "t")
    return parts if len(parts) >= 3 and not any(is_time_name(name) or is_date_name(name) for name in others) else ()


def time_columns(
    table: LogTable, by_name: list[int], dates_by_name: list[int], *, is_named: bool
) -> tuple[int, int | None]:
    """The column of times, and of dates if they stand apart. With `is_named`, --column chose the first."""
    columns = [_Column(table, at) for at in range(len(table.header))]
    times, dates = ([columns[at] for at in some] for some in (by_name, dates_by_name))
    if not is_named and dates and dates[0].holds_dates():  # then a number under T is a temperature
        times = [one for one in times if one.name != "T" or one.holds_clock()]
    if not times:
        dates = dates or [one for one in columns if one.holds_dates()]
        if len(dates) == 1:
            times = [one for one in columns[dates[0].at + 1 :][:1] if one.holds_clock()]
            if not dates[0].holds_whole_times():
                times = times or [one for one in columns if one.name.casefold() in _HOUR_NAMES and one.holds_hours()]
        if not times:
            times, dates = dates or [one for one in columns[:1] if one.name == "#1"], []
    time = _only(_likeliest(times) or columns, table.report)
    if time.holds_clock():
        date = next(iter(dates), None) or next((one for one in columns if one.holds_dates()), None)
        return time.at, date.at if date else None
    if time.holds_dates():
        _refuse_pairs(time, times, columns, table.report)
    elif dates and not time.holds_unix_times():
        if dates[0].holds_whole_times():
            return (time if is_named else dates[0]).at, None  # beside the time elapsed
        if len(set(dates[0].cells)) < len(dates[0].cells) and time.holds_hours():
            return time.at, dates[0].at
    return time.at, None


def _likeliest(columns: list[_Column]) -> list[_Column]:
    preferences: tuple[Callable[[_Column], bool], ...] = (
        lambda one: plain_name(one.name) in ("time", "lastchanged"),
        lambda one: plain_name(one.name) != "t",
        _Column.holds_unix_times,
        _Column.holds_whole_times,
        lambda one: "utc" in words(one.name),
    )
    for preferred in preferences:
        columns = [one for one in columns if len(columns) > 1 and preferred(one)] or columns
    return columns


def _only(columns: list[_Column], report: LogReport) -> _Column:
    if len(columns) > 1:
        names = [one.name for one in columns]
        listed = name_list(names if len(set(names)) == len(names) else (f"#{one.at + 1}" for one in columns))
        raise report.error(f"cannot tell which of {listed} holds the times; choose with --column time=NAME")
    return columns[0]


def _refuse_pairs(time: _Column, times: list[_Column], columns: list[_Column], report: LogReport) -> None:
    """Stop at tables side by side, each with times of its own."""
    for other in times:
        between = time.at + 1 < other.at < len(columns) - 1 and other.holds_dates() and other.cells != time.cells
        if between and guess_role(columns[other.at - 1].name) and guess_role(columns[other.at + 1].name):
            raise report.error(
                f"{quoted(other.name)} seems to hold the times of the columns after it; "
                "save each table as a file and give them all, or choose with --column time=NAME"
            )
