"""Sensors that give plausible readings which are not true. A lie changes the readings of any plant."""

import random
from dataclasses import dataclass, field
from typing import Any, Literal

LieKind = Literal["frozen", "offset", "fahrenheit", "fallen_off", "crossed"]

LOOSE_LAG = 0.1  # how far a loose probe moves towards its surroundings in a minute
NOISE = 0.03  # K, or a loose probe would seem frozen
FLOOR_SHARE = 0.8  # of the floor probe's lead over the air, for an air sensor that lies on the floor


@dataclass
class Lie:
    """What the sensor of `role` does, in a zone or, with None, in the home.

    - `frozen` repeats its first reading.
    - `offset` reads `size` K too high.
    - `fahrenheit` gives the true temperature in °F.
    - `fallen_off` reads where it lies: a floor probe the room's air, an air sensor the floor, and a pipe's probe the
      manifold's cupboard, which is at `size` °C.
    - `crossed` changes places with the same sensor of the `other` zone.
    """

    kind: LieKind
    role: str
    zone: str | None = None
    size: float = 0.0
    other: str | None = None
    _said: float | None = field(default=None, init=False, compare=False, repr=False)
    _dice: random.Random = field(default_factory=lambda: random.Random(0), init=False, compare=False, repr=False)

    def apply(self, reading: dict[str, Any]) -> None:
        """Falsify a plant-port reading in place. Call it once a minute."""
        values = reading if self.zone is None else reading["zones"][self.zone]
        true = values.get(self.role)
        if true is None:
            return
        said = true if self._said is None else self._said
        match self.kind:
            case "offset":
                said = true + self.size
            case "fahrenheit":
                said = 32 + 1.8 * true
            case "fallen_off":
                said += (self._surroundings(values, true) - said) * LOOSE_LAG
            case "crossed":
                other = reading["zones"][self.other]
                values[self.role], other[self.role] = other.get(self.role), true
                return
        self._said = said
        noise = self._dice.gauss(0, NOISE) if self.kind == "fallen_off" else 0
        values[self.role] = said if self.kind == "frozen" else round(16 * (said + noise)) / 16

    def _surroundings(self, values: dict[str, Any], true: float) -> float:
        if self.role == "floor":
            return float(values.get("air") or true)
        if self.role == "air":
            return true + FLOOR_SHARE * (float(values.get("floor") or true) - true)
        return self.size
