"""The floor report as a page."""

from collections.abc import Mapping, Sequence

import numpy as np

from ondol_dashboards import reports as kit
from ondol_dashboards.reports import floor_figures as figures
from ondol_models.floor.assessment import Assessment
from ondol_models.floor.assessment_verdicts import Status, duration, judge
from ondol_models.floor.feel import SENSATION_NAMES
from ondol_models.floor.reduction import step_response
from ondol_node import VERSION

_TONES: dict[Status, kit.Tone] = {"pass": "good", "caution": "warn", "fail": "bad", "note": "info"}
_LABELLED = 0.04  # of the floor's thickness; a thinner layer has no room for its name
_HOURS = kit.Axis("Hours", low=0)
_WATER = kit.Axis("Mean water temperature, °C")


def floor_page(results: Mapping[str, Assessment]) -> str:
    """One floor, or several set against the first, by name."""
    (name, first), *others = results.items()
    return kit.page(
        f"{name} against {len(others)} other{'s' * (len(others) > 1)}" if others else f"Floor: {name}",
        *(_comparison(results) if others else _single(first)),
        kit.section("Notes", kit.bullets(figures.notes(results))),
        subtitle=figures.describe_conditions(first),
        footer=f"ondol {VERSION}. {figures.CAVEAT}",
    )


def floor_in_brief(result: Assessment) -> list[kit.Block | str]:
    """The build-up and its verdicts, for another report."""
    inside = kit.columns(_field(result), _layers(result))
    return [f"{figures.describe_buildup(result.buildup)} {_in_brief(result)}", inside, _verdicts(result)]


def _layers(result: Assessment) -> kit.Block:
    layers = [
        [layer.name, f"{1000 * layer.thickness:g}", f"{layer.conductivity:.3g}", f"{layer.resistance:.3f}"]
        for layer in result.buildup.layers
    ]
    return kit.table(["Layer", "mm", "λ W/mK", "R m²K/W"], layers)


def _single(result: Assessment) -> list[kit.Block]:
    steady = result.steady
    headline = kit.facts(
        [
            kit.Fact("Output", figures.number(steady.output), "W/m²"),
            kit.Fact("Mean surface", figures.number(steady.mean_surface), "°C"),
            kit.Fact("Downward loss", figures.number(steady.downward), "W/m²"),
            kit.Fact("Warm-up to 90 %", *duration(result.warm_up.time_to(0.9)).split()),
        ]
    )
    header, *methods = figures.method_rows(result)
    tables = (_table(group, rows, [result], [""]) for group, rows in figures.figures_for([result]).items())
    return [
        headline,
        kit.section("Verdicts", _verdicts(result)),
        kit.section(
            "Inside the floor",
            figures.describe_buildup(result.buildup),
            kit.columns(_field(result), _surface(result)),
            kit.columns(_layers(result), kit.table(header, methods)),
        ),
        kit.section("Output and warm-up", kit.columns(_output_curves(result), _warm_up(result))),
        kit.section("Figures", kit.columns(*tables)),
    ]


def _comparison(results: Mapping[str, Assessment]) -> list[kit.Block]:
    floors = list(results.values())
    first, letters = floors[0], list(figures.LETTERS[: len(floors)])
    named = {f"{letter}: {name}": result for letter, (name, result) in zip(letters, results.items(), strict=False)}
    summary = [
        kit.VerdictBox("info", name, figures.difference(result, first) if result is not first else _in_brief(first))
        for name, result in named.items()
    ]
    bars = (
        kit.bar_chart(title, [kit.Bar(name, pick(r), i) for i, (name, r) in enumerate(named.items())], "W/m²", digits)
        for title, pick, digits in (("Output", _output, 1), ("Downward loss", _downward, 2))
    )
    statuses = [
        [row[0].title, *(kit.Cell("", _TONES[verdict.status]) for verdict in row)]
        for row in zip(*map(judge, floors), strict=True)
    ]
    tables = [_table(group, rows, floors, letters) for group, rows in figures.comparison_figures(floors).items()]
    tables.insert(1, kit.table(["Verdicts", *letters], statuses))
    fields = [result.steady.field.temperatures for result in floors]
    limits = (min(float(field.min()) for field in fields), max(float(field.max()) for field in fields))
    details = (
        kit.section(
            name,
            figures.describe_buildup(result.buildup),
            kit.columns(_field(result, limits), _output_curves(result)),
            _verdicts(result),
        )
        for name, result in named.items()
    )
    return [
        kit.section("What changes", kit.verdicts(summary), kit.columns(*bars)),
        kit.section("Output and warm-up", kit.columns(*_compared_curves(named))),
        kit.section("Side by side", kit.note(" · ".join(named)), kit.columns(*tables)),
        *details,
    ]


