"""Raises a finding when trouble lasts, counts what it wastes, and clears it when all is well again."""

import json
import logging
import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from sqlite3 import Connection

from ondol_gateway.findings.catalogue import kind_of
from ondol_gateway.findings.costs import HeatPrice
from ondol_gateway.findings.verdicts import Evidence, Verdict
from ondol_gateway.site.notify import SEVERITIES
from ondol_models.units import DAY, JOULES_A_KWH

Key = tuple[str, str | None, str | None]  # code, zone, subject

SETTLE_EVERY_S = 1800  # waste is stored this often, and when a finding clears
LONGEST_STEP_S = 900  # no waste is counted for more time than this between two updates
RATE_MEMORY_S = 86400

_log = logging.getLogger(__name__)


@dataclass
class _Open:
    number: int
    severity: str
    clear_after: int
    zones: tuple[str, ...]  # of its evidence
    watts: float | None = None  # mean waste over about the last day
    wasting_s: float = 0  # how much time that mean rests on
    unsettled_s: float = 0
    unsettled_kwh: float = 0


class Tracker:
    """The open findings, and the timers that keep them from flickering."""

    def __init__(self, db: Connection) -> None:
        self._db = db
        self._open: dict[Key, _Open] = {}
        self._trouble_since: dict[Key, int] = {}
        self._well_since: dict[Key, int] = {}
        self._updated: int | None = None
        rows = db.execute(
            "SELECT code, zone, subject, id, severity, clear_after, evidence, kwh_per_day, kwh"
            " FROM findings WHERE cleared IS NULL"
        )
        for code, zone, subject, number, severity, clear_after, evidence, daily, total in rows:
            found = self._open[code, zone, subject] = _Open(number, severity, clear_after, decoded(evidence).zones)
            if daily:
                found.watts, found.wasting_s = daily * JOULES_A_KWH / DAY, total / daily * DAY

    def restart_timers(self) -> None:
        """Forget how long things have lasted, after the clock stepped."""
        self._trouble_since.clear()
        self._well_since.clear()
        self._updated = None

    def update(self, verdicts: Iterable[Verdict], now: int, price: Callable[[], HeatPrice]) -> None:
        """Take the verdicts of all checks. Whatever they do not mention is well."""
        elapsed = 0 if self._updated is None else min(max(now - self._updated, 0), LONGEST_STEP_S)
        self._updated = now
        mentioned = {(verdict.rule.code, verdict.zone, verdict.subject): verdict for verdict in verdicts}
        self._trouble_since = {key: since for key, since in self._trouble_since.items() if key in mentioned}
        for key, verdict in mentioned.items():
            self._well_since.pop(key, None)
            if verdict.message and now - self._trouble_since.setdefault(key, now) >= verdict.rule.raise_after:
                lasted = elapsed if key in self._open else 0
                found = self._raise(key, verdict, now)
                if verdict.waste_w is not None and math.isfinite(verdict.waste_w):
                    self._count(found, max(verdict.waste_w, 0), lasted, price)
        for key in [key for key in self._open if key not in mentioned]:
            if now - self._well_since.setdefault(key, now) >= self._open[key].clear_after:
                self._clear(key, now, price)
        if self._open:
            self._end_snoozes(now)

    def settle(self, price: Callable[[], HeatPrice]) -> None:
        """Store the waste that has been counted and not yet stored."""
        for found in self._open.values():
            self._settle(found, price)

    def _raise(self, key: Key, verdict: Verdict, now: int) -> _Open:
        rule, found = verdict.rule, self._open.get(key)
        evidence = verdict.evidence or Evidence(
            self._trouble_since[key], (verdict.zone,) if verdict.zone else (), kind_of(rule.code).roles
        )
        if found and (found.severity, found.zones) == (rule.severity, evidence.zones):
            return found
        said = (rule.severity, verdict.message, verdict.advice, json.dumps(evidence._asdict()), rule.clear_after, now)
        columns = "severity, message, advice, evidence, clear_after, stated"
        with self._db as db:
            if found is None:
                query = f"INSERT INTO findings ({columns}, code, zone, subject, raised) VALUES (?{', ?' * 9})"
                [(number,)] = db.execute(f"{query} RETURNING id", (*said, *key, now))
                found = _Open(number, rule.severity, rule.clear_after, evidence.zones)
            else:
                db.execute(f"UPDATE findings SET ({columns}) = (?{', ?' * 5}) WHERE id = ?", (*said, found.number))
                if SEVERITIES.index(rule.severity) > SEVERITIES.index(found.severity):
                    db.execute(
                        "UPDATE findings SET acknowledged = 0, snoozed_until = NULL, wakings = wakings + 1"
                        " WHERE id = ? AND (acknowledged OR snoozed_until IS NOT NULL)",
                        (found.number,),
                    )
        found.severity, found.clear_after, found.zones = rule.severity, rule.clear_after, evidence.zones
        self._open[key] = found
        _log.info("%s: %s", rule.code, verdict.message)
        return found

    def _count(self, found: _Open, watts: float, seconds: int, price: Callable[[], HeatPrice]) -> None:
        first, mean = found.watts is None, watts if found.watts is None else found.watts
        found.wasting_s = min(found.wasting_s + seconds, RATE_MEMORY_S)
        found.watts = mean + (watts - mean) * seconds / max(found.wasting_s, 1)
        found.unsettled_s += seconds
        found.unsettled_kwh += watts * seconds / JOULES_A_KWH
        if first or found.unsettled_s >= SETTLE_EVERY_S:
            self._settle(found, price)

    def _settle(self, found: _Open, price: Callable[[], HeatPrice]) -> None:
        if found.watts is None:
            return
        daily, kwh, (present, usual) = found.watts * DAY / JOULES_A_KWH, found.unsettled_kwh, price()
        with self._db:
            self._db.execute(
                "UPDATE findings SET kwh_per_day = :daily, cost_per_day = :daily * :usual,"
                " kwh = coalesce(kwh, 0) + :kwh, cost = coalesce(coalesce(cost, 0) + :kwh * :present, cost)"
                " WHERE id = :id",
                {"daily": daily, "usual": usual, "kwh": kwh, "present": present, "id": found.number},
            )
        found.unsettled_s = found.unsettled_kwh = 0

    def _clear(self, key: Key, now: int, price: Callable[[], HeatPrice]) -> None:
        found = self._open[key]
        self._settle(found, price)
        with self._db:
            self._db.execute("UPDATE findings SET cleared = max(raised, ?) WHERE id = ?", (now, found.number))
        del self._open[key], self._well_since[key]

    def _end_snoozes(self, now: int) -> None:
        due = "cleared IS NULL AND snoozed_until <= ?"
        if self._db.execute(f"SELECT 1 FROM findings WHERE {due}", (now,)).fetchall():  # needs no write lock
            with self._db:
                self._db.execute(f"UPDATE findings SET snoozed_until = NULL, wakings = wakings + 1 WHERE {due}", (now,))


def decoded(evidence: str) -> Evidence:
    """A finding's evidence from its stored form."""
    fields = json.loads(evidence)
    return Evidence(fields["since"], tuple(fields["zones"]), tuple(fields["roles"]))
