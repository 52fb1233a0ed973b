"""Reads the fields of a document that came over the network, refusing what is missing or out of range."""

from array import array

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    Body = dict[str, Any]
    Floats = array[float]


def in_range(value: object, name: str, low: float, high: float) -> float:
    """The value, if it is a number from low to high."""
    if isinstance(value, bool) or not isinstance(value, (int, float)) or not low <= value <= high:
        raise ValueError(f"{name} must be a number from {low} to {high}")
    return value


def number(body: "Body", key: str, low: float, high: float) -> float:
    """A number from low to high."""
    value = in_range(body.get(key), key, low, high)
    return value if value % 1 else int(value)  # which takes no heap


def whole(value: object, name: str, low: int = 0, high: int = 1 << 33) -> int:
    """The value, if it is an integer from low to high. Times must be: a 32-bit float holds them to 2 minutes."""
    if isinstance(value, bool) or not isinstance(value, int) or not low <= value <= high:
        raise ValueError(f"{name} must be a whole number from {low} to {high}")
    return value


def listed(value: object, name: str, fewest: int, most: int) -> "list[Any]":
    """The value, if it is a list of a fitting length."""
    if not isinstance(value, list) or not fewest <= len(value) <= most:
        raise ValueError(f"{name} must be a list of {fewest} to {most} items")
    return value


def floats(body: "Body", key: str, count: int, low: float, high: float) -> "Floats":
    """So many numbers from low to high."""
    return array("f", [in_range(value, key, low, high) for value in listed(body.get(key), key, count, count)])
