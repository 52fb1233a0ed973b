"""Keeps a programming error in one part of a real home's gateway from ending the others.

A restart would replay the same history into the same error, and no sample would be stored until an upgrade.
"""

import logging

REMEMBERED_S = 86400  # a part that has work only now and then still counts as failing in between

_log = logging.getLogger(__name__)


class Defects:
    """The parts that have lately raised something unforeseen."""

    def __init__(self) -> None:
        self._last: dict[str, tuple[int, str]] = {}

    def note(self, part: str, error: Exception, now: int) -> None:
        """Remember a failure. Its traceback is logged unless the part was known to fail in this way."""
        problem = f"{part} failed with an error in ondol ({type(error).__name__})"
        if problem not in self.problems(now):
            _log.error("%s; the rest goes on", problem, exc_info=error)
        self._last = {**self._last, part: (now, problem)}  # a new one, since other threads read it without a lock

    def problems(self, now: int) -> list[str]:
        """A sentence for each part."""
        return [problem for time, problem in self._last.values() if abs(now - time) < REMEMBERED_S]