def _output(result: Assessment) -> float:
    return result.steady.output


def _downward(result: Assessment) -> float:
    return result.steady.downward


def _in_brief(result: Assessment) -> str:
    steady, feels = result.steady, SENSATION_NAMES[result.feel.sensation_class]
    return f"Gives {steady.output:.1f} W/m² and loses {steady.downward:.1f} downward. Unheated, it feels {feels}."


def _verdicts(result: Assessment) -> kit.Block:
    return kit.verdicts(kit.VerdictBox(_TONES[v.status], v.title, figures.unbroken(v.detail)) for v in judge(result))


def _table(group: str, rows: Sequence[figures.Figure], floors: Sequence[Assessment], names: Sequence[str]) -> kit.Block:
    lines = ([f"{row.label}, {row.unit}" if row.unit else row.label, *map(row.text, floors)] for row in rows)
    return kit.table([group, *names], lines)


def _field(result: Assessment, limits: tuple[float, float] | None = None) -> kit.Block:
    """Whole spacings from midway between two pipes, as many as fill a picture drawn to scale."""
    buildup, field = result.buildup, result.steady.field
    spacing, thickness, pipe = 1000 * buildup.pipe.spacing, 1000 * buildup.thickness, buildup.pipe
    axes = spacing * (np.arange(min(max(round(1.7 * thickness / spacing), 1), 12)) + 0.5)
    half = 1000 * field.x
    x = np.sort(np.concatenate([np.r_[axis - half, axis + half] for axis in axes]))
    values = np.tile(np.c_[field.temperatures[:, ::-1], field.temperatures], len(axes))
    marks: list[kit.Mark] = []
    tops = 1000 * np.cumsum([0, *(layer.thickness for layer in buildup.layers)])
    for top, layer in zip(tops, buildup.layers, strict=False):
        marks.append(kit.ReferenceLine(layer.name if layer.thickness >= _LABELLED * buildup.thickness else "", top))
    if buildup.plate:
        radius, wing = 500 * pipe.outer_diameter, 500 * buildup.plate.width
        wings = (axes[:, None] + [-wing, -radius, np.nan, radius, wing, np.nan]).ravel()
        marks.append(kit.Line("Plate", wings, tops[buildup.pipe_layer], colour=1))
    true_aspect = spacing * len(axes) / thickness
    aspect = min(max(true_aspect, 1.0), 3.5)
    return kit.heat_map(
        "Temperature field",
        kit.Axis("Across the floor, mm"),
        kit.Axis("Depth, mm", reverse=True),
        x,
        1000 * field.depth,
        values,
        unit="°C",
        marks=marks,
        circles=[kit.Circle(axis, 1000 * pipe.depth, 500 * pipe.outer_diameter) for axis in axes],
        limits=limits,
        aspect=aspect,
        caption="" if aspect == true_aspect else "Depth and width are not to the same scale.",
    )


