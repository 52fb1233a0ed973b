"""The page of ``ondol layers``: temperature and moisture through depth and time."""

from typing import Literal

from ondol_dashboards.reports.axes import Array, Axis
from ondol_dashboards.reports.blocks import VerdictBox, bullets, columns, page, section, table, verdicts
from ondol_dashboards.reports.charts import Line, Mark, ReferenceLine, line_chart
from ondol_dashboards.reports.drying_chart import drying_chart
from ondol_dashboards.reports.heat_maps import heat_map
from ondol_dashboards.reports.markup import Block
from ondol_gateway.site.layer_cases.results import Result, balance_lines, document, headline, layer_rows, reaction_rows
from ondol_models.layered.fire import DISCLAIMER

_PROFILES = 5


def layers_page(result: Result) -> str:
    """The whole document."""
    case, solution, figures = result.case, result.solution, document(result)
    maps = [
        _map(result, title, field, unit, "moisture")
        for title, field, unit in (
            ("Water held", solution.water, "kg/m³"),
            ("Relative humidity", None if solution.humidity is None else 100 * solution.humidity, "%"),
            ("Water still bound in the materials", result.bound_water(), "kg/m³"),
        )
        if field is not None
    ]
    tables = [table(rows[0], rows[1:]) for rows in (layer_rows(figures), reaction_rows(figures)) if rows]
    doubts = [verdicts(VerdictBox("warn", warning) for warning in case.warnings)] if case.warnings else []
    return page(
        case.title,
        *doubts,
        *_drying(result),
        section(
            "Temperature",
            _map(result, "Through depth and time", solution.temperature, "°C", "heat"),
            columns(_faces(result), _profiles(result)),
        ),
        *([section("Moisture", *maps)] if maps else []),
        section("At the end", *tables, bullets(balance_lines(figures))),
        subtitle=headline(result),
        footer=f"{DISCLAIMER} Cracks, joints, studs and boards that fall off are left out." if case.file.fire else "",
    )


def _drying(result: Result) -> list[Block]:
    if not (found := result.drying):
        return []
    typical = "The charts below are of a typical screed of this kind, not fitted to any reading."
    return [section("Ready to cover", drying_chart(found.band, found.limit, found.readings), typical)]


def _time(result: Result) -> tuple[Axis, Array]:
    file = result.case.file
    return Axis(file.time_unit.capitalize()), result.solution.time / file.seconds


def _map(result: Result, title: str, field: Array, unit: str, palette: Literal["heat", "moisture"]) -> Block:
    axis, time = _time(result)
    depth = 1000 * result.solution.depth
    joints = [ReferenceLine("", float(depth[first])) for first, _ in result.solution.spans[1:]]
    caption = "From the top: " + ", ".join(ply.name for ply in result.case.problem.plies) + "."
    down = Axis("Depth, mm", reverse=True)
    return heat_map(title, axis, down, time, depth, field.T, unit=unit, marks=joints, palette=palette, caption=caption)


def _faces(result: Result) -> Block:
    (axis, time), solution, file = _time(result), result.solution, result.case.file
    names = ["Top face", *(f"Under layer {number}" for number in range(1, len(solution.spans))), "Bottom face"]
    nodes = [0, *(last for _, last in solution.spans)]
    marks: list[Mark] = [
        Line(name, time, solution.temperature[:, node], dashed=0 < node < nodes[-1])
        for name, node in zip(names, nodes, strict=True)
    ]
    if file.fire:
        (failure,) = result.case.problem.events
        if file.fire.sensor_depth_mm:
            marks.append(Line("Sensor", time, solution.at(failure.depth)))
        marks.append(ReferenceLine("", failure.temperature))
    caption = f"The dotted level is {file.fire.rise:g} K above the start." if file.fire else ""
    return line_chart("Faces and joints", axis, Axis("°C"), marks, caption)


def _profiles(result: Result) -> Block:
    (_, time), solution = _time(result), result.solution
    moments = sorted({round(step * (len(time) - 1) / _PROFILES) for step in range(1, _PROFILES + 1)})
    unit = result.case.file.time_unit
    lines = [Line(f"{time[at]:.4g} {unit}", 1000 * solution.depth, solution.temperature[at]) for at in moments]
    return line_chart("Through the layers", Axis("Depth, mm"), Axis("°C"), lines)
