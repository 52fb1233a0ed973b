"""How fast passwords may be tried."""

import threading
import time
from collections.abc import Callable

MAX_KEYS = 2048  # of each kind


class _Allowance:
    """For each key, `burst` tries at once and then one every `interval_s`. A refused try costs nothing."""

    def __init__(self, burst: int, interval_s: float) -> None:
        self._burst = burst
        self._interval_s = interval_s
        self.whole_at: dict[str, float] = {}  # when each key has its whole burst again

    def wait_s(self, key: str, now: float) -> float:
        return max(0.0, self.whole_at.get(key, now) - now - (self._burst - 1) * self._interval_s)

    def take(self, key: str, now: float) -> None:
        if key not in self.whole_at and len(self.whole_at) >= MAX_KEYS:
            # The one that owes least goes, so a flood of new keys does not free a key that is held up.
            del self.whole_at[min(self.whole_at, key=self.whole_at.__getitem__)]
        self.whole_at[key] = max(self.whole_at.get(key, now), now) + self._interval_s

    def give_back(self, key: str) -> None:
        if key in self.whole_at:
            self.whole_at[key] -= self._interval_s


class Attempts:
    """Limits by address and by account. A browser that has signed in before has a limit of its own instead.

    An account regains tries faster than an address does, so one address cannot use an account's up.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._addresses = _Allowance(5, 60)
        self._accounts = _Allowance(20, 30)
        self._browsers = _Allowance(5, 60)

    def __len__(self) -> int:
        return sum(len(each.whole_at) for each in (self._addresses, self._accounts, self._browsers))

    def begin(self, address: str, account: str, browser: str | None) -> float:
        """Count a try and return 0, or return the seconds to wait. Counting first holds parallel tries too."""
        with self._lock:
            now, limits = self._clock(), self._limits(address, account, browser)
            if wait_s := max(allowance.wait_s(key, now) for allowance, key in limits):
                return wait_s
            for allowance, key in limits:
                allowance.take(key, now)
            return 0.0

    def forgive(self, address: str, account: str, browser: str | None) -> None:
        """Take back one try, which was not a wrong guess."""
        with self._lock:
            for allowance, key in self._limits(address, account, browser):
                allowance.give_back(key)

    def _limits(self, address: str, account: str, browser: str | None) -> list[tuple[_Allowance, str]]:
        return [(self._browsers, browser)] if browser else [(self._addresses, address), (self._accounts, account)]
