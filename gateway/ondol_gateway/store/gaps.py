"""Series with gaps, which are NaN in arrays and None in JSON and in plain Python."""

from typing import Any

from numpy.typing import NDArray


def with_none(values: NDArray[Any]) -> list[Any]:
    """The values as a list, with None for each NaN."""
    return [value if value == value else None for value in values.tolist()]
