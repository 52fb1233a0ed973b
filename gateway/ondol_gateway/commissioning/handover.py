"""Who hands the system over to whom, for the report."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from ondol_gateway.commissioning.step import Action, Form, Line, Remarks, Step
from ondol_gateway.control.home import Home
from ondol_gateway.site import Site
from ondol_gateway.site.schema import ZoneTable


class Parties(Form):
    """`supervisor` is an architect or site manager who signs too."""

    installer: Line
    customer: Line
    company: Line | None = None
    contact: Line | None = None
    address: Line | None = None
    supervisor: Line | None = None
    remarks: Remarks | None = None


@dataclass(frozen=True)
class HandoverRecord:
    """All that the report tells. `rooms` has the household's choices, and `steps` each step's view."""

    site: Site
    now: int
    rooms: Mapping[str, ZoneTable]
    steps: Sequence[dict[str, Any]]
    findings: Sequence[dict[str, Any]]


class Handover(Step):
    """Recording the parties does not vouch for the other steps: the report gives each one's state."""

    name = "handover"
    title = "Handover"

    def __init__(self, home: Home, earlier: Sequence[Step]) -> None:
        super().__init__(home)
        self._earlier = earlier

    def actions(self) -> Mapping[str, Action]:
        return {"record": (Parties, self._record)}

    def view(self) -> dict[str, Any]:
        outstanding = [step.heading() for step in self._earlier if step.state != "passed"]
        return {"parties": None, **super().view(), "outstanding": outstanding}

    def _record(self, form: Parties) -> None:
        self.save("passed", "The parties are on record, and the report is ready to sign.", parties=form.model_dump())
