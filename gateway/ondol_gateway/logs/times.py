"""Turns a column of written, Unix, spreadsheet or elapsed times into UTC."""

import re
from collections.abc import Callable
from datetime import UTC, timedelta, timezone, tzinfo
from functools import cache
from zoneinfo import ZoneInfo, available_timezones

import numpy as np
import pandas as pd

from ondol_gateway.logs.dates import parse_dates
from ondol_gateway.logs.numbers import Column, parse_numbers
from ondol_gateway.logs.options import LogOptions
from ondol_gateway.logs.report import LogReport, line_list, quoted
from ondol_gateway.logs.roles import suggestion, words
from ondol_models.errors import InputError

CLOCK = re.compile(r"(\d{1,6}):(\d\d)(?::(\d\d(?:\.\d+)?))?")
_NUMERAL = re.compile(r"[-+]?\d[\d,]*(\.\d*)?([eE][-+]?\d+)?")
_HOUR = np.timedelta64(1, "h")
_NO_TIME = np.datetime64("NaT", "us")
UNIX_SECONDS = (3e8, 4.2e9)  # 1979 to 2103
SPREADSHEET_EPOCH_DAYS = 25569  # from 30 December 1899 to 1970


def find_timezone(name: str) -> tzinfo:
    """The zone of an IANA name in any case, or of a fixed offset such as +01:00."""
    if offset := re.fullmatch(r"(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?", name.upper()):
        return timezone(timedelta(hours=int(offset[2]), minutes=int(offset[3] or 0)) * int(offset[1] + "1"))
    known = _zone_names()
    if name.lower() not in known:
        near = [zone for zone in known.values() if zone.lower().endswith("/" + name.lower())] or list(known.values())
        hint = suggestion(near[0] if len(near) == 1 else name, near)
        raise InputError(f"--timezone {quoted(name)} is unknown; {hint if '?' in hint else 'try Europe/Brussels'}")
    return ZoneInfo(known[name.lower()])


def named_timezone(name: str) -> bool:
    """Whether this is an IANA name."""
    return name.lower() in _zone_names()


@cache
def _zone_names() -> dict[str, str]:
    return {zone.lower(): zone for zone in sorted(available_timezones())}


def parse_times(
    column: Column,
    series: np.ndarray,
    options: LogOptions,
    report: LogReport,
    stated_zone: Callable[[], str | None] = lambda: None,
) -> np.ndarray:
    """UTC times, NaT where a cell holds none. Rows with the same number in `series` are in the order of logging.

    `stated_zone` gives the file's own word on its time zone, which counts where the options have none.
    """
    cells = column.cells
    sample = [str(cell).strip() for cell in cells.iloc[:200].dropna()]
    if 2 * sum(bool(CLOCK.fullmatch(cell)) for cell in sample) > len(sample):
        return _from_clock(cells, options, report)
    if 2 * sum(bool(_NUMERAL.fullmatch(cell)) for cell in sample) > len(sample):
        times, zoned = _from_numbers(column, options, report)
    else:
        times, zoned = parse_dates(cells, options.date_order, report)
    local = ~zoned & ~np.isnat(times)
    if not local.any():
        return times
    if {"utc", "gmt"} & set(words(column.name)) and not re.search(r"[+-]\d", column.name):
        return times
    if name := options.timezone or stated_zone():
        if not options.timezone:
            report.note(f"times are in {name}, as the file states")
        times[local] = _localise(times[local], series[local], cells[local], find_timezone(name), report)
    elif zoned.any():
        cause = f"{quoted(cells[local].iloc[0])} has no time zone, though other rows have; give --timezone"
        raise report.error(cause, cells.index[local][0])
    else:
        _refuse_clock_change(times[local], series[local], cells[local], report)
        report.note("times have no zone and are taken as UTC; for local time give --timezone")
    return times


def _from_numbers(column: Column, options: LogOptions, report: LogReport) -> tuple[np.ndarray, np.ndarray]:
    plain = pd.to_numeric(column.cells, errors="coerce").to_numpy(dtype=float)
    numbers = plain if column.decimal != "," and np.isfinite(plain).all() else parse_numbers(column, report)[0]
    known = np.unique(numbers[np.isfinite(numbers)])
    absolute = np.ones(len(numbers), bool)
    if not len(known):
        return np.full(len(numbers), _NO_TIME), absolute
    middle, step = np.median(known), np.median(np.diff(known)) if len(known) > 1 else 0
    unit = column.forced_unit or column.unit
    if not unit and re.fullmatch(r"(19|20)\d{6}(\d\d){0,3}", f"{middle:.0f}"):
        digits = pd.Series([f"{number:.0f}" for number in numbers], column.cells.index)
        times, zoned = parse_dates((digits.str[:8] + " " + digits.str[8:]), None, report)
        if np.isnat(times).sum() == np.isnan(numbers).sum():
            return times, zoned
    for per_second, name in ((1, "seconds"), (1e3, "milliseconds"), (1e6, "microseconds"), (1e9, "nanoseconds")):
        if UNIX_SECONDS[0] < middle / per_second < UNIX_SECONDS[1] and not options.start:
            if "e+" in str(column.cells.iloc[0]).lower() and len(known) < 0.5 * len(numbers):
                raise report.error("a spreadsheet has rounded the Unix times; export them again with all digits")
            report.note(f"times read as Unix {name}")
            seconds = numbers / per_second
            return _after_1970(np.where(seconds > UNIX_SECONDS[0], seconds, np.nan)), absolute
    if not unit and 30_000 < known[0] <= known[-1] < 70_000 and (step < 1 or (known % 1).any()):
        report.note("times read as a spreadsheet's day numbers")
        return _after_1970(np.round((numbers - SPREADSHEET_EPOCH_DAYS) * 86400)), ~absolute
    if not unit and step <= 60:
        raise report.error(
            f"{quoted(column.name)} counts in steps of {step:g} of an unknown unit; "
            "give --unit time=s, min, h or d, or choose another column with --column time=NAME"
        )
    if unit and unit.quantity != "time":
        raise report.error(f"{quoted(column.name)} is in {unit.name}; choose the times with --column time=NAME")
    seconds = numbers * (unit.scale if unit else 1)
    seconds = np.round(seconds) if unit and unit.scale > 1 else seconds  # 0.3333 h is 20 minutes
    return _elapsed(seconds, unit.name if unit else "s (see --unit time=)", options, report), absolute


