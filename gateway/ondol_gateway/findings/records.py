"""Findings as they are shown, and what people do with them."""

import json
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import Any

from ondol_gateway.findings.catalogue import rules
from ondol_gateway.findings.recurrence import with_count
from ondol_gateway.findings.verdicts import Rule
from ondol_gateway.findings.wording import render
from ondol_gateway.store.findings import FindingRow, FindingStore
from ondol_models.errors import InputError

Finding = dict[str, Any]

LONGEST_SNOOZE_HOURS = 90 * 24

_FIELDS = (
    *("id", "code", "zone", "subject", "raised", "cleared", "severity", "message", "advice"),
    *("kwh_per_day", "cost_per_day", "kwh", "cost", "acknowledged", "snoozed_until", "cause"),
)
_AMOUNTS = ("kwh_per_day", "cost_per_day", "kwh", "cost")


def list_findings(store: FindingStore, include_cleared: bool) -> list[Finding]:
    """The open findings, or all, in the order in which they were raised."""
    return describe_all(store.during(-float("inf"), float("inf"), None, 0) if include_cleared else store.open())


def describe_all(rows: Iterable[FindingRow]) -> list[Finding]:
    """Each of them in words."""
    return [describe(row) for row in rows]


def describe(row: FindingRow) -> Finding:
    """A finding in words. One whose code or key this version does not know keeps the text that was stored."""
    rule = rules().get(row.code) or Rule(row.code, "info", row.code.replace("_", " ").capitalize(), "", {})
    finding = {name: getattr(row, name) for name in _FIELDS}
    with suppress(KeyError, ValueError):
        words = {name: render(phrase, rule.texts) for name, phrase in json.loads(row.wording or "{}").items()}
        finding |= words | {"message": with_count(words["message"], row.times)}
    amounts = {name: round(finding[name], 3) for name in _AMOUNTS if finding[name] is not None}
    declared = {
        "title": rule.title,
        "advice": finding["advice"] or rule.advice,
        "upsets_forecast": rule.upsets_forecast,
    }
    course = {"count": row.times, "last_raised": row.recurred or row.raised, "acknowledged": bool(row.acknowledged)}
    return finding | amounts | declared | course


def under_causes(findings: Sequence[Finding]) -> list[tuple[Finding, list[Finding]]]:
    """Each finding whose cause is not among these, with its consequences, in the given order."""
    heads = {each["id"] for each in findings if each["cause"] is None}
    return [
        (head, [each for each in findings if each["cause"] == head["id"]] if head["id"] in heads else [])
        for head in findings
        if head["cause"] not in heads
    ]


def silence(store: FindingStore, row: FindingRow, now: int, acknowledged: bool | None, hours: float | None) -> None:
    """Acknowledge an open finding or snooze it for `hours`, or undo that with False or 0. None changes nothing."""
    if hours is not None and not 0 <= hours <= LONGEST_SNOOZE_HOURS:
        raise InputError(f"a snooze must last from 0 to {LONGEST_SNOOZE_HOURS} hours")
    if row.cleared is not None:
        raise InputError("this finding has already cleared")
    if acknowledged is not None:
        store.change(row.id, acknowledged=acknowledged)
    if hours is not None:
        store.change(row.id, snoozed_until=now + round(hours * 3600) if hours else None)
