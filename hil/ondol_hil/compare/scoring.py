"""Scores a controller from what really happened in the plant, whatever its sensors said."""

from dataclasses import dataclass

import numpy as np

from ondol_gateway.site import Site
from ondol_hil.house import House
from ondol_hil.readings import STEP_S, Message
from ondol_models.network import Vector
from ondol_models.planning import BOILER_EFFICIENCY

BAND = 0.5  # K by which a room may stray unnoticed
MINUTES_A_DAY = 86400 // STEP_S


@dataclass(frozen=True)
class Score:
    """Of a room or a home, per scored day. A home's comfort, air and switchings are the means of its rooms'."""

    discomfort: float  # K h, the sum of the next two
    too_cold: float  # K h more than BAND below the scheduled setpoint
    too_warm: float  # K h more than BAND above the room's highest setpoint
    mean_air: float  # °C
    heat_kwh: float
    bought_kwh: float  # electricity, fuel or district heat
    cost: float | None
    switchings: float  # times that a valve is switched on


@dataclass(frozen=True)
class RunResult:
    """How one controller did."""

    home: Score
    rooms: dict[str, Score]
    air: Vector  # °C, by scored minute and room


class RecordingPlant:
    """A plant that notes the house's truth at each of ``minutes`` minutes, after leaving out ``unscored``."""

    def __init__(self, house: House, unscored: int, minutes: int) -> None:
        self._house = house
        self._minute = -unscored
        # Air, running totals of heat and electricity, and the valve's power in the minute before.
        self._record = np.zeros((minutes + 1, len(house.rooms), 4))
        self._note({})

    def read(self) -> Message | None:
        """The house's reading."""
        return self._house.read()

    def command(self, command: Message, /) -> None:
        """Pass the command on."""
        self._house.command(command)
        self._minute += 1
        self._note(command["valves"])

    def close(self) -> None:
        """Close the house."""
        self._house.close()

    def outcome(self, site: Site, setpoints: Vector, prices: Vector | None) -> RunResult:
        """The scores, given the setpoints and the price of a kWh in each scored minute."""
        air, heat, electricity, valve = np.moveaxis(self._record, 2, 0)
        air, heat, days = air[:-1].copy(), np.diff(heat, axis=0), len(setpoints) / MINUTES_A_DAY
        if site.source.kind == "heat_pump":
            bought = np.diff(electricity, axis=0)
        else:
            bought = np.maximum(heat, 0) / (BOILER_EFFICIENCY if site.source.kind == "boiler" else 1)
        highest = np.array([max(zone.setpoints) for zone in site.zones.values()])
        cold = 24 * np.maximum(setpoints - BAND - air, 0).mean(axis=0)
        warm = 24 * np.maximum(air - highest - BAND, 0).mean(axis=0)
        switchings = (np.diff(valve, axis=0) > 0).sum(axis=0) / days

        def score(rooms: slice) -> Score:
            return Score(
                discomfort=float((cold + warm)[rooms].mean()),
                too_cold=float(cold[rooms].mean()),
                too_warm=float(warm[rooms].mean()),
                mean_air=float(air[:, rooms].mean()),
                heat_kwh=float(heat[:, rooms].sum() / days),
                bought_kwh=float(bought[:, rooms].sum() / days),
                cost=None if prices is None else float((prices @ bought[:, rooms]).sum() / days),
                switchings=float(switchings[rooms].mean()),
            )

        return RunResult(score(slice(None)), {name: score(slice(i, i + 1)) for i, name in enumerate(site.zones)}, air)

    def _note(self, valves: Message) -> None:
        if self._minute >= 0:
            self._record[self._minute] = [
                (room.air, room.heat_kwh, room.electricity_kwh, valves.get(name, 0))
                for name, room in self._house.truth().items()
            ]
