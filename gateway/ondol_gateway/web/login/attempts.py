"""How fast passwords may be tried."""

import threading
import time
from collections.abc import Callable

MAX_KEYS = 2048  # of each kind


class _TokenBuckets:
    """For each key, `burst` tries at once and then one every `interval_s`. A refused try costs nothing."""

    def __init__(self, burst: int, interval_s: float) -> None:
        self._burst = burst
        self._interval_s = interval_s
        self.full_at: dict[str, float] = {}  # when each key has its whole burst again

    def wait_s(self, key: str, now: float) -> float:
        return max(0.0, self.full_at.get(key, now) - now - (self._burst - 1) * self._interval_s)

    def take(self, key: str, now: float) -> None:
        if key not in self.full_at and len(self.full_at) >= MAX_KEYS:
            # The one that owes least goes, so a flood of new keys does not free a key that is held up.
            del self.full_at[min(self.full_at, key=self.full_at.__getitem__)]
        self.full_at[key] = max(self.full_at.get(key, now), now) + self._interval_s

    def refund(self, key: str) -> None:
        if key in self.full_at:
            self.full_at[key] -= self._interval_s


class Attempts:
    """Limits by address and by account. A browser that has signed in before has a limit of its own instead.

    An account regains tries faster than an address does, so one address cannot use an account's up.
    """

    def __init__(self, clock: Callable[[], float] = time.monotonic) -> None:
        self._clock = clock
        self._lock = threading.Lock()
        self._addresses = _TokenBuckets(5, 60)
        self._accounts = _TokenBuckets(20, 30)
        self._browsers = _TokenBuckets(5, 60)

    def __len__(self) -> int:
        return sum(len(each.full_at) for each in (self._addresses, self._accounts, self._browsers))

    def begin(self, address: str, account: str, browser: str | None) -> float:
        """Count a try and return 0, or return the seconds to wait. Counting first holds parallel tries too."""
        with self._lock:
            now, limits = self._clock(), self._limits(address, account, browser)
            if wait_s := max(buckets.wait_s(key, now) for buckets, key in limits):
                return wait_s
            for buckets, key in limits:
                buckets.take(key, now)
            return 0.0

    def refund(self, address: str, account: str, browser: str | None) -> None:
        """Take back one try, which was not a wrong guess."""
        with self._lock:
            for buckets, key in self._limits(address, account, browser):
                buckets.refund(key)

    def _limits(self, address: str, account: str, browser: str | None) -> list[tuple[_TokenBuckets, str]]:
        return [(self._browsers, browser)] if browser else [(self._addresses, address), (self._accounts, account)]
