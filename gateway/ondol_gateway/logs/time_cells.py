"""Puts each row's time into one cell, and finds the time zone that a file states."""

import re

import pandas as pd

from ondol_gateway.logs.layout import Layout
from ondol_gateway.logs.report import quoted
from ondol_gateway.logs.roles import plain_name
from ondol_gateway.logs.table import LogTable
from ondol_gateway.logs.time_columns import sample_numbers
from ondol_gateway.logs.times import SPREADSHEET_EPOCH_DAYS, named_timezone
from ondol_models.units import DAY

_START_NAMES = ("start", "starttime", "from", "begin", "von", "beginn")
_RANGE = re.compile(r"(\d\d?:\d\d) ?[-–] ?(?:\S{8,10} )?(\d\d?:\d\d)$")
_OFFSET = re.compile(r"(?:UTC|GMT) ?([+-]\d[\d:]*)", re.IGNORECASE)
_PLACE = re.compile(r"\b[A-Z][a-z]+/[A-Z][\w/-]+|\b(?:CET|EET|WET)\b")
_SAYS_ZONE = re.compile(r"time ?_?zone|zeitzone|tijdzone|fuseau", re.IGNORECASE)


def written_times(cells: pd.DataFrame, layout: Layout, table: LogTable) -> pd.Series:
    """Each row's time as one cell. Of a range such as 08:00-09:00 it is the start."""
    if layout.calendar:
        written = cells[layout.calendar[0]].str.strip()
        for at, mark in zip(layout.calendar[1:], "-- ::", strict=False):
            written = written + mark + cells[at].str.strip().str.zfill(2)
        return written
    written = cells[layout.time]
    if _holds_ranges(table.column_sample(layout.time)):
        written = written.str.strip().str.replace(_RANGE, r"\1", regex=True)
    if layout.date is None:
        return written
    dates = cells[layout.date].str.strip()
    if _holds_day_numbers(table.column_sample(layout.date)):
        days = pd.to_numeric(dates.str.replace(",", "."), errors="coerce") // 1 - SPREADSHEET_EPOCH_DAYS
        dates = pd.to_datetime(days.where(days.between(0, 70_000)), unit="D").dt.strftime("%Y-%m-%d")
    clocks = _clocks(written.str.strip(), table.column_sample(layout.time))
    if dates.isna().sum() > dates.notna().sum():  # written only where it changes
        dates = dates.ffill()
    return dates.str.replace(r"[T ]0?0:00(:00)?$", "", regex=True) + " " + clocks


def numbers_hours_from_one(table: LogTable, layout: Layout) -> bool:
    """Whether a day's hours are numbered 1 to 24, so that each time is the end of its hour."""
    at = layout.time if layout.date is not None else next(iter(layout.calendar[3:4]), None)
    return at is not None and sample_numbers(table, at).agg(["min", "max"]).tolist() == [1, 24]


def marks_starts(table: LogTable, layout: Layout) -> bool:
    """Whether each row's time is the start of its interval, and not the end."""
    return plain_name(table.header[layout.time]) in _START_NAMES or _holds_ranges(table.column_sample(layout.time))


def _holds_ranges(sample: list[str]) -> bool:
    """Whether most cells end where the next begins. One alone could be a time with its UTC offset."""
    found = [match.groups() for cell in dict.fromkeys(sample) if (match := _RANGE.search(cell))]
    starts, ends = {start for start, _ in found}, {end for _, end in found}
    return len(ends) > 2 and 2 * len(starts & ends) > len(starts)


def _holds_day_numbers(sample: list[str]) -> bool:
    return 2 * sum(bool(re.fullmatch(r"[3-6]\d{4}([.,]\d*)?", cell)) for cell in sample) > len(sample)


def _clocks(cells: pd.Series, sample: list[str]) -> pd.Series:
    """Times of day with colons, from an hour, 830, 83000, 08.30, a day's fraction, or a time on a dummy date."""
    if 2 * sum(bool(re.fullmatch(r"\d+([.,]\d*)?(e-\d+)?", cell, re.IGNORECASE)) for cell in sample) <= len(sample):
        return cells.str.replace(r"^\d+[-/.]\d+[-/.]\d+[T ]", "", regex=True)
    numbers = pd.to_numeric(cells.str.replace(",", "."), errors="coerce")
    is_whole = not (numbers % 1 > 0).any()
    if numbers.max() <= 1 and not is_whole and not all(re.fullmatch(r"0\d[.,]\d\d", cell) for cell in sample):
        seconds = numbers * DAY
    elif numbers.max() <= 24 and not all(re.fullmatch(r"\d\d?[.,][0-5]\d", cell) for cell in sample):
        seconds = numbers * 3600
    else:
        packed = (numbers * (10_000 if numbers.max() <= 24 else 100 if numbers.max() <= 2400 else 1)).round()
        seconds = packed // 10_000 * 3600 + packed // 100 % 100 * 60 + packed % 100
        seconds = seconds.where((packed // 100 % 100 < 60) & (packed % 100 < 60))
    whole = seconds.where(seconds.between(0, DAY)).round()
    return whole.map(
        {at: f"{at // 3600:02.0f}:{at // 60 % 60:02.0f}:{at % 60:02.0f}" for at in whole.dropna().unique()}
    ).astype(object)


def stated_timezone(table: LogTable, layout: Layout) -> str | None:
    """The zone that the time's header, a column or a line above the table gives. Stops if that is unclear."""
    name = table.header[layout.time]
    if offset := _OFFSET.search(name):
        return offset[1]
    lines, statements = table.titles, [name]
    for at, line in enumerate(lines):
        if "utc_offset_seconds" in (names := line.split(table.separator)):  # Open-Meteo keeps one offset throughout
            stated = dict(zip(names, "".join(lines[at + 1 : at + 2]).split(table.separator), strict=False))
            if re.fullmatch(r"-?\d{1,5}", seconds := stated.get("utc_offset_seconds", "")):
                hours, rest = divmod(abs(int(seconds)), 3600)
                return f"{'-' if int(seconds) < 0 else '+'}{hours:02}:{rest // 60:02}"
        if _SAYS_ZONE.search(line):
            statements.append(line)
    for at, header in enumerate(table.header):
        if at != layout.time and _SAYS_ZONE.search(header):
            statements += [header, *dict.fromkeys(table.column_sample(at)[:1])]
    for text in statements:
        if place := next(filter(named_timezone, _PLACE.findall(text)), None):
            return str(place)
    for text in statements[1:]:
        if re.search(r"(UTC|GMT|^|[\s,;:]) ?[+-]0?[1-9]", text):  # the offset of one season, or of the whole year
            raise table.report.error(
                f"states its time zone as {quoted(text.strip())}, which leaves summer time open; "
                "give --timezone, such as Europe/Brussels or +01:00"
            )
    return None
