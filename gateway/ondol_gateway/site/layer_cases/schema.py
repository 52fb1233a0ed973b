"""The tables of a case file. Every time in it is counted in its ``time_unit``."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import BaseModel, PrivateAttr, Strict, ValidationInfo, model_validator

from ondol_gateway.site.fields import FieldError, Flag, Name, Number, Table, between, counted, one_of, unknown
from ondol_gateway.site.floors import MAX_LAYERS, Floor, Floors
from ondol_gateway.site.layer_cases.curves import Curve, over_time, scaled
from ondol_gateway.site.layer_cases.drying import DryingTable
from ondol_gateway.site.layer_cases.layers import TEMPERATURES, CaseLayer, Celsius
from ondol_gateway.site.loading import MAX_BYTES, parse_toml
from ondol_gateway.site.text_files import read_text
from ondol_models.buildup import Layer
from ondol_models.errors import InputError
from ondol_models.layered import Face, Problem
from ondol_models.layered.fire import FAILURE_RISE, Fuel
from ondol_models.layered.problem import Flow

VERSION = 1
SECONDS = {"seconds": 1.0, "minutes": 60.0, "hours": 3600.0, "days": 86400.0}
MAX_RESULTS = 10_000
_LONGEST_DAYS = 3660
_ROUNDING_MM = 1e-6
_WITH_DRYING = {"version", "title", "time_unit", "duration", "every", "drying"}

Side = Literal["top", "bottom"]
_Temperatures = Annotated[Curve, over_time(*TEMPERATURES)]
_Power = Annotated[Curve, over_time(-1e6, 1e6, "W/m²")]
_Depth = Annotated[Number, between(0, 40_000, "mm")]
_Time = Annotated[Number, between(1e-6, 1e9)]


class FaceTable(Table):
    """A given temperature, or convection, radiation and flux together. An empty table is an insulated face."""

    temperature: _Temperatures | None = None
    air: _Temperatures | None = None
    convection: Annotated[Number, between(0, 10_000, "W/(m² K)")] | None = None
    emissivity: Annotated[Number, between(0, 1)] | None = None
    radiant: _Temperatures | None = None
    flux: _Power | None = None
    humidity: Annotated[Curve, over_time(0, 100, "%")] | None = None

    @model_validator(mode="after")
    def _one_kind(self) -> Self:
        for key in ("air", "convection", "emissivity", "radiant", "flux"):
            if self.temperature is not None and getattr(self, key) is not None:
                raise FieldError("would be overruled by temperature; give only one of them", key)
        if self.air is None and self.radiant is None and (self.convection or self.emissivity):
            raise FieldError("is missing; convection and radiation need its temperature", "air")
        return self

    def face(self, seconds: float) -> Face:
        """In SI units. Air without coefficients is still room air."""
        held = self.temperature is not None
        surroundings = next((each for each in (self.temperature, self.air, self.radiant) if each is not None), None)
        convection = 4.0 if self.air is not None else 0.0
        emissivity = 0.0 if held or surroundings is None else 0.9
        air = 20.0 if surroundings is None else scaled(surroundings, seconds)
        return Face(
            temperature=air if held else None,
            air=air,
            convection=convection if self.convection is None else self.convection,
            emissivity=emissivity if self.emissivity is None else self.emissivity,
            radiant=None if self.radiant is None else scaled(self.radiant, seconds),
            flux=scaled(self.flux or 0.0, seconds),
            humidity=None if self.humidity is None else scaled(self.humidity, seconds, 0.01),
        )


class SourceTable(Table):
    """Heat set free at a depth, from the start or from when that depth reaches ``ignition``."""

    name: Name | None = None
    depth_mm: _Depth
    thickness_mm: _Depth = 0.0
    power: _Power
    ignition: Celsius | None = None


class PipesTable(Table):
    """The plane of the pipes, tied to the water's temperature or, without a conductance, held at it."""

    depth_mm: _Depth | None = None
    temperature: _Temperatures
    conductance: Annotated[Curve, over_time(0, 1e8, "W/(m² K)")] = 1e8


class FireTable(Table):
    """A fire on one side, whose curve is that of its gas or, with ``surface``, of the hot face."""

    side: Annotated[Side, one_of("side", get_args(Side))] = "top"
    curve: Annotated[Curve | Literal["iso834"], over_time(*TEMPERATURES, names={"iso834": "iso834"})] = "iso834"
    surface: Flag = False
    burning: Annotated[tuple[Annotated[Fuel, one_of("fuel", get_args(Fuel))], ...], counted(0, 2, "fuels")] = ()
    rise: Annotated[Number, between(1, 1000, "K")] = FAILURE_RISE
    sensor_depth_mm: _Depth = 0.0  # under the cold face


class _SiteFloors(BaseModel):
    floors: Floors


