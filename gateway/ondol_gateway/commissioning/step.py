"""What every step of commissioning has: a stored record, a state, and actions that the installer takes."""

from collections.abc import Callable, Mapping
from datetime import date, datetime
from typing import Annotated, Any, ClassVar, Literal
from zoneinfo import ZoneInfo

from pydantic import BaseModel, ConfigDict, Field, StringConstraints, ValidationError

from ondol_gateway.control.home import Home
from ondol_gateway.store.commissioning import load_record, save_record
from ondol_models.errors import InputError

State = Literal["to_do", "running", "passed", "failed", "skipped"]
Action = tuple[type[BaseModel], Callable[[Any], None]]
Line = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=200)]
Remarks = Annotated[str, StringConstraints(strip_whitespace=True, max_length=4000)]
HOW_TO_WRITE_A_DATE = "write it as year-month-day, such as 2025-01-31"


class Form(BaseModel):
    """The body of an action."""

    model_config = ConfigDict(extra="forbid", allow_inf_nan=False, frozen=True)


class Skip(Form):
    """Why a step is left out."""

    reason: Annotated[str, Field(min_length=1, max_length=500)]


class Step:
    """Every method is called under the gateway's lock, and refuses with `InputError`.

    `record` is plain JSON. It outlives restarts and changes of the site file, so it may name rooms that have gone.
    """

    name: ClassVar[str]
    title: ClassVar[str]

    def __init__(self, home: Home) -> None:
        self.home = home
        self.record = load_record(home.database.writer, self.name)

    @property
    def state(self) -> State:
        """How far the step has come."""
        state: State = self.record.get("state", "to_do")
        return state

    def save(self, state: State, summary: str, **changes: Any) -> None:
        """Commit a new state, a sentence that sums it up, and changes to the record."""
        self.amend(**changes | {"state": state, "summary": summary, "updated": self.home.now})

    def amend(self, **changes: Any) -> None:
        """Commit changes to the record that leave the step where it stands."""
        record = self.record | changes
        save_record(self.home.database.writer, self.name, record)
        self.record = record

    @property
    def today(self) -> date:
        """On the home's clock."""
        return datetime.fromtimestamp(self.home.now, ZoneInfo(self.home.site.timezone)).date()

    def heading(self) -> dict[str, Any]:
        """The step's line in the list of steps."""
        details = {"summary": self.record.get("summary", ""), "updated": self.record.get("updated")}
        return {"name": self.name, "title": self.title, "state": self.state, **details}

    def view(self) -> dict[str, Any]:
        """All that the page, the command and the report show of the step, as JSON."""
        return {**self.record, **self.heading()}

    def actions(self) -> Mapping[str, Action]:
        """Each action's form, and what carries it out."""
        return {}

    def act(self, action: str, body: Mapping[str, Any]) -> None:
        """Check the form of one of the actions, or of `skip`, and carry it out."""
        actions: dict[str, Action] = {"skip": (Skip, self._skip), **self.actions()}
        if action not in actions:
            raise InputError(f"{self.title} has no action {action!r}; it has {', '.join(actions)}")
        form, carry_out = actions[action]
        try:
            filled = form.model_validate(body)
        except ValidationError as error:
            first = error.errors()[0]
            cause = HOW_TO_WRITE_A_DATE if first["type"].startswith("date_") else first["msg"]
            raise InputError(f"{'.'.join(map(str, first['loc'])) or action}: {cause}") from None
        carry_out(filled)

    def advance(self, now: int) -> None:
        """Called about once a minute while the step is running, also after a restart."""

    def _skip(self, form: Skip) -> None:
        if self.state not in ("to_do", "skipped"):
            raise InputError(f"{self.title} has been started, and its result stays on record")
        self.save("skipped", form.reason)
