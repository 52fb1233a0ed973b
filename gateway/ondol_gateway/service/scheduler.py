"""Runs the gateway's tasks when they are due, and keeps an error in one from ending the others.

A restart would replay the same history into the same error, and no sample would be stored until an upgrade.
"""

import logging
import sqlite3
from collections.abc import Callable
from pathlib import Path
from typing import Protocol

from ondol_gateway.store.faults import SALVAGE, is_damage, is_disk_full

REMEMBERED_S = 86400  # a task that has work only now and then still counts as failing in between

_log = logging.getLogger(__name__)


class Task(Protocol):
    """Work that is done from time to time, under the gateway's lock. Times are Unix seconds."""

    @property
    def activity(self) -> str:
        """What it does, as the subject of "... failed"."""

    def next_due(self, now: int) -> int | None:
        """When it has work next, or None until something else happens. `now` may have jumped either way."""

    def run(self, now: int) -> None:
        """Do what is due. It must be brief, as the nodes' messages wait: slow work goes to `Jobs`."""


class Periodic:
    """A task that is due at once, and then every so many seconds, or as soon as the clock has gone back."""

    def __init__(
        self, activity: str, every_s: int, work: Callable[[int], object], paused: Callable[[], bool] = bool
    ) -> None:
        self.activity = activity
        self._every_s, self._work, self._paused = every_s, work, paused
        self._last: int | None = None

    def next_due(self, now: int) -> int | None:
        if self._paused():
            return None
        return now if self._last is None or now < self._last else self._last + self._every_s

    def run(self, now: int) -> None:
        self._last = now
        self._work(now)


class Scheduler:
    """Runs `tasks` in their order. If `strict`, an error that is not the database's is let out, as a test wants."""

    def __init__(self, database: Path, *, strict: bool = False) -> None:
        self.tasks: list[Task] = []
        self.strict = strict
        self._write_problem: str | None = None
        self._damage: str | None = None  # it does not heal, and mending it takes a restart
        self._database = database
        self._failures: dict[str, tuple[int, str]] = {}

    @property
    def storage_problem(self) -> str | None:
        """Why the database cannot be written or read, or None."""
        return self._damage or self._write_problem

    def run(self, now: int) -> None:
        """Run each task that is due."""
        for task in self.tasks:
            try:
                if (due := task.next_due(now)) is not None and due <= now:
                    task.run(now)
            except Exception as error:
                self.contain(task.activity, error, now)

    def attempt(self, activity: str, now: int, work: Callable[[int], object]) -> None:
        """Do other work now, with its errors contained as a task's are."""
        try:
            work(now)
        except Exception as error:
            self.contain(activity, error, now)

    def note_stored(self) -> None:
        """Say that a write to the database has succeeded."""
        if self._write_problem:
            _log.info("%s can be written again", self._database)
        self._write_problem = None

    def failures(self, now: int) -> list[str]:
        """A sentence for each activity that has lately failed through an error in the program."""
        return [problem for time, problem in self._failures.values() if abs(now - time) < REMEMBERED_S]

    def contain(self, activity: str, error: Exception, now: int) -> None:
        """Log an error once, and remember it as a storage problem or as a failure."""
        if isinstance(error, sqlite3.Error) and is_damage(error):
            if not self._damage:
                self._damage = f"{self._database} is damaged: {error}"
                _log.error("%s. %s", self._damage, SALVAGE)
            return
        if isinstance(error, sqlite3.Error):
            cause = "its disk is full" if is_disk_full(self._database) else error
            problem = f"{self._database} cannot be written: {cause}"
            if problem != self._write_problem:
                _log.error("%s. The nodes keep their samples meanwhile", problem)
            self._write_problem = problem
            return
        if self.strict:
            raise error
        problem = f"{activity} failed with an error in ondol ({type(error).__name__})"
        if problem not in self.failures(now):
            _log.error("%s; the rest goes on", problem, exc_info=error)
        self._failures = {**self._failures, activity: (now, problem)}  # a new one, as other threads read it unlocked
