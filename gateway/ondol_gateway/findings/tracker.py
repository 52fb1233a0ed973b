"""Raises a finding when trouble lasts, keeps its words up to date, counts its waste, and clears it when all is well.

Trouble that returns opens its finding again, with a count. If a note that has returned turns out to be a warning, that
time is taken off the note and becomes a finding of its own.
"""

import json
import logging
import math
from collections.abc import Callable, Container, Iterable
from dataclasses import dataclass, replace
from typing import Any

from ondol_gateway.findings.causes import causes_of
from ondol_gateway.findings.costs import HeatPrice
from ondol_gateway.findings.records import describe
from ondol_gateway.findings.recurrence import LONGEST_PAUSE_S, earlier_finding, with_count
from ondol_gateway.findings.verdicts import Evidence, Verdict, decoded
from ondol_gateway.findings.wording import render
from ondol_gateway.site.notify import SEVERITIES
from ondol_gateway.store.findings import FindingRow, FindingStore
from ondol_models.units import DAY, JOULES_A_KWH

Key = tuple[str, str | None, str | None]  # code, zone, subject

SETTLE_EVERY_S = 1800  # waste is stored this often, and when a finding clears
LONGEST_STEP_S = 900  # no waste is counted for more time than this between two updates
RATE_MEMORY_S = 86400
RECOVERY_S = 36 * 3600  # for which a consequence is still put down to a cause that has cleared
LASTING_S = 86400  # trouble that used to come and go is news again when it stays for this long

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
        self._worst: dict[Key, Verdict] = {}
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
        self._worst = {key: worst for key, worst in self._worst.items() if key in mentioned or key in standing}
        for key, verdict in mentioned.items():
            self._well_since.pop(key, None)
            if not verdict.phrase:
                continue
            verdict = self._at_its_worst(verdict)
            if now - self._trouble_since.setdefault(key, now) >= verdict.rule.raise_after:
                number = self._raise(verdict, standing.get(key), now)
                if verdict.waste_w is not None and math.isfinite(verdict.waste_w):
                    self._count(number, max(verdict.waste_w, 0), elapsed if key in standing else 0, price)
        for key, row in standing.items():
            well = key not in mentioned and row.code not in unjudged
            if well and now - self._well_since.setdefault(key, now) >= row.clear_after:
                self._settle(row.id, price)
                self._store.change(row.id, cleared=max(row.recurred or row.raised, now))
                self._wastes.pop(row.id, None)
                self._worst.pop(key, None)
                del self._well_since[key]
        self._link_causes(now)
        for row in self._store.open():
            if row.snoozed_until is not None and row.snoozed_until <= now:
                self._store.change(row.id, snoozed_until=None, wakings=row.wakings + 1)
            elif row.recurred is not None and now - elapsed < row.recurred + LASTING_S <= now:
                self._store.change(row.id, wakings=row.wakings + 1)

    def settle(self, price: Callable[[], HeatPrice]) -> None:
        """Add to the findings the waste that has been counted since it was last added."""
        for number in self._wastes:
            self._settle(number, price)

    def _at_its_worst(self, verdict: Verdict) -> Verdict:
        if verdict.size is None:
            return verdict
        worst = self._worst.get(verdict.key)
        if worst and worst.rule is verdict.rule and (worst.size or 0) >= verdict.size:
            return verdict._replace(phrase=worst.phrase)
        self._worst[verdict.key] = verdict
        return verdict

    def _raise(self, verdict: Verdict, row: FindingRow | None, now: int) -> int:
        rule, zone = verdict.rule, verdict.zone
        evidence = verdict.evidence or Evidence(self._trouble_since[verdict.key], (zone,) if zone else (), rule.roles)
        if row and rule.severity == "info" != row.severity:  # or its record would hide that it was a warning
            rule = replace(rule, severity="warning")
        if row and (row.severity, decoded(row.evidence).zones) == (rule.severity, evidence.zones):
            if row.wording != _wording(verdict):
                self._store.change(row.id, **_words(verdict, row.times))
            return row.id
        _log.info("%s: %s", rule.code, verdict.message)
        said: dict[str, Any] = {
            "severity": rule.severity,
            "evidence": json.dumps(evidence._asdict()),
            "clear_after": rule.clear_after,
            "stated": now,
        }
        outgrown = row is not None and row.severity == "info" != rule.severity
        earlier = None
        if row is None or outgrown:
            earlier = earlier_finding(verdict, self._store.during(now - LONGEST_PAUSE_S, math.inf, None, 0), now)
        raised = (row.recurred or row.raised) if row else now
        if row and outgrown and (earlier or row.times > 1):
            times = max(row.times - 1, 1)
            self._store.change(row.id, cleared=now, times=times, message=describe(row._replace(times=times))["message"])
            row = None
        if earlier:
            quiet = earlier.acknowledged and rule.severity != "critical"
            said |= {"times": earlier.times + 1, "recurred": raised, "cause": None, "acknowledged": quiet}
            self._store.reopen(earlier, **said, **_words(verdict, earlier.times + 1))
            return earlier.id
        if row is None:
            said |= _words(verdict, 1)
            return self._store.add(code=rule.code, zone=zone, subject=verdict.subject, raised=raised, **said)
        silenced = row.acknowledged or row.snoozed_until is not None
        if silenced and SEVERITIES.index(rule.severity) > SEVERITIES.index(row.severity):
            said |= {"acknowledged": False, "snoozed_until": None, "wakings": row.wakings + 1}
        self._store.change(row.id, **said, **_words(verdict, row.times))
        return row.id

    def _link_causes(self, now: int) -> None:
        rows = self._store.open()
        causes = causes_of(rows)
        for row in rows:
            cause = causes.get(row.id)
            if cause is None and row.cause is not None and (former := self._store.get(row.cause)):
                recovering = former.cleared is not None and abs(now - former.cleared) < RECOVERY_S
                cause = former.id if recovering else None
            if cause != row.cause:
                self._store.change(row.id, cause=cause)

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


def _wording(verdict: Verdict) -> str:
    return json.dumps({"message": verdict.phrase} | ({"advice": verdict.advice} if verdict.advice else {}))


def _words(verdict: Verdict, times: int) -> dict[str, Any]:
    return {
        "wording": _wording(verdict),
        "message": with_count(verdict.message or "", times),  # for exports, and a version that does not know the key
        "advice": render(verdict.advice, verdict.rule.texts) if verdict.advice else None,
    }
