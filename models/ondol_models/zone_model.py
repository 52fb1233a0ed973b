"""The thermal model of one zone: its floor, its air and the rest of its mass.

The floor's core takes heat from the water, by effectiveness-NTU at the loop's flow, and passes it to the floor's top
and the deep floor. The top warms the air by convection and the mass by radiation. The air loses heat through windows
and air change, the mass through walls and roof, and the deep floor to what lies below. The sun's aperture and the
gains from people and appliances are daily profiles in UTC. A home known only from its log may also have an `Emitter`
and `Neighbours`.
"""

import math
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from typing import Any, Literal, get_args

import numpy as np

from ondol_models import sun
from ondol_models.errors import InputError
from ondol_models.floor_model import FloorModel
from ondol_models.network import Network, Vector

FORMAT_VERSION = 2
_SINCE_VERSION_2 = ("emitter", "neighbours")
CORE, TOP, DEEP, AIR, MASS = range(5)
GAINS_TO_AIR = 0.6  # people and appliances give the rest as radiation

Profile = tuple[float, ...]  # 24 values, each the mean over one hour of the UTC day
Drive = Literal["water", "heat"]
_NOTHING: Profile = (0.0,) * 24


@dataclass(frozen=True)
class Noise:
    """What the model leaves unexplained. It tells an estimator how far to believe the sensors."""

    air: float = 1.5  # W/m² into the air: standard deviation of an hour's mean
    floor: float = 3.0  # W/m² into the floor's core, likewise
    mass: float = 1.5  # W/m² into the room's mass, likewise
    drift: float = 1.5  # W/m²: standard deviation of a slowly changing gain
    drift_time: float = 86400.0  # s for which that gain lasts


@dataclass(frozen=True)
class Emitter:
    """How a logged supply temperature heats a home whose valves are not logged.

    Such a supply is often a mean over on and off, with 0 for off, so a low value is a short burn and no cold water.
    Thermostatic valves may also throttle the flow, so that hotter water gives little more heat.
    """

    running_supply: float = 25.0  # °C logged when the water runs for 63 % of the time
    base: float = 30.0  # °C that the emitter tends to, plus
    slope: float = 0.3  # K for each K logged

    def water(self, opening: Vector, supply: Vector) -> tuple[Vector, Vector]:
        """The share of the time for which the emitter is fed, and the temperature in °C that it tends to."""
        supply = np.maximum(supply, 0)
        return opening * -np.expm1(-supply / self.running_supply), self.base + self.slope * supply


@dataclass(frozen=True)
class Neighbours:
    """Other rooms or homes, which something else holds at a steady temperature."""

    coupling: float  # W/m²K from the air
    temperature: float  # °C


