"""How cold a thermistor's divider can read before the ESP32's converter leaves its specified range."""

from math import exp, log

from ondol_gateway.site.wiring import Probe, limits
from ondol_node.hardware.drivers.table import SENSORS

_SUPPLY_V = 3.3
_SPECIFIED_V = 2.45
_RATIO = _SPECIFIED_V / (_SUPPLY_V - _SPECIFIED_V)  # of the thermistor's resistance to the series resistor's there
_KELVIN = 273.15
_RATED_K = _KELVIN + 25
_E6_OHMS = [round(step * decade) for decade in (1e3, 1e4, 1e5) for step in (1, 1.5, 2.2, 3.3, 4.7, 6.8)]


def coldest(probe: Probe) -> float:
    """The lowest temperature in °C that an NTC reads accurately, by the beta equation."""
    r25, beta, series = _figures(probe)
    return 1 / (1 / _RATED_K + log(_RATIO * series / r25) / beta) - _KELVIN


def series_for(probe: Probe, celsius: float) -> int | None:
    """The smallest common series resistor in ohms with which it reads down to this, or None if none is allowed."""
    r25, beta, _ = _figures(probe)
    needed = r25 * exp(beta * (1 / (celsius + _KELVIN) - 1 / _RATED_K)) / _RATIO
    highest = limits("ntc", "series")[1]
    return next((ohms for ohms in _E6_OHMS if needed <= ohms <= highest), None)


def _figures(probe: Probe) -> tuple[float, float, float]:
    settings = SENSORS["ntc"].settings(probe.model_dump(include={"r25", "beta", "series"}, exclude_none=True))
    return settings["r25"], settings["beta"], settings["series"]
