"""The words, tables and JSON of a floor report, shared by the terminal and the page."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from ondol_models.buildup import BuildUp
from ondol_models.floor.assessment import Assessment
from ondol_models.floor.assessment_verdicts import extra_eps_mm, judge
from ondol_models.floor.section import SURFACE
from ondol_models.floor.storage import PAUSE, Storage

LETTERS = "ABCDEF"  # name the floors of a comparison, and so limit their number
MISSING = "–"
CAVEAT = "The figures follow EN 1264, ISO 13370, ISO 7730, ČSN 73 0540 and SP 50.13330, and are not certified to them."

Row = list[str]
_BELOW = {
    "ground": "on the ground",
    "heated": "over a heated room",
    "basement": "over a basement",
    "crawl_space": "over a crawl space",
    "outdoors": "over outdoor air",
}


@dataclass(frozen=True)
class Figure:
    """One line of a table, for any floor."""

    label: str
    unit: str
    digits: int
    value: Callable[[Assessment], float | None]

    def text(self, result: Assessment) -> str:
        """The value, without its unit."""
        return number(self.value(result), self.digits)


@dataclass(frozen=True)
class SameOutput:
    """A floor giving the output of another: mean water in °C, loss in W/m², and the share of all heat saved."""

    water: float
    downward: float
    saving: float


def same_output(result: Assessment, first: Assessment) -> SameOutput | None:
    """The fair comparison, since a thermostat asks the same heat of any floor. None if the first gives no heat."""
    if min(first.steady.output, first.steady.from_water) <= 0:
        return None
    water = result.water_for(first.steady.output)
    steady = result.at(water)
    return SameOutput(water, steady.downward, 1 - steady.from_water / first.steady.from_water)


def number(value: float | None, digits: int = 1) -> str:
    """Rounded, with no minus sign on zero."""
    return MISSING if value is None or not math.isfinite(value) else f"{value:z.{digits}f}"


def unbroken(text: str) -> str:
    """With no-break spaces between numbers and their units, and inside the names of standards."""
    return re.sub(
        r"(?<=\d) (?=%|°C|W/m²|m²K|(?:K|h|min|mm|0540)\b)|(?:(?<=ISO)|(?<=EN)|(?<=ČSN)) (?=\d)", "\u00a0", text
    )


FIGURES = {
    "Heat": (
        Figure("Output, numerical", "W/m²", 1, lambda r: r.steady.output),
        Figure("Output, EN 1264", "W/m²", 1, lambda r: r.en1264.output if r.en1264 else None),
        Figure("Output, fin method", "W/m²", 1, lambda r: r.fin.output if r.fin else None),
        Figure("Downward loss", "W/m²", 2, lambda r: r.steady.downward),
        Figure("Loss over output", "%", 1, lambda r: r.loss_share and 100 * r.loss_share),
        Figure("More EPS for the aim", "mm", 0, extra_eps_mm),
        Figure("U-value, unheated", "W/m²K", 3, lambda r: r.u_value),
    ),
    "Surface": (
        Figure("Mean", "°C", 1, lambda r: r.steady.mean_surface),
        Figure("Over the pipes", "°C", 1, lambda r: r.steady.peak_surface),
        Figure("Between the pipes", "°C", 1, lambda r: r.steady.lowest_surface),
        Figure("Dissatisfied", "%", 1, lambda r: r.dissatisfied),
        Figure("Mean water at limit", "°C", 1, lambda r: r.max_water),
        Figure("Limit, numerical", "W/m²", 0, lambda r: r.at(r.max_water).output),
        Figure("Limit, EN 1264", "W/m²", 0, lambda r: r.limit.max_output if r.limit else None),
    ),
    "Feel, unheated": (
        Figure("Effusivity", "Ws½/m²K", 0, lambda r: r.feel.effusivity),
        Figure("Sensation class, 1 to 6", "", 0, lambda r: r.feel.sensation_class),
        Figure("Contact temperature", "°C", 1, lambda r: r.feel.contact_temperature),
        Figure("ČSN class, 1 to 4", "", 0, lambda r: r.feel.csn_class),
        Figure("Thermal inertia", "s½", 0, lambda r: r.feel.thermal_inertia),
        Figure("Heat absorption Y", "W/m²K", 1, lambda r: r.feel.heat_absorption),
    ),
    "Response": (
        Figure("Warm-up to 50 %", "h", 2, lambda r: r.warm_up.time_to(0.5) / 3600),
        Figure("Warm-up to 90 %", "h", 2, lambda r: r.warm_up.time_to(0.9) / 3600),
        Figure("Control model's error", "%", 1, lambda r: 100 * r.model_error),
    ),
}


def _storage_figures(pick: Callable[[Assessment], Storage]) -> tuple[Figure, ...]:
    return (
        Figure("Stored", "Wh/m²", 0, lambda r: pick(r).stored / 3600),
        Figure("Of that, latent", "Wh/m²", 0, lambda r: pick(r).latent / 3600),
        Figure(f"Shifted into {PAUSE / 3600:g} h off", "Wh/m²", 0, lambda r: pick(r).shifted / 3600),
        Figure("Output halves after", "h", 2, lambda r: pick(r).half_time / 3600),
    )


def figures_for(floors: Sequence[Assessment]) -> dict[str, tuple[Figure, ...]]:
    """`FIGURES`, and those of stored heat if any of the floors melts."""
    if not any(floor.buildup.latent_heat for floor in floors):
        return dict(FIGURES)
    own, plain = _storage_figures(lambda r: r.storage), _storage_figures(lambda r: r.plain_storage)
    return {**FIGURES, "Stored heat": own, "With plain screed instead": plain}


def comparison_figures(floors: Sequence[Assessment]) -> dict[str, tuple[Figure, ...]]:
    """`figures_for` the floors, after those that set each against the first."""
    first = floors[0]
    if same_output(first, first) is None:
        return figures_for(floors)

    def figure(label: str, unit: str, digits: int, pick: Callable[[SameOutput], float]) -> Figure:
        return Figure(label, unit, digits, lambda r: pick(same) if (same := same_output(r, first)) else None)

    fair = (
        figure("Mean water needed", "°C", 1, lambda same: same.water),
        figure("Downward loss", "W/m²", 2, lambda same: same.downward),
        figure("Heat saved", "%", 2, lambda same: 100 * same.saving),
    )
    return {f"For A's {first.steady.output:.1f} W/m²": fair, **figures_for(floors)}


def difference(result: Assessment, first: Assessment) -> str:
    """What choosing a floor instead of the first would change, in a sentence or two."""
    same = same_output(result, first)
    if same is None:
        return "A gives no heat to compare with."

    def change(value: float, digits: int, unit: str, up: str, down: str, what: str) -> str:
        size = round(abs(value), digits)
        return f"{size:.{digits}f} {unit} {up if value > 0 else down} {what}" if size else f"the same {what}"

    output = change(100 * (result.steady.output / first.steady.output - 1), 1, "%", "more", "less", "output")
    heat = change(100 * same.saving, 1, "%", "less", "more", "heat")
    water = change(same.water - first.conditions.water, 1, "K", "warmer", "cooler", "water")
    water = water.replace("the same water", "equally warm water")
    text = f"Beside A, it gives {output}. To heat the room alike, it takes {heat} and {water}."
    if colder := result.feel.sensation_class - first.feel.sensation_class:
        text += f" Unheated, it feels {'colder' if colder > 0 else 'warmer'} to a bare foot."
    return unbroken(text)


def describe_conditions(result: Assessment) -> str:
    """The working point."""
    given = result.conditions
    below = "" if given.below is None else f", below {given.below:g} °C"
    water = f"Water {given.supply:g}/{given.return_:g} °C (mean {given.water:.1f})"
    return f"{water}, air {given.air:g} °C{below}, room use: {given.use}."


def describe_buildup(buildup: BuildUp) -> str:
    """The layers from the top down, and the pipe."""
    pipe, plate = buildup.pipe, buildup.plate
    layers = ", ".join(f"{layer.name} {1000 * layer.thickness:g}" for layer in buildup.layers)
    plates = f", in plates {1000 * plate.width:g} mm wide" if plate else ""
    return (
        f"{_BELOW[buildup.below].capitalize()}: {layers} mm. "
        f"Pipe {1000 * pipe.outer_diameter:g} × {1000 * pipe.wall:g} mm, "
        f"{1000 * pipe.spacing:g} mm apart and {1000 * pipe.depth:g} mm down{plates}."
    )


def method_rows(result: Assessment) -> list[Row]:
    """Output, loss and surface by each method, under a header."""
    rows = [["Method", "Output W/m²", "Down W/m²", "Surface °C"]]
    for name, method in (("Numerical", result.steady), ("EN 1264", result.en1264), ("Fin", result.fin)):
        values = (method.output, method.downward, method.mean_surface) if method else (None,) * 3
        rows.append([name, *map(number, values)])
    return rows


def notes(results: Mapping[str, Assessment]) -> list[str]:
    """Methods out of range, and assumptions. In a comparison, each names its floors unless it holds for all."""
    letters: dict[str, list[str]] = {}
    for letter, result in zip(LETTERS, results.values(), strict=False):
        causes = result.out_of_range
        lines = [
            f"Out of range: {cause}. Use the numerical {'limit' if method == 'limit' else 'result'}."
            for method, cause in causes.items()
            if method != "limit" or "en1264" not in causes
        ]
        if result.assumed:
            lines.append(f"Assumed: {'; '.join(result.assumed)}.")
        if result.buildup.latent_heat:
            lines.append(
                "Warm-up and stored heat include melting, in one dimension and without supercooling. "
                "The plain screed replaces each layer that melts, and gives the same output."
            )
        if result.fin:
            lines.append("The fin method leaves out the pipe's wall, so it reads high.")
        for line in lines:
            letters.setdefault(line, []).append(letter)
    own = [line if len(some) == len(results) else f"{', '.join(some)}: {line}" for line, some in letters.items()]
    return [*own, f"Verdicts rest on the numerical section, with {SURFACE:g} W/m²K from the surface to the room."]


def _storage_document(storage: Storage) -> dict[str, Any]:
    heats = {f"{key}_wh_m2": getattr(storage, key) / 3600 for key in ("stored", "latent", "shifted")}
    return heats | {"hours_to_half": storage.half_time / 3600 if math.isfinite(storage.half_time) else None}


def document(name: str, result: Assessment, first: Assessment | None = None) -> dict[str, Any]:
    """The report as JSON values; with ``first``, also against that floor."""
    steady, insulation, given = result.steady, result.insulation, result.conditions
    methods = {"en1264": result.en1264, "fin": result.fin, "numerical": steady}
    conditions = {key.rstrip("_"): value for key, value in asdict(given).items()}
    hours = {f"hours_to_{percent}": result.warm_up.time_to(percent / 100) / 3600 for percent in (50, 90)}
    values = {
        "name": name,
        "conditions": conditions | {"mean_water": given.water, "max_surface": given.surface_limit},
        "output": {key: method and method.output for key, method in methods.items()},
        "out_of_range": result.out_of_range,
        "downward_loss": steady.downward,
        "downward_loss_by_method": {key: method and method.downward for key, method in methods.items()},
        "loss_share": result.loss_share,
        "extra_insulation": insulation and {"resistance": insulation.extra, "eps_mm": extra_eps_mm(result)},
        "surface_temperature": steady.mean_surface,
        "peak_surface_temperature": steady.peak_surface,
        "lowest_surface_temperature": steady.lowest_surface,
        "inlet_surface_temperature": result.inlet_peak,
        "limit": {
            "mean_water": result.max_water,
            "numerical": result.at(result.max_water).output,
            "en1264": result.limit and result.limit.max_output,
        },
        "dissatisfied_percent": result.dissatisfied,
        **asdict(result.feel),
        "heat_absorption_limit": given.absorption_limit,
        "u_value": result.u_value,
        "warm_up": {key: value if math.isfinite(value) else None for key, value in hours.items()},
        "reduced_model": asdict(result.reduction),
        "verdicts": {v.criterion: {"status": v.status, "detail": v.detail} for v in judge(result)},
        "assumed": result.assumed,
        "buildup": asdict(result.buildup),
    }
    if result.buildup.latent_heat:
        values["storage"] = _storage_document(result.storage) | {
            "pause_hours": PAUSE / 3600,
            "plain_screed": _storage_document(result.plain_storage),
        }
        values["reduced_model"] = asdict(result.reduction) | {"error": result.model_error}
    if first:
        values["same_output"] = (same := same_output(result, first)) and asdict(same)
    return values
