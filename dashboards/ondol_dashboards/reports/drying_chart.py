"""A screed's estimated moisture over the days since it was laid."""

from collections.abc import Sequence

import numpy as np

from ondol_dashboards.reports.axes import Axis
from ondol_dashboards.reports.charts import Band, Line, Mark, Points, ReferenceLine, line_chart
from ondol_dashboards.reports.markup import Block


def drying_chart(band: Sequence[Sequence[float]], limit: float, readings: Sequence[Sequence[float]] = ()) -> Block:
    """`band` has rows of day and low, middle and high CM-%; a reading is a day and its CM-%."""
    day, low, middle, high = np.array(band).T
    marks: list[Mark] = [Band("Likely range", day, low, high, 1), Line("Estimate", day, middle, 1)]
    if readings:
        taken, moisture = np.array(readings).T
        marks.append(Points("Measured", taken, moisture, 0))
    marks.append(ReferenceLine(f"Limit {limit:g}", limit))
    caption = "The mean through the screed's depth. The band holds eight in ten of the possible screeds."
    return line_chart("Estimated moisture", Axis("Days since laying"), Axis("CM-%"), marks, caption)
