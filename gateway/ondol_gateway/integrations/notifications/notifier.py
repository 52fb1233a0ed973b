"""Tells a target whatever it has not yet been told.

There is no queue of messages. The store holds what the target knows of each finding, so after an outage or a restart
it gets the present state, once.
"""

import hashlib
import logging
import threading
from collections.abc import Callable
from functools import partial
from sqlite3 import Connection
from typing import Any

from ondol_gateway.findings.records import get_finding
from ondol_gateway.integrations.notifications.sending import LIMIT_S, Notification, about, send
from ondol_gateway.site import Site
from ondol_gateway.site.notify import SEVERITIES, Target
from ondol_models.errors import InputError

LOOK_EVERY_S = 5
FIRST_RETRY_S, LONGEST_RETRY_S = 15, 1800

_log = logging.getLogger(__name__)


class Notifier:
    """One target. Its methods run under the gateway's lock, and each request on a thread of its own."""

    activity = "notifying"

    def __init__(self, site: Site, target: Target, db: Connection) -> None:
        self._site, self._target, self._db = site, target, db
        self._key = hashlib.sha256(target.url.encode()).hexdigest()[:16]
        self._severities = SEVERITIES[SEVERITIES.index(target.min_severity) :]
        self._sending: tuple[threading.Thread, Callable[[], None]] | None = None  # and how to record its success
        self._problem: str | None = None
        self._failures = self._looked = self._not_before = 0
        self._last_sent: int | None = None

    def status(self) -> dict[str, Any]:
        """For people to see that it works."""
        return {"target": self._target.label, "last_sent": self._last_sent, "problem": self._problem}

    def next_due(self, now: int) -> int:
        return now if self._sending or now < self._looked else self._looked + LOOK_EVERY_S

    def run(self, now: int) -> None:
        """Record how the last request went, and start the next that is due. It never waits."""
        if not 0 <= now - self._looked < LOOK_EVERY_S:
            self._looked = now
            self._note_open_findings()
        if self._sending and not self._finish(now):
            return
        if not 0 < self._not_before - now <= LONGEST_RETRY_S and (due := self._next()):
            news, record = due
            self._sending = threading.Thread(target=self._send, args=(news,), name="notify", daemon=True), record
            self._sending[0].start()

    def stop(self, now: int) -> None:
        """Wait for the request in hand, so that the next start does not repeat it."""
        if self._sending:
            self._sending[0].join(LIMIT_S)
            self._finish(now)

    def _send(self, news: Notification) -> None:
        try:
            send(self._site, self._target, news)
        except Exception as error:  # whatever went wrong, it must not count as sent
            self._problem = str(error) if isinstance(error, InputError) else type(error).__name__
        else:
            self._problem = None

    def _finish(self, now: int) -> bool:
        if self._sending is None or self._sending[0].is_alive():
            return False
        if self._problem:
            wait = min(FIRST_RETRY_S << min(self._failures, 10), LONGEST_RETRY_S)
            self._failures, self._not_before = self._failures + 1, now + wait
            _log.warning("a notification was not sent: %s. Trying again in %d s", self._problem, wait)
        else:
            self._sending[1]()  # if the disk refuses, nothing more is sent until it has worked
            self._failures, self._not_before, self._last_sent = 0, 0, now
        self._sending = None
        return True

    def _note_open_findings(self) -> None:
        """So that one which comes and goes while the target is down is still reported."""
        marks = ", ".join("?" * len(self._severities))
        unnoted = self._db.execute(
            f"SELECT ?1, id FROM findings WHERE cleared IS NULL AND severity IN ({marks})"
            " AND id NOT IN (SELECT finding FROM notified WHERE target = ?1)",
            (self._key, *self._severities),
        ).fetchall()
        if unnoted:
            with self._db:
                self._db.executemany("INSERT INTO notified (target, finding) VALUES (?, ?)", unnoted)

    def _next(self) -> tuple[Notification, Callable[[], None]] | None:
        rows = self._db.execute(
            "SELECT f.id, n.severity, n.wakings, f.wakings FROM notified n JOIN findings f ON f.id = n.finding"
            " WHERE n.target = ? ORDER BY f.severity != 'critical', f.id",
            (self._key,),
        )
        for number, told, told_wakings, wakings in rows.fetchall():
            finding = get_finding(self._db, number)
            if finding is None:
                continue
            quiet = finding["acknowledged"] or finding["snoozed_until"] is not None
            if finding["cleared"] is not None:
                if self._target.when_cleared if told else not quiet:
                    return about(self._site, finding, "cleared", wakings), partial(self._forget, number)
                self._forget(number)
            elif not quiet:
                worst = max(told or "info", finding["severity"], key=SEVERITIES.index)
                event = "raised" if told is None else "worsened" if worst != told else "reminder"
                if event != "reminder" or wakings > told_wakings:
                    return about(self._site, finding, event, wakings), partial(self._told, number, worst, wakings)
        return None

    def _told(self, number: int, severity: str, wakings: int) -> None:
        with self._db:
            self._db.execute(
                "REPLACE INTO notified (target, finding, severity, wakings) VALUES (?, ?, ?, ?)",
                (self._key, number, severity, wakings),
            )

    def _forget(self, number: int) -> None:
        with self._db:
            self._db.execute("DELETE FROM notified WHERE target = ? AND finding = ?", (self._key, number))
