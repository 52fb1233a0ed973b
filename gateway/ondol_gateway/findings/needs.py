"""What a check must have, to be made at all."""

from typing import NamedTuple


class Need(NamedTuple):
    """Readings of one of these roles, or "design_flow" in the site file."""

    words: str
    any_of: tuple[str, ...]


AIR = Need("a room temperature sensor", ("air",))
VALVE = Need("a record of the valve", ("valve",))
SUPPLY = Need("a supply probe", ("supply",))
OUTDOOR = Need("an outdoor temperature", ("outdoor",))
SURFACE = Need("a floor probe", ("surface",))
FLOOR = Need("a floor probe", ("floor",))
PROBE = Need("a return or floor probe", ("return", "floor"))
