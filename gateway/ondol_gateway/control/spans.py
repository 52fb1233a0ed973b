"""Stretches of a zone's history from which no model should learn."""

from typing import NamedTuple


class Span(NamedTuple):
    """A time in which a zone did not behave as built. `end` is None while it lasts."""

    start: int
    end: int | None
    code: str
