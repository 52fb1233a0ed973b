"""Slow work, kept out of the way of ingestion."""

import logging
import os
import threading
from collections import deque
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import Any, NamedTuple, TypeVar

Result = TypeVar("Result")

MOST_THREADS = 3  # a calibration holds the interpreter for about a third of its time, so more would only queue

_log = logging.getLogger(__name__)


class _Job(NamedTuple):
    name: str
    work: Callable[[], Any]
    apply: Callable[[Any], None]
    lock_free: bool

    def perform(self) -> Callable[[], None]:
        """Do the work, and give what applies its result."""
        try:
            return partial(self.apply, self.work())
        except Exception:
            _log.exception("%s failed", self.name)
            return lambda: None


class Jobs:
    """Runs jobs one at a time on a thread, or else inside `run`, so that a simulated run repeats exactly.

    A job must change nothing itself. Its result is applied by `run`, on the caller's thread.
    """

    activity = "applying a model or plan"

    def __init__(self, *, background: bool) -> None:
        self.background = background
        self._waiting: deque[_Job] = deque()
        self._finished: deque[Callable[[], None]] = deque()
        self._thread: threading.Thread | None = None

    def submit(
        self, name: str, work: Callable[[], Result], apply: Callable[[Result], None], *, lock_free: bool = False
    ) -> None:
        """Have `work` done, and its result given to `apply`. A failure is logged and ends only that job.

        `lock_free` work takes no lock that the caller of `run` holds, so several can be waited for side by side.
        """
        self._waiting.append(_Job(name, work, apply, lock_free))

    def next_due(self, now: int) -> int | None:
        return now if self._waiting or self._finished else None

    def run(self, now: int) -> None:
        """Start what is waiting, and apply the results that are ready."""
        if self._waiting and not self.background:
            self._run_all()
        elif self._waiting and not (self._thread and self._thread.is_alive()):
            # A plan goes first, or it would wait for every room's calibration when all fall due at once.
            job = min(self._waiting, key=lambda job: job.lock_free)
            self._waiting.remove(job)
            # A daemon, so that stopping never waits for a calibration.
            self._thread = threading.Thread(
                target=lambda: self._finished.append(job.perform()), name="job", daemon=True
            )
            self._thread.start()
        while self._finished:
            self._finished.popleft()()

    def _run_all(self) -> None:
        jobs, self._waiting = self._waiting, deque()
        pool = ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS), "job")
        try:
            started = [pool.submit(job.perform).result if job.lock_free else job.perform for job in jobs]
            self._finished.extend([finish() for finish in started])
        finally:
            pool.shutdown(cancel_futures=True)
