"""What a finding says, as a key with parameters. Only `render` knows of words and display units."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple, TypedDict

Dimension = Literal["temperature", "difference", "power", "flow", "share", "duration"]  # °C, K, W, m³/s, of 1, s

# The factor from SI, and the unit that is shown.
UNITS: Mapping[str, tuple[float, str]] = {
    "temperature": (1, "°C"),
    "difference": (1, "K"),
    "power": (1, "W"),
    "flow": (60000, "l/min"),
    "share": (100, "%"),
    "duration": (1 / 60, "minutes"),
}


class Quantity(TypedDict):
    """A parameter that has a unit."""

    kind: Dimension
    value: float


class Phrase(TypedDict):
    """One of a rule's `texts`, and what fills it. It is stored as it is, as JSON."""

    key: str
    parameters: Mapping[str, "Parameter"]


Parameter = str | int | Quantity | Phrase | Sequence[str] | Sequence[Phrase]


def quantity(kind: Dimension, value: float) -> Quantity:
    """A value in the SI unit of its kind."""
    return {"kind": kind, "value": float(value)}


def celsius(value: float) -> Quantity:
    """A temperature."""
    return quantity("temperature", value)


def difference(kelvin: float) -> Quantity:
    """A difference of temperatures."""
    return quantity("difference", kelvin)


def say(key: str, **parameters: Parameter) -> Phrase:
    """A phrase."""
    return {"key": key, "parameters": parameters}


class _Shown(NamedTuple):
    value: float
    unit: str

    def __format__(self, spec: str) -> str:
        return f"{self.value:{spec or 'g'}} {self.unit}"


def render(phrase: Phrase, texts: Mapping[str, str]) -> str:
    """The phrase in words. Raises KeyError if `texts` lacks its key, or wants a parameter that it lacks."""

    def shown(value: Any) -> object:
        if isinstance(value, list | tuple):
            return (", " if all(isinstance(each, str) for each in value) else ", and ").join(
                str(shown(each)) for each in value
            )
        if not isinstance(value, dict):
            return value
        if "key" in value:
            return render(say(value["key"], **value["parameters"]), texts)
        factor, unit = UNITS[value["kind"]]
        return _Shown(value["value"] * factor, unit)

    return texts[phrase["key"]].format_map({name: shown(value) for name, value in phrase["parameters"].items()})