@dataclass(frozen=True)
class Sky:
    """Where a zone is, and the day for which its network is wanted."""

    latitude: float  # degrees north
    longitude: float  # degrees east
    time: float = 0.0  # Unix s

    @property
    def hours(self) -> Vector:
        """The middle of each hour of that UTC day, in Unix s."""
        return np.asarray(self.time // 86400 * 86400 + 3600 * (np.arange(24) + 0.5))

    @cached_property
    def slant(self) -> Vector:
        """That day's profile of `sun.slant`."""
        return sun.slant(self.hours, self.latitude, self.longitude)


@dataclass(frozen=True)
class ZoneModel:
    """Five temperatures: floor core, floor top, deep floor, air and room mass.

    Capacities are in J/K and conductances in W/K, both per m² of floor.
    With a ``sky``, ``aperture`` is for the beam on a wall that faces the sun, and so holds through the seasons.
    """

    area: float  # m²
    floor: FloorModel
    flow: float  # l/min per m² with the valve open
    air_capacity: float  # with the light furnishings that follow the air
    mass_capacity: float
    convection: float  # floor surface to air
    radiation: float  # floor surface to mass
    air_to_mass: float
    air_loss: float  # windows and air change
    mass_loss: float  # walls and roof
    below_temperature: float  # °C
    below_outdoor_share: float  # the share of the downward loss that goes to the outdoor air instead
    aperture: Profile  # W/m² that enter per W/m² of beam irradiance
    gains: Profile  # W/m²
    diffuse_aperture: float = 0.0  # W/m² that enter per W/m² of diffuse irradiance
    usual_sun: Profile = _NOTHING  # W/m² that enter
    usual_swing: Profile = _NOTHING  # K about the day's mean outdoor temperature
    sun_to_air: float = 0.15  # share of the sun that enters
    sun_to_floor: float = 0.5  # share of the remainder; the mass takes the rest
    heat_to_air: float = 0.0  # share of metered heat that bypasses the floor, as with radiators
    supply_at_zero: float = 32.0  # °C at 0 °C outdoors, assumed where a log has no supply temperature
    supply_slope: float = 0.5  # K more for each K colder
    drive: Drive = "water"  # what it was fitted to: supply and valve, or metered heat
    noise: Noise = field(default_factory=Noise)
    sky: Sky | None = None
    emitter: Emitter | None = None
    neighbours: Neighbours | None = None

    def network(self) -> Network:
        """The model as capacities and conductances, with the massless floor surface eliminated."""
        floor = self.floor
        to_surface = np.array([0, 1 / floor.cover, 0, self.convection, self.radiation])
        surface = to_surface / to_surface.sum()
        links = np.outer(to_surface, surface)
        np.fill_diagonal(links, 0)
        unit, downward = np.eye(5), np.zeros(5)
        within_floor, downward[:AIR] = floor.links()
        links[:AIR, :AIR] += within_floor
        links[AIR, MASS] = links[MASS, AIR] = links[AIR, MASS] + self.air_to_mass
        radiant_sun = self.sun_to_floor * surface + (1 - self.sun_to_floor) * unit[MASS]
        neighbours = self.neighbours or Neighbours(0.0, 0.0)
        to_below, to_neighbours = (1 - self.below_outdoor_share) * downward, neighbours.coupling * unit[AIR]
        return Network(
            capacity=np.array(
                [floor.core_capacity, floor.top_capacity, floor.deep_capacity, self.air_capacity, self.mass_capacity]
            ),
            links=(links + links.T) / 2,
            to_outdoor=self.air_loss * unit[AIR] + self.mass_loss * unit[MASS] + self.below_outdoor_share * downward,
            to_steady=to_below + to_neighbours,
            from_steady=to_below * self.below_temperature + to_neighbours * neighbours.temperature,
            water=floor.water_conductance(self.flow),
            air=AIR,
            probe=floor.probe_weights() @ np.array([surface, unit[TOP], unit[CORE], unit[DEEP]]),
            surface=surface,
            sun_split=self.sun_to_air * unit[AIR] + (1 - self.sun_to_air) * radiant_sun,
            gains_split=GAINS_TO_AIR * unit[AIR] + (1 - GAINS_TO_AIR) * unit[MASS],
            aperture=np.array(self.aperture) * (self.sky.slant if self.sky else 1),
            gains=np.array(self.gains),
            diffuse_aperture=self.diffuse_aperture,
            usual_sun=np.array(self.usual_sun),
            usual_swing=np.array(self.usual_swing),
        )

    def below(self, outdoor: float) -> float:
        """°C of whatever takes the downward loss, when it is ``outdoor`` °C outside."""
        return self.below_outdoor_share * outdoor + (1 - self.below_outdoor_share) * self.below_temperature

    @property
    def heat_split(self) -> Vector:
        """Each state's share of the heat that a meter counts."""
        return np.array([1 - self.heat_to_air, 0, 0, self.heat_to_air, 0])

    @property
    def heat_loss(self) -> float:
        """W/K: the steady heating that keeps the air one kelvin warmer, with the loss downwards and to neighbours."""
        return float(self.area / np.linalg.solve(self.network().conductance(), self.heat_split)[AIR])

    def to_json(self) -> dict[str, Any]:
        """The model as plain JSON values, in the oldest version of the format that can hold it."""
        values = {key: list(value) if isinstance(value, tuple) else value for key, value in asdict(self).items()}
        if any(values[key] for key in _SINCE_VERSION_2):
            return {"version": FORMAT_VERSION, **values}
        return {"version": 1, **{key: value for key, value in values.items() if key not in _SINCE_VERSION_2}}

    @classmethod
    def from_json(cls, document: Any) -> "ZoneModel":
        """Read what `to_json` wrote. Unknown keys are ignored; an impossible value raises `InputError`."""
        if not isinstance(document, dict) or "version" not in document:
            raise InputError("not a zone model: it has no 'version'")
        if document["version"] == 1:
            document = document | dict.fromkeys(_SINCE_VERSION_2)
        elif document["version"] != FORMAT_VERSION:
            raise InputError(
                f"zone model version {document['version']!r} is unknown; this ondol reads 1 to {FORMAT_VERSION}"
            )
        return cls(**_read_fields(cls, document, ""))


_OPTIONAL_PARTS = {"sky": Sky, "emitter": Emitter, "neighbours": Neighbours}
_SHARE, _POSITIVE, _ANY = (0.0, 1.0), (1e-9, 1e12), (-1e6, 1e6)
_RANGES = {
    **dict.fromkeys(("below_outdoor_share", "sun_to_air", "sun_to_floor", "heat_to_air"), _SHARE),
    **dict.fromkeys(("below_temperature", "gains", "usual_swing", "supply_at_zero", "supply_slope"), _ANY),
    **dict.fromkeys(("aperture", "diffuse_aperture", "usual_sun", "probe_position"), (0.0, 1e6)),
    "temperature": _ANY,
    "latitude": (-90.0, 90.0),
    "longitude": (-180.0, 180.0),
    "time": (-1e12, 1e12),
    "lift": (0.0, 0.999),
}


def _read_fields(kind: Any, document: Any, prefix: str) -> dict[str, Any]:
    values: dict[str, Any] = {}
    for entry in fields(kind):
        place = f"zone model: '{prefix}{entry.name}'"
        if not isinstance(document, dict) or entry.name not in document:
            raise InputError(f"{place} is missing")
        value, limits = document[entry.name], _RANGES.get(entry.name, _POSITIVE)
        if entry.type in (FloorModel, Noise):
            part: Any = entry.type
            values[entry.name] = part(**_read_fields(part, value, f"{entry.name}."))
        elif part := _OPTIONAL_PARTS.get(entry.name):
            values[entry.name] = None if value is None else part(**_read_fields(part, value, f"{entry.name}."))
        elif entry.name == "drive":
            if value not in get_args(Drive):
                raise InputError(f"{place} must be 'water' or 'heat'")
            values[entry.name] = value
        elif entry.type is float:
            values[entry.name] = _number(value, limits, place)
        elif isinstance(value, list | tuple) and len(value) == 24:
            values[entry.name] = tuple(_number(item, limits, place) for item in value)
        else:
            raise InputError(f"{place} must be a list of 24 numbers")
    return values


def _number(value: Any, limits: tuple[float, float], place: str) -> float:
    number = value if isinstance(value, int | float) and not isinstance(value, bool) else math.nan
    if not limits[0] <= number <= limits[1]:
        raise InputError(f"{place} must be a number from {limits[0]:g} to {limits[1]:g}")
    return float(number)
