"""Reads the measurements in one file."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
import pandas as pd

from ondol_gateway.logs import table as tables
from ondol_gateway.logs.climate import Series, attribute_columns, valve_cells, with_attributes
from ondol_gateway.logs.layout import Layout, find_layout
from ondol_gateway.logs.long_form import held_changes
from ondol_gateway.logs.measuring import measurements
from ondol_gateway.logs.numbers import Column
from ondol_gateway.logs.options import LogOptions
from ondol_gateway.logs.report import LogReport, name_list, quoted
from ondol_gateway.logs.roles import (
    KEY_ROLES,
    MEAN_ROLES,
    ROLES,
    assign_roles,
    find_named,
    plain_name,
    quantities_of,
)
from ondol_gateway.logs.table import LogTable, find_tables
from ondol_gateway.logs.time_cells import marks_starts
from ondol_gateway.logs.timed_rows import group_numbers, row_zones, timed_rows
from ondol_gateway.logs.units import Unit, find_unit, is_sure, split_unit, unit_names
from ondol_gateway.logs.workbook import is_workbook, sheet_texts
from ondol_gateway.site.text_files import read_text
from ondol_models.errors import InputError

MAX_SERIES = 10_000
_SAYS_NOTHING = re.compile(r"value|wert|state|reading|temp(eratur|erature|eratuur)?|\d+")  # as a column's name


@dataclass
class Contents:
    """Frames with a UTC index, in the file's order, with a `zone` column if the file has one."""

    names: list[str]  # of the columns or entities on offer
    chosen: set[str]  # the roles for which --column named something in this file
    rows: pd.DataFrame | None = None  # of a wide file
    series: dict[str, pd.DataFrame] = field(default_factory=dict)  # of a long-form file, by role
    meters: dict[str, bool] = field(default_factory=dict)  # means worked out from energies; true for a total
    leading: set[str] = field(default_factory=set)  # means of the time after their row


def read_file(path: Path, options: LogOptions, report: LogReport) -> list[Contents]:
    """The measurements in each table of a text file or of a workbook's sheets, in the log's units."""
    if not is_workbook(path):
        found = find_tables(read_text(path, tables.MAX_BYTES), options.decimal, report)
        return [
            _read_table(table, find_layout(table, options.columns), options, [path.name, path.stem]) for table in found
        ]
    contents, problems = [], []
    for name, text in sheet_texts(path, options.sheet, options.decimal, report).items():
        try:
            found = find_tables(text, options.decimal, LogReport(f"{path}, sheet {quoted(name)}", report.notes), "\t")
            layouts = [find_layout(table, options.columns) for table in found]
        except InputError as error:  # a cover sheet, or a summary
            problems.append(error)
            if text.strip():
                report.notes.append(f"left out {error}")
        else:
            contents += [_read_table(*pair, options, [name, path.name]) for pair in zip(found, layouts, strict=True)]
    if not contents:
        raise problems[0] if problems else report.error("has no visible sheet; name one with --sheet")
    return contents


def _read_table(table: LogTable, layout: Layout, options: LogOptions, origins: list[str]) -> Contents:
    """`origins` are the names of its file or sheet, by which --column tells its columns from another's."""
    offered = [at for at, name in enumerate(table.header) if name and at not in layout.columns]
    if layout.value is not None:
        contents = _read_long(table, layout, layout.value, options)
    else:
        contents = _read_fields(table, layout, offered, options) or _read_wide(table, layout, offered, options, origins)
    headers = [[name, f"#{at + 1}"] for at, name in enumerate(table.header)]
    named = [role for role in KEY_ROLES if options.columns.get(role)]
    contents.chosen |= {
        role for role in named if find_named(role, options.columns[role], headers, table.report) is not None
    }
    if marks_starts(table, layout):
        contents.leading = {*MEAN_ROLES} & {*contents.series, *(() if contents.rows is None else contents.rows)}
        contents.leading -= {role for role, is_total in contents.meters.items() if is_total}
    return contents


