"""Reads written dates and times.

pandas wants one format for a column, or else guesses day and month cell by cell. Here cells are grouped by
their shape (every digit a 9), each shape is matched once, and the order of day and month is settled for the column.
"""

import re
import unicodedata

import numpy as np
import pandas as pd

from ondol_gateway.logs.report import LogReport, quoted

_MONTHS = {
    name: number
    for number, names in enumerate(
        [
            "january januar januari janvier", "february februar februari fevrier", "march marz maart mars mrz mrt",
            "april avril", "may mai mei", "june juni juin", "july juli juillet", "august augustus aout",
            "september septembre", "october oktober octobre", "november novembre", "december dezember decembre",
        ],
        start=1,
    )
    for name in names.split()
}  # fmt: skip
_OFFSET_HOURS = {"z": 0, "utc": 0, "gmt": 0, "wet": 0, "west": 1, "bst": 1, "cet": 1, "mez": 1, "cest": 2, "mesz": 2}
_OFFSET_HOURS |= {"eet": 2, "eest": 3, "est": -5, "edt": -4, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_CLOCK = (
    r"(?:[t ,_-]+(?:(?:at|a|um|om) )?(?P<hour>99?)"
    r"(?:[:.h-]?(?P<minute>99)(?:[:.-]?(?P<second>99)(?:[.,](?P<fraction>9+))?)?)?"
    r" ?(?:(?P<half>[ap])\.?m\.?|uhr|uur)?)?"
    r" ?(?P<zone>[a-z]{1,4})? ?(?:(?P<sign>[+-])(?P<zone_hour>99?):?(?P<zone_minute>99)?(?: ?[(\[].*| [a-z]+)?)?"
)
_DATES = (
    r"(?P<year>9999)[-/.] ?(?P<month>99?)[-/.] ?(?P<day>99?)\.?",
    r"(?P<first>99?)(?P<mark>[-/.]) ?(?P<middle>99?)[-/.] ?(?P<last>9999|99)",
    r"(?P<year>9999)(?P<month>99)(?P<day>99)",
    r"(?P<day>99?)(?:st|nd|rd|th|\.)?[ /-]?(?P<name>[a-z]{3,9})[ .,/-]*(?P<year>9999|99)",
    r"(?P<name>[a-z]{3,9})[ .-]+(?P<day>99?)(?:st|nd|rd|th)?[ ,-]+(?P<year>9999|99)",
    r"(?P<year>9999)[ /-](?P<name>[a-z]{3,9})[ /-](?P<day>99?)",
)
_WEEKDAY = r"(?:[a-z]{2,10}\.?,? )??"
_CLOCK_FIRST = _CLOCK.replace("[t ,_-]+", "", 1)
_SHAPES = [
    *(f"'?{_WEEKDAY}{date}{_CLOCK}" for date in _DATES),
    *(f"'?(?=99?:){_CLOCK_FIRST}[ ,]+{date}" for date in _DATES),
    rf"{_WEEKDAY}(?P<name>[a-z]{{3}}) +(?P<day>99?){_CLOCK} (?P<year>9999)",  # as Unix's `date` prints it
]
_ORDERS = {"dmy": (2, 1, 0), "mdy": (2, 0, 1), "ymd": (0, 1, 2)}  # where the year, month and day stand
_LONGEST_CELL = 72
_ROWS_AT_ONCE = 100_000


class _Fields:
    """The parts of every cell. `date` is year, month and day, or where `unordered`, three numbers as written."""

    def __init__(self, count: int) -> None:
        self.date = np.zeros((3, count), np.int32)
        self.unordered = np.zeros(count, bool)
        self.microseconds = np.zeros(count, np.int64)
        self.zoned = np.zeros(count, bool)
        self.dotted = False
        self.short_years = False

    def fill(self, rows: np.ndarray, characters: np.ndarray, match: re.Match[str]) -> None:
        """Take the parts of the cells of one shape."""
        part = match.groupdict()

        def number(name: str, digits: int = 6) -> np.ndarray:
            total = np.zeros(len(rows), np.int64)
            for place in range(*match.span(name))[:digits]:
                total = total * 10 + (characters[:, place] - ord("0"))
            return total

        months = {n for name, n in _MONTHS.items() if name.startswith(part["name"])} if part.get("name") else {0}
        if len(months) != 1 or (part["zone"] and part["zone"] not in _OFFSET_HOURS):
            return
        hour, minute, second = number("hour"), number("minute"), number("second")
        valid = (minute < 60) & (second <= 60) & (hour * 3600 + minute * 60 + second <= 86400)
        if part["half"]:
            valid &= hour <= 12
            hour = hour % 12 + 12 * (part["half"] == "p")
        offset = (number("zone_hour") * 60 + number("zone_minute")) * (-60 if part["sign"] == "-" else 60)
        valid &= abs(offset) <= 14 * 3600
        seconds = hour * 3600 + minute * 60 + second - offset - 3600 * _OFFSET_HOURS.get(part["zone"], 0)
        self.microseconds[rows] = seconds * 10**6 + number("fraction") * 10 ** max(0, 6 - len(part["fraction"] or ""))
        self.zoned[rows] = bool(part["zone"] or part["sign"])
        if "first" in part:
            date = [number("first"), number("middle"), number("last")]
            self.unordered[rows] = valid
            self.dotted |= part["mark"] == "."
            self.short_years |= len(part["last"]) == 2
        else:
            date = [number("year"), np.full(len(rows), months.pop()) if "name" in part else number("month")]
            date.append(number("day"))
        self.date[:, rows] = np.array(date) * valid

    def days(self, order: str) -> np.ndarray:
        """Each cell's date, or NaT, with unordered dates read in this order."""
        year, month, day = np.where(self.unordered, self.date[list(_ORDERS[order])], self.date)
        year = np.where(year < 100, year + np.where(year < 70, 2000, 1900), year)
        starts = np.arange("1970-01", "2200-02", dtype="datetime64[M]").astype("datetime64[D]")
        valid = (year >= 1970) & (year < 2200) & (month >= 1) & (month <= 12) & (day >= 1)
        months = np.where(valid, (year - 1970) * 12 + month - 1, 0)
        days = starts[months] + (day - 1).astype("timedelta64[D]")
        return np.where(valid & (days < starts[months + 1]), days, np.datetime64("NaT", "D"))


def parse_dates(cells: pd.Series, date_order: str | None, report: LogReport) -> tuple[np.ndarray, np.ndarray]:
    """Each cell's time (NaT if it is none), and whether it had a zone, in which case the time is UTC."""
    fields = _Fields(len(cells))
    texts = cells.to_numpy(dtype=object)
    for first in range(0, len(texts), _ROWS_AT_ONCE):
        characters = _characters(texts[first : first + _ROWS_AT_ONCE])
        shapes = characters.copy()
        shapes[characters - np.uint8(ord("0")) < 10] = ord("9")
        if (shapes == shapes[0]).all():
            groups = [np.arange(len(shapes))]
        else:
            codes = pd.factorize(shapes.view(f"S{shapes.shape[1]}").ravel().astype(object))[0]
            groups = np.split(np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))[:-1])
        for rows in groups:
            shape = shapes[rows[0]].tobytes().rstrip(b"\0 \t").decode().lower()
            if match := next(filter(None, (re.fullmatch(pattern, shape) for pattern in _SHAPES)), None):
                fields.fill(first + rows, characters[rows], match)
    order = date_order or (_date_order(fields, cells, report) if fields.unordered.any() else "ymd")
    days = fields.days(order)
    if fields.unordered.any():
        _refuse_swapped(fields, days, cells, report)
    return days + fields.microseconds.astype("timedelta64[us]"), fields.zoned


