"""Keeps the zones' models in season, and calibrates them."""

from collections.abc import Iterator

from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Periodic, Task
from ondol_models.units import HOUR


def tasks(parts: Parts) -> Iterator[Task]:
    def renew(now: int) -> None:
        for keeper in parts.models.values():  # first what needs no disk
            keeper.follow_season(now)
        for keeper in parts.models.values():
            keeper.calibrate_if_due(now)

    yield Periodic("keeping the models", HOUR, renew)
