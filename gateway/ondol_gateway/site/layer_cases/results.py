"""A solved case as a JSON document, a summary and a CSV."""

from collections.abc import Callable, Iterator
from dataclasses import asdict, dataclass
from typing import Any

from ondol_gateway.site.layer_cases.loading import FAILURE, LayerCase
from ondol_models.errors import InputError
from ondol_models.layered import Solution, solve
from ondol_models.layered.drying_estimate import CAVEAT, DryingEstimate, estimate, rule_of_thumb
from ondol_models.layered.fire import DISCLAIMER, bound_water, reaction_heats
from ondol_models.network import Vector

Rows = list[list[str]]


@dataclass(frozen=True)
class Result:
    """A case and its solution."""

    case: LayerCase
    solution: Solution
    drying: DryingEstimate | None = None

    @property
    def failure_minutes(self) -> float | None:
        """When the cold face had risen as far as the fire case allows, if it did."""
        seconds = self.solution.events.get(FAILURE)
        return None if seconds is None else seconds / 60

    @property
    def ignitions(self) -> dict[str, float]:
        """The seconds at which sources caught fire."""
        return {name: seconds for name, seconds in self.solution.events.items() if name != FAILURE}

    def bound_water(self) -> Vector | None:
        """kg/m³ that reactions have yet to set free, if any does."""
        plies = self.case.problem.plies
        return bound_water(plies, self.solution) if any(r.water for ply in plies for r in ply.reactions) else None


def run_case(case: LayerCase, progress: Callable[[float], None] | None = None) -> Result:
    """Raises `InputError`, naming the file, if the solver refuses the case or cannot finish it."""
    try:
        solution, table = solve(case.problem, progress), case.file.drying
        return Result(case, solution, estimate(table.screed(), table.ready_at, table.readings) if table else None)
    except InputError as error:
        raise InputError(f"{case.path}: {error}") from None


def document(result: Result) -> dict[str, Any]:
    """What ``--json`` prints. Temperatures are in °C, heat in J/m² and water in kg/m²."""
    case, solution = result.case, result.solution
    plies, temperature = case.problem.plies, solution.temperature
    figures: dict[str, Any] = {"version": 1, "title": case.title}
    if case.file.fire:
        figures |= {"failure_minutes": result.failure_minutes, "rise": case.file.fire.rise, "notice": DISCLAIMER}
    if result.drying:
        figures |= {"drying": asdict(result.drying), "notice": CAVEAT}
    figures |= {
        "warnings": list(case.warnings),
        "end_minutes": float(solution.time[-1] / 60),
        "ignition_minutes": {name: seconds / 60 for name, seconds in result.ignitions.items()},
        "layers": [
            {
                "name": ply.name,
                "thickness_mm": round(1000 * ply.thickness, 6),
                "top_temperature": float(temperature[-1, first]),
                "bottom_temperature": float(temperature[-1, last]),
                "highest_temperature": float(temperature[:, first : last + 1].max()),
                "reaction_heat": heats,
            }
            for ply, (first, last), heats in zip(plies, solution.spans, reaction_heats(plies, solution), strict=True)
        ],
        "heat_in": dict(zip(("top", "bottom", "within"), solution.heat_in[-1].tolist(), strict=True)),
        "solver": {
            "nodes": len(solution.depth),
            "steps": solution.steps,
            "retries": solution.retries,
            "energy_error": solution.energy_error,
            "water_error": solution.water_error,
        },
    }
    if solution.water_total is not None:
        figures["water"] = {"start": float(solution.water_total[0]), "end": float(solution.water_total[-1])}
    return figures


