"""Values that vary: a number, or points written as ``[[x, y], ...]``."""

from collections.abc import Mapping
from typing import Any

from pydantic import PlainValidator

from ondol_gateway.site.fields import FieldError, quoted, unknown

MAX_POINTS = 2000
Points = tuple[tuple[float, float], ...]
Curve = float | Points
Limits = tuple[float, float, str]  # lowest, highest and unit


def _number(value: object, limits: Limits, what: str, *path: int) -> float:
    low, high, unit = limits
    if isinstance(value, bool) or not isinstance(value, int | float):
        found = f", not the text {quoted(value)}" if isinstance(value, str) else ""
        raise FieldError(f"{what}must be a number{found}", *path)
    if not low <= value <= high:
        raise FieldError(f"{what}must be from {low:g} to {f'{high:g} {unit}'.strip()}, not {str(value)[:20]}", *path)
    return float(value)


def _points(rows: object, x_name: str, x: Limits, y: Limits, jumps: bool) -> Points:
    shape = f"[{x_name}, {y[2]}]"
    if not isinstance(rows, list) or not 1 <= len(rows) <= MAX_POINTS:
        raise FieldError(f"must be a list of 1 to {MAX_POINTS} points, each {shape}")
    points: list[tuple[float, float]] = []
    for index, row in enumerate(rows):
        if not isinstance(row, list) or len(row) != 2:
            raise FieldError(f"must be a pair, {shape}, with decimals written with a point", index)
        point = _number(row[0], x, f"the {x_name} ", index), _number(row[1], y, "the value ", index)
        if points and (point[0] < points[-1][0] or (point[0] == points[-1][0] and not jumps)):
            raise FieldError(f"the {x_name} must rise, but {point[0]:g} follows {points[-1][0]:g}", index)
        points.append(point)
    return tuple(points)


def points_over(x_name: str, x: Limits, y: Limits) -> PlainValidator:
    """Accepts points whose first numbers rise."""
    return PlainValidator(lambda rows: _points(rows, x_name, x, y, jumps=False))


def over_time(low: float, high: float, unit: str, names: Mapping[str, str] | None = None) -> PlainValidator:
    """Accepts a constant, points in time (a time given twice is a jump), or a spelling in ``names``."""

    def check(value: Any) -> Curve | str:
        if isinstance(value, list):
            return _points(value, "time", (0, 1e9, ""), (low, high, unit), jumps=True)
        if isinstance(value, str) and names:
            if (word := "".join(filter(str.isalnum, value.lower()))) not in names:
                raise FieldError(unknown("curve", value, names, f"write {quoted(next(iter(names)))} or give points"))
            return names[word]
        return _number(value, (low, high, unit), "")

    return PlainValidator(check)


def scaled(curve: Curve, seconds: float, factor: float = 1.0) -> Curve:
    """With times in units of ``seconds`` made seconds, and values times ``factor``."""
    if isinstance(curve, tuple):
        return tuple((time * seconds, value * factor) for time, value in curve)
    return curve * factor
