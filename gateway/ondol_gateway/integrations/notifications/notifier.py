"""Tells a target whatever it has not yet been told.

There is no queue of messages. The store holds what the target knows of each finding, so after an outage or a restart
it gets the present state, once. Sending never waits for the disk.

A finding that keeps returning is told once, and its end when it has stayed away. A consequence is told with its cause,
unless it is graver.
"""

import hashlib
import logging
import threading
from collections.abc import Callable
from functools import partial
from typing import Any

from ondol_gateway.findings.records import describe, describe_all
from ondol_gateway.findings.recurrence import may_return
from ondol_gateway.integrations.notifications.sending import LIMIT_S, Notification, about, send
from ondol_gateway.site import Site
from ondol_gateway.site.notify import SEVERITIES, Target
from ondol_gateway.store.findings import FindingRow, FindingStore
from ondol_gateway.store.notifications import NotificationStore, Told
from ondol_models.errors import InputError

LOOK_EVERY_S = 5
FIRST_RETRY_S, LONGEST_RETRY_S = 15, 1800

_log = logging.getLogger(__name__)


class Notifier:
    """One target. Its methods run under the gateway's lock, and each request on a thread of its own."""

    activity = "notifying"

    def __init__(self, site: Site, target: Target, findings: FindingStore) -> None:
        self._site, self._target, self._findings = site, target, findings
        self._store = NotificationStore(findings, hashlib.sha256(target.url.encode()).hexdigest()[:16])
        self._severities = SEVERITIES[SEVERITIES.index(target.min_severity) :]
        self._sending: tuple[threading.Thread, Callable[[], object]] | None = None  # and how to record its success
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
            for row in self._findings.open():  # so that one which comes and goes while the target is down is reported
                if row.severity in self._severities:
                    self._store.told.setdefault(row.id, Told())
        if self._sending and not self._finish(now):
            return
        if not 0 < self._not_before - now <= LONGEST_RETRY_S and (due := self._next(now)):
            news, record = due
            self._sending = threading.Thread(target=self._send, args=(news,), name="notify", daemon=True), record
            self._sending[0].start()
        self._store.save()

    def stop(self, now: int) -> None:
        """Wait for the request in hand, so that the next start does not repeat it."""
        if self._sending:
            self._sending[0].join(LIMIT_S)
            self._finish(now)
        self._store.save()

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
            self._sending[1]()
            self._failures, self._not_before, self._last_sent = 0, 0, now
        self._sending = None
        return True

    def _next(self, now: int) -> tuple[Notification, Callable[[], object]] | None:
        """The most urgent news, and how to record that it was sent."""
        known = self._store.told
        rows = [row for number in known if (row := self._findings.get(number))]
        for row in sorted(rows, key=lambda row: (row.severity != "critical", row.id)):
            told, quiet = known[row.id], row.acknowledged or row.snoozed_until is not None or self._is_covered(row)
            if row.cleared is not None:
                if told.severity and may_return(row, now):
                    continue
                if self._target.when_cleared if told.severity else not quiet:
                    return self._news(row, "cleared"), partial(known.pop, row.id)
                del known[row.id]
            elif not quiet:
                worst = max(told.severity or "info", row.severity, key=SEVERITIES.index)
                event = "raised" if told.severity is None else "worsened" if worst != told.severity else "reminder"
                if event != "reminder" or row.wakings > told.wakings:
                    return self._news(row, event), partial(known.update, {row.id: Told(worst, row.wakings)})
        return None

    def _is_covered(self, row: FindingRow) -> bool:
        cause = None if row.cause is None else self._findings.get(row.cause)
        return cause is not None and SEVERITIES.index(row.severity) <= SEVERITIES.index(cause.severity)

    def _news(self, row: FindingRow, event: str) -> Notification:
        consequences = describe_all(each for each in self._findings.open() if each.cause == row.id)
        return about(self._site, describe(row), event, row.wakings, consequences)
