"""Raises a finding when trouble lasts, counts what it wastes, and clears it when all is well again."""

import json
import logging
import math
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass
from typing import Any

from ondol_gateway.findings.costs import HeatPrice
from ondol_gateway.findings.verdicts import Evidence, Verdict
from ondol_gateway.findings.wording import render
from ondol_gateway.site.notify import SEVERITIES
from ondol_gateway.store.findings import FindingRow, FindingStore
from ondol_models.units import DAY, JOULES_A_KWH

Key = tuple[str, str | None, str | None]  # code, zone, subject

SETTLE_EVERY_S = 1800  # waste is stored this often, and when a finding clears
LONGEST_STEP_S = 900  # no waste is counted for more time than this between two updates
RATE_MEMORY_S = 86400

_log = logging.getLogger(__name__)


@dataclass
class _Waste:
    watts: float  # mean over about the last day
    wasting_s: float = 0  # how much time that mean rests on
    unsettled_s: float = 0
    unsettled_kwh: float = 0


class Tracker:
    """The timers that keep findings from flickering. It changes `store`, and leaves saving that to the caller."""

    def __init__(self, store: FindingStore) -> None:
        self._store = store
        self._trouble_since: dict[Key, int] = {}
        self._well_since: dict[Key, int] = {}
        self._updated: int | None = None
        self._wastes = {
            row.id: _Waste(row.kwh_per_day * JOULES_A_KWH / DAY, (row.kwh or 0) / row.kwh_per_day * DAY)
            for row in store.open()
            if row.kwh_per_day
        }

    def restart_timers(self) -> None:
        """Forget how long things have lasted, after the clock stepped."""
        self._trouble_since.clear()
        self._well_since.clear()
        self._updated = None

    def update(
        self, verdicts: Iterable[Verdict], now: int, price: Callable[[], HeatPrice], unjudged: Container[str] = ()
    ) -> None:
        """Take the verdicts of all checks. Whatever they do not mention is well, unless its code is `unjudged`."""
        elapsed = 0 if self._updated is None else min(max(now - self._updated, 0), LONGEST_STEP_S)
        self._updated = now
        mentioned = {verdict.key: verdict for verdict in verdicts}
        standing = {(row.code, row.zone, row.subject): row for row in self._store.open()}
        self._trouble_since = {key: since for key, since in self._trouble_since.items() if key in mentioned}
        for key, verdict in mentioned.items():
            self._well_since.pop(key, None)
            if verdict.phrase and now - self._trouble_since.setdefault(key, now) >= verdict.rule.raise_after:
                number = self._raise(verdict, standing.get(key), now)
                if verdict.waste_w is not None and math.isfinite(verdict.waste_w):
                    self._count(number, max(verdict.waste_w, 0), elapsed if key in standing else 0, price)
        for key, row in standing.items():
            well = key not in mentioned and row.code not in unjudged
            if well and now - self._well_since.setdefault(key, now) >= row.clear_after:
                self._settle(row.id, price)
                self._store.change(row.id, cleared=max(row.raised, now))
                self._wastes.pop(row.id, None)
                del self._well_since[key]
        for row in self._store.open():
            if row.snoozed_until is not None and row.snoozed_until <= now:
                self._store.change(row.id, snoozed_until=None, wakings=row.wakings + 1)

    def settle(self, price: Callable[[], HeatPrice]) -> None:
        """Add to the findings the waste that has been counted since it was last added."""
        for number in self._wastes:
            self._settle(number, price)

    def _raise(self, verdict: Verdict, row: FindingRow | None, now: int) -> int:
        rule, zone, advice = verdict.rule, verdict.zone, verdict.advice
        evidence = verdict.evidence or Evidence(self._trouble_since[verdict.key], (zone,) if zone else (), rule.roles)
        if row and (row.severity, decoded(row.evidence).zones) == (rule.severity, evidence.zones):
            return row.id
        _log.info("%s: %s", rule.code, verdict.message)
        said: dict[str, Any] = {
            "severity": rule.severity,
            "wording": json.dumps({"message": verdict.phrase} | ({"advice": advice} if advice else {})),
            "message": verdict.message,  # for exports, and for a version that does not know the key
            "advice": render(advice, rule.texts) if advice else None,
            "evidence": json.dumps(evidence._asdict()),
            "clear_after": rule.clear_after,
            "stated": now,
        }
        if row is None:
            return self._store.add(code=rule.code, zone=zone, subject=verdict.subject, raised=now, **said)
        silenced = row.acknowledged or row.snoozed_until is not None
        if silenced and SEVERITIES.index(rule.severity) > SEVERITIES.index(row.severity):
            said |= {"acknowledged": False, "snoozed_until": None, "wakings": row.wakings + 1}
        self._store.change(row.id, **said)
        return row.id

    def _count(self, number: int, watts: float, seconds: int, price: Callable[[], HeatPrice]) -> None:
        first, waste = number not in self._wastes, self._wastes.setdefault(number, _Waste(watts))
        waste.wasting_s = min(waste.wasting_s + seconds, RATE_MEMORY_S)
        waste.watts += (watts - waste.watts) * seconds / max(waste.wasting_s, 1)
        waste.unsettled_s += seconds
        waste.unsettled_kwh += watts * seconds / JOULES_A_KWH
        if first or waste.unsettled_s >= SETTLE_EVERY_S:
            self._settle(number, price)

    def _settle(self, number: int, price: Callable[[], HeatPrice]) -> None:
        waste, row = self._wastes.get(number), self._store.get(number)
        if waste is None or row is None:
            return
        daily, kwh, (present, usual) = waste.watts * DAY / JOULES_A_KWH, waste.unsettled_kwh, price()
        self._store.change(
            number,
            kwh_per_day=daily,
            cost_per_day=None if usual is None else daily * usual,
            kwh=(row.kwh or 0) + kwh,
            cost=row.cost if present is None else (row.cost or 0) + kwh * present,
        )
        waste.unsettled_s = waste.unsettled_kwh = 0


def decoded(evidence: str) -> Evidence:
    """A finding's evidence from its stored form."""
    fields = json.loads(evidence)
    return Evidence(fields["since"], tuple(fields["zones"]), tuple(fields["roles"]))
