"""Turns a column of cells into numbers."""

import math
import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from ondol_gateway.logs.report import LogReport, line_list, name_list, quoted
from ondol_gateway.logs.units import Unit, find_unit

_MISSING = re.compile(r"[-?.–—]*|n/?a|n\.a\.|nan|null|none|nil|unavailable|unknown|undefined|missing|#.*|[-+]?inf\w*")
_ON = "on open opening true yes active heating ein an auf offen wahr ja aan waar marche ouvert vrai"
_OFF = "off closed closing false no inactive idle aus zu geschlossen falsch nein uit dicht onwaar arrêt fermé faux"
_STATES = dict.fromkeys(_ON.split(), 1.0) | dict.fromkeys(_OFF.split(), 0.0)
_THOUSANDS = {"heat": "kW", "solar": "kW/m2"}  # Grafana writes 1300 as 1.3 K
_SWITCHES = ("valve", "opening", "pump")
_NUMBER = re.compile(
    r"([-+]?)(\d{1,3}(?:[ '’.,]\d{3})+(?:[.,]\d*)?|\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?(?: ?([^\d\s.,].*))?"
)
_EITHER_WAY = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")  # 1,234 is a thousand or one


@dataclass(frozen=True)
class Column:
    """Cells indexed by line number, and what is known about them."""

    role: str
    name: str
    cells: pd.Series
    decimal: str | None
    unit: Unit | None = None  # from the header
    forced_unit: Unit | None = None  # from --unit
    unchecked: bool = False  # keep its impossible values
    divisor: int = 1

    def __str__(self) -> str:
        return self.role if self.name == self.role else f"{self.role} ({quoted(self.name)})"


def parse_numbers(column: Column, report: LogReport) -> tuple[np.ndarray, dict[Unit, np.ndarray]]:
    """The cells as floats, and which of them carry which unit."""
    if column.cells.dtype.kind in "fiu":
        return column.cells.to_numpy(dtype=float, copy=True), {}
    codes, distinct = pd.factorize(column.cells)
    texts = [_tidy(cell) if isinstance(cell, str) else "" for cell in distinct]
    matches = [_NUMBER.fullmatch(text) if len(text) < 60 else None for text in texts]
    shown = {_decimal_mark(match[2]) for match in matches if match} - {None}
    decimal = next(iter(shown)) if len(shown) == 1 else None if shown else column.decimal or "point by default"
    numbers = np.full(len(distinct) + 1, np.nan)  # the last is for empty cells, whose code is -1
    units: dict[Unit, list[int]] = {}
    absent, unreadable = [], []
    for code, (cell, text, match) in enumerate(zip(distinct, texts, matches, strict=True)):
        suffix = match and match[4]
        if suffix == "k":
            suffix = _THOUSANDS.get(column.role, suffix)
        unit = find_unit(cell.strip()[-2:] if suffix == "mw" else suffix) if suffix else None
        if not isinstance(cell, str):
            numbers[code] = cell
        elif match and (unit or match[4] in (None, "°") or column.forced_unit):
            number = _number(match, decimal, column.role)
            if number is None:
                raise report.error(
                    f"{column} is {quoted(cell)}, where the mark could be decimal or stand for thousands; "
                    "give the decimal mark with --decimal point or --decimal comma, and use one throughout",
                    column.cells.index[codes == code][0],
                )
            numbers[code] = number
            if unit:
                units.setdefault(unit, []).append(code)
        elif text in _STATES and column.role in _SWITCHES:
            numbers[code] = _STATES[text]
            units.setdefault(Unit("0-1", "share"), []).append(code)
        elif text == "off" and column.role in ("heat", "flow"):
            numbers[code] = 0
        elif _MISSING.fullmatch(text):
            absent += [code] if text else []
        else:
            unreadable.append(code)

    bad = column.cells[np.isin(codes, unreadable)]
    # A switch with an unknown word for one of its states would be read as always in the other.
    most = np.isfinite(numbers[codes]).sum() * (0.2 if column.role in _SWITCHES and len(bad) > 2 else 2)
    if len(bad) > most or len(unreadable) > max(5, len(distinct) // 10):
        cause = f"{column} is {quoted(bad.iloc[0])}, which is not a number, and so in {line_list(bad.index)}"
        raise report.error(f"{cause}; correct them, or choose with --column {column.role}=NAME", bad.index[0])
    for kind, what in ((absent, "marked"), (unreadable, "that are not numbers, such as")):
        examples = name_list((distinct[code] for code in kind[:3]), 3)
        report.dropped(column.cells.index[np.isin(codes, kind)], f"{column} cells {what} {examples}")
    if forced := column.forced_unit:  # which corrects a wrong unit, but not one that changes from cell to cell
        units = units if len(units) > 1 and {unit.quantity for unit in units} == {forced.quantity} else {}
    return numbers[codes], {unit: np.isin(codes, found) for unit, found in units.items()}


def _tidy(cell: str) -> str:
    return unicodedata.normalize("NFKC", cell).replace("−", "-").strip().removeprefix("'").lower()


def _decimal_mark(digits: str) -> str | None:
    """The decimal mark that this number proves."""
    marks = re.sub(r"[^.,]", "", digits)
    if not marks or _EITHER_WAY.fullmatch(digits):
        return None
    return marks[-1] if marks.count(marks[-1]) == 1 else {".": ",", ",": "."}[marks[-1]]


def _number(match: re.Match[str], decimal: str | None, role: str) -> float | None:
    """The value, or None if it could be either of two."""
    sign, digits, exponent, _ = match.groups("")
    mark = _decimal_mark(digits)
    if _EITHER_WAY.fullmatch(digits):
        if exponent or role not in ("heat", "solar", "flow", "time"):  # no other role reaches a thousand
            mark = digits[-4]
        elif decimal in (".", ","):
            mark = decimal
        elif decimal and digits[-4] == ".":
            mark = "."
        else:
            return None
    whole, _, fraction = digits.partition(mark or "no mark")
    whole = re.sub(r"\D", "", whole)
    return float(f"{sign}{whole}.{fraction}{exponent}") if not fraction or fraction.isdecimal() else math.nan
