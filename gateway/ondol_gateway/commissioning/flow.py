"""The steps in their order."""

from collections.abc import Mapping

from ondol_gateway.commissioning.balance import BalanceStep
from ondol_gateway.commissioning.drying import Drying
from ondol_gateway.commissioning.handover import Handover
from ondol_gateway.commissioning.heating import Heating
from ondol_gateway.commissioning.loops import LoopCheck
from ondol_gateway.commissioning.manifolds import Manifolds
from ondol_gateway.commissioning.pressure import Pressure
from ondol_gateway.commissioning.setup import Setup
from ondol_gateway.commissioning.step import Step
from ondol_gateway.commissioning.step_test import StepTest
from ondol_gateway.control.home import Home
from ondol_gateway.control.household import Household
from ondol_gateway.control.jobs import Jobs
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.site.updates import SiteUpdates
from ondol_models.errors import InputError

ADVANCE_EVERY_S = 60


class Commissioning:
    """A home's commissioning. Use it under the gateway's lock."""

    activity = "commissioning"

    def __init__(
        self,
        home: Home,
        nodes: Mapping[str, NodeSession],
        household: Household,
        models: Mapping[str, ZoneModelKeeper],
        jobs: Jobs,
        updates: SiteUpdates,
    ) -> None:
        manifolds = Manifolds(home, nodes)
        tests = (
            Setup(home, manifolds, household, updates),
            Pressure(home),
            loops := LoopCheck(home, manifolds, household.choices, models, updates),
            BalanceStep(home, manifolds, updates, loops),
            heating := Heating(home, manifolds),
            Drying(home, manifolds, heating, jobs),
            StepTest(home, manifolds, household.choices, models, jobs),
        )
        self.steps: dict[str, Step] = {step.name: step for step in (*tests, Handover(home, tests))}
        self.outputs = manifolds.outputs
        self._advanced = 0

    def step(self, name: str) -> Step:
        """The step of this name."""
        if name not in self.steps:
            raise InputError(f"there is no step named {name!r}; the steps are {', '.join(self.steps)}")
        return self.steps[name]

    def next_due(self, now: int) -> int | None:
        if all(step.state != "running" for step in self.steps.values()):
            return None
        return now if now < self._advanced else self._advanced + ADVANCE_EVERY_S

    def run(self, now: int) -> None:
        """Move the running steps on."""
        self._advanced = now
        for step in self.steps.values():
            if step.state == "running":
                step.advance(now)
