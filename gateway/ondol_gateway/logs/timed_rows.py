"""Loads a table's rows with their times and zones, and accounts for the rows that have none."""

import unicodedata
from functools import partial

import numpy as np
import pandas as pd

from ondol_gateway.logs.layout import Layout
from ondol_gateway.logs.numbers import Column
from ondol_gateway.logs.options import LogOptions
from ondol_gateway.logs.report import is_stray, quoted
from ondol_gateway.logs.roles import is_date_name, is_time_name, plain_name
from ondol_gateway.logs.table import LogTable
from ondol_gateway.logs.time_cells import stated_timezone, written_times
from ondol_gateway.logs.times import parse_times
from ondol_gateway.logs.units import find_unit, split_unit
from ondol_gateway.logs.writer import unguard_text

# A clock that has not been set counts from one of these.
_UNSET_CLOCKS = (np.datetime64("1970-01-01"), np.datetime64("2000-01-01"))
_DAY = np.timedelta64(1, "D")


def timed_rows(
    table: LogTable, layout: Layout, measured: list[int], options: LogOptions
) -> tuple[pd.DataFrame, pd.DatetimeIndex]:
    """The rows that have a time, and their times."""
    report = table.report
    cells = table.load(measured, layout.columns)
    stamps = cells[layout.time].to_numpy()
    if (timeless := stamps != stamps).any():  # NaN, found faster than by `isna`
        cells = cells.drop(index=cells.index[timeless][cells[timeless].isna().all(axis=1)])
    if cells.empty:
        raise report.error("no row has a time and a reading; check --column time=NAME")
    written, name = written_times(cells, layout, table), table.header[layout.time]
    if plain_name(name) != "time" or layout.date is not None:
        parts = (quoted(table.header[at]) for at in layout.calendar or (layout.date, layout.time) if at is not None)
        report.note(f"time is {' with '.join(parts)}")
    unit = find_unit(table.units[layout.time]) or split_unit(name)[1]
    unit = unit or find_unit(plain_name(name).removeprefix("elapsed"))
    repeated = cells[layout.time].to_numpy() == name
    column = Column(
        "time",
        name,
        written.mask(repeated) if repeated.any() else written,
        table.decimal,
        unit,
        options.unit_of("time"),
    )
    keys = [at for at in (layout.zone, *layout.entities) if at is not None]
    times = parse_times(column, group_numbers(cells, keys), options, report, partial(stated_timezone, table, layout))
    if (unread := np.isnat(times)).any():
        _account_for(cells[unread], written[unread], len(cells), table, layout.columns)
        cells, times = cells[~unread], times[~unread]
    if (unset := _before_the_clock_was_set(times)).any():
        report.dropped(cells.index[unset], "rows from a clock that was not set")
        cells, times = cells[~unset], times[~unset]
    if options.zone is not None and (zones := row_zones(cells, layout)) is not None:
        wanted = zones == options.zone
        if wanted.any():
            cells, times = cells[wanted | (zones == "")], times[wanted | (zones == "")]
    return cells, pd.DatetimeIndex(times.astype("datetime64[us]"), name="time").tz_localize("UTC")


def _before_the_clock_was_set(times: np.ndarray) -> np.ndarray:
    """The few rows in the first day of a clock, if all others come years later."""
    unset = np.zeros(len(times), bool)
    if len(times) and times.min() < _UNSET_CLOCKS[-1] + _DAY:
        unset = np.any([abs(times - start) < _DAY for start in _UNSET_CLOCKS], axis=0)
        unset &= is_stray(int(unset.sum()), len(times)) and times[~unset].min() > _UNSET_CLOCKS[-1] + 1000 * _DAY
    return unset


def row_zones(cells: pd.DataFrame, layout: Layout) -> np.ndarray | None:
    """Each row's zone, "" where it names none. None without a column for it."""
    if layout.zone is None:
        return None
    codes, names = pd.factorize(cells[layout.zone])
    zones = [unguard_text(name if name.startswith("'") else name.strip()) for name in names]
    zones = [unicodedata.normalize("NFC", zone) for zone in zones]  # macOS writes an accent apart from its letter
    return np.asarray(np.array([*zones, ""], dtype=object)[codes])


def group_numbers(cells: pd.DataFrame, columns: list[int]) -> np.ndarray:
    """A number for each row, the same where these columns are."""
    if not columns:
        return np.zeros(len(cells), int)
    return cells.groupby(columns, sort=False, dropna=False).ngroup().to_numpy()


def _account_for(rows: pd.DataFrame, written: pd.Series, total: int, table: LogTable, keys: list[int]) -> None:
    """Report rows without a time as dropped, or stop if they show that the file is not understood."""
    report = table.report
    texts = rows.astype(object).fillna("").astype(str).apply(lambda column: column.str.strip("\ufeff "))
    names = texts.apply(lambda column: column.str.casefold()) == [
        table.header[int(at)].casefold() for at in rows.columns
    ]
    words = pd.unique(texts[~names.all(axis=1)].to_numpy().ravel())[:1000]
    names_time = texts.isin([word for word in words if is_time_name(word) or is_date_name(word)])
    same = (names | (names_time & rows.columns.isin(keys))).all(axis=1)
    report.dropped(rows.index[same], "repeated headers")
    if len(other := rows.index[~same & names_time.any(axis=1) & ((texts != "").sum(axis=1) > 1)]):
        raise report.error("a second header with other columns; save each table as a file, and give them all", other[0])
    has_digits = texts.apply(lambda column: column.str.contains(r"\d")).any(axis=1)
    datatypes = written.astype(str).str.startswith("dateTime")  # Flux annotates each of its tables
    remarks = ~same & (~has_digits | texts.iloc[:, 0].str.startswith("#") | datatypes)
    report.dropped(rows.index[remarks], "rows of text")
    lost = written[~same & ~remarks].fillna("")
    if len(rows) == total or (len(lost) and not is_stray(len(lost), total)):
        first = lost if len(lost) else written.fillna("")
        raise report.error(
            f"{quoted(first.iloc[0])} is not a time ({len(first)} such rows); write times like 2025-01-31T08:00:00Z, "
            "or check --column time=NAME and --date-order",
            first.index[0] if len(first) else None,
        )
    if len(lost):
        report.dropped(lost.index, f"rows without a readable time, such as {quoted(lost.iloc[0])}")
