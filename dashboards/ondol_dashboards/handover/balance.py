"""The balance in the handover report: the design, and the measuring run."""

from typing import Any

import numpy as np

from ondol_dashboards.reports.axes import Axis
from ondol_dashboards.reports.blocks import Cell, Fact, Tone, VerdictBox, facts, note, table, verdicts
from ondol_dashboards.reports.charts import Line, line_chart
from ondol_dashboards.reports.markup import Block
from ondol_gateway.site import Site

_TONES: dict[str, Tone] = {"balanced": "good", "low": "warn", "high": "warn", "no_readings": "info", "too_cool": "info"}
_FIGURES = ("load", "surface", "loops", "loop_length", "loop_flow", "drop", "pressure_loss_kpa")
_LINES_PER_CHART = 6  # as many as there are colours


def blocks(view: dict[str, Any], site: Site) -> list[Block]:
    """The step's part of the report."""
    design, pump = view["design"], view["design"]["pump"]
    headline = [
        Fact(f"Supply at {design['outdoor']:g} °C outside", f"{design['supply']:g}", "°C"),
        Fact("Heat from the water", f"{design['heat']}", "W"),
        Fact("Pump flow", f"{pump['flow']:.1f}", "l/min"),
        Fact("Pump pressure at the manifold", f"{pump['pressure_kpa']:g}", "kPa"),
    ]
    header = ["Room", "Load, W", "Surface, °C", "Loops", "Each, m", "Each, l/min", "Drop, K", "Loss, kPa"]
    rows = [[name, *(f"{zone[key]:g}" for key in _FIGURES)] for name, zone in design["zones"].items()]
    basis = f"The loads allow for no sun, and for {design['assumptions']['gains']:g} W/m² from people and appliances."
    if not view["applied"]:
        basis += f" The site file does not hold this design; its supply is {site.source.design_supply:g} °C."
    parts = [facts(headline), table(header, rows), note(basis)]
    if design["warnings"]:
        parts.append(verdicts(VerdictBox("warn", each["zone"], each["message"]) for each in design["warnings"]))
    return parts + (_measured(view["check"]) if view["check"] else [note("The flows have not been measured.")])


def _measured(check: dict[str, Any]) -> list[Block]:
    rows: list[list[Cell | str]] = []
    lines = []
    for name, zone in check["zones"].items():
        figures = ["–" if zone[key] is None else f"{zone[key]:g}" for key in ("drop", "design_drop", "flow", "target")]
        rows.append([name, *figures, Cell(zone["advice"], _TONES.get(zone["verdict"], "bad"))])
        drops = np.array(zone["drops"], dtype=float)
        if np.isfinite(drops).any():
            lines.append(Line(name, np.arange(len(drops)) * check["step"] / 3600, drops))
    header = ["Room", "Drop, K", "At design flow, K", "Estimated, l/min", "Design, l/min", "Result"]
    axes = Axis("Hours with every valve open"), Axis("K")
    charts = [
        line_chart("Supply minus return", *axes, lines[first : first + _LINES_PER_CHART])
        for first in range(0, len(lines), _LINES_PER_CHART)
    ]
    return [table(header, rows, numeric=range(1, 5)), *charts]
