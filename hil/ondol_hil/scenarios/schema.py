"""What a scenario file may say. Every name in it is checked against the site before anything runs."""

import unicodedata
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, Strict, ValidationInfo, model_validator

from ondol_gateway.findings.catalogue import rules
from ondol_gateway.site import Site
from ondol_gateway.site.fields import (
    FieldError,
    Number,
    Setpoint,
    Table,
    between,
    counted,
    known_word,
    one_of,
    quoted,
    unknown,
)
from ondol_gateway.site.loading import MAX_BYTES, parse_toml
from ondol_gateway.site.text_files import read_text
from ondol_hil.faults import KINDS, Fault, parse_duration, parse_fault
from ondol_hil.faults.kinds import clock
from ondol_hil.readings import HOME_SENSORS, STEP_S, ZONE_SENSORS
from ondol_models.errors import InputError
from ondol_node.reasons import REASONS

VERSION = 1
MAX_ENTRIES = 200
NOTHING = "nothing"  # what a silent sensor equals
# For each source, what it has for a zone and what for the whole home.
QUANTITIES = {
    "reading": (ZONE_SENSORS, HOME_SENSORS),
    "truth": (("air", "surface", "opening", "flow", "heat"), ("outdoor", "supply")),
    "output": (("valve",), ("pump", "demand", "supply_set")),
    "report": ((*ZONE_SENSORS, "surface", "setpoint", "heat", "reason"), HOME_SENSORS),
}
_CHANGE_KEYS = {"setpoint": {"setpoint"}, "off": set(), "boost": {"kelvin", "until"}, "away": {"setpoint", "until"}}


def _seconds(value: object) -> int:
    try:
        seconds = parse_duration(value, "")
    except InputError as error:
        raise FieldError(str(error).strip()) from None
    if seconds % STEP_S:
        raise FieldError("must be a whole number of minutes")
    return seconds


def _zone(name: str, info: ValidationInfo) -> str:
    site: Any = info.context
    if name not in site.zones:
        raise FieldError(unknown("zone", name, site.zones))
    return name


def _fault(table: object, info: ValidationInfo) -> Fault:
    site: Any = info.context
    if not isinstance(table, dict):
        raise FieldError("must be a table")
    key = "kind"
    try:
        if key not in table:
            raise FieldError("is missing")
        kind = known_word("fault", table[key], KINDS)
        known = ["kind", *(each.name for each in fields(KINDS[kind]))]
        for key, value in table.items():
            if key not in known:
                raise FieldError(unknown("key", key, known))
            if key in ("at", "until"):
                _seconds(value)
            elif key in ("zone", "other") and isinstance(value, str):
                _zone(value, info)
    except FieldError as error:
        raise FieldError(str(error), key) from None
    try:
        return parse_fault(table | {"kind": kind}, site, "")
    except InputError as error:
        cause = str(error).removeprefix(": ")
        key, _, rest = cause.partition(" ")
        raise FieldError(*((rest, key) if key in table else (cause,))) from None


def _finding_code(value: object) -> str:
    return known_word("finding", value, sorted(rules()))


def _title(text: str) -> str:
    text = " ".join(text.split())
    if not 1 <= len(text) <= 200 or any(unicodedata.category(c) == "Cc" for c in text):
        raise FieldError("must have 1 to 200 characters, and no control characters")
    return text


def _comparable(value: object) -> float | str:
    if isinstance(value, str):
        return value.strip().lower()
    if not isinstance(value, int | float) or not abs(value) <= 1e9:
        raise FieldError("must be a number, true, false or a word in quotes")
    return float(value)


Seconds = Annotated[int, BeforeValidator(_seconds)]
ZoneName = Annotated[str, AfterValidator(_zone)]
Title = Annotated[str, AfterValidator(_title)]
Bound = Annotated[Number, between(-1e9, 1e9)]


class ScenarioChange(Table):
    """What someone chooses on the page, for one zone or for all."""

    at: Seconds
    to: Annotated[str, one_of("change", (*_CHANGE_KEYS, "schedule"))]
    zone: ZoneName | None = None
    setpoint: Setpoint | None = None
    kelvin: Annotated[Number, between(0.5, 5, "K")] | None = None
    until: Seconds | None = None

    @model_validator(mode="after")
    def _complete(self) -> Self:
        for key in ("setpoint", "kelvin", "until"):
            needed = key in _CHANGE_KEYS.get(self.to, ())
            if needed != (getattr(self, key) is not None):
                raise FieldError(f"{'is needed' if needed else 'has no meaning'} with to = {quoted(self.to)}", key)
        if self.until is not None and self.until <= self.at:
            raise FieldError("must be later than at", "until")
        if self.to == "boost" and not 900 <= (self.until or 0) - self.at <= 86400:
            raise FieldError("a boost must last from 15 minutes to a day", "until")
        return self


