"""Keeps the zones' models in season, and calibrates them."""

from collections.abc import Iterator

from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Periodic, Task
from ondol_models.units import HOUR


def tasks(parts: Parts) -> Iterator[Task]:
    def follow_season(now: int) -> None:
        for keeper in parts.models.values():
            keeper.follow_season(now)

    def calibrate(now: int) -> None:
        for keeper in parts.models.values():
            keeper.calibrate_if_due(now)

    yield Periodic("keeping the models", HOUR, follow_season)
    # Until the detectors have caught up, it is not known which times were faulty.
    yield Periodic("calibrating", HOUR, calibrate, paused=lambda: parts.monitor.catching_up)