def _read_wide(
    table: LogTable, layout: Layout, offered: list[int], options: LogOptions, origins: list[str]
) -> Contents:
    candidates = [[table.header[at], f"#{at + 1}"] for at in offered]
    for names in candidates:
        others = [f"{origin}/{names[0]}" for origin in origins]
        if len(offered) == 1:
            others += origins
        # Only a column called `value` or the like is guessed from its file's name.
        nameless = len(offered) == 1 and _SAYS_NOTHING.fullmatch(plain_name(names[0]))
        names[1:1] = [other for other in others if nameless or other in options.columns.values()]
    roles = _assign(candidates, options, table.report)
    contents = Contents([table.header[at] for at in offered], set(roles) & set(options.columns))
    if not roles:
        return contents
    cells, times = timed_rows(table, layout, [offered[at] for at in roles.values()], options)
    columns = []
    for role, at in roles.items():
        own_unit = layout.unit is not None and (len(offered) == 1 or layout.unit == offered[at] + 1)
        written, unit = _with_units(cells, offered[at], layout.unit if own_unit else None)
        columns.append(
            _column(role, candidates[at][0], written, unit or table.units[offered[at]], table, options, offered[at])
        )
    zones = row_zones(cells, layout)
    values, contents.meters = _measure(columns, [(times, zones)] * len(columns), table.report)
    contents.rows = pd.DataFrame(values if zones is None else {"zone": zones} | values, index=times)
    for role, held in held_changes(contents.rows).items():
        table.report.note(f"{role} is written only where it changes; each value holds until the next")
        contents.rows[role] = held
    return contents


def _read_fields(table: LogTable, layout: Layout, offered: list[int], options: LogOptions) -> Contents | None:
    """A table whose rows are of several devices at once, each with the same columns. None if it is not that."""
    if not layout.entities:
        return None
    quiet = replace(table, report=LogReport(table.report.file, []))
    cells, times = timed_rows(quiet, layout, [], options)
    codes = group_numbers(cells, layout.entities)
    zoned = group_numbers(cells, [] if layout.zone is None else [layout.zone])
    spans = pd.Series(times).groupby([zoned, codes]).agg(["min", "max"]).sort_values("min")
    overlap = spans["min"] <= spans["max"].groupby(level=0).shift()
    if (
        not overlap.any() or cells[layout.entities].isna().all(axis=1).any()
    ):  # one device replaced by another, or remarks
        return None
    cells, times = timed_rows(table, layout, offered, options)
    entities, filled = _entities(cells, codes, layout, table.report), cells[offered].notna().groupby(codes).any()
    if len(entities) * len(offered) > MAX_SERIES:
        raise table.report.error(f"more than {MAX_SERIES:,} series; export fewer")
    series = [
        Series([f"{names[0]}/{table.header[at]}", table.header[at], *(names if len(offered) == 1 else ())], number, at)
        for number, names in enumerate(entities)
        for at in offered
        if filled[at][number]
    ]
    try:
        return _read_series(table, layout, series, cells.assign(series=codes), times, options)
    except InputError as error:
        if " could be any of " not in str(error):
            raise
        raise InputError(
            f"{error}, or if they are rooms, give --column zone={table.header[layout.entities[0]]}"
        ) from None


def _read_long(table: LogTable, layout: Layout, value: int, options: LogOptions) -> Contents:
    attributes = attribute_columns(table.header)
    cells, times = timed_rows(table, layout, list(attributes.values()), options)
    if layout.mean is not None:
        cells[value] = cells[value].fillna(cells[layout.mean])
    if layout.zone is not None and cells[layout.zone].isin(options.columns.values()).any():  # air=hall, outdoor=yard
        layout = replace(layout, zone=None, entities=[*layout.entities, layout.zone])
    codes = group_numbers(cells, layout.entities)
    states = [
        Series(names, number, value) for number, names in enumerate(_entities(cells, codes, layout, table.report))
    ]
    series, named = with_attributes(states, attributes, cells.set_axis(pd.Index(codes)), options.columns)
    return _read_series(table, layout, series, cells.assign(series=codes), times, replace(options, columns=named))


def _entities(cells: pd.DataFrame, codes: np.ndarray, layout: Layout, report: LogReport) -> list[list[str]]:
    """The names of each, the fullest first."""
    if codes.max() >= MAX_SERIES:
        raise report.error(f"more than {MAX_SERIES:,} series; export fewer, or name them with --column entity=NAME")
    tags = cells[layout.entities].iloc[np.unique(codes, return_index=True)[1]].fillna("").map(str.strip)
    telling = [at for at in layout.entities if tags[at].nunique() > 1] or layout.entities[:1]
    report.note(f"long form, {len(tags)} series; each value holds until the next")
    # InfluxDB 1 puts a series' tags in one cell, as domain=sensor,entity_id=hall.
    return [
        ["/".join(row[telling]), *filter(None, row), *re.findall(r"=([^,]+)", ",".join(row))]
        for _, row in tags.iterrows()
    ]