class Expectation(Table):
    """A condition on one quantity, from ``start`` up to but not including ``until``."""

    name: Title | None = None
    reading: str | None = None
    truth: str | None = None
    output: str | None = None
    report: str | None = None
    finding: Annotated[str, BeforeValidator(_finding_code)] | None = None
    zone: ZoneName | None = None
    start: Seconds = Field(0, alias="from")
    until: Seconds | None = None
    holds: Annotated[str, one_of("word", ("always", "sometime", "never", "on_average"))] = "always"
    min: Bound | None = None
    max: Bound | None = None
    equals: Annotated[float | str, PlainValidator(_comparable)] | None = None

    @property
    def source(self) -> str:
        """Which of reading, truth, output, report and finding it looks at."""
        return self._sources()[0]

    @property
    def quantity(self) -> str:
        """What it looks at there."""
        return str(getattr(self, self.source)).strip().lower()

    @property
    def per_zone(self) -> bool:
        """Whether each zone has the quantity."""
        return self.source != "finding" and self.quantity in QUANTITIES[self.source][0]

    def _sources(self) -> list[str]:
        return [source for source in (*QUANTITIES, "finding") if getattr(self, source) is not None]

    @model_validator(mode="after")
    def _complete(self) -> Self:
        if len(self._sources()) != 1:
            raise FieldError("needs just one of reading, truth, output, report and finding")
        if self.until is not None and self.until <= self.start:
            raise FieldError("must be later than from", "until")
        given = [key for key in ("min", "max", "equals") if getattr(self, key) is not None]
        if self.source == "finding":
            if given:
                raise FieldError('has no meaning for a finding; use holds = "sometime" or "never"', given[0])
            if self.holds == "on_average":
                raise FieldError("has no meaning for a finding", "holds")
            return self
        known = [name for names in QUANTITIES[self.source] for name in names]
        if self.quantity not in known:
            raise FieldError(unknown("quantity", self.quantity, known), self.source)
        if self.zone and not self.per_zone:
            raise FieldError(f"{self.quantity} belongs to the whole home", "zone")
        if not given or ("equals" in given and len(given) > 1):
            raise FieldError("needs min, max or both, or else equals")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise FieldError("must be at least min", "max")
        words = REASONS if self.quantity == "reason" else (NOTHING,)
        if isinstance(self.equals, str):
            if self.equals not in words:
                hint = "" if self.quantity == "reason" else f'write a number without quotes, or "{NOTHING}"'
                raise FieldError(unknown("word", self.equals, words, hint), "equals")
        elif self.quantity == "reason":
            raise FieldError('a reason is a word, as in equals = "frost"', given[0])
        if self.holds == "on_average" and self.equals is not None:
            raise FieldError("an average needs min or max", "equals")
        return self


class Scenario(Table):
    """A whole file. Times are seconds after the run's start."""

    version: Annotated[int, Strict()]
    name: Title = "scenario"
    duration: Seconds
    faults: Annotated[tuple[Annotated[Fault, PlainValidator(_fault)], ...], counted(0, MAX_ENTRIES, "faults")] = ()
    changes: Annotated[tuple[ScenarioChange, ...], counted(0, MAX_ENTRIES, "changes")] = ()
    expect: Annotated[tuple[Expectation, ...], counted(0, MAX_ENTRIES, "expectations")] = ()

    @model_validator(mode="before")
    @classmethod
    def _this_version(cls, table: Any) -> Any:
        if "version" not in table:
            raise FieldError(f"is missing; a scenario begins with version = {VERSION}", "version")
        if type(table["version"]) is int and table["version"] != VERSION:
            raise FieldError(f"this ondol reads only version {VERSION}", "version")
        return table

    @model_validator(mode="after")
    def _within_the_run(self) -> Self:
        if not self.duration:
            raise FieldError("must be at least a minute", "duration")
        late = f"is beyond the run, which ends at {clock(self.duration)}"
        starts = {"faults": [each.at for each in self.faults], "changes": [each.at for each in self.changes]}
        for key, times in starts.items():
            for place, time in enumerate(times):
                if time >= self.duration:
                    raise FieldError(late, key, place, "at")
        for place, expectation in enumerate(self.expect):
            if expectation.start >= self.duration:
                raise FieldError(late, "expect", place, "from")
            if (expectation.until or 0) > self.duration:
                raise FieldError(late, "expect", place, "until")
        return self


def load_scenario(path: str | Path, site: Site) -> Scenario:
    """The scenario in a file, named after the file unless it says otherwise. Raises `InputError`."""
    scenario = parse_scenario(read_text(path, MAX_BYTES), site, str(path))
    stem = "".join(filter(str.isprintable, Path(path).stem))
    return scenario if "name" in scenario.model_fields_set else scenario.model_copy(update={"name": stem})


def parse_scenario(text: str, site: Site, name: str = "scenario") -> Scenario:
    """As `load_scenario`, for text that messages will call ``name``."""
    return parse_toml(Scenario, text, name, context=site, if_empty=f"a scenario begins with version = {VERSION}")
