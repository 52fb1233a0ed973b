"""A year of hourly weather for the built-in plant, from an EPW file or a seeded generator.

A generated year has seasons and day length by latitude, and spells of cloud and cold. Its coldest 0.4 % of hours lie
near or below ``design_outdoor``. An EPW file's own time zone and position place the sun, and in a leap year a file
without 29 February repeats the 28th.
"""

import csv
import math
from dataclasses import dataclass
from datetime import date, timedelta
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from ondol_gateway.site import Site
from ondol_gateway.site.text_files import read_text
from ondol_models import sun
from ondol_models.errors import InputError
from ondol_models.network import Vector

HOURS = 366 * 24
LONGEST_GAP = 6  # hours of missing values that are bridged
MAX_BYTES = 16_000_000  # a year of hourly rows takes under 2 MB
MAX_LINES = 120_000  # a year in steps of five minutes
_NEW_YEAR = date(2024, 1, 1)  # of any leap year
_LEAP_DAY = 59 * 24  # its first hour
# Name, field, the code from which a value counts as missing, and the possible range.
_COLUMNS = (("dry-bulb temperature", 6, 99.9, -70, 70), ("global horizontal radiation", 13, 9999, 0, 1600))


@dataclass(frozen=True, eq=False)
class WeatherYear:
    """A value for each hour of a leap year in local standard time. It repeats every year."""

    outdoor: Vector  # °C at the end of the hour
    solar: Vector  # global horizontal irradiance in W/m², the mean over the hour
    latitude: float
    longitude: float
    utc_offset: float  # s

    def at(self, times: Vector) -> tuple[Vector, Vector]:
        """Outdoor temperature and irradiance at Unix times, interpolated between the hours."""
        hours = (times + self.utc_offset) / 3600
        grid = np.arange(math.floor(hours.min()) - 1, math.floor(hours.max()) + 2)
        rows = _rows(grid)
        return np.interp(hours, grid + 1, self.outdoor[rows]), np.interp(hours, grid + 0.5, self.solar[rows])


def _rows(hours: NDArray[np.int64]) -> NDArray[np.int64]:
    """The rows of hours counted from 1970. Ordinary years skip 29 February."""
    years = hours.astype("datetime64[h]").astype("datetime64[Y]")
    first, following = (year.astype("datetime64[h]").astype(np.int64) for year in (years, years + 1))
    rows: NDArray[np.int64] = hours - first
    return rows + 24 * ((following - first < HOURS) & (rows >= _LEAP_DAY))


def read_epw(path: Path | str) -> WeatherYear:
    """The whole year in an EnergyPlus weather file. Rows within one hour are averaged."""
    lines = _lines(Path(path))
    latitude, longitude, zone = _location(path, *lines[0])
    sums, counts = np.zeros((2, HOURS)), np.zeros((2, HOURS))
    seen: dict[tuple[int, float], int] = {}
    body = next((index for index, (_, fields) in enumerate(lines) if fields[0][:1].isdigit()), len(lines))
    for number, fields in lines[body:]:
        place = f"{path}, line {number}"
        if len(fields) < 14 or any(fields[35:]):
            raise InputError(f"{place}: {len(fields)} fields, but a row of weather has 14 to 35")
        row = _row(place, fields)
        if (earlier := seen.setdefault((row, _number(place, "minute", fields[4], 0, 60)), number)) != number:
            raise InputError(f"{place}: repeats the date and time of line {earlier}; the file must hold one year")
        for column, (name, field, missing, low, high) in enumerate(_COLUMNS):
            if fields[field] and _number(place, name, fields[field]) < missing:
                sums[column, row] += _number(place, name, fields[field], low, high)
                counts[column, row] += 1
    for column, (name, *_) in enumerate(_COLUMNS):
        if not counts[column, _LEAP_DAY : _LEAP_DAY + 24].any():
            for table in (sums, counts):
                table[column, _LEAP_DAY : _LEAP_DAY + 24] = table[column, _LEAP_DAY - 24 : _LEAP_DAY]
        sums[column] = _bridged(f"{path}: no {name}", sums[column], counts[column])
    return WeatherYear(sums[0], sums[1], latitude, longitude, zone * 3600)


def _lines(path: Path) -> list[tuple[int, list[str]]]:
    """Line numbers and fields from LOCATION on, with the separator that this line uses."""
    lines = read_text(path, MAX_BYTES).split("\n")
    if len(lines) > MAX_LINES:
        raise InputError(f"{path}: has more than the limit of {MAX_LINES:,} lines")
    first = next((index for index, line in enumerate(lines) if line.lstrip(' "').upper().startswith("LOCATION")), None)
    if first is None:
        raise InputError(f"{path}: not an EPW weather file, since no line starts with LOCATION")
    separator = max(",;\t|", key=lines[first].count)
    rows = []
    for number, line in enumerate(lines[first:], first + 1):
        try:  # line by line, because comments often hold an unmatched quote
            fields = [field.strip() for field in next(csv.reader([line], delimiter=separator))]
        except csv.Error as error:
            raise InputError(f"{path}, line {number}: {error}") from None
        if any(fields):
            rows.append((number, fields))
    return rows


