"""One manifold's record of a programme. It is plain JSON, and samples may be entered late and in any order.

Each day has the time at which the target was reached, and the lowest, mean and highest supply. The deviations are
water off target or not running, a repeated day, a power cut or restart, a gateway outage or a silent node of more than
11 minutes, each guard, and a forced valve.
"""

from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise
from statistics import fmean
from typing import Any

from ondol_gateway.findings.installer_tests import FORCED
from ondol_gateway.findings.rows import FULLY, ROW_S, Row
from ondol_models.units import DAY, HOUR

SETTLES_S = HOUR  # for the water to follow a new target
NOTABLE_S = 1800  # off target for less than this is the heat source's cycling
JOINED_S = 1800  # troubles of one kind that are closer than this are one

_GUARDS = ("floor_limit", "air_limit", "frost", FORCED)
_LASTING = ("too_cool", "too_warm", "no_water")


def new_journal(zones: Sequence[str], now: int, sample: int) -> dict[str, Any]:
    """`attempts` has an entry for each day begun, `boots` each boot's first and last moment, `chart` a row an hour."""
    return {
        "zones": list(zones),
        "day": 0,
        "held_s": 0,
        "repeats": 0,
        "event": 0,
        "day_ends": now + DAY,
        "ended": None,
        "complete": False,
        "heard": now,
        "sample": sample,
        "sampled": now,  # the last sample entered, and the latest time of any
        "attempts": [_attempt(0, now)],
        "troubles": [],
        "boots": {},
        "chart": {},
    }


def _attempt(day: int, start: int) -> dict[str, Any]:
    return {"day": day, "start": start, "reached": None, "low": None, "high": None, "sum": 0.0, "seconds": 0}


def begin_day(journal: dict[str, Any], day: int, start: int) -> None:
    """Enter that a day of the profile, counted from 0, was begun or begun again."""
    attempts = journal["attempts"]
    attempts.append(_attempt(day, max(start, attempts[-1]["start"] + 1)))


def note(journal: dict[str, Any], kind: str, start: int, end: int, zone: str | None = None, by: float = 0.0) -> None:
    """Enter a stretch of trouble. `by` is how far the water was off, in K."""
    new: dict[str, Any] = {"kind": kind, "zone": zone, "start": start, "end": end, "by": round(by, 1)}
    troubles = journal["troubles"]
    for old in [t for t in troubles if (t["kind"], t["zone"]) == (kind, zone)]:
        if old["start"] - JOINED_S < end and start < old["end"] + JOINED_S:
            troubles.remove(old)
            new |= {"start": min(new["start"], old["start"]), "end": max(new["end"], old["end"])}
            new["by"] = max(new["by"], old["by"])
    troubles.append(new)


def enter(journal: dict[str, Any], profile: Mapping[str, Any], row: Row) -> None:
    """Take a row of the journal's zones."""
    attempts = journal["attempts"]
    journal["sampled"] = max(journal["sampled"], row.time)
    if not attempts[0]["start"] < row.time < (journal["ended"] or row.time + 1):
        return
    attempt = attempts[bisect_right(attempts, row.time - 1, key=lambda each: each["start"]) - 1]
    target, start = profile["days"][attempt["day"]], row.time - row.span
    supply = row.supply if (row.pump or 0) >= FULLY else None  # a probe in still water proves nothing
    floors, airs = [zone.floor for zone in row.zones], [zone.air for zone in row.zones]
    journal["chart"][str(row.time // HOUR)] = [row.time, target, _mean([supply]), _mean(floors), _mean(airs)]
    for name, zone in zip(journal["zones"], row.zones, strict=True):
        if zone.reason in _GUARDS:
            note(journal, zone.reason, start, row.time, name)
    if row.supply_alarm:
        note(journal, "supply_limit", start, row.time)
    settled = row.time - attempt["start"] > SETTLES_S
    if supply is None:
        if settled and not row.supply_alarm:
            note(journal, "no_water", start, row.time)
        return
    off = supply - target
    if abs(off) <= profile["tolerance"]:
        attempt["reached"] = min(attempt["reached"] or row.time, row.time)
    elif settled:
        note(journal, "too_warm" if off > 0 else "too_cool", start, row.time, by=abs(off))
    if settled:
        attempt["low"], attempt["high"] = min(attempt["low"] or supply, supply), max(attempt["high"] or supply, supply)
        attempt["sum"] += supply * row.span
        attempt["seconds"] += row.span


def note_boot(journal: dict[str, Any], boot: int, started: int, last: int) -> None:
    """Enter that a boot of the node lasted at least until `last`."""
    known = journal["boots"].get(str(boot), (started, last))
    journal["boots"][str(boot)] = [started, max(last, known[1])]


def days(journal: Mapping[str, Any], profile: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """Each day begun, counted from 1, with the running water that was measured after its first hour."""
    attempts = journal["attempts"]
    for attempt, following in zip(attempts, [*attempts[1:], None], strict=True):
        if following:
            result = "held" if following["day"] > attempt["day"] else "repeated"
        else:
            result = "held" if journal["complete"] else "not finished" if journal["ended"] else "running"
        mean = round(attempt["sum"] / attempt["seconds"], 1) if attempt["seconds"] else None
        details = {key: attempt[key] for key in ("start", "reached", "low", "high")}
        yield {
            "day": attempt["day"] + 1,
            "target": profile["days"][attempt["day"]],
            "mean": mean,
            "result": result,
        } | details


def deviations(journal: Mapping[str, Any]) -> Iterator[dict[str, Any]]:
    """{kind, zone, start, end, by} for all that went otherwise than planned at this manifold."""
    attempts, plain = journal["attempts"], {"zone": None, "by": 0.0}
    cuts = [
        {"kind": "power_cut", "start": min(max(last, attempts[0]["start"]), back), "end": back, **plain}
        for (_, last), (back, _) in pairwise(sorted(journal["boots"].values()))
        if attempts[0]["start"] < back <= (journal["ended"] or back)
    ]
    yield from cuts
    for trouble in journal["troubles"]:
        start, end = trouble["start"], trouble["end"]
        if trouble["kind"] == "silent" and any(
            c["start"] - ROW_S <= start and end <= c["end"] + 3 * ROW_S for c in cuts
        ):
            continue
        if trouble["kind"] not in _LASTING or end - start >= NOTABLE_S:
            yield trouble
    for before, attempt in pairwise(attempts):
        if attempt["day"] <= before["day"]:
            kind = "repeated" if attempt["day"] == before["day"] else "restarted"
            yield {"kind": kind, "start": before["start"], "end": attempt["start"], **plain}


def day_at(journal: Mapping[str, Any], time: int) -> int:
    """The day of the profile at a time, counted from 1."""
    attempts = journal["attempts"]
    return int(attempts[max(bisect_right(attempts, time, key=lambda each: each["start"]) - 1, 0)]["day"]) + 1


def _mean(values: Sequence[float | None]) -> float | None:
    known = [value for value in values if value is not None]
    return round(fmean(known), 1) if known else None
