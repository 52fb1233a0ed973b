"""Which open finding is the consequence of which."""

from collections.abc import Sequence

from ondol_gateway.findings.catalogue import rules
from ondol_gateway.findings.verdicts import decoded
from ondol_gateway.store.findings import FindingRow

_COMFORT = ("too_cold", "too_warm")


def causes_of(rows: Sequence[FindingRow]) -> dict[int, int]:
    """The id of each explained finding's cause. A cause has none itself, and a mere note explains nothing."""
    explaining = [(row, codes) for row in rows if row.severity != "info" and (codes := _explained_codes(row.code))]
    if not explaining:
        return {}
    zones = {row.id: set(decoded(row.evidence).zones) for row in rows}
    causes: dict[int, int] = {}
    for cause, codes in explaining:
        root = causes.get(cause.id, cause.id)
        for row in rows:
            within = zones[row.id] and zones[row.id] <= zones[cause.id]
            if row.code in codes and within and row.id != root and row.id not in causes:
                causes = {number: root if its == row.id else its for number, its in causes.items()} | {row.id: root}
    return causes


def _explained_codes(code: str) -> tuple[str, ...]:
    rule = rules().get(code)
    return rule.explains + _COMFORT * rule.explains_rooms if rule else ()
