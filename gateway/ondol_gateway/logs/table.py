"""Finds the table in a text file: its separator, its header and its rows."""

import csv
import io
import re
import warnings
from collections.abc import Collection
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

from ondol_gateway.logs.report import LogReport, is_stray, line_list
from ondol_gateway.logs.roles import guess_role, is_date_name, is_time_name
from ondol_gateway.logs.units import find_unit
from ondol_gateway.site.text_files import read_text

MAX_BYTES = 256 * 2**20
MAX_ROWS = 5_000_000
MAX_COLUMNS = 2000
MAX_CELLS = 100_000_000
MAX_TABLES = 200
MAX_LINE = 2**18  # characters
_HEAD_LINES, _HEAD_CHARACTERS = 200, 2**20
_SEPARATORS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars", " ": "spaces"}
# A number, date or time, as opposed to a name.
_VALUE = re.compile(r"[-+]?[.,]?\d[\d\s.,:/+\-TZeE]*(\s?[AaPp][Mm]|\s[A-Z]{3,4})?|.{0,30}(?<![\d+-])\d+:\d\d.{0,30}")
_STAMP = re.compile(r"\d{10}(\d{3})*(\.\d+)?|\d{1,4}[-/.]\d\d?[-/.]\d{2,4}([ T_].*)?")  # a Unix time, or a date
_QUOTED_START = re.compile(r'(^|[,;\t|])"[^"]*$')
_DECIMAL = re.compile(r"[-+]?(?![1-9]\d{0,2}[.,]\d{3}(?!\d))\d+([.,])\d+(\s?[^\d.,:]{1,6})?")


@dataclass(frozen=True)
class LogTable:
    """A file's header and unparsed rows. `sample` is its first data rows, split into cells."""

    header: list[str]
    units: list[str]
    sample: list[list[str]]
    separator: str
    decimal: str | None  # None where the first rows do not show it
    body: bytes
    first_line: int
    report: LogReport
    titles: list[str]  # the lines above the header

    def column_sample(self, column: int) -> list[str]:
        """The first cells of a column that are not empty."""
        return [row[column] for row in self.sample if column < len(row) and row[column]]

    def divisor(self, column: int) -> int:
        """What a row of divisors above the header gives. NIBE's heat pumps log tenths of a degree that way."""
        cells = next((line.split(self.separator) for line in self.titles if line.startswith("Divisors")), [])
        return int(cells[column]) if column < len(cells) and re.fullmatch(r"10{0,6}", cells[column]) else 1

    def load(self, numbers: Collection[int], texts: Collection[int]) -> pd.DataFrame:
        """These columns, indexed by line number. Those in `numbers` are floats if every cell is a plain number."""
        lines, unusable = self._check_rows()
        comma_twice = self.decimal == self.separator == ","  # pandas cannot parse those numbers
        names = self.separator.join(map(str, range(len(self.header)))).encode()
        try:
            with warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning):
                frame = pd.read_csv(
                    io.BytesIO(names + b"\n" + self.body),
                    sep=self.separator,
                    decimal="," if self.decimal == "," and not comma_twice else ".",
                    usecols=sorted({*numbers, *texts}),
                    dtype={str(column): object for column in ({*numbers, *texts} if comma_twice else texts)},
                    index_col=False,
                    keep_default_na=False,
                    na_values=[""],
                    skip_blank_lines=False,
                    skipinitialspace=True,
                )
        except (ValueError, OverflowError) as error:
            raise self.report.error(f"cannot be read as a table: {error}") from error
        if len(frame) != len(lines):
            raise self.report.error("its quotation marks do not pair up, so rows cannot be told apart")
        frame = frame.set_axis(lines).rename(columns=int)
        return frame.drop(index=unusable) if unusable else frame

    def _check_rows(self) -> tuple[pd.Index, list[int]]:
        """The line on which each row starts, and the lines whose cells cannot be matched to the header."""
        data = np.frombuffer(self.body, np.uint8)
        ends = np.flatnonzero(data == ord("\n"))

        def count_per_line(character: str) -> np.ndarray:
            return np.diff(np.searchsorted(np.flatnonzero(data == ord(character)), ends), prepend=0)

        width = len(self.header)
        closed = b'"' not in self.body or not (count_per_line('"') % 2).any()
        if closed and (count_per_line(self.separator) == width - 1).all():
            return pd.RangeIndex(self.first_line, self.first_line + len(ends)), []

        needed = max(at for at, name in enumerate(self.header) if name) + 1
        source = io.TextIOWrapper(io.BytesIO(self.body), encoding="utf-8", newline="")
        rows = csv.reader(source, delimiter=self.separator, skipinitialspace=True, strict=True)
        lines, short, long, line = [], [], [], self.first_line
        try:
            for row in rows:
                lines.append(line)
                if 1 < len(row) < needed and any(row):
                    short.append(line)
                elif len(row) > needed and any(_VALUE.fullmatch(cell) for cell in row[width:]):
                    long.append(line)
                line = self.first_line + rows.line_num
        except csv.Error as error:
            raise self.report.error(f"a quotation mark is out of place or never closed ({error})", line) from error
        if long and not is_stray(len(long), len(lines)):
            raise self.report.error(
                f"more values than the header's {width} columns; name every column, and "
                "if numbers have decimal commas, quote them or separate the columns with semicolons",
                long[0],
            )
        self.report.dropped(pd.Index(long), "rows with more values than the header has columns")
        if short:
            self.report.note(f"short rows, read as if their last cells were empty: {line_list(pd.Index(short))}")
        return pd.Index(lines), long


