"""The controllers that homes run today, written from descriptions of each project's default settings.

Each room has its own, which sees that room's air sensor and its scheduled setpoint once a minute.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Protocol

from ondol_hil.readings import STEP_S, Message

PUMP_DELAY_S = 180  # a valve has had power for this long before the pump starts


class Thermostat(Protocol):
    """The controller of one room."""

    def heats(self, time: int, setpoint: float, air: float, outdoor: float | None) -> bool:
        """Whether the valve has power in the minute from this Unix time."""


class OnOff:
    """Home Assistant's generic thermostat."""

    TOLERANCE = 0.3  # K either way

    def __init__(self) -> None:
        self._on = False

    def heats(self, time: int, setpoint: float, air: float, outdoor: float | None) -> bool:
        """Switches on leaving the band round the setpoint."""
        if abs(air - setpoint) > self.TOLERANCE:
            self._on = air < setpoint
        return self._on


class Tpi:
    """Versatile Thermostat's time-proportional control. Its cycle of 5 minutes is too short for wax actuators."""

    CYCLE_S = 1200
    INDOOR_GAIN, OUTDOOR_GAIN = 0.6, 0.01  # share of the cycle per K below the setpoint

    def __init__(self) -> None:
        self._cycle_ends = 0
        self._pulse_ends = 0.0

    def heats(self, time: int, setpoint: float, air: float, outdoor: float | None) -> bool:
        """One pulse a cycle, whose length is fixed at its start."""
        if time >= self._cycle_ends:
            began = time - time % self.CYCLE_S
            weather = 0.0 if outdoor is None else self.OUTDOOR_GAIN * (setpoint - outdoor)
            self._cycle_ends = began + self.CYCLE_S
            self._pulse_ends = began + self.CYCLE_S * (self.INDOOR_GAIN * (setpoint - air) + weather)
        return time < self._pulse_ends


class Pi:
    """hass-ufh-controller: a PI controller whose output is an allowance of heating time in each period."""

    PERIOD_S, SHORTEST_RUN_S, SMOOTHING_S = 7200, 540, 600
    GAIN, INTEGRAL_GAIN = 0.5, 1e-5  # share of the period per K, and per K s

    def __init__(self) -> None:
        self._air: float | None = None
        self._integral = 0.0
        self._period = self._spent_s = 0
        self._on = False

    def heats(self, time: int, setpoint: float, air: float, outdoor: float | None) -> bool:
        """Runs until the allowance is spent. It starts no short run, and leaves the valve be as a period ends."""
        weight = STEP_S / (self.SMOOTHING_S + STEP_S)
        self._air = air if self._air is None else weight * air + (1 - weight) * self._air
        error = setpoint - self._air
        self._integral = _share(self._integral + self.INTEGRAL_GAIN * error * STEP_S)
        period, elapsed_s = divmod(time, self.PERIOD_S)
        if period != self._period:
            self._period, self._spent_s = period, 0
        if elapsed_s <= self.PERIOD_S - self.SHORTEST_RUN_S:
            left_s = self.PERIOD_S * _share(self.GAIN * error + self._integral) - self._spent_s
            self._on = left_s > 0 if self._on else left_s >= self.SHORTEST_RUN_S
        if self._on:
            self._spent_s += STEP_S
        return self._on


@dataclass(frozen=True)
class Rival:
    """A kind of thermostat, and whose it is."""

    label: str
    make: Callable[[], Thermostat]
    description: str


RIVALS = {
    "onoff": Rival("On/off", OnOff, "Home Assistant's generic thermostat, switching 0.3 K either side"),
    "tpi": Rival("TPI", Tpi, "Versatile Thermostat, with its cycle raised from 5 to 20 minutes for wax actuators"),
    "pi": Rival("PI", Pi, "hass-ufh-controller, which shares out heating time in periods of two hours"),
}


class RivalManifold:
    """A thermostat in each room, and the pump that they share."""

    def __init__(self, thermostats: Mapping[str, Thermostat]) -> None:
        self._thermostats = thermostats
        self._powered_s = dict.fromkeys(thermostats, 0)

    def answer(self, reading: Message, setpoints: Sequence[float]) -> Message:
        """The plant port's command for a reading, given each room's setpoint in turn."""
        valves = {}
        for (name, thermostat), setpoint in zip(self._thermostats.items(), setpoints, strict=True):
            on = thermostat.heats(reading["time"], setpoint, reading["zones"][name]["air"], reading.get("outdoor"))
            self._powered_s[name] = self._powered_s[name] + STEP_S if on else 0
            valves[name] = int(on)
        return {"valves": valves, "pump": int(max(self._powered_s.values()) >= PUMP_DELAY_S)}


def _share(value: float) -> float:
    return min(max(value, 0.0), 1.0)
