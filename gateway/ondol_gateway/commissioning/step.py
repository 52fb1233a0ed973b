"""What every step of commissioning has: a stored record, a state, and actions that the installer takes."""

import json
from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, StringConstraints

from ondol_models.errors import InputError

if TYPE_CHECKING:
    from ondol_gateway.service.gateway import Gateway

State = Literal["to_do", "running", "passed", "failed", "skipped"]
Action = tuple[type[BaseModel], Callable[[Any], None]]
Line = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Remarks = Annotated[str, StringConstraints(strip_whitespace=True, max_length=4000)]
HOW_TO_WRITE_A_DATE = "write it as year-month-day, such as 2025-01-31"


class Form(BaseModel):
    """The body of an action."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Step:
    """Every method is called under the gateway's lock, and refuses with `InputError`.

    `record` is plain JSON. It outlives restarts and changes of the site file, so it may name rooms that have gone.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    heats_floors: ClassVar[bool] = False

    def __init__(self, gateway: "Gateway") -> None:
        self.gateway = gateway
        row = gateway.home.database.writer.execute("SELECT record FROM commissioning WHERE step = ?", (self.name,))
        self.record: dict[str, Any] = next((json.loads(record) for (record,) in row), {})

    @property
    def state(self) -> State:
        """How far the step has come."""
        state: State = self.record.get("state", "to_do")
        return state

    def save(self, state: State, summary: str, **changes: Any) -> None:
        """Commit a new state, a sentence that sums it up, and changes to the record."""
        self.keep(**changes | {"state": state, "summary": summary, "updated": self.gateway.home.now})

    def keep(self, **changes: Any) -> None:
        """Commit changes to the record that leave the step where it stands."""
        record = self.record | changes
        with self.gateway.home.database.writer as db:
            db.execute("REPLACE INTO commissioning VALUES (?, ?)", (self.name, json.dumps(record, allow_nan=False)))
        self.record = record

    @property
    def is_heating(self) -> bool:
        """Whether it has the floors just now."""
        return self.heats_floors and self.state == "running"

    @property
    def today(self) -> date:
        """On the home's clock."""
        return datetime.fromtimestamp(self.gateway.home.now, ZoneInfo(self.gateway.home.site.timezone)).date()

    def silent_nodes(self) -> list[str]:
        """Those that have not been heard lately."""
        return [node.id for node in self.gateway.nodes.values() if not node.is_online(self.gateway.home.now)]

    def require_floors(self) -> None:
        """Refuse to heat the floors for this step unless there are some, cured, and no other step is heating them."""
        self.require_idle_floors()
        if self.gateway.commissioning.step("setup").record.get("curing") is not None:
            raise InputError(
                "the rooms are kept off while the screed cures; after its functional heating, let them heat again"
                " under Set up, or with `ondol commission setup --cured`"
            )

    def require_idle_floors(self) -> None:
        """Refuse unless there are floors, and no step is heating them."""
        if not self.gateway.home.site.zones:
            raise InputError("there are no rooms yet; set them up first")
        for step in self.gateway.commissioning.steps.values():
            if step.is_heating:
                raise InputError(f"{step.title} is running; wait for its end, or stop it")

    def heading(self) -> dict[str, Any]:
        """The step's line in the list of steps."""
        told = {"summary": self.record.get("summary", ""), "updated": self.record.get("updated")}
        return {"name": self.name, "title": self.title, "state": self.state, **told}

    def view(self) -> dict[str, Any]:
        """All that the page, the command and the report show of the step, as JSON."""
        return {**self.record, **self.heading()}

    def actions(self) -> Mapping[str, Action]:
        """Each action's form, and what carries it out."""
        return {}

    def advance(self, now: int) -> None:
        """Called about once a minute while the step is running, also after a restart."""
