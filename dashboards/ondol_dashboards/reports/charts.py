"""Line, band, point and bar charts."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ondol_dashboards.reports.axes import SIZE, Array, Axis, Scale, figure, frame
from ondol_dashboards.reports.markup import Block, tag

_COLOURS = ("heat", "cold", "good", "plum", "ochre", "ink")
_SLICES = 600  # across the plot; a longer series keeps four points in each
_FAR = 100  # plot widths; browsers drop a path with huge coordinates


@dataclass(frozen=True)
class Line:
    """``colour`` counts from 0; by default each mark takes the next. An empty name stays out of the legend."""

    name: str
    x: ArrayLike
    y: ArrayLike
    colour: int | None = None
    dashed: bool = False


@dataclass(frozen=True)
class Band:
    """The area between two curves, such as a confidence interval or a comfort range."""

    name: str
    x: ArrayLike
    low: ArrayLike
    high: ArrayLike
    colour: int | None = None


@dataclass(frozen=True)
class Points:
    """Dots that are not joined."""

    name: str
    x: ArrayLike
    y: ArrayLike
    colour: int | None = None


@dataclass(frozen=True)
class ReferenceLine:
    """A labelled level across the plot or, if ``vertical``, a moment."""

    name: str
    value: float
    vertical: bool = False


@dataclass(frozen=True)
class Bar:
    """One value, which may be negative."""

    label: str
    value: float
    colour: int = 0


Mark = Line | Band | Points | ReferenceLine


def line_chart(title: str, x: Axis, y: Axis, marks: Sequence[Mark], caption: str = "") -> Block:
    """Marks over shared axes, the first at the back."""
    xs: list[ArrayLike] = []
    ys: list[ArrayLike] = []
    for mark in marks:
        if isinstance(mark, ReferenceLine):
            (xs if mark.vertical else ys).append(mark.value)
        else:
            xs.append(mark.x)
            ys += [mark.low, mark.high] if isinstance(mark, Band) else [mark.y]
    across, up = Scale.fitting(x, xs), Scale.fitting(y, ys, rounded=True)
    shapes, labels, legend = draw(marks, across, up)
    return figure(title, caption, frame(title, across, up, shapes, labels), legend)


def bar_chart(title: str, bars: Sequence[Bar], unit: str = "", digits: int = 1, caption: str = "") -> Block:
    """Horizontal bars from zero, each with its value."""
    scale = Scale.fitting(Axis(unit), [[0, *(bar.value for bar in bars)]])
    rows = []
    for bar in bars:
        known = math.isfinite(bar.value)
        left, right = sorted(scale.share([0, bar.value if known else 0]))
        fill = tag("i", style=f"{_colour(bar.colour)};margin-left:{left:.2%};width:{right - left:.2%}")
        value = f"{bar.value:,.{digits}f} {unit}".replace("-", "−", 1 if bar.value < 0 else 0) if known else "–"
        rows += [tag("span", bar.label), tag("div", fill), tag("b", value)]
    return figure(title, caption, tag("div", *rows, class_="bars"))


def draw(marks: Sequence[Mark], x: Scale, y: Scale) -> tuple[list[Block], list[Block], Block]:
    """The shapes, the labels inside the plot, and the legend."""
    labels: list[Block] = []
    shapes, keys, next_colour = [], [], 0
    for mark in marks:
        if isinstance(mark, ReferenceLine):
            share = float((x if mark.vertical else y).share(mark.value))
            if 0 <= share <= 1:
                path = f"M{SIZE * share:.1f} 0V{SIZE}" if mark.vertical else f"M0 {SIZE * (1 - share):.1f}H{SIZE}"
                shapes.append(tag("path", d=path, class_="rule"))
                side = f"right:{1 - share:.2%}" if share > 0.5 else f"left:{share:.2%}"
                edge = "right" if len(labels) % 2 else "left"  # so that close levels do not collide
                place = f"top:0;{side}" if mark.vertical else f"{edge}:0;top:{1 - share:.2%}"
                labels += [tag("span", mark.name, class_="rule-label", style=place)] if mark.name else []
            continue
        colour = _colour(next_colour if mark.colour is None else mark.colour)
        next_colour += mark.colour is None
        if isinstance(mark, Band):
            kind, path = "band", _band(_placed(x, y, mark.x, mark.low), _placed(x, y, mark.x, mark.high))
        elif isinstance(mark, Points):
            dots = _placed(x, y, mark.x, mark.y)
            dots = np.unique(np.round(dots[np.isfinite(dots).all(axis=1)] / 2) * 2, axis=0)
            kind, path = "points", "".join(f"M{left:.0f} {top:.0f}h0" for left, top in dots)
        else:
            points = _placed(x, y, mark.x, mark.y)
            kind = "line dashed" if mark.dashed else "line"
            path = "".join(f"M{_joined(points[run])}h0" for run in _runs(points))
        shapes.append(tag("path", mark.name and tag("title", mark.name), d=path, class_=kind, style=colour))
        keys += [tag("li", tag("i", class_=kind, style=colour), mark.name)] if mark.name else []
    return shapes, labels, tag("ul", *keys, class_="legend")


def _colour(index: int) -> str:
    return f"--mark:var(--{_COLOURS[index % len(_COLOURS)]})"


def _placed(x: Scale, y: Scale, xs: ArrayLike, ys: ArrayLike) -> Array:
    """Rows of left and top in the drawing's units; NaN for a gap."""
    shares = np.column_stack(np.broadcast_arrays(x.share(xs), 1 - y.share(ys)))
    return SIZE * np.where(np.isfinite(shares), np.clip(shares, -_FAR, _FAR), np.nan)


def _runs(points: Array) -> list[NDArray[np.intp]]:
    """The rows of each stretch between gaps."""
    known = np.flatnonzero(np.isfinite(points).all(axis=1))
    return np.split(known, np.flatnonzero(np.diff(known) > 1) + 1) if known.size else []


def _band(low: Array, high: Array) -> str:
    return "".join(f"M{_joined(low[run])} {_joined(high[run][::-1])}Z" for run in _runs(low + high))


def _joined(points: Array) -> str:
    slices = np.floor(points[:, 0] * _SLICES / SIZE)
    starts = np.flatnonzero(np.diff(slices, prepend=np.nan))
    if len(points) > 4 * len(starts):
        ends = np.append(starts[1:], len(points)) - 1
        by_height = np.lexsort((points[:, 1], np.repeat(starts, ends - starts + 1)))
        points = points[np.unique([starts, ends, by_height[starts], by_height[ends]])]
    return " ".join(f"{left:.1f} {top:.1f}" for left, top in points)