def _from_clock(cells: pd.Series, options: LogOptions, report: LogReport) -> np.ndarray:
    parts = cells.astype(str).str.strip().str.extract(f"^{CLOCK.pattern}$").astype(float)
    seconds = (parts[0] * 3600 + parts[1] * 60 + parts[2].fillna(0)).to_numpy()
    if (np.diff(seconds) < -43_200).any():
        raise report.error("times of day run past midnight without a date; name its column with --column date=NAME")
    return _elapsed(seconds, "hours:minutes:seconds", options, report)


def _elapsed(seconds: np.ndarray, unit: str, options: LogOptions, report: LogReport) -> np.ndarray:
    start = pd.Timestamp(0, tz=UTC)
    if options.start:
        try:
            start = pd.to_datetime(options.start, format="ISO8601")
            start = start if start.tz else start.tz_localize(find_timezone(options.timezone or "UTC"))
        except ValueError as error:
            raise InputError(f"--start {quoted(options.start)} is not a time like 2025-01-31T08:00Z") from error
    report.note(f"times read as elapsed {unit} since {start.isoformat()}" + ("" if options.start else " (see --start)"))
    return _after_1970(seconds + start.timestamp())


def _after_1970(seconds: np.ndarray) -> np.ndarray:
    valid = abs(seconds) < UNIX_SECONDS[1]
    milliseconds = np.round(np.where(valid, seconds, 0) * 1e3).astype(np.int64)
    return np.where(valid, milliseconds.astype("datetime64[ms]"), _NO_TIME)


def _localise(local: np.ndarray, series: np.ndarray, cells: pd.Series, zone: tzinfo, report: LogReport) -> np.ndarray:
    """UTC for local times. In the hour that autumn repeats, the order of the rows tells the two passes apart."""
    index = pd.DatetimeIndex(local)
    early, late = (
        index.tz_localize(zone, ambiguous=np.full(len(index), summer), nonexistent="NaT").tz_convert(None).to_numpy()
        for summer in (True, False)
    )
    if (skipped := np.isnat(early)).any():
        raise report.error(
            f"{quoted(cells[skipped].iloc[0])} never happened in {zone}, where the clocks went forward; "
            "for a logger that ignores summer time give a fixed offset, such as --timezone +01:00",
            cells.index[skipped][0],
        )
    times: np.ndarray = np.minimum(early, late)
    twice = np.flatnonzero(early != late)
    if not len(twice):
        return times
    place = pd.Series(series).groupby(series).cumcount().to_numpy()
    steps = np.diff(local[np.argsort(series, kind="stable")]).astype(np.int64)
    newest_first = (steps < 0).sum() > (steps > 0).sum()
    for group in pd.Series(twice).groupby([series[twice], local[twice].astype("datetime64[D]")]).indices.values():
        rows = twice[group][:: -1 if newest_first else 1]
        turns = np.flatnonzero(np.diff(local[rows]).astype(np.int64) <= 0)
        if len(turns) > 1 or np.ptp(place[rows]) >= len(rows):
            raise report.error(
                f"{quoted(cells.iloc[rows[0]])} happened twice in {zone}, and the rows of that hour are out of order; "
                "keep them in the order they were logged, or export with UTC offsets",
                cells.index[rows[0]],
            )
        if len(turns):
            second = rows[turns[0] + 1 :]
            times[second] = np.maximum(early[second], late[second])
        else:
            report.note(f"the hour that the clock change repeats is taken as its first: {line_list(cells.index[rows])}")
    return times


def _refuse_clock_change(times: np.ndarray, series: np.ndarray, cells: pd.Series, report: LogReport) -> None:
    """Stop if times without a zone lose or repeat an hour on a night when clocks change."""
    order = np.argsort(series, kind="stable")
    times = times[order]
    steps = np.diff(times)
    if len(steps) < 3:
        return
    usual = np.sort(steps)[len(steps) // 2]
    steps, usual = (-steps, -usual) if usual < 0 * _HOUR else (steps, usual)
    if not usual or usual > _HOUR:
        return
    jumps = np.flatnonzero(abs(abs(steps - usual) - _HOUR) <= usual / 4)
    when = pd.DatetimeIndex(np.minimum(times[jumps], times[jumps + 1]))
    on_the_night = (when.day_of_week == 6) & (when.hour <= 3) & when.month.isin([3, 4, 9, 10, 11])
    if on_the_night.any() and len(jumps) <= 3 * on_the_night.sum():  # more jumps than that are outages
        row = order[jumps[on_the_night][0] + 1]
        raise report.error(
            f"times have no zone and jump by an hour at {quoted(cells.iloc[row])}, as when clocks change; "
            "give --timezone, such as Europe/Brussels, or UTC if this is a gap",
            cells.index[row],
        )
