"""The drying estimate: what it is made from, the job that makes it, and its words."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict
from datetime import date, datetime, timedelta
from typing import Annotated, Any
from zoneinfo import ZoneInfo

from pydantic import Field

from ondol_gateway.commissioning.step import Form
from ondol_models.layered.drying import AIR, HUMIDITY, DryingScreed
from ondol_models.layered.drying_estimate import CAVEAT, DryingEstimate, estimate, rule_of_thumb
from ondol_models.screed import Binder
from ondol_models.units import DAY

USUAL_CLIMATE = {"air": AIR, "humidity": round(100 * HUMIDITY)}

Json = dict[str, Any]


class DryingConditions(Form):
    """The room's air in °C and %, and the screed, in place of what was last said of it. What is left out stays."""

    air: Annotated[float, Field(ge=5, le=40)] | None = None
    humidity: Annotated[float, Field(ge=10, le=95)] | None = None
    laid: date | None = None
    binder: Binder | None = None
    thickness_mm: Annotated[float, Field(ge=10, le=300)] | None = None


def estimate_inputs(conditions: Json, records: Iterable[Json], readings: Iterable[Json], timezone: str) -> Json:
    """All that an estimate depends on, as JSON. `records` are those of the steps that heat the screed."""
    laid = datetime.fromisoformat(conditions["laid"]).replace(tzinfo=ZoneInfo(timezone)).timestamp()
    runs = (run for record in records for run in (*record.get("earlier", ()), record.get("run")) if run)
    # To a quarter of a day, so that the minutes by which a day runs over start no new job.
    spells = (
        [round(4 * (start - laid) / DAY) / 4, round(4 * (end - laid) / DAY) / 4, supply]
        for run in runs
        for start, end, supply in _heated(run)
    )
    standing = (r for r in readings if not r["withdrawn"] and r["binder"] == conditions["binder"])
    return conditions | {
        "heating": sorted(spell for spell in spells if 0 <= spell[0] < spell[1]),
        "readings": [[round((r["time"] - laid) / DAY, 2), r["moisture"]] for r in standing],
    }


def compute(inputs: Json) -> Json:
    """The estimate with its inputs. A failure is a result too, or the estimate would be awaited for ever."""
    heating = tuple((start, end, supply) for start, end, supply in inputs["heating"])
    try:
        screed = DryingScreed(
            inputs["binder"], inputs["thickness_mm"] / 1000, inputs["air"], inputs["humidity"] / 100, heating
        )
        return {"inputs": inputs, "result": asdict(estimate(screed, inputs["limit"], inputs["readings"]))}
    except Exception as error:
        return {"inputs": inputs, "problem": str(error)}


def shown(inputs: Json | None, cached: Json | None) -> Json:
    """The estimate in words and figures, for the page, command and report. Never one made from other inputs."""
    if inputs is None:
        return _without("missing", "For an estimate, give the date on which the screed was laid and its thickness.")
    if cached is None or cached["inputs"] != inputs:
        return _without("working", "The estimate is being worked out; look again in a moment.")
    if "problem" in cached:
        return _without("failed", f"No estimate could be made: {cached['problem']}.")
    result, laid = DryingEstimate(**cached["result"]), date.fromisoformat(inputs["laid"])

    def name(day: int) -> str:
        return f"{laid + timedelta(day)}"

    count, heated = len(result.readings), sum(end - start for start, end, _ in inputs["heating"])
    fitted = (
        f"Fitted to the wettest reading of {count} day{'s' * (count > 1)}." if count else "Fitted to no reading yet."
    )
    basis = (
        f"For {inputs['thickness_mm']:g} mm of {inputs['binder'].replace('_', ' ')} screed laid on {laid}, with"
        f" {heated:.0f} days of heating, in air kept at {inputs['air']:g} °C and {inputs['humidity']:g} %. {fitted}"
        f" Unheated, the trade's rule of thumb gives {rule_of_thumb(inputs['thickness_mm'] / 1000):.0f} days."
    )
    dates = {key: (day := cached["result"][key]) and name(day) for key in ("earliest", "likely", "latest")}
    details = {"status": "ready", "text": result.verdict(name), "basis": basis, "caveat": CAVEAT, "dates": dates}
    return {**cached["result"], **details}


def _without(status: str, text: str) -> Json:
    return {"status": status, "text": text, "basis": "", "caveat": CAVEAT, "band": []}


def _heated(run: Mapping[str, Any]) -> list[tuple[float, float, float]]:
    """Start, end and supply of each day: as run by the manifold furthest behind, and then as planned."""
    days = run["profile"]["days"]
    begun = [(run["started"], 0)]
    if "journals" in run:
        attempts = min(run["journals"].values(), key=lambda journal: journal["day"])["attempts"]
        begun = [(attempt["start"], attempt["day"]) for attempt in attempts]
    start, day = begun[-1]
    begun += [(start + DAY * (later - day), later) for later in range(day + 1, len(days))]
    ends = [*(start for start, _ in begun[1:]), begun[-1][0] + DAY]
    return [(start, min(end, run["ended"] or end), days[day]) for (start, day), end in zip(begun, ends, strict=True)]
