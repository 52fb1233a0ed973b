"""When trouble that returns is the same finding again, and when it is over for good."""

from collections.abc import Iterable

from ondol_gateway.findings.catalogue import rules
from ondol_gateway.findings.verdicts import Verdict
from ondol_gateway.store.findings import FindingRow
from ondol_models.units import DAY, HOUR

NEXT_DAY_S, WEEK_S = 26 * HOUR, 7 * DAY
MOST_PAUSES = 3  # the more often it has come, the longer it may stay away: up to so many times the usual pause
LONGEST_PAUSE_S = MOST_PAUSES * WEEK_S


def earlier_finding(verdict: Verdict, rows: Iterable[FindingRow], now: int) -> FindingRow | None:
    """The cleared finding of which this trouble is a return. Notes and warnings are counted apart."""
    same = [
        row
        for row in rows
        if (row.code, row.zone, row.subject) == verdict.key
        and (row.severity == "info") == (verdict.rule.severity == "info")
        and row.cleared is not None
        and 0 <= now - row.cleared <= _pause_s(row) * min(row.times, MOST_PAUSES)
    ]
    return max(same, key=lambda row: row.id, default=None)


def may_return(row: FindingRow, now: int) -> bool:
    """Whether it is too early to announce a cleared finding's end. A critical one's is announced at once."""
    if row.cleared is None or row.severity == "critical":
        return False
    wait_s = _pause_s(row) if row.times > 1 else NEXT_DAY_S * _is_recurrent(row)
    return 0 <= now - row.cleared < wait_s


def with_count(message: str, times: int) -> str:
    """A finding's message, and how often it has been raised if more than once."""
    return f"{message} This has happened {times} times." if times > 1 else message


def _is_recurrent(row: FindingRow) -> bool:
    return row.severity == "info" or (row.code in rules() and rules()[row.code].recurrent)


def _pause_s(row: FindingRow) -> int:
    return WEEK_S if _is_recurrent(row) else NEXT_DAY_S
