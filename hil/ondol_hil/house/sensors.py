"""What the probes say: which are fitted, their noise and resolution, and any that have been tampered with."""

from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ondol_hil.house.surroundings import DAY
from ondol_hil.house.water import STEP
from ondol_hil.house.zone import HouseZone, Manifold

SENSORS = frozenset({"air", "outdoor", "floor", "return", "supply", "flow", "solar", "forecast"})
_ZONE_ROLES = ("air", "floor", "return")
_HOME_ROLES = ("outdoor", "supply", "flow", "solar")
_NOISE = 0.025  # K
_FLOW_NOISE = 0.015  # of the reading
# Doubles this large lie 1 and 1/16 apart, so adding one and taking it off again rounds, and faster than any call.
_WHOLE = 1.5 * 2**52
_SIXTEENTHS = _WHOLE / 16


class BatterySensors:
    """Air sensors that speak in steps of `step` K, after a change of as much or `silence_s` without one."""

    def __init__(self, step: float, silence_s: int) -> None:
        self._step, self._silence = step, silence_s // STEP
        self._said: dict[str, tuple[float, float, int]] = {}  # what each said, what it had measured, and the minute

    def hold(self, name: str, air: float, minute: int) -> float:
        """What a room's sensor last said, by this minute of the day."""
        said = self._said.get(name)
        if said is None or abs(air - said[1]) >= self._step or (minute - said[2]) % DAY >= self._silence:
            said = self._said[name] = round(self._step * round(air / self._step), 2), air, minute
        return said[0]


class HouseSensors:
    """Turns true values into a plant-port reading."""

    def __init__(self, zones: Sequence[HouseZone], fitted: Collection[str], random: np.random.Generator) -> None:
        if unknown := set(fitted) - SENSORS:
            raise ValueError(f"unknown sensors {sorted(unknown)}; there are {sorted(SENSORS)}")
        self._zones, self._random = zones, random
        self._absent_in_zone = [role for role in _ZONE_ROLES if role not in fitted]
        self._absent_in_home = [role for role in _HOME_ROLES if role not in fitted]
        self._fitted = frozenset(fitted)
        self.batteries: BatterySensors | None = None
        self._noise = np.zeros((DAY, len(zones) + 1, 3))  # by minute: each zone's probes, and last the home's
        self._overrides: dict[tuple[str, str | None], float | None] = {}

    def new_day(self) -> None:
        """Draw the day's noise: K for the probes, and a factor for the flow."""
        noise = self._random.standard_normal(out=self._noise)
        flow = 1 + _FLOW_NOISE * noise[:, -1, -1]
        noise *= _NOISE
        noise[:, -1, -1] = flow

    def override(self, role: str, zone: str | None, value: float | None) -> None:
        """Make a sensor say `value` until it is restored."""
        if role not in self._fitted or role not in (_HOME_ROLES if zone is None else _ZONE_ROLES):
            raise ValueError(f"{'the home' if zone is None else zone} has no {role!r} sensor")
        self._overrides = self._overrides | {(role, zone): value}  # a new dict, since another thread may be reading

    def restore(self, role: str, zone: str | None) -> None:
        """Undo `override`."""
        self._overrides = {key: value for key, value in self._overrides.items() if key != (role, zone)}

    def read(
        self, minute: int, airs: list[float], probes: list[float], manifold: Manifold, outdoor: float, solar: float
    ) -> dict[str, Any]:
        """The reading in a minute of the day whose noise was last drawn."""
        noise, shift = self._noise[minute].tolist(), _SIXTEENTHS
        zones: dict[str, dict[str, float | None]] = {}
        for zone in self._zones:
            index = zone.index
            air_noise, floor_noise, return_noise = noise[index]
            zones[zone.name] = {
                "air": airs[index] + air_noise + shift - shift,
                "floor": probes[index] + floor_noise + shift - shift,
                "return": zone.return_probe + return_noise + shift - shift,
            }
        if self.batteries:
            for zone in self._zones:
                air = airs[zone.index] + noise[zone.index][0]
                zones[zone.name]["air"] = self.batteries.hold(zone.name, air, minute)
        outdoor_noise, supply_noise, flow_noise = noise[-1]
        reading: dict[str, Any] = {
            "outdoor": outdoor + outdoor_noise + shift - shift,
            "supply": manifold.supply_probe + supply_noise + shift - shift,
            "flow": (100.0 * manifold.flow * flow_noise + _WHOLE - _WHOLE) / 100.0,
            "solar": solar + _WHOLE - _WHOLE,
            "zones": zones,
        }
        if self._absent_in_home or self._absent_in_zone or self._overrides:
            self._override(reading)
        return reading

    def _override(self, reading: dict[str, Any]) -> None:
        for role in self._absent_in_home:
            del reading[role]
        for role in self._absent_in_zone:
            for values in reading["zones"].values():
                del values[role]
        for (role, name), value in self._overrides.items():
            (reading if name is None else reading["zones"][name])[role] = value
