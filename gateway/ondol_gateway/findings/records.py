"""Findings as they are stored: reading them, and what people do with them."""

from sqlite3 import Connection
from typing import Any

from ondol_gateway.findings.catalogue import kind_of
from ondol_models.errors import InputError

Finding = dict[str, Any]

LONGEST_SNOOZE_HOURS = 90 * 24

_FIELDS = (
    *("id", "code", "zone", "subject", "raised", "cleared", "severity", "message", "advice"),
    *("kwh_per_day", "cost_per_day", "kwh", "cost", "acknowledged", "snoozed_until"),
)
_AMOUNTS = ("kwh_per_day", "cost_per_day", "kwh", "cost")


def list_findings(db: Connection, include_cleared: bool) -> list[Finding]:
    """Findings in the order in which they were raised."""
    return _select(db, "1" if include_cleared else "cleared IS NULL")


def findings_during(
    db: Connection, include_cleared: bool, start: float, end: float, limit: int | None, offset: int
) -> list[Finding]:
    """A page of `list_findings`, of those that were open at some time from `start` to `end`."""
    cleared = "(cleared IS NULL OR cleared >= ?)" if include_cleared else "cleared IS NULL"
    page = f"SELECT id FROM findings WHERE raised <= ? AND {cleared} ORDER BY id LIMIT ? OFFSET ?"
    return _select(db, f"id IN ({page})", end, *[start] * include_cleared, limit or -1, offset)


def cleared_findings(db: Connection, limit: int, offset: int) -> list[Finding]:
    """A page of the cleared findings, the last to clear first."""
    page = "SELECT id FROM findings WHERE cleared IS NOT NULL ORDER BY cleared DESC, id DESC LIMIT ? OFFSET ?"
    return sorted(_select(db, f"id IN ({page})", limit, offset), key=lambda finding: finding["cleared"])[::-1]


def get_finding(db: Connection, number: int) -> Finding | None:
    """The finding with this `id`, if there is one."""
    return next(iter(_select(db, "id = ?", number)), None)


def quieten(db: Connection, number: int, now: int, acknowledged: bool | None, snooze_hours: float | None) -> None:
    """Acknowledge or snooze an open finding, or undo that with False or 0. None leaves either as it is."""
    if snooze_hours is not None and not 0 <= snooze_hours <= LONGEST_SNOOZE_HOURS:
        raise InputError(f"a snooze must last from 0 to {LONGEST_SNOOZE_HOURS} hours")
    with db:
        query = "UPDATE findings SET acknowledged = coalesce(?, acknowledged) WHERE id = ? AND cleared IS NULL"
        if not db.execute(query, (acknowledged, number)).rowcount:
            raise InputError("this finding has already cleared")
        if snooze_hours is not None:
            until = now + round(snooze_hours * 3600) if snooze_hours else None
            db.execute("UPDATE findings SET snoozed_until = ? WHERE id = ?", (until, number))


def _select(db: Connection, condition: str, *values: float) -> list[Finding]:
    rows = db.execute(f"SELECT {', '.join(_FIELDS)} FROM findings WHERE {condition} ORDER BY id", values)
    return [_described(dict(zip(_FIELDS, row, strict=True))) for row in rows]


def _described(row: Finding) -> Finding:
    kind = kind_of(row["code"])
    amounts = {name: round(row[name], 3) for name in _AMOUNTS if row[name] is not None}
    words = {"title": kind.title, "advice": row["advice"] or kind.advice}
    return row | amounts | words | {"acknowledged": bool(row["acknowledged"])}