def _number(place: str, name: str, text: str, low: float = -math.inf, high: float = math.inf) -> float:
    try:
        value = float(text.replace(",", "."))
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"{place}: the {name} is {text[:20]!r}, which is not a number")
    if not low <= value <= high:
        raise InputError(f"{place}: the {name} is {value:g}, outside {low:g} to {high:g}")
    return value


def _location(path: Path | str, number: int, fields: list[str]) -> tuple[float, float, float]:
    place = f"{path}, line {number}"
    filled = max(index for index, field in enumerate(fields) if field) + 1
    if filled < 9:
        raise InputError(f"{place}: LOCATION needs latitude, longitude and time zone as its fields 7 to 9")
    if filled > 10:
        raise InputError(f"{place}: LOCATION has more than 10 fields; remove any comma from the place's name")
    return (
        _number(place, "latitude", fields[6], -90, 90),
        _number(place, "longitude", fields[7], -180, 180),
        _number(place, "time zone", fields[8], -12, 14),
    )


def _row(place: str, fields: list[str]) -> int:
    month, day = _number(place, "month", fields[1], 1, 12), _number(place, "day", fields[2], 1, 31)
    try:
        days = (_NEW_YEAR.replace(month=int(month), day=int(day)) - _NEW_YEAR).days
    except ValueError:
        raise InputError(f"{place}: month {month:g} has no day {day:g}") from None
    return days * 24 + int(_number(place, "hour", fields[3], 1, 24)) - 1


def _bridged(complaint: str, sums: Vector, counts: Vector) -> Vector:
    """Hourly means, with short gaps interpolated."""
    known = np.flatnonzero(counts)
    ends = np.concatenate([[-1], known, [HOURS]])
    widest = int(np.diff(ends).argmax())
    if ends[widest + 1] - ends[widest] - 1 > LONGEST_GAP:
        first, last = (_NEW_YEAR + timedelta(int(row) // 24) for row in (ends[widest] + 1, ends[widest + 1] - 1))
        raise InputError(
            f"{complaint} from {first.day} {first:%B} to {last.day} {last:%B}; "
            f"the file must cover a whole year, with no gap over {LONGEST_GAP} hours"
        )
    return np.interp(np.arange(HOURS), known, sums[known] / counts[known])


def generated(site: Site, seed: int) -> WeatherYear:
    """A plausible year for the site: seasons by latitude, spells of cloud and cold, rare hours below design_outdoor."""
    random = np.random.default_rng([abs(seed), 0])
    hours = np.arange(HOURS) + 0.5
    offset = round(site.longitude / 15) * 3600
    new_year = (_NEW_YEAR - date(1970, 1, 1)).days * 86400
    height = np.maximum(sun.direction(new_year + hours * 3600 - offset, site.latitude, site.longitude)[2], 1e-9)
    winter = np.cos(2 * np.pi * (hours / 24 - 20) / 366) * math.copysign(1, site.latitude)  # 1 at its depth
    clear = 1 / (1 + np.exp(0.6 * winter + 0.2 - 1.6 * _smooth_noise(random, 14)))
    solar = 1098 * height * np.exp(-0.057 / height) * (0.18 + 0.82 * clear)  # Haurwitz's clear sky, dimmed

    coldest_month = site.source.design_outdoor + 8.5
    warmest_month = max(min(38 - 0.38 * abs(site.latitude), 28), coldest_month + 4)
    season = (warmest_month + coldest_month) / 2 - (warmest_month - coldest_month) / 2 * winter
    day = np.cos(2 * np.pi * (hours - 14.5) / 24) * (1 + 3.5 * clear) * (1 - 0.3 * winter)
    spells = _smooth_noise(random, 60) * (3.2 + 0.6 * winter)
    return WeatherYear(season + day + spells, solar, site.latitude, site.longitude, offset)


def _smooth_noise(random: np.random.Generator, hours: float) -> Vector:
    """Smooth noise of unit variance that persists for about `hours` and joins up at the year's end."""
    rate = 2 * np.pi * np.fft.rfftfreq(HOURS)
    spectrum = np.fft.rfft(random.standard_normal(HOURS)) / ((1 + 1j * rate * hours) * (1 + 1j * rate * hours / 8))
    noise = np.fft.irfft(spectrum, HOURS)
    scaled: Vector = (noise - noise.mean()) / noise.std()
    return scaled
