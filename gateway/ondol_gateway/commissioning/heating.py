"""Functional heating: the first heat in a new screed, which shows that it stands the design temperature."""

from collections.abc import Mapping
from typing import Any

from ondol_gateway.commissioning.screed.programme import ProgrammeStep
from ondol_gateway.commissioning.step import State
from ondol_models.screed import functional_heating

_STATES: dict[str, State] = {"running": "running", "complete": "passed"}


class Heating(ProgrammeStep):
    """Passed once every manifold has held every day."""

    name = "heating"
    title = "Functional heating"

    def usual_days(self, peak: float) -> list[float]:
        """Each day's supply in °C, by EN 1264-4."""
        return functional_heating(peak)

    def conclude(self, record: Mapping[str, Any], run_summary: str) -> tuple[State, str]:
        """The state and summary, which follow from the programme alone."""
        return _STATES.get(record["run"]["status"], "failed"), run_summary