def open_table(path: Path, decimal: str | None, report: LogReport, limit_bytes: int | None = None) -> LogTable:
    """The table in a text file. `decimal` overrides the decimal mark that the file shows."""
    return find_table(read_text(path, limit_bytes or MAX_BYTES), decimal, report)


def find_tables(text: str, decimal: str | None, report: LogReport, separator: str | None = None) -> list[LogTable]:
    """The table in a text, and one more wherever a header with other columns follows, as in a Flux result."""
    table = find_table(text, decimal, report, separator)
    headers = _later_headers(table)
    if len(headers) >= MAX_TABLES:
        raise report.error(f"holds more than the limit of {MAX_TABLES} tables; export less at a time")
    if not headers:
        return [table]
    body, line = table.body[: headers[0]], table.first_line
    rows = (_cells(row, table.separator) for row in body.decode().split("\n", _HEAD_LINES)[:-1])
    tables = [replace(table, body=body, sample=[row for row in rows if _is_data(row)])]
    for start, end in pairwise([0, *headers, len(table.body)]):
        part = table.body[start:end]
        if start and part.strip().count(b"\n"):
            later = find_table(part.decode(), decimal, report, table.separator, line)
            tables.append(replace(later, titles=table.titles))
        line += part.count(b"\n")
    report.note(f"{len(tables)} tables with different columns")
    return tables


def _later_headers(table: LogTable) -> list[int]:
    """Where in the body each line begins that names the times as the header does, but other columns than the last."""
    name = next((name for name in table.header if is_time_name(name) or is_date_name(name)), None)
    if name is None or not all(letter in table.body for letter in name.encode()):  # far quicker than finding a word
        return []
    found, header = [], table.header
    edge = re.escape(table.separator)
    for match in re.finditer(rf'{re.escape(name)}"? *(?:{edge}|$)[^\n]*'.encode(), table.body, re.MULTILINE):
        start = table.body.rfind(b"\n", 0, match.start()) + 1
        if table.body[start : start + 1] == b"#" or table.body[start : match.end()].count(table.separator.encode()) < 1:
            continue
        cells = _cells(table.body[start : match.end()].decode().lstrip("\ufeff"), table.separator)
        if name in cells and not _is_data(cells) and [*filter(None, cells)] != [*filter(None, header)]:
            found.append(start)
            header = cells
            if len(found) >= MAX_TABLES:
                break
    return found


def find_table(
    text: str, decimal: str | None, report: LogReport, separator: str | None = None, line: int = 1
) -> LogTable:
    """The table in a text that begins on this `line` of its file. Without a `separator` the likeliest is taken."""
    separators = [separator] if separator else list(_SEPARATORS)
    if text[-1:] != "\n" or text[-2:-1] in " \n":  # or else spare the copy
        text = text.rstrip(" \n") + "\n"
    if text.isspace():
        raise report.error("the file is empty")
    if (start := _long_line(text)) is not None:
        cause = f"is longer than the limit of {MAX_LINE:,} characters; export fewer columns"
        raise report.error(cause, line + text.count("\n", 0, start))
    head = text[:_HEAD_CHARACTERS].split("\n", _HEAD_LINES)[:-1]
    lines = _whole_rows(head)
    split = {separator: [_cells(text, separator) for text in lines] for separator in separators}
    found = [(best, separator) for separator, rows in split.items() if (best := _find_header(rows))]
    if not any(score[0] for (score, _), _ in found):  # no header names the times, so perhaps there is none
        found = [(((len(rows[0]),), -1), separator) for separator, rows in split.items() if _is_bare(rows)] or found
    # Spaces also stand inside names and times, so they are the last resort.
    found = [item for item in found if item[1] != " "] or found
    if not found:
        raise report.error(
            f"no table in the first {_HEAD_LINES} lines; a log is a row of column names, such as "
            "time,air,outdoor,heat, with rows of values under it"
        )
    (_, at), separator = max(found, key=lambda item: item[0][0])
    rows = split[separator]
    first = next(below for below in range(at + 1, len(rows)) if _is_data(rows[below]))
    sample = [row for row in rows[first:] if _is_data(row)]
    header = _header(rows[at], sample) if at >= 0 else [f"#{number + 1}" for number in range(len(rows[0]))]
    row_count = text.count("\n")
    for count, limit, what in (
        (row_count, MAX_ROWS, "rows"),
        (len(header), MAX_COLUMNS, "columns"),
        (row_count * len(header), MAX_CELLS, "cells"),
    ):
        if count > limit:
            raise report.error(f"{count:,} {what} is over the limit of {limit:,}; export less at a time")

    units = next((row for row in rows[at + 1 : first] if _is_units(row)), None) or _units_above(
        rows[: max(at, 0)], header
    )
    skipped = [line + above for above in range(first) if above != at and rows[above] is not units and any(rows[above])]
    report.dropped(pd.Index(skipped), "text around the header")
    decimal = decimal or _usual_decimal(header, sample)
    if len(separators) > 1 and (separator != "," or decimal == ","):
        report.note(f"separated by {_SEPARATORS[separator]}" + (", with decimal commas" if decimal == "," else ""))
    body = text[sum(len(above) + 1 for above in head[:first]) :].encode()
    units = [cell.strip("[]() ") for cell in units] + [""] * len(header)
    return LogTable(
        header, units[: len(header)], sample, separator, decimal, body, first + line, report, head[: max(at, 0)]
    )


