"""Starting points for a building of which nothing is known but its log."""

from dataclasses import replace

import numpy as np

from ondol_models.buildup import BuildUp, Layer, Pipe
from ondol_models.calibration.record import Record
from ondol_models.first_model import TYPICAL_LOSS, first_model
from ondol_models.zone_model import Emitter, Neighbours, Noise, ZoneModel

TYPICAL_AREA = 20.0  # m²: without metered heat the size cancels out
NEIGHBOUR_COUPLING = 2.0  # W/m²K: an open door, or a shared wall and ceiling
_LIVED_IN = Noise(air=3.0, floor=10.0, mass=15.0, drift=2.0)  # with heat that the log does not show
_SCREED_FLOOR = BuildUp(
    layers=(Layer("covering", 0.01, 0.25, 1200, 1200), Layer("screed", 0.065, 1.2, 2000, 1000),
            Layer("insulation", 0.1, 0.035, 20, 1450)),
    pipe=Pipe(spacing=0.15, outer_diameter=0.016, wall=0.002, depth=0.06),
    below="outdoors",
)  # fmt: skip


def guesses(record: Record) -> list[list[ZoneModel]]:
    """The structures that may suit a log, simplest first, each as the models from which to start its fit.

    Those are a building heated by its floor and one with radiators, of the size that the heating suggests.
    Metered heat gets no neighbours, which would blur the heat loss that it is there to measure.
    """
    area = TYPICAL_AREA
    if record.heat.any():
        lift = max(float(np.nanmean(np.abs(record.readings[:, 0] - record.outdoor))), 3.0)
        area = float(np.abs(record.heat).mean()) / lift / TYPICAL_LOSS
    heavy = replace(first_model(_SCREED_FLOOR, area), gains=(1.0,) * 24)  # it may well be empty
    light = replace(heavy, floor=replace(heavy.floor, core_capacity=8e3, top_capacity=8e3))
    if record.drive == "heat":
        return [[replace(heavy, heat_to_air=0.05), replace(light, heat_to_air=0.4)]]
    plain = [heavy, replace(light, floor=replace(light.floor, water_resistance=0.4), supply_at_zero=45.0)]
    emitter = Emitter() if record.supply_only else None
    neighbours = Neighbours(NEIGHBOUR_COUPLING, max(float(np.nanmean(record.readings[:, 0])), 1.0))
    return [plain, [replace(model, emitter=emitter, neighbours=neighbours, noise=_LIVED_IN) for model in plain]]
