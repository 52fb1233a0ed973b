"""Reports a database that cannot be written or read."""

from collections.abc import Iterator

from ondol_gateway.findings.verdicts import Rule, Situation, Verdict
from ondol_gateway.findings.wording import say

STORAGE = Rule(
    "storage",
    "critical",
    "The gateway's storage is failing",
    "Run ondol doctor on the gateway's computer. It tells a full disk from a damaged database, and says what to do.",
    {"failing": "History may not be kept: {problem}. Heating and alarms carry on."},
    clear_after=600,  # a nearly full disk takes a write now and then
)


def checks(situation: Situation) -> Iterator[Verdict]:
    """One verdict while the gateway knows of a problem."""
    if situation.storage_problem:
        yield Verdict(STORAGE, None, say("failing", problem=situation.storage_problem))