def _refuse_swapped(fields: _Fields, days: np.ndarray, cells: pd.Series, report: LogReport) -> None:
    """Stop where a spreadsheet took 10/01 for 1 October, and left 13/01 as text because it could not."""
    read = ~np.isnat(days)
    taken = read & ~fields.unordered
    if not taken.any() or fields.date[2, taken].max() > 12:
        return
    fields.date[1:, taken] = fields.date[:0:-1, taken]
    swapped = np.where(taken, fields.days("ymd"), days)
    if np.abs(np.diff(swapped[read]).astype(int)).sum() * 2 < np.abs(np.diff(days[read]).astype(int)).sum():
        first = cells[taken & (swapped != days)].head(1)
        raise report.error(
            f"day and month seem swapped in {quoted(first.iloc[0])}, as a spreadsheet of another country does to "
            "the days up to the 12th; give the file as it was exported",
            first.index[0],
        )


def _characters(texts: np.ndarray) -> np.ndarray:
    """The cells as rows of ASCII codes."""
    try:
        packed = texts.astype(f"S{_LONGEST_CELL}")
    except UnicodeEncodeError:
        marks = str.maketrans("年月日−", "-- -")
        plain = [unicodedata.normalize("NFKD", str(text)).translate(marks).encode("ascii", "ignore") for text in texts]
        packed = np.array(plain, dtype=f"S{_LONGEST_CELL}")
    width = max(1, int(np.strings.str_len(packed).max()))
    return np.ascontiguousarray(packed.view(np.uint8).reshape(len(texts), _LONGEST_CELL)[:, :width])


def _date_order(fields: _Fields, cells: pd.Series, report: LogReport) -> str:
    """The one order of day, month and year that the dates allow."""
    orders = ["dmy", "mdy", "ymd"] if fields.short_years else ["dmy", "mdy"]
    days = {order: fields.days(order)[fields.unordered] for order in orders}
    readable = ~np.isnat(np.array(list(days.values()))).all(axis=0)
    if not readable.any():
        return "dmy"
    possible = [order for order in orders if not np.isnat(days[order][readable]).any()]
    written = cells[fields.unordered]
    if not possible:
        odd = [written[readable & np.isnat(days[order])].head(1) for order in ("mdy", "dmy")]
        both = " and ".join(f"{quoted(cell.iloc[0])} on line {cell.index[0]}" for cell in odd)
        raise report.error(f"dates are written in two orders, as in {both}; correct them, or give --date-order")
    # Days that follow each other in one order are a month or a year apart in another.
    steps = {order: np.diff(np.unique(days[order][readable])).astype(int) for order in possible}
    running = [order for order in possible if len(steps[order]) and np.median(steps[order]) <= 1]
    several_a_day = readable.sum() > 2 * (len(steps[possible[0]]) + 1)
    if len(running) == 1 and several_a_day:
        possible = running
    elif fields.dotted and "dmy" in possible and not fields.short_years:
        possible = ["dmy"]  # no convention puts the month first with dots
    if any((days[order][readable] != days[possible[0]][readable]).any() for order in possible):
        options = " or ".join(f"--date-order {order}" for order in possible)
        cause = f"cannot tell day from month in {quoted(written.iloc[0])}; give {options}"
        raise report.error(cause, written.index[0])
    report.note(f"dates read in the order {possible[0]}")
    return possible[0]
