"""Works out one room's result from the samples of a step test. It only reads, so it can run as a job.

The model is fitted to the first pulse and the hours before it, and checked on the second. It is adopted only if it is
plausible and beats the build-up's model there, and never over a pinned one or one fitted to over 1.5 times as much
data. A figure is lower or higher if it is off by more than both its tolerance and two standard deviations, and too
uncertain if one standard deviation exceeds the tolerance. The deviations rest on assumed errors.
"""

from dataclasses import asdict, dataclass
from sqlite3 import Connection
from typing import Any

import numpy as np
import pandas as pd

from ondol_gateway.control.zone_models import measured_log
from ondol_gateway.site import Site
from ondol_gateway.site.design import design_model
from ondol_models.calibration import Calibration, calibrate, forecast
from ondol_models.errors import InputError
from ondol_models.node_model import node_model
from ondol_models.step_response import Comparison, downward_loss, loop_flows, output_by_water, steady_output
from ondol_models.zone_model import ZoneModel

LEAD_IN_S = 12 * 3600  # of ordinary running, which tells how much heat the floor held at the start
OUTPUT_TOLERANCE, LOSS_TOLERANCE = 0.2, 1.0  # shares of the design
LEAST_COVERED, LEAST_HEATING_S = 0.7, 1800
CHART_POINTS = 100


@dataclass(frozen=True)
class Times:
    """Unix times of a test. What comes after `check` is held back from the fit."""

    start: int
    check: int
    end: int


def examine(db: Connection, site: Site, zone: str, times: Times) -> tuple[Calibration | None, dict[str, Any]]:
    """The fit, if one could be made, and the room's entry in the record."""
    design, log = design_model(site, zone), measured_log(db, zone, times.start - LEAD_IN_S, times.end)
    test = log[log.index >= _stamp(times.start)].dropna(axis="columns", how="all")
    point = (site.source.design_supply, site.zones[zone].setpoint, site.source.design_outdoor)
    try:
        heated = _heated_seconds(test, times)
        fit = calibrate(log, design, held_from=times.check, also={"output": lambda model: steady_output(model, *point)})
        if fit.trusted:
            node_model(fit.model.network())  # one that no node could run is of no use
    except (InputError, ValueError) as error:
        return None, {"problem": f"No model: {error}.", "chart": _chart(test, {}), "limits": []}

    metered = _metered_flow(db, site, zone, times)
    flow = site.zones[zone].design_flow if metered is None else metered
    loss = None if flow is None else downward_loss(test, design, flow, metered=metered is not None)
    by_water = None if flow is None else output_by_water(test, design, flow, point, metered=metered is not None)
    by_fit = _fitted_output(fit, steady_output(design, *point)) if "supply" in test else None
    output = by_water or by_fit
    models = {"design": design, "fitted": fit.trial.model} if fit.trial else {}
    return fit, {
        "problem": None,
        "heated_hours": round(heated / 3600, 1),
        "flow": None if metered is None else round(metered, 2),
        "fit": fit.summary(),
        "output": _entry(output, OUTPUT_TOLERANCE),
        "downward": _entry(loss, LOSS_TOLERANCE),
        "limits": [
            _output_limit(set(test.columns), by_water, by_fit),
            *_other_limits(set(test.columns), loss, flow is not None, metered is not None),
        ],
        "chart": _chart(test, {name: _predicted(model, log, times) for name, model in models.items()}),
    }


def _stamp(time: int) -> pd.Timestamp:
    return pd.Timestamp(time, unit="s", tz="UTC")


def _seconds(log: pd.DataFrame) -> np.ndarray[tuple[int, ...], np.dtype[np.int64]]:
    return np.asarray(pd.DatetimeIndex(log.index).as_unit("s").astype(np.int64))


def _heated_seconds(test: pd.DataFrame, times: Times) -> float:
    """Raises InputError unless the room was both watched and heated."""
    if "air" not in test or "opening" not in test:
        raise InputError("the room's air temperature was not recorded during the test")
    test = test.dropna(subset=["air", "opening"])
    spans = np.minimum(np.diff(_seconds(test), prepend=times.start), 1800)
    if (covered := spans.sum() / (times.end - times.start)) < LEAST_COVERED:
        raise InputError(f"the room's readings cover only {covered:.0%} of the test")
    if (heated := float(spans @ test["opening"].to_numpy())) < LEAST_HEATING_S:
        raise InputError("the valve was hardly open; a safety limit holds it shut in a room or floor that is warm")
    return heated


