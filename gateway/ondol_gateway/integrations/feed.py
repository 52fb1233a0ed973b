"""What every outside source shares: work on a thread of its own, and an account of how it is doing."""

import logging
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, TypeVar

from ondol_gateway.control.jobs import Jobs
from ondol_models.errors import InputError

GRACE_S = 1800  # for which a source may have nothing to give before that is a problem

Result = TypeVar("Result")

_log = logging.getLogger(__name__)


class Feed(ABC):
    """A source that can fail. Its methods run under the gateway's lock, and never wait."""

    activity = "fetching weather or prices"
    name: str  # its key in /api/sources
    kind: str
    consequence: str  # of its being stale, for the household

    def __init__(self) -> None:
        self.updated: int | None = None  # when it last gave something usable
        self.error: str | None = None
        self._now = 0
        self._busy = False
        self._jobs = Jobs(background=True)
        self._stale_since: int | None = None

    @abstractmethod
    def poll(self, now: int) -> None:
        """Begin whatever is due. Not called while earlier work runs."""

    @abstractmethod
    def is_fresh(self, now: int) -> bool:
        """Whether what it gave is still good."""

    def stop(self) -> None:  # noqa: B027
        """Let go of any connection."""

    def next_due(self, now: int) -> int:
        """Always, as work on its thread may end at any time."""
        return now

    def run(self, now: int) -> None:
        """Take finished work, and begin what is due."""
        self._now = now
        if not self._busy:
            self.poll(now)
        self._jobs.run(now)
        if self.is_fresh(now):
            self._stale_since = None
        elif self._stale_since is None or self._stale_since > now:
            self._stale_since = now

    def status(self) -> dict[str, Any]:
        """For the API. `problem` is set only once the source has been stale for a while."""
        lasting = self._stale_since is not None and self._now - self._stale_since >= GRACE_S
        state = "stale" if lasting else "failing" if self.error else "ok" if self.is_fresh(self._now) else "waiting"
        problem = f"{self.consequence} ({self.error or 'nothing has come for the present time'})" if lasting else None
        return {"kind": self.kind, "state": state, "updated": self.updated, "error": self.error, "problem": problem}

    def _begin(self, work: Callable[[], Result], take: Callable[[Result, int], None]) -> None:
        """Have `work` done on another thread, and give `take` its result and the time."""

        def attempt() -> Result | InputError:
            try:
                return work()
            except InputError as error:
                return error
            except Exception as error:  # left to end the job, it would leave this source busy for ever
                _log.exception("reading %s failed", self.name)
                return InputError(f"unexpected {type(error).__name__}; see the gateway's log")

        def finish(outcome: Result | InputError) -> None:
            self._busy = False
            if isinstance(outcome, InputError):
                self._fail(str(outcome))
            else:
                self.error = None
                take(outcome, self._now)

        self._busy = True
        self._jobs.submit(f"reading {self.name}", attempt, finish)

    def _fail(self, error: str) -> None:
        if self.error is None:
            _log.warning("%s: %s", self.name, error)
        self.error = error
