"""Judges an expectation minute by minute, keeping no history."""

from dataclasses import dataclass

from ondol_hil.faults.kinds import clock
from ondol_hil.scenarios.schema import NOTHING, Expectation

Value = float | str | None


@dataclass(frozen=True)
class ScenarioResult:
    """What became of one expectation in one zone. ``failure`` is None if it held."""

    name: str
    failure: str | None


class ScenarioChecker:
    """One expectation, for one zone or with None for the home."""

    def __init__(self, expectation: Expectation, zone: str | None, duration_s: int) -> None:
        self.expectation, self.zone = expectation, zone
        self._until = expectation.until or duration_s
        self._seen = self._met = self._numbers = 0
        self._sum, self._lowest, self._highest = 0.0, float("inf"), float("-inf")
        self._first: dict[bool, tuple[int, Value]] = {}  # by whether the condition was met

    def watches(self, elapsed_s: int) -> bool:
        """Whether that time is in its window."""
        return self.expectation.start <= elapsed_s < self._until

    def observe(self, elapsed_s: int, value: Value) -> None:
        """Take one value from its window. A finding is 1 while open."""
        met = self._meets(value)
        self._seen += 1
        self._met += met
        self._first.setdefault(met, (elapsed_s, value))
        if isinstance(value, int | float):
            self._numbers += 1
            self._sum += value
            self._lowest, self._highest = min(self._lowest, value), max(self._highest, value)

    def outcome(self, ended_s: int) -> ScenarioResult:
        """The verdict, for a run that lasted so long."""
        wanted = self.expectation
        where = f" in {self.zone}" if self.zone else ""
        subject = f"{wanted.source} {wanted.quantity}{where}"
        holds, window = wanted.holds.replace("_", " "), f"from {clock(wanted.start)} to {clock(self._until)}"
        claim = f"{subject} is {holds} {self._condition()} {window}"
        failure = self._failure(ended_s)
        if wanted.name is None:
            return ScenarioResult(claim, failure)
        return ScenarioResult(
            wanted.name + ("" if wanted.zone else where), failure and f"expected that {claim}; {failure}"
        )

    def _failure(self, ended_s: int) -> str | None:
        wanted = self.expectation
        if wanted.holds == "sometime" and self._met:
            return None
        against = wanted.holds == "never"
        if wanted.holds in ("always", "never") and against in self._first:
            time, value = self._first[against]
            count = self._met if against else self._seen - self._met
            tally = f"the first of {count} in {self._seen} values"
            return f"it was {self._shown(value)} at {clock(time)}, {tally}{self._range()}"
        if ended_s < self._until:
            return f"the run ended at {clock(ended_s)}"
        if not self._seen or not (self._numbers or isinstance(wanted.equals, str)):
            return "there was no value to judge"
        if wanted.holds == "sometime":
            return f"it never was{self._range()}"
        if wanted.holds == "on_average" and not self._meets(mean := self._sum / self._numbers):
            return f"the average was {mean:g}"
        return None

    def _meets(self, value: Value) -> bool:
        wanted = self.expectation
        if wanted.finding:
            return bool(value)
        if wanted.equals is not None:
            return wanted.equals == (NOTHING if value is None else value)
        if not isinstance(value, int | float):
            return False
        return (wanted.min is None or value >= wanted.min) and (wanted.max is None or value <= wanted.max)

    def _condition(self) -> str:
        wanted = self.expectation
        if wanted.finding:
            return "open"
        if wanted.equals is not None:
            return self._shown(wanted.equals)
        bounds = (("at least", wanted.min), ("at most", wanted.max))
        return " and ".join(f"{words} {bound:g}" for words, bound in bounds if bound is not None)

    def _shown(self, value: Value) -> str:
        if self.expectation.finding:
            return "open" if value else "not open"
        return f"{value:g}" if isinstance(value, int | float) else value or NOTHING

    def _range(self) -> str:
        if self.expectation.finding or not self._numbers:
            return ""
        return f" (lowest {self._lowest:g}, highest {self._highest:g})"
