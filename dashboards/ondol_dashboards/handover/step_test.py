"""The step test's part of the report."""

from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from ondol_dashboards import reports as kit
from ondol_dashboards.reports.floor_figures import MISSING, number
from ondol_gateway.findings.analysis.summary import local_time
from ondol_gateway.site import Site

_LINES = {
    "floor": ("Floor", 0, False),
    "air": ("Air", 5, False),
    "design": ("Air, by the build-up", 3, True),
    "fitted": ("Air, by the fit", 2, True),
}


def blocks(view: dict[str, Any], site: Site) -> list[kit.Block]:
    """Each room against its design, and what the sensors could not tell."""
    rooms = view["rooms"]
    start, check, end = (local_time(site, view[key]) for key in ("start", "check", "end"))
    method = kit.note(
        f"Heating and coasting from {start}, planned to end at {end}. The readings from {check} on were held back to "
        f"check each fit. Output is for the design supply of {view['design_supply']:g} °C, and downward loss is the "
        "mean over the test. ± is one standard deviation."
    )
    if not rooms:
        return [method]
    rows = [
        [name, _figure(room.get("output"), "lower"), _figure(room.get("downward"), "higher"), *_model(room)]
        for name, room in rooms.items()
    ]
    header = ["Room", "Output, W/m²", "Downward loss, W/m²", "Error in the check, K", "Model"]
    charts = [_chart(name, room, view, site) for name, room in rooms.items() if room["chart"]["time"]]
    unadopted = [f"{name}: {room['model']}" for name, room in rooms.items() if not room["adopted"]]
    return [method, kit.table(header, rows), kit.bullets([*unadopted, *view["limits"]]), kit.columns(*charts)]


def _figure(figure: dict[str, Any] | None, bad: str) -> kit.Cell:
    if figure is None:
        return kit.Cell("cannot be told")
    tones: dict[str, kit.Tone | None] = {bad: "bad", "as_designed": "good", "unknown": None}
    judged = figure["judgement"].replace("_", " ").replace("unknown", "too uncertain")
    text = f"{number(figure['measured'], 0)} ± {number(figure['uncertainty'], 0)}".replace("-", "−")
    return kit.Cell(text, tones.get(figure["judgement"], "info"), f"design {number(figure['design'], 0)}: {judged}")


def _model(room: dict[str, Any]) -> tuple[kit.Cell | str, kit.Cell | str]:
    fit = room.get("fit") or {}
    error = kit.Cell(number(fit.get("rmse"), 2), note=f"build-up {number(fit.get('prior_rmse'), 2)}")
    return error if fit else MISSING, "adopted" if room["adopted"] else "not adopted"


def _chart(name: str, room: dict[str, Any], view: dict[str, Any], site: Site) -> kit.Block:
    chart = {key: np.array(values, dtype=float) for key, values in room["chart"].items()}
    marks: list[kit.Mark] = []
    if "air" in chart and "opening" in chart and np.isfinite(chart["air"]).any():
        shown = [chart[key] for key in _LINES if key in chart]
        low = np.where(chart["opening"] > 0.5, np.nanmin(shown), np.nan)
        marks.append(kit.Band("Valve open", chart["time"], low, np.nanmax(shown), 4))
    marks += [
        kit.Line(label, chart["time"], chart[key], colour, dashed)
        for key, (label, colour, dashed) in _LINES.items()
        if key in chart
    ]
    marks.append(kit.ReferenceLine("Check", view["check"], vertical=True))
    return kit.line_chart(name, kit.Axis("", zone=ZoneInfo(site.timezone)), kit.Axis("°C"), marks)