def _long_line(text: str) -> int | None:
    """Where the first line that is too long begins."""
    start = 0
    while start + MAX_LINE < len(text):
        if (end := text.rfind("\n", start, start + MAX_LINE + 1)) < 0:
            return start
        start = end + 1
    return None


def _whole_rows(lines: list[str]) -> list[str]:
    """The lines, with a quoted cell that runs over several joined on its first, as in a header with its unit below."""
    rows = list(lines)
    for at, row in enumerate(rows):
        if row.count('"') % 2 and _QUOTED_START.search(row[-200:]):
            ends = (end for end in range(at + 1, len(rows)) if rows[end].count('"') % 2)
            if (end := next(ends, at)) > at and all('"' in text for text in rows[at + 3 : end : 3]):
                rows[at : end + 1] = [" ".join(rows[at : end + 1]), *[""] * (end - at)]
    return rows


def _header(row: list[str], sample: list[list[str]]) -> list[str]:
    """Without a comment's sign, and with a nameless first column where R's row number or a date takes one."""
    header = [row[0].lstrip("# "), *row[1:]]
    shifted = all(len(cells) == len(row) + 1 and ":" in cells[1] and ":" not in cells[0] for cells in sample[:5])
    return ["", *header] if shifted and is_time_name(header[0]) else header


def _units_above(rows: list[list[str]], header: list[str]) -> list[str]:
    """The last of these rows, if all that it holds beside its label is the units of the header below."""
    if not rows or len(rows[-1]) != len(header):
        return []
    units = [find_unit(cell.strip("[]() ")) for cell in rows[-1][1:] if cell]
    return rows[-1] if units and all(unit and unit.quantity != "time" for unit in units) else []


def _is_bare(rows: list[list[str]]) -> bool:
    """Whether these are rows of a time and values from the first line on."""
    return bool(rows) and all(len(row) > 1 and _STAMP.fullmatch(row[0]) for row in rows[:5])


def _usual_decimal(header: list[str], sample: list[list[str]]) -> str | None:
    """The decimal mark of most numbers that could not be thousands."""
    cells = (cell for row in sample for name, cell in zip(header, row, strict=False) if name.lower() != "zone")
    marks = [match[1] for cell in cells if (match := _DECIMAL.fullmatch(cell))]
    return max(".,", key=marks.count) if marks else None


def _cells(line: str, separator: str) -> list[str]:
    try:
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator, skipinitialspace=True))]
    except csv.Error:
        return []


def _is_data(row: list[str]) -> bool:
    return any(map(_VALUE.fullmatch, row[:MAX_COLUMNS])) and not row[0].startswith("#")


def _is_units(row: list[str]) -> bool:
    return any(find_unit(cell.strip("[]() ")) for cell in row[:MAX_COLUMNS])


def _find_header(rows: list[list[str]]) -> tuple[tuple[int, ...], int] | None:
    """How much the likeliest header looks like one, and where it is. Titles and export details come before it."""
    data = [at for at, row in enumerate(rows) if _is_data(row)]
    candidates = []
    for at, row in enumerate(rows[: data[-1] if data else 0]):
        names = [cell for cell in row[:MAX_COLUMNS] if cell]
        if len(row) < 2 or not names or 2 * sum(bool(_VALUE.fullmatch(name)) for name in names) >= len(names):
            continue
        has_time = any(is_time_name(name) or is_date_name(name) for name in names)
        if row[0].startswith("#") and (not has_time or row[0] == "#datatype"):
            continue
        below = [rows[line] for line in data if line > at][:5]
        fits = any(abs(len(cells) - len(row)) <= 1 for cells in below)
        known = sum(guess_role(name) is not None for name in names)
        candidates.append(((has_time, bool(known), fits, not _is_units(row), len(set(names))), at))
        # A few rows under other names may be the export's details, but more are a table.
        is_table = known or "_time" in names or all(line in data for line in range(at + 1, at + 6))
        if has_time and fits and is_table:
            break
    return max(candidates, key=lambda candidate: candidate[0], default=None)
