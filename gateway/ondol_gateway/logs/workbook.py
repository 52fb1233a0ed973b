"""Turns the sheets of an xlsx workbook into text, so that the rules for CSV files apply to them too."""

import csv
import io
import re
import warnings
import zipfile
from contextlib import closing
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from pathlib import Path
from typing import Any

from ondol_gateway.logs.report import LogReport, quoted
from ondol_gateway.logs.roles import suggestion
from ondol_gateway.logs.units import find_unit
from ondol_models.errors import InputError

MAX_UNPACKED_BYTES = 128 * 2**20
MAX_SHEETS = 200
MAX_CELLS = 5_000_000  # with the empty ones before a row's last value, and one for each empty row
_TAGS_OF_AN_EMPTY_BOOK = 10_000  # styles and themes, generously
_BARE_FORMULA = re.compile(rb'<f>(?<!"str"><f>)[^<]*</f>(<v ?/>|<v></v>)?</c>')
_FORMAT_TEXT = re.compile(r'"([^"]*)"|\\(.)')
_LIKE_THOUSANDS = re.compile(r"-?\d{1,3}\.\d{3}")


def is_workbook(path: Path) -> bool:
    """Whether the file is a zip archive, as an xlsx is whatever its name. A pipe is left unread."""
    try:
        if not path.is_file():
            return False
        with path.open("rb") as file:
            return file.read(4) == b"PK\x03\x04"
    except OSError:
        return False  # the text reader says why


def sheet_texts(path: Path, wanted: str | None, decimal: str | None, report: LogReport) -> dict[str, str]:
    """The `wanted` sheet, or else every visible one, as tab-separated text with a line for each row."""
    import openpyxl  # type: ignore[import-untyped]  # slow to import, and seldom needed

    try:
        with path.open("rb") as file, warnings.catch_warnings(action="ignore"):
            with zipfile.ZipFile(file) as archive:  # which never unpacks more than a member declares
                _look_over(archive, report)
            with closing(openpyxl.load_workbook(file, read_only=True, data_only=True, keep_links=False)) as book:
                return _texts(_chosen(book.worksheets, wanted, report), decimal or ".", report)
    except InputError:
        raise
    except Exception as error:  # openpyxl lets through whatever a damaged part makes zip, zlib or XML raise
        raise report.error("is an archive, but not an xlsx workbook that can be read; save it as CSV") from error


def _look_over(archive: zipfile.ZipFile, report: LogReport) -> None:
    """Refuse a workbook over the limits by counting its tags, since parsing that many would take minutes."""
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
        raise report.error(f"unpacks to over the limit of {MAX_UNPACKED_BYTES:,} bytes; save it as CSV")
    cells, tags, has_bare_formula = 0, 0, False
    for member in archive.infolist():
        with archive.open(member) as part:
            while member.filename.endswith(".xml") and (block := part.read(2**20)):
                cells += sum(map(block.count, (b"<c ", b"<c>", b"<c/", b":c ")))
                tags += block.count(b"<") - block.count(b"</")
                has_bare_formula = has_bare_formula or bool(_BARE_FORMULA.search(block))
                if cells > MAX_CELLS or tags > 3 * MAX_CELLS + _TAGS_OF_AN_EMPTY_BOOK:
                    raise report.error(f"over the limit of {MAX_CELLS:,} cells; save it as CSV")
    if has_bare_formula:
        report.note("formulas without a saved result are read as empty; save it again in a spreadsheet")


def _chosen(sheets: list[Any], wanted: str | None, report: LogReport) -> list[Any]:
    if len(sheets) > MAX_SHEETS:
        raise report.error(f"{len(sheets):,} sheets is over the limit of {MAX_SHEETS}")
    if wanted is None:
        for sheet in sheets:
            if sheet.sheet_state != "visible":
                report.note(f"left out the hidden sheet {quoted(sheet.title)} (see --sheet)")
        return [sheet for sheet in sheets if sheet.sheet_state == "visible"]
    if not (found := [sheet for sheet in sheets if sheet.title.casefold() == wanted.casefold()]):
        raise report.error(f"no sheet {quoted(wanted)}; {suggestion(wanted, [sheet.title for sheet in sheets])}")
    return found


def _texts(sheets: list[Any], decimal: str, report: LogReport) -> dict[str, str]:
    texts, count = {}, 0
    for sheet in sheets:
        sheet.reset_dimensions()  # some programs declare a size that would cut the table short
        rows = []
        for row in sheet.iter_rows():
            if (count := count + max(len(row), 1)) > MAX_CELLS:
                raise report.error(f"over the limit of {MAX_CELLS:,} cells; save it as CSV")
            cells = [_cell_text(cell, decimal) for cell in row]
            while cells and not cells[-1]:
                cells.pop()
            rows.append(cells)
        width = max(map(len, rows), default=0)
        if width * len(rows) > 4 * MAX_CELLS:
            raise report.error(f"sheet {quoted(sheet.title)} has values far outside its table; delete them")
        text = io.StringIO()
        padded = (cells + [""] * (width - len(cells)) if cells else [] for cells in rows)
        csv.writer(text, delimiter="\t", lineterminator="\n").writerows(padded)
        texts[sheet.title] = text.getvalue()
    return texts


def _cell_text(cell: Any, decimal: str) -> str:
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, datetime):  # a day number's rounding turns 08:00 into 07:59:59.997
        return (value + timedelta(seconds=0.5)).isoformat(" ", "seconds")
    if isinstance(value, time):
        value = datetime.combine(date.min, value) - datetime.combine(date.min, time())
    if isinstance(value, timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60:02}:{minutes % 60:02}:{seconds:02}"
    if isinstance(value, bool) or not isinstance(value, int | float):
        return " ".join(str(value).splitlines())
    percent, unit = _shown_with(cell.number_format or "")
    text = f"{value * 100:.12g}" if percent else repr(value).removesuffix(".0")
    if _LIKE_THOUSANDS.fullmatch(text):
        text += "0"
    return text.replace(".", decimal) + ("%" if percent else unit)


@lru_cache(256)
def _shown_with(number_format: str) -> tuple[bool, str]:
    """Whether a format shows hundredths, and any unit that it puts after the number."""
    shown = "".join(map("".join, _FORMAT_TEXT.findall(number_format.partition(";")[0]))).strip()
    # A comma after the digits divides what is shown by a thousand, so the unit is not that of the value.
    unit = None if re.search(r"[0#],(?![0#])", number_format) else find_unit(shown)
    return "%" in _FORMAT_TEXT.sub("", number_format), f" {shown}" if unit and unit.quantity != "time" else ""
