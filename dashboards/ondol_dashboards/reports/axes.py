"""Scales and ticks, and the frame around a plot.

The drawing stretches to its box while every word is HTML, so text keeps its size from a phone to a sheet of paper.
"""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta, tzinfo

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ondol_dashboards.reports.markup import Block, tag
from ondol_models.units import DAY

Array = NDArray[np.float64]
Ticks = list[tuple[float, str]]

SIZE = 1000  # of the drawing, each way, in its own units
_MOST_STEPS = 6
_CLOCK_STEPS = (60, 300, 900, 1800, 3600, 7200, 10800, 21600, 43200, DAY, 2 * DAY, 7 * DAY, 14 * DAY)


@dataclass(frozen=True)
class Axis:
    """An end left out follows the data. With a ``zone``, values are Unix seconds. ``reverse`` suits a depth."""

    label: str
    low: float | None = None
    high: float | None = None
    zone: tzinfo | None = None
    reverse: bool = False


@dataclass(frozen=True)
class Scale:
    """An axis with both ends settled."""

    axis: Axis
    low: float
    high: float

    @classmethod
    def fitting(cls, axis: Axis, data: Iterable[ArrayLike], rounded: bool = False) -> "Scale":
        """One that holds all finite ``data``; if ``rounded``, out to the next ticks."""
        values = np.concatenate([np.empty(0), *(np.asarray(part, float).ravel() for part in data)])
        values = values[np.isfinite(values)]
        least, most = (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)
        low, high = least if axis.low is None else axis.low, most if axis.high is None else axis.high
        if high - low <= 1e-9 * max(abs(low), abs(high)):
            margin = 60.0 if axis.zone else max(1.0, abs(low) * 1e-3)
            low, high = (min(low, high) - margin, high + margin) if axis.low is None else (low, low + margin)
        if rounded and not axis.zone:
            step = round_step((high - low) / _MOST_STEPS)
            # Data that barely pass a tick do not earn a whole step more.
            low = min(math.floor(low / step + 0.25) * step, low) if axis.low is None else low
            high = max(math.ceil(high / step - 0.25) * step, high) if axis.high is None else high
        return cls(axis, low, high)

    def share(self, values: ArrayLike) -> Array:
        """How far along each value lies: 0 at the left or bottom, 1 at the right or top."""
        share = (np.asarray(values, float) - self.low) / (self.high - self.low)
        return np.asarray(1 - share if self.axis.reverse else share, float)

    def ticks(self) -> Ticks:
        """Round values and their labels."""
        if self.axis.zone:
            return _time_ticks(self.low, self.high, self.axis.zone)
        step = round_step((self.high - self.low) / _MOST_STEPS)
        digits = max(0, -math.floor(math.log10(step)))
        counts = range(math.ceil(self.low / step - 1e-9), math.floor(self.high / step + 1e-9) + 1)
        return [(count * step, f"{count * step:,.{digits}f}".replace("-", "−")) for count in counts]


def round_step(least: float) -> float:
    """The smallest of 1, 2 and 5 times a power of ten that is at least ``least``."""
    power = 10.0 ** math.floor(math.log10(least))
    return next(factor * power for factor in (1, 2, 5, 10) if factor * power >= least * (1 - 1e-9))


def _time_ticks(low: float, high: float, zone: tzinfo) -> Ticks:
    least = (high - low) / 5
    midnight = datetime.fromtimestamp(low, zone).replace(hour=0, minute=0, second=0, microsecond=0)
    if step := next((step for step in _CLOCK_STEPS if step >= least), None):
        count = int((high - midnight.timestamp() + 3600) / step) + 1
        # By way of the timestamp, so that an hour which the clocks skip gets no tick.
        stamps = {(midnight + timedelta(seconds=index * step)).timestamp() for index in range(count)}
        times = [datetime.fromtimestamp(stamp, zone) for stamp in sorted(stamps)]
        labels = [f"{time:%H:%M}" if time.hour or time.minute else f"{time.day} {time:%b}" for time in times]
    else:
        months = next((n for n in (1, 2, 3, 6) if n * 31 * DAY >= least), 12 * math.ceil(least / (366 * DAY)))
        last = min(9999, datetime.fromtimestamp(high, zone).year)
        counts = range(12 * midnight.year, 12 * (last + 1), months)
        times = [midnight.replace(year=count // 12, month=count % 12 + 1, day=1) for count in counts]
        labels = [f"{time:%b}" if time.month > 1 else f"{time:%Y}" for time in times]
    return [(t.timestamp(), label) for t, label in zip(times, labels, strict=True) if low <= t.timestamp() <= high]


def frame(
    title: str, x: Scale, y: Scale, shapes: Iterable[Block], labels: Iterable[Block] = (), aspect: float | None = None
) -> Block:
    """``shapes`` inside both axes, with ``labels`` over them. ``aspect`` fixes the width over the height."""
    across = [(float(x.share(value)), text) for value, text in x.ticks()]
    up = [(float(y.share(value)), text) for value, text in y.ticks()]
    grid = tag("path", d="".join(f"M0 {SIZE * (1 - share):.1f}H{SIZE}" for share, _ in up), class_="grid")
    box = f"0 0 {SIZE} {SIZE}"
    drawing = tag("svg", grid, *shapes, viewBox=box, preserveAspectRatio="none", role="img", aria_label=title)
    widest = max((len(text) for _, text in up), default=1)
    return tag(
        "div",
        tag("p", y.axis.label, class_="y-label"),
        tag(
            "div",
            drawing,
            *(tag("span", text, class_="y-tick", style=f"bottom:{share:.2%}") for share, text in up),
            *(tag("span", text, class_="x-tick", style=f"left:{share:.2%}") for share, text in across),
            *labels,
            class_="plot",
            style=f"margin-left:{widest + 1}ch" + (f";height:auto;aspect-ratio:{aspect:.3f}" if aspect else ""),
        ),
        tag("p", x.axis.label, class_="x-label"),
        class_="frame",
    )


def figure(title: str, caption: str, *parts: Block) -> Block:
    """A chart under its title."""
    return tag("figure", tag("h3", title), *parts, caption and tag("figcaption", caption, class_="quiet"))
