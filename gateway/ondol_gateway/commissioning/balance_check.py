"""What a measuring run says of each loop, and which flow meter to turn."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ondol_models.balance.design import DesignRoom
from ondol_models.balance.measuring import FlowEstimate, FlowTrace, estimate_flow

TOLERANCE = 1.33  # a flow within this factor of the design cannot be told from it, given the floor's own errors
NO_FLOW = 0.08  # of the design flow
LEAST_DRIVE = 1.5  # K of supply above the floor's core
MOST_MISFIT = 0.6  # K
COLUMNS = ("supply", "return", "air", "floor", "running")

_WORDS = {
    "balanced": "Leave it as it is.",
    "no_flow": "Little or no water flows. Look at the flow meter and the actuator, purge it, and run the loop check.",
    "no_readings": "Not measured: that takes supply, return and air probes, and an hour with the valve open.",
    "too_cool": "The water was hardly warmer than the floor. Raise the supply or let the floor cool; measure again.",
    "misfit": "The probes do not behave as one floor's. Run the loop check, shade the floor, and measure again.",
    "miswired": "The loop check found its probes crossed. Correct that, then measure again before turning anything.",
    "dead": "The loop check found it dead. Repair it and measure again before turning anything.",
}


def check_loop(
    room: DesignRoom, loops: int, target: float, outdoor: float, rows: Sequence[Sequence[float | None]]
) -> dict[str, Any]:
    """The result for a room that should get `target` l/min. `rows` hold `COLUMNS`, one for every five minutes."""
    supply, return_, air, floor, running = np.array(rows, dtype=float).reshape(-1, len(COLUMNS)).T
    found = estimate_flow(room, loops, target, outdoor, FlowTrace(supply, return_, air, floor, running == 1))
    verdict = _verdict(found, target)
    result = {"loops": loops, "target": round(target / loops, 2)}
    if found:
        result["drop"] = round(found.drop, 1)
    if found is None or verdict not in ("balanced", "low", "high"):
        return _unjudged(result, verdict)
    meter = "its flow meter" if loops == 1 else f"each of its {loops} flow meters"
    turn = f"{'Open' if verdict == 'low' else 'Close'} {meter} from about {found.flow / loops:.1f} to "
    advice = _WORDS.get(verdict) or f"{turn}{target / loops:.{1 if target >= loops else 2}f} l/min."
    figures = {"flow": round(found.flow / loops, 2), "design_drop": round(found.design_drop, 1)}
    return {**result, **figures, "verdict": verdict, "advice": advice}


def with_loop_check(check: Mapping[str, Any], loops: Mapping[str, Any]) -> dict[str, Any]:
    """A run's results, less the advice that the loop check's record shows to be unfounded.

    Crossed actuators do no harm while every valve is open. Crossed probes do, unless corrected before the run.
    """
    zones = dict(check["zones"])
    mended = (loops.get("corrected") or math.inf) <= check["started"] and not loops.get("by_hand")
    for row in loops.get("zones", ()):
        if (result := zones.get(row["name"])) is None:
            continue
        probes = {row[part]["verdict"] for part in ("return", "floor")}
        repaired = (loops.get("ended") or math.inf) <= check["started"] and result["flow"] is not None
        if "swapped" in probes and not mended:
            zones[row["name"]] = _unjudged(result, "miswired")
        elif row["actuator"]["verdict"] == "dead" and not repaired:
            zones[row["name"]] = _unjudged(result, "dead")
    return {**check, "zones": zones}


def _unjudged(result: Mapping[str, Any], verdict: str) -> dict[str, Any]:
    """A result that gives no flow, and says why."""
    return {"drop": None, **result, "flow": None, "design_drop": None, "verdict": verdict, "advice": _WORDS[verdict]}


def _verdict(found: FlowEstimate | None, target: float) -> str:
    if found is None:
        return "no_readings"
    if found.drive < LEAST_DRIVE and found.drop < 2 * LEAST_DRIVE:
        return "too_cool"
    if found.flow < NO_FLOW * target or found.still:
        return "no_flow"
    if found.misfit > MOST_MISFIT:
        return "misfit"
    return "low" if found.flow < target / TOLERANCE else "high" if found.flow > target * TOLERANCE else "balanced"