def _metered_flow(db: Connection, site: Site, zone: str, times: Times) -> float | None:
    manifold = next(zones for zones in site.node_zones().values() if zone in zones)
    logs = {name: measured_log(db, name, times.start, times.end, ("opening", "flow")) for name in manifold}
    if not all("opening" in log for log in logs.values()) or "flow" not in logs[zone]:
        return None
    openings = pd.DataFrame({name: log["opening"] for name, log in logs.items()}).reindex(logs[zone].index)
    flow = loop_flows(openings.to_numpy(), logs[zone]["flow"].to_numpy())[manifold.index(zone)]
    return float(flow) if np.isfinite(flow) else None


def _entry(figure: Comparison | None, tolerance: float) -> dict[str, Any] | None:
    if figure is None:
        return None
    return {key: round(value, 1) for key, value in asdict(figure).items()} | {"judgement": figure.judgement(tolerance)}


def _fitted_output(fit: Calibration, design: float) -> Comparison | None:
    """None where the fit mostly repeats what the build-up told it."""
    estimate = fit.estimates["output"]
    figure = Comparison(design, estimate.value, estimate.uncertainty)
    return figure if estimate.from_data or figure.judgement(OUTPUT_TOLERANCE) in ("lower", "higher") else None


def _output_limit(sensors: set[str], by_water: Comparison | None, by_fit: Comparison | None) -> str:
    if by_water:
        return "The output follows from the heat that the water gave up; the layers above the pipe count as drawn."
    if by_fit:
        return "The output is inferred from temperatures and the build-up's mass; no sensor measures it."
    if "supply" in sensors:
        return "These sensors say too little of the output to put a figure on it."
    return "The output cannot be told without a supply probe."


def _other_limits(sensors: set[str], loss: Comparison | None, has_flow: bool, metered: bool) -> list[str]:
    notes = []
    lacking = [f"a {name} probe" for name in ("floor", "supply", "return") if name not in sensors]
    lacking += [] if has_flow else ["the loop's flow (metered, or stated as design_flow)"]
    if lacking:
        notes.append(f"The downward loss cannot be told without {' and '.join(lacking)}.")
    elif loss is None:
        notes.append("The downward loss cannot be told, since the readings have a gap.")
    else:
        notes += (
            []
            if metered
            else ["The figures rest on the design flow; a loop with less flow than that would seem to give more heat."]
        )
        if loss.judgement(LOSS_TOLERANCE) == "unknown":
            notes.append("The downward loss is small beside its uncertainty, so only a gross fault would show.")
    if "solar" not in sensors:
        notes.append("Sunshine was not known, and the fit takes it for other gains.")
    return notes


def _predicted(model: ZoneModel, log: pd.DataFrame, times: Times) -> "pd.Series[float]":
    """The air during the check, from the heating and the weather alone."""
    blind, held = log.copy(), log.index > _stamp(times.check)
    blind.loc[held, [name for name in ("air", "floor") if name in blind]] = np.nan
    return forecast(model, blind)[held]


def _chart(test: pd.DataFrame, predictions: "dict[str, pd.Series[float]]") -> dict[str, list[float | None]]:
    shown = test[[name for name in ("air", "floor", "supply", "return", "opening") if name in test]]
    shown = shown.assign(**predictions).iloc[:: len(test) // CHART_POINTS + 1]
    columns = {str(name): [None if pd.isna(v) else round(float(v), 2) for v in shown[name]] for name in shown}
    return {"time": _seconds(shown).tolist(), **columns}


def limits_by_room(rooms: dict[str, dict[str, Any]]) -> list[str]:
    """What the sensors could not tell, each thing once, naming its rooms unless it holds for all."""
    where: dict[str, list[str]] = {}
    for name, room in rooms.items():
        for limit in room["limits"]:
            where.setdefault(limit, []).append(name)
    return [limit if len(names) == len(rooms) else f"{', '.join(names)}: {limit}" for limit, names in where.items()]
