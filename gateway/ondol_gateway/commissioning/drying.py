"""Screed drying: a programme that speeds it up, and the moisture readings that alone show it done."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import Field, StringConstraints

from ondol_gateway.commissioning.manifolds import Manifolds
from ondol_gateway.commissioning.screed import outlook
from ondol_gateway.commissioning.screed.programme import ProgrammeStep
from ondol_gateway.commissioning.step import Action, Form, State
from ondol_gateway.control.home import Home
from ondol_gateway.control.jobs import Jobs
from ondol_models.errors import InputError
from ondol_models.screed import MOISTURE_LIMITS, Binder, drying

_UNMEASURED: dict[str | None, State] = {None: "to_do", "complete": "running"}  # by the status of the run


class MoistureForm(Form):
    """A reading by the calcium carbide method. `binder` and `limit` are as last given, or else the defaults."""

    place: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, max_length=100)]
    moisture: Annotated[float, Field(ge=0, le=20)]  # CM-%
    binder: Binder | None = None
    limit: Annotated[float, Field(gt=0, le=5)] | None = None  # CM-%


class Withdraw(Form):
    """A reading that was entered by mistake, counted from 1."""

    number: Annotated[int, Field(ge=1)]


class Drying(ProgrammeStep):
    """Passed when no programme runs and the last reading at every place measured is within its limit."""

    name = "drying"
    title = "Screed drying"

    def __init__(self, home: Home, manifolds: Manifolds, heating: ProgrammeStep, jobs: Jobs) -> None:
        super().__init__(home, manifolds, heating)
        self._jobs = jobs
        self._estimating = False

    def usual_days(self, peak: float) -> list[float]:
        """Each day's supply in °C: up to the peak, held, and down again."""
        return drying(peak)

    def actions(self) -> Mapping[str, Action]:
        """Also `measure`, `withdraw` and `estimate`."""
        return {
            **super().actions(),
            "measure": (MoistureForm, self._measure),
            "withdraw": (Withdraw, self._withdraw),
            "estimate": (outlook.DryingConditions, self._describe),
        }

    def defaults(self) -> dict[str, Any]:
        """The screed as described for the estimate, unless a programme has been started since."""
        found, described = super().defaults(), self.record.get("described")
        if not described or described["runs"] != self._run_ids():
            return found
        if described["screed"].get("binder", found["binder"]) != found["binder"]:
            found["waiting_days"] = None
        return {**found, **described["screed"]}

    def advance(self, now: int) -> None:
        """Also keep the estimate up with the programme."""
        super().advance(now)
        self._refresh_estimate()

    def view(self) -> dict[str, Any]:
        """Also the readings, the binder and limit that the next one takes, and the estimate with its conditions."""
        binder = self._binder()
        limits = {each: self._limit(each) for each in MOISTURE_LIMITS}
        estimate = outlook.shown(self._refresh_estimate(), self.record.get("estimate"))
        own = {"readings": self._readings, "binder": binder, "limits": limits}
        return {**super().view(), **own, "conditions": self._conditions(), "estimate": estimate}

    def conclude(self, record: Mapping[str, Any], run_summary: str) -> tuple[State, str]:
        """The state and summary. Only moisture readings can pass the step."""
        status = record.get("run", {}).get("status")
        latest = {r["place"].casefold(): r for r in record.get("readings", []) if not r["withdrawn"]}.values()
        if not latest:
            state = _UNMEASURED.get(status, "failed")
            verdict = "Only a moisture measurement can show that the screed is dry."
        else:
            worst = max(latest, key=lambda reading: reading["moisture"] - reading["limit"])
            state = "passed" if worst["dry"] else "failed"
            verdict = (
                f"{'Dry enough to cover' if worst['dry'] else 'Too wet to cover'}: {worst['moisture']:g} CM-% at"
                f" {worst['place']}{', the wettest place' if len(latest) > 1 else ''}, against a limit of"
                f" {worst['limit']:g}."
            )
        return "running" if status == "running" else state, f"{run_summary} {verdict}".strip()

    @property
    def _readings(self) -> list[dict[str, Any]]:
        return list(self.record.get("readings", []))

    def _binder(self) -> Binder:
        standing = [reading for reading in self._readings if not reading["withdrawn"]]
        newer = [r for r in standing if r["time"] >= self.record.get("run", {}).get("started", 0)]
        binder: Binder = newer[-1]["binder"] if newer else self.defaults()["binder"]
        return binder

    def _limit(self, binder: Binder) -> float:
        given = (r["limit"] for r in reversed(self._readings) if r["binder"] == binder and not r["withdrawn"])
        return next(given, MOISTURE_LIMITS[binder])

    def _run_ids(self) -> list[str]:
        return [step.record["run"]["id"] for step in self.sequence if "run" in step.record]

    def _conditions(self) -> dict[str, Any]:
        screed, binder = self.defaults(), self._binder()
        known = {"laid": screed["laid"], "thickness_mm": screed["thickness_mm"], "binder": binder}
        return {**known, "limit": self._limit(binder), **outlook.USUAL_CLIMATE, **self.record.get("climate", {})}

    def _describe(self, form: outlook.DryingConditions) -> None:
        if form.laid and form.laid > self.today:
            raise InputError(f"the laying date {form.laid} is in the future")
        given, known = form.model_dump(mode="json", exclude_none=True), self.defaults()
        climate = self.record.get("climate", {}) | {key: given[key] for key in outlook.USUAL_CLIMATE if key in given}
        screed = {key: given.get(key, known[key]) for key in ("laid", "binder", "thickness_mm")}
        self.amend(climate=climate, described={"runs": self._run_ids(), "screed": screed})

    def _refresh_estimate(self) -> dict[str, Any] | None:
        """The estimate's inputs, if they are known. Starts a job when the record has no estimate for them."""
        conditions = self._conditions()
        if not conditions["laid"] or not conditions["thickness_mm"]:
            return None
        inputs = outlook.estimate_inputs(
            conditions, [step.record for step in self.sequence], self._readings, self.home.site.timezone
        )
        if not self._estimating and inputs != self.record.get("estimate", {}).get("inputs"):
            self._estimating = True
            self._jobs.submit("the drying estimate", partial(outlook.compute, inputs), self._take_estimate)
        return inputs

    def _take_estimate(self, estimate: dict[str, Any]) -> None:
        self._estimating = False
        self.amend(estimate=estimate)
        self._refresh_estimate()

    def _measure(self, form: MoistureForm) -> None:
        binder = form.binder or self._binder()
        limit = form.limit or self._limit(binder)
        reading = {"time": self.home.now, "place": form.place, "moisture": form.moisture, "binder": binder}
        reading |= {"limit": limit, "dry": form.moisture <= limit, "withdrawn": False}
        self.commit(readings=[*self._readings, reading])

    def _withdraw(self, form: Withdraw) -> None:
        readings = self._readings
        if form.number > len(readings):
            raise InputError(f"there is no reading {form.number}; there are {len(readings)}")
        readings[form.number - 1] = readings[form.number - 1] | {"withdrawn": True}
        self.commit(readings=readings)