def _read_series(
    table: LogTable,
    layout: Layout,
    series: list[Series],
    cells: pd.DataFrame,
    times: pd.DatetimeIndex,
    options: LogOptions,
) -> Contents:
    """`cells` has the number of each row's entity in a column `series`."""
    roles = _assign([one.names for one in series], options, table.report)
    contents = Contents([one.names[0] for one in series], set(roles) & set(options.columns))
    zones, columns, places = row_zones(cells, layout), [], []
    for role, at in roles.items():
        names, entity, column = series[at]
        rows = (cells["series"] == entity).to_numpy()
        places.append((times[rows], None if zones is None else zones[rows]))
        header = table.header[column]
        written, unit = _with_units(cells[rows], column, layout.unit if layout.value in (column, None) else None)
        if header.lower() == "hvac_action":
            written = valve_cells(written)
        # Home Assistant names an InfluxDB measurement after its unit.
        tagged = (tag for tag in names[1:] if (found := find_unit(tag)) and found.quantity in quantities_of(role))
        unit = unit or next(tagged, table.units[column]) or getattr(split_unit(header)[1], "name", "")
        columns.append(_column(role, names[0], written, unit, table, options, column))
    measured, contents.meters = _measure(columns, places, table.report)
    for (role, values), (own_times, own_zones) in zip(measured.items(), places, strict=True):
        contents.series[role] = pd.DataFrame(
            ({} if own_zones is None else {"zone": own_zones}) | {role: values}, own_times
        )
    return contents


def _with_units(cells: pd.DataFrame, column: int, unit_column: int | None) -> tuple[pd.Series, str]:
    """A column's cells, and the unit beside them. If that changes along the way, each cell gets its own."""
    written = cells[column]
    units = [] if unit_column is None else list(cells[unit_column].dropna().unique())
    if unit_column is None or len(units) < 2:
        return written, units[0] if units else ""
    texts = written.astype(str).where(written.notna())
    return texts.mask(texts.str.contains(r"\d$", na=False), texts + " " + cells[unit_column].fillna("")), ""


def _assign(candidates: Sequence[Sequence[str]], options: LogOptions, report: LogReport) -> dict[str, int]:
    roles = assign_roles(candidates, options.columns, report)
    if renamed := [f"{role} is {quoted(candidates[at][0])}" for role, at in roles.items() if candidates[at][0] != role]:
        report.note(", ".join(renamed))
    if unused := [names[0] for at, names in enumerate(candidates) if at not in roles.values()]:
        report.note(f"not used (see --column ROLE=NAME): {name_list(unused)}")
    return roles


def _column(
    role: str, name: str, cells: pd.Series, unit_text: str, table: LogTable, options: LogOptions, at: int
) -> Column:
    _, unit, unknown = split_unit(name)
    if unit and unit.quantity not in quantities_of(role) and not is_sure(name, unit):
        unit = None
    forced = options.unit_of(role)
    unit = find_unit(unit_text) or unit
    unknown = unit_text.strip("-") or unknown
    if unknown and not unit and not forced:
        known = unit_names(ROLES[role].quantity)
        if re.fullmatch(r"(?i)[^\s:]+ ?/ ?[^\s:]+|mw|btu|kcal|hp|kj|j|v|a", unknown):
            raise table.report.error(f"{quoted(name)} is in {quoted(unknown)}; give --unit {role}= one of {known}")
        table.report.note(f"{quoted(unknown)} is no known unit, so {role} is taken as {known.split(',')[0]}")
    return Column(role, name, cells, table.decimal, unit, forced, role in options.unchecked, table.divisor(at))


def _measure(
    columns: list[Column], places: list[tuple[pd.DatetimeIndex, np.ndarray | None]], report: LogReport
) -> tuple[dict[str, np.ndarray], dict[str, bool]]:
    """Each role's values, and `Contents.meters`. `places` are times and zones."""
    meters = {}
    values: dict[str, np.ndarray] = {}
    units: dict[str, Unit | None] = {}
    for column, (times, zones) in zip(columns, places, strict=True):
        values[column.role], unit = measurements(column, times, zones, report)
        if unit and unit.quantity.startswith("energy"):
            meters[column.role] = unit.quantity == "energy"
        if ROLES[column.role].quantity == "temperature" and np.isfinite(values[column.role]).any():
            units[column.role] = unit
    # 40 outdoors is a fair reading in either unit, so the values alone would not show the mistake.
    unstated = [role for role, unit in units.items() if not unit]
    if unstated and any(unit and unit.name == "°F" for unit in units.values()):
        role = unstated[0]
        raise report.error(f"{role} has no unit, and other temperatures are in °F; give --unit {role}=F or {role}=C")
    return values, meters
