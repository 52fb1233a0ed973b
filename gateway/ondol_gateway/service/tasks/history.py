"""Stores prices, totals the samples, and removes those that are no longer wanted."""

from collections.abc import Iterator

from ondol_gateway.findings.evidence import AFTER_S
from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Task
from ondol_gateway.store.retention import Retention


def tasks(parts: Parts) -> Iterator[Task]:
    yield parts.prices
    yield parts.totals
    yield Retention(parts.home.site, parts.home.database.writer, lambda: parts.totals.behind, AFTER_S)
