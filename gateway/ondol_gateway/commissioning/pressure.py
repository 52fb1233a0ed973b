"""The record of the pressure test, which the installer makes with a gauge of their own."""

from collections.abc import Mapping
from datetime import date
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from ondol_gateway.commissioning.step import HOW_TO_WRITE_A_DATE, Action, Form, Line, Remarks, Step
from ondol_models.errors import InputError

# For water only. Compressed air stores far more energy, so its limits must come from the pipe's maker.
WATER_LIMITS = {"min_pressure": 4.0, "max_pressure": 6.0, "min_hours": 2.0, "max_drop": 0.2}
MOST_TESTS = 50

_Bar = Annotated[float, Field(gt=0, le=25)]
_Drop = Annotated[float, Field(ge=0, le=25)]
_Hours = Annotated[float, Field(gt=0, le=2000)]


def _iso_date(text: object) -> date:
    try:
        return date.fromisoformat(str(text))
    except ValueError:
        raise ValueError(HOW_TO_WRITE_A_DATE) from None


class PressureForm(Form):
    """One test, in bar and hours, and the limits that it is held to."""

    medium: Literal["water", "air"] = "water"
    pressure: _Bar
    hours: _Hours
    drop: _Drop
    leaks: bool = False
    who: Line
    day: Annotated[date, BeforeValidator(_iso_date)] | None = None
    remarks: Remarks | None = None
    min_pressure: _Bar | None = None
    max_pressure: _Bar | None = None
    min_hours: _Hours | None = None
    max_drop: _Drop | None = None


def objections(test: Mapping[str, Any]) -> list[str]:
    """Why a test fails its limits."""
    pressure = f"{test['pressure']:g} bar"
    checks = (
        (test["leaks"], "a leak was seen"),
        (test["drop"] > test["max_drop"], f"the drop of {test['drop']:g} bar is more than {test['max_drop']:g} bar"),
        (test["pressure"] < test["min_pressure"], f"{pressure} is less than {test['min_pressure']:g} bar"),
        (test["pressure"] > test["max_pressure"], f"{pressure} is more than {test['max_pressure']:g} bar"),
        (test["hours"] < test["min_hours"], f"{test['hours']:g} h is shorter than {test['min_hours']:g} h"),
    )
    return [words for fails, words in checks if fails]


class Pressure(Step):
    """The latest test decides, and the earlier ones stay on record."""

    name = "pressure"
    title = "Pressure test"

    def actions(self) -> Mapping[str, Action]:
        return {"record": (PressureForm, self._record)}

    def view(self) -> dict[str, Any]:
        return {"tests": [], **super().view(), "water_limits": WATER_LIMITS}

    def _record(self, form: PressureForm) -> None:
        test, earlier = form.model_dump(mode="json"), self.record.get("tests", [])
        if missing := [name for name in WATER_LIMITS if test[name] is None]:
            if form.medium != "water":
                raise InputError(f"a test with air has no usual limits; give the pipe maker's {', '.join(missing)}")
            test |= {name: WATER_LIMITS[name] for name in missing}
        today = self.today
        if form.day and form.day > today:
            raise InputError(f"day: is in the future; today is {today}")
        if form.drop > form.pressure:
            raise InputError("drop: is more than the pressure at the start; both are in bar")
        if test["min_pressure"] > test["max_pressure"]:
            raise InputError(f"min_pressure: is above max_pressure ({test['max_pressure']:g} bar)")
        if len(earlier) >= MOST_TESTS:
            raise InputError(f"the record holds at most {MOST_TESTS} tests")
        test |= {"day": str(form.day or today), "objections": (against := objections(test))}
        held = f"{form.pressure:g} bar of {form.medium} for {form.hours:g} h, with a drop of {form.drop:g} bar."
        summary = f"Not accepted: {'; '.join(against)}." if against else f"Held {held}"
        self.save("failed" if against else "passed", summary, tests=[*earlier, test])