def _surface(result: Assessment) -> kit.Block:
    given, half = result.conditions, 1000 * result.steady.field.x
    marks: list[kit.Mark] = [kit.ReferenceLine("Limit", given.surface_limit)]
    for name, water, colour in (("Start", given.supply, 0), ("Mean", given.water, 5), ("End", given.return_, 1)):
        top = result.at(water).field.temperatures[0]
        marks.append(kit.Line(f"{name} of the loop", np.r_[-half[::-1], half], np.r_[top[::-1], top], colour))
    return kit.line_chart("Walking surface", kit.Axis("From the pipe, mm"), kit.Axis("°C"), marks)


def _waters(floors: Sequence[Assessment]) -> list[float]:
    """From the air's temperature to a little past the working point and, within reason, the limit."""
    given = floors[0].conditions
    reach = max(given.water, min(max(result.max_water for result in floors), given.air + 35))
    return [given.air, given.air + 1.15 * (reach - given.air)]


def _output_curves(result: Assessment) -> kit.Block:
    given, waters = result.conditions, _waters([result])
    excess = waters[1] - given.air
    marks: list[kit.Mark] = [kit.Line("Numerical", waters, [result.at(water).output for water in waters], 0)]
    if result.en1264:
        marks.append(kit.Line("EN 1264", waters, [0, result.en1264.coefficient * excess], 1))
    if result.fin:
        slope = result.fin.output / ((given.supply + given.return_) / 2 - given.air)
        marks.append(kit.Line("Fin", waters, [0, slope * excess], 2))
    limit = f"limit for {given.surface_limit:g} °C"
    if result.limit:
        excesses = np.linspace(min(result.limit.max_excess, excess) / 2, excess, 40)
        curve = [result.limit.output(value) for value in excesses]
        marks.append(kit.Line(f"EN 1264 {limit}", given.air + excesses, curve, 5, dashed=True))
    else:
        marks.append(kit.ReferenceLine(f"Numerical {limit}", result.at(result.max_water).output))
    if given.load:
        marks.append(kit.ReferenceLine("Load", given.load))
    marks.append(kit.Points("Working point", given.water, result.steady.output, 0))
    return kit.line_chart("Output curves", _WATER, kit.Axis("W/m²"), marks)


def _warm_up(result: Assessment) -> kit.Block:
    curve = result.warm_up
    hours, rise = curve.times / 3600, curve.final_output - curve.output[0]
    reduced = step_response(result.reduction.floor, np.append(curve.times, np.inf))[0]
    marks: list[kit.Mark] = [
        kit.Line("Output", hours, curve.output, 0),
        kit.Line("Control model", hours, curve.output[0] + rise * reduced[:-1] / reduced[-1], 5, dashed=True),
    ]
    caption = f"From an unheated floor, with the water held at {result.conditions.water:.1f} °C and the room constant."
    return kit.line_chart("Warm-up", _HOURS, kit.Axis("W/m²"), marks, figures.unbroken(caption))


def _compared_curves(named: Mapping[str, Assessment]) -> tuple[kit.Block, kit.Block]:
    floors = list(named.values())
    given, waters = floors[0].conditions, _waters(floors)
    times = np.linspace(0, max(result.warm_up.times[-1] for result in floors), 400)
    outputs: list[kit.Mark] = [kit.ReferenceLine("Working point", given.water, vertical=True)]
    warm_ups: list[kit.Mark] = []
    for colour, (name, result) in enumerate(named.items()):
        # A curve that lies on an earlier one is dashed, so that both show.
        dashed = any(abs(result.steady.output - other.steady.output) < 1 for other in floors[:colour])
        outputs.append(kit.Line(name, waters, [result.at(water).output for water in waters], colour, dashed))
        if waters[0] < result.max_water < waters[1]:
            outputs.append(kit.Points("", result.max_water, result.at(result.max_water).output, colour))
        warm_ups.append(kit.Line(name, times / 3600, result.output_at(times), colour, dashed))
    caption = f"A dot marks where the surface reaches {given.surface_limit:g} °C."
    return (
        kit.line_chart("Output curves", _WATER, kit.Axis("W/m²"), outputs, caption),
        kit.line_chart("Warm-up", _HOURS, kit.Axis("W/m²"), warm_ups, "From an unheated floor."),
    )