def headline(result: Result) -> str:
    """The answer in a sentence or two."""
    file, solution = result.case.file, result.solution
    span = f"{file.duration:g} {file.time_unit}"
    if file.drying and result.drying:
        rule = f"Unheated, the trade's rule of thumb gives {rule_of_thumb(file.drying.thickness_mm / 1000):.0f} days."
        return f"{result.drying.verdict()} {rule} {CAVEAT}"
    if not file.fire:
        top, bottom = solution.temperature[-1, [0, -1]]
        return f"After {span} the top face is at {top:.1f} °C and the bottom face at {bottom:.1f} °C."
    sunk = file.fire.sensor_depth_mm
    face = f"cold face, read {sunk:g} mm under its surface," if sunk else "cold face"
    if result.failure_minutes is not None:
        return f"The {face} rises {file.fire.rise:g} K after {result.failure_minutes:.1f} minutes. {DISCLAIMER}"
    risen = solution.at(result.case.problem.events[0].depth).max() - file.initial
    return f"In {span} the {face} rises {risen:.0f} K, short of {file.fire.rise:g} K. {DISCLAIMER}"


def layer_rows(figures: dict[str, Any]) -> Rows:
    """A header, then each layer of a `document` as it is at the end."""
    keys = ("top_temperature", "bottom_temperature", "highest_temperature")
    return [["Layer", "mm", "Top °C", "Bottom °C", "Highest °C"]] + [
        [f"{number}. {layer['name']}", f"{layer['thickness_mm']:g}", *(f"{layer[key]:.1f}" for key in keys)]
        for number, layer in enumerate(figures["layers"], 1)
    ]


def reaction_rows(figures: dict[str, Any]) -> Rows:
    """A header, then the heat of each reaction that has begun; nothing if none has."""
    rows = [
        [f"{number}. {layer['name']}: {name}", f"{heat / 1000:,.0f}"]
        for number, layer in enumerate(figures["layers"], 1)
        for name, heat in layer["reaction_heat"].items()
        if abs(heat) >= 500
    ]
    return [["Heat taken up by", "kJ/m²"], *rows] if rows else []


def balance_lines(figures: dict[str, Any]) -> list[str]:
    """What caught fire, what came in, and how well the sums close."""
    heat, solver = {key: value / 1e6 for key, value in figures["heat_in"].items()}, figures["solver"]
    lines = [f"Ignition after {minutes:.1f} minutes: {name}." for name, minutes in figures["ignition_minutes"].items()]
    lines.append(
        f"Heat in, MJ/m²: {heat['top']:z.2f} by the top, {heat['bottom']:z.2f} by the bottom, "
        f"{heat['within']:z.2f} from within."
    )
    if water := figures.get("water"):
        lines.append(f"Water held, kg/m²: {water['start']:.3f} at the start, {water['end']:.3f} at the end.")
    missed = max(solver["energy_error"], solver["water_error"] or 0)
    return [*lines, f"{solver['nodes']} nodes, {solver['steps']} steps; the balance closes to {100 * missed:.4f} %."]


def summary(result: Result) -> str:
    """For a terminal."""
    figures = document(result)
    parts = [
        "\n".join([result.case.title, headline(result), *result.case.warnings]),
        *(_aligned(rows) for rows in (layer_rows(figures), reaction_rows(figures)) if rows),
        "\n".join(balance_lines(figures)),
    ]
    return "\n\n".join(parts)


def _aligned(rows: Rows) -> str:
    first, *others = (max(map(len, column)) for column in zip(*rows, strict=True))
    return "\n".join("  ".join([name.ljust(first), *map(str.rjust, cells, others)]) for name, *cells in rows)


def csv_lines(result: Result) -> Iterator[str]:
    """A row for each time and depth. The first row carries a fire's or a screed's notice, in a column of its own."""
    solution = result.solution
    humidity = None if solution.humidity is None else 100 * solution.humidity
    named = {
        "temperature": solution.temperature,
        "humidity": humidity,
        "water": solution.water,
        "bound_water": result.bound_water(),
    }
    fields = {name: field for name, field in named.items() if field is not None}
    notice = [DISCLAIMER] if result.case.file.fire else [CAVEAT] if result.drying else []
    yield ",".join(["seconds", "depth_mm", *fields, *["notice"] * len(notice)]) + "\n"
    for index, seconds in enumerate(solution.time):
        for depth, *values in zip(solution.depth, *(field[index] for field in fields.values()), strict=True):
            yield ",".join([f"{seconds:.10g}", f"{1000 * depth:.8g}", *(f"{v:z.3f}" for v in values), *notice]) + "\n"
            notice = [""] * len(notice)
