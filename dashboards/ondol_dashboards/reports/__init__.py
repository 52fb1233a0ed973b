"""A kit for reports: one HTML file with no script and no network, for screen, phone and paper.

Every function but `page` returns a `Block`. Blocks nest, and a plain string among them is a paragraph. Strings are
always text, never markup.

Structure
    ``page(title, *blocks, subtitle=, footer=) -> str``, ``section(heading, *blocks, new_page=)``,
    ``columns(*blocks)`` (side by side where there is room), ``note(text)``, ``bullets(texts)``
Figures in words
    ``facts([Fact(label, value, unit)])``, ``verdicts([Verdict(tone, title, detail)])``,
    ``table(header, rows, numeric=)`` whose cells are strings or ``Cell(text, tone, note)``
Charts, each with a title and a ``caption=``
    ``line_chart(title, x, y, marks)`` with `Axis` for x and y, and marks `Line`, `Band`, `Points` and `ReferenceLine`;
    ``bar_chart(title, [Bar(label, value)], unit=, digits=)``;
    ``heat_map(title, x_axis, y_axis, x, y, values, unit=, marks=, circles=, limits=, palette=, aspect=)``

NaN is a gap. ``Axis(zone=...)`` reads Unix seconds as local time. Long series are thinned with their extremes kept.

>>> chart = line_chart("Warm-up", Axis("Hours"), Axis("W/m²", low=0), [Line("Oak", [0, 1, 2], [0, 30, 45])])
>>> html = page("Living room", section("Response", "From cold.", chart))
"""

from ondol_dashboards.reports.axes import Axis
from ondol_dashboards.reports.blocks import (
    Cell,
    Fact,
    Tone,
    VerdictBox,
    bullets,
    columns,
    facts,
    note,
    page,
    section,
    table,
    verdicts,
)
from ondol_dashboards.reports.charts import Band, Bar, Line, Mark, Points, ReferenceLine, bar_chart, line_chart
from ondol_dashboards.reports.heat_maps import Circle, heat_map
from ondol_dashboards.reports.markup import Block

__all__ = [
    "Axis",
    "Band",
    "Bar",
    "Block",
    "Cell",
    "Circle",
    "Fact",
    "Line",
    "Mark",
    "Points",
    "ReferenceLine",
    "Tone",
    "VerdictBox",
    "bar_chart",
    "bullets",
    "columns",
    "facts",
    "heat_map",
    "line_chart",
    "note",
    "page",
    "section",
    "table",
    "verdicts",
]