class CaseFile(Table):
    """Validated with the folder that ``site`` is counted from as its context."""

    version: Annotated[int, Strict()] = VERSION
    title: Name | None = None
    time_unit: Annotated[str, one_of("time unit", SECONDS)]
    duration: _Time
    every: _Time | None = None
    initial: Celsius = 20.0
    layers: Annotated[tuple[CaseLayer, ...], counted(1, MAX_LAYERS, "layers")] = ()
    site: str | None = None
    floor: Name | None = None
    heat_flow: Annotated[Flow, one_of("direction", get_args(Flow))] | None = None
    top: FaceTable | None = None
    bottom: FaceTable | None = None
    sources: Annotated[tuple[SourceTable, ...], counted(0, 20, "sources")] = ()
    pipes: PipesTable | None = None
    fire: FireTable | None = None
    drying: DryingTable | None = None
    resolution_s: Annotated[Number, between(0.001, 1e6, "s")] | None = None
    tolerance: Annotated[Number, between(1e-4, 1, "K")] = Problem.tolerance
    _site_floor: Floor | None = PrivateAttr(None)

    @model_validator(mode="before")
    @classmethod
    def _readable(cls, table: Any) -> Any:
        if isinstance(table, dict) and type(version := table.get("version")) is int and version != VERSION:
            raise FieldError(f"this ondol reads case files of version {VERSION} only", "version")
        if isinstance(table, dict) and "floors" in table:
            raise FieldError('belongs in a site file; a case names one with site = "FILE" and floor = "NAME"', "floors")
        return table

    @model_validator(mode="after")
    def _has_layers(self, info: ValidationInfo) -> Self:
        if self.drying:
            if extra := sorted(self.model_fields_set - _WITH_DRYING):
                raise FieldError("cannot be given with [drying], which describes the whole case", extra[0])
            return self
        if self.layers and (self.site is not None or self.floor):
            raise FieldError("cannot be given with site or floor; choose one way", "layers")
        if self.layers:
            return self
        if self.site is None:
            raise FieldError(
                "is missing; list layers, or name a site and its floor", "site" if self.floor else "layers"
            )
        if not self.site.isprintable():
            raise FieldError("holds a control character; write a path with / or in 'single quotes'", "site")
        path = Path(info.context or ".") / self.site
        try:
            floors = parse_toml(_SiteFloors, read_text(path, MAX_BYTES), str(path)).floors
        except InputError as error:
            raise FieldError(str(error), "site") from None
        if self.floor is None and len(floors) > 1:
            raise FieldError("is missing, and the site file has several", "floor")
        if (name := self.floor or next(iter(floors))) not in floors:
            raise FieldError(unknown("floor", name, floors), "floor")
        self._site_floor = floors[name]
        return self

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        if self.duration * self.seconds > _LONGEST_DAYS * SECONDS["days"]:
            raise FieldError(f"must be at most {_LONGEST_DAYS} days", "duration")
        if self.every and not 1 <= self.duration / self.every <= MAX_RESULTS:
            raise FieldError(f"must give from 1 to {MAX_RESULTS} results in the duration", "every")
        return self

    @model_validator(mode="after")
    def _depths_inside(self) -> Self:
        thickness = 1000 * sum(layer.thickness for layer in self.solids())
        outside = f"reaches outside the layers, which are {thickness:g} mm thick"
        for index, source in enumerate(self.sources):
            if source.depth_mm + source.thickness_mm > thickness + _ROUNDING_MM:
                raise FieldError(outside, "sources", index, "depth_mm")
        if self.pipes and self.pipes.depth_mm is None and not self.site_floor:
            raise FieldError("is missing", "pipes", "depth_mm")
        if self.pipes and (self.pipes.depth_mm or 0) > thickness + _ROUNDING_MM:
            raise FieldError(outside, "pipes", "depth_mm")
        if self.fire and self.fire.sensor_depth_mm >= thickness:
            raise FieldError(outside, "fire", "sensor_depth_mm")
        return self

    @model_validator(mode="after")
    def _faces_fit(self) -> Self:
        for side, table in (("top", self.top), ("bottom", self.bottom)):
            if table is None and not (self.fire or self.drying):
                raise FieldError("is missing; give its air or temperature, or an empty table to insulate it", side)
            if table and self.fire and self.fire.side == side:
                raise FieldError("is the fire's side, so [fire] describes it", side)
            if table and self.fire and table.temperature is not None:
                raise FieldError("would keep the cold face from rising; give its air instead", side, "temperature")
            if table and table.humidity is not None and not any(layer.vapour for layer in self.layers):
                raise FieldError("has no effect, as no layer has a vapour table", side, "humidity")
        return self

    @property
    def seconds(self) -> float:
        """In one ``time_unit``."""
        return SECONDS[self.time_unit]

    @property
    def site_floor(self) -> Floor | None:
        """The floor that ``site`` and ``floor`` name."""
        return self._site_floor

    def solids(self) -> tuple[Layer, ...]:
        """The layers at room temperature, from the top down."""
        return self.site_floor.buildup().layers if self.site_floor else tuple(each.layer() for each in self.layers)
