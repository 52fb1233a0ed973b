"""From a case file to the problem that the layered solver takes."""

from dataclasses import dataclass, replace
from itertools import zip_longest
from pathlib import Path

from ondol_gateway.site.fields import quoted
from ondol_gateway.site.floors import LayerTable
from ondol_gateway.site.layer_cases.curves import scaled
from ondol_gateway.site.layer_cases.layers import CaseLayer
from ondol_gateway.site.layer_cases.schema import CaseFile, FaceTable, FireTable
from ondol_gateway.site.loading import MAX_BYTES, parse_toml
from ondol_gateway.site.text_files import read_text
from ondol_models.buildup import Layer
from ondol_models.errors import InputError
from ondol_models.layered import Event, Face, Hold, Ply, Problem, Source, air_gap
from ondol_models.layered.drying import problem as drying_problem
from ondol_models.layered.fire import FIRE_MATERIALS, burning, in_fire, iso_834
from ondol_models.layered.problem import Flow, Schedule
from ondol_models.units import DAY

FAILURE = "cold face fails"
_RESULTS = 360
_FIRE_RESOLUTION = 0.5  # s
_FLAMES = Face(convection=25.0, emissivity=0.8)
_SHINY, _DULL = 0.05, 0.9


@dataclass(frozen=True)
class LayerCase:
    """A case file as written, the problem that it poses, and the doubts that go with any answer."""

    path: Path
    file: CaseFile
    problem: Problem
    warnings: tuple[str, ...]

    @property
    def title(self) -> str:
        """The file's own, or its name."""
        return self.file.title or "".join(filter(str.isprintable, self.path.stem))

    @property
    def inputs(self) -> list[Path]:
        """The files that were read."""
        return [self.path, *([self.path.parent / self.file.site] if self.file.site else [])]


def load_case(path: Path) -> LayerCase:
    """Raises `InputError`, naming file, line, key and cause."""
    hint = "examples/layers has cases to start from"
    file = parse_toml(CaseFile, read_text(path, MAX_BYTES), str(path), context=path.parent, if_empty=hint)
    if file.drying:
        drying = drying_problem(file.drying.screed(), days=file.duration * file.seconds / DAY)
        every = file.every * file.seconds if file.every else drying.every
        return LayerCase(path, file, replace(drying, every=every), file.drying.warnings)
    tables = file.site_floor.layers if file.site_floor else file.layers
    layers = list(zip_longest(file.solids(), tables))  # an old floor adds a layer that has no table
    plies = tuple(_ply(file, layer, table) for layer, table in layers)
    seconds, duration = file.seconds, file.duration * file.seconds
    room = FaceTable(air=file.initial)
    problem = Problem(
        plies,
        (file.top or room).face(seconds),
        (file.bottom or room).face(seconds),
        duration,
        file.initial,
        sources=_sources(file),
        holds=_holds(file),
        every=file.every * seconds if file.every else duration / _RESULTS,
        resolution=file.resolution_s or (_FIRE_RESOLUTION if file.fire else min(duration / 10_000, 60)),
        tolerance=file.tolerance,
    )
    if not file.fire:
        return LayerCase(path, file, problem, ())
    materials = [table.material if table else None for _, table in layers]
    for material, ply in zip(materials, plies, strict=True):
        if material in FIRE_MATERIALS and any(each.water for each in ply.reactions) and any(p.vapour for p in plies):
            raise InputError(
                f"{path}: layers: in a fire {quoted(material or '')} already allows for its vapour, so no layer can "
                "have a vapour table; give it figures and reactions of your own instead"
            )
    warnings = [
        f"Layer {number}, {layer.name}, has no fire data: it keeps its cold properties and does not melt, char or burn."
        for number, (layer, table) in enumerate(layers, 1)
        if not _known_in_fire(table)
    ]
    return LayerCase(path, file, _with_fire(problem, file, file.fire, materials), tuple(warnings))


def _known_in_fire(table: LayerTable | None) -> bool:
    own = isinstance(table, CaseLayer) and table.own_behaviour
    return bool(table and (table.material in FIRE_MATERIALS or _is_gap(table) or own))


def _is_gap(table: LayerTable) -> bool:
    return table.air and table.conductivity is None


def _flow(file: CaseFile) -> Flow:
    if file.heat_flow:
        return file.heat_flow
    if file.site_floor and file.fire:
        return "downward" if file.fire.side == "top" else "upward"
    return "horizontal"


def _ply(file: CaseFile, layer: Layer, table: LayerTable | None) -> Ply:
    flow = _flow(file)
    # A heated floor's own air layers already know on which side of the pipes they lie.
    as_in_site = file.site_floor and not (file.fire or file.heat_flow)
    if table and _is_gap(table) and not as_in_site:
        ply = replace(air_gap(layer.thickness, flow, (_DULL, _SHINY if table.reflective else _DULL)), name=layer.name)
    elif table and file.fire and table.material in FIRE_MATERIALS:
        ply = in_fire(layer, table.material, flow)
    else:
        ply = Ply.of(layer)
    return table.refined(ply, flow) if isinstance(table, CaseLayer) else ply


def _sources(file: CaseFile) -> tuple[Source, ...]:
    return tuple(
        Source(
            each.depth_mm / 1000,
            scaled(each.power, file.seconds),
            each.thickness_mm / 1000,
            each.ignition,
            f"source {number}" + (f", {each.name}" if each.name else ""),
        )
        for number, each in enumerate(file.sources, 1)
    )


def _holds(file: CaseFile) -> tuple[Hold, ...]:
    if not (pipes := file.pipes):
        return ()
    depth_mm = file.site_floor.pipe.depth_mm if file.site_floor and pipes.depth_mm is None else pipes.depth_mm or 0.0
    return (Hold(depth_mm / 1000, scaled(pipes.temperature, file.seconds), scaled(pipes.conductance, file.seconds)),)


def _with_fire(problem: Problem, file: CaseFile, fire: FireTable, materials: list[str | None]) -> Problem:
    curve: Schedule = iso_834 if isinstance(fire.curve, str) else scaled(fire.curve, file.seconds)
    hot = Face(temperature=curve) if fire.surface else replace(_FLAMES, air=curve)
    from_top = fire.side == "top"
    sunk = fire.sensor_depth_mm / 1000
    cold_depth = sum(ply.thickness for ply in problem.plies) - sunk if from_top else sunk
    return replace(
        problem,
        top=hot if from_top else problem.top,
        bottom=problem.bottom if from_top else hot,
        sources=problem.sources + burning(file.solids(), materials, fire.burning, from_top),
        events=(Event(FAILURE, cold_depth, file.initial + fire.rise, stop=True),),
    )
