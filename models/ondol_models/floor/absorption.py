"""The heat absorption index Y of a floor's surface, following SP 50.13330. All in W/(m² K)."""

import math
from collections.abc import Sequence
from itertools import groupby

from ondol_models.buildup import Layer
from ondol_models.errors import InputError
from ondol_models.floor.feel import effusivity
from ondol_models.units import DAY

LIMITS = {"dwellings": 12.0, "public buildings": 14.0, "medium work": 17.0}

_ACTIVE_INERTIA = 0.5  # the surface feels nothing below the layer in which the sum of R·s reaches this


def absorption_coefficient(layer: Layer) -> float:
    """s = √(2πλρc / 24 h), and 0 for an air layer."""
    return 0.0 if layer.air else effusivity(layer) * math.sqrt(2 * math.pi / DAY)


def heat_absorption(layers: Sequence[Layer]) -> float:
    """Y of layers listed from the top down. A floor passes if this is no more than its use's entry in ``LIMITS``.

    Where the whole floor is too light to hold the active zone, its last layer is taken to have no bottom.

    >>> from ondol_models.materials import MATERIALS
    >>> round(heat_absorption([MATERIALS["oak_parquet"].layer(0.02), MATERIALS["screed"].layer(0.06)]), 1)
    7.5
    """
    if not layers:
        raise InputError("a floor needs at least one layer")
    active = []
    inertia = 0.0
    # The recursion is approximate, so a layer drawn as two would give another answer unless they were merged.
    for (_, s), alike in groupby(layers, lambda layer: (layer.conductivity, absorption_coefficient(layer))):
        resistance = sum(layer.resistance for layer in alike)
        active.append((resistance, s))
        inertia += resistance * s
        if inertia >= _ACTIVE_INERTIA:
            break
    # Starting from 2s makes the standard's formula for the lowest full layer a step like the others.
    index = 2 * active.pop()[1]
    for resistance, s in reversed(active):
        index = (4 * resistance * s**2 + index) / (1 + resistance * index)
    return index
