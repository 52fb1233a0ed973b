"""The gateway's plan: for each hour, the supply temperature, and each room's heat and air temperature.

It is advice. A node follows it only inside the band that its own schedule allows, and only until it runs out.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from array import array

HOUR_S = 3600
MOST_HOURS = 24
WHY = "-cd"


class ZoneAdvice:
    """One room's part. Each hour is two values: the air at its end in 0.01 K, and 4 × W/m² plus a place in `WHY`."""

    def __init__(self, start: int, values: "array[int]") -> None:
        self._start = start
        self._values = values

    def air(self, time: int) -> float | None:
        """The planned temperature in °C, or None outside the plan."""
        hour, into_s = divmod(time - self._start - 1, HOUR_S)
        if not 0 <= 2 * hour < len(self._values):
            return None
        end = self._values[2 * hour]
        return (end - (end - self._values[2 * max(hour - 1, 0)]) * (1 - into_s / HOUR_S)) / 100

    def heat(self, start: int, end: int) -> float | None:
        """The mean planned heat in W/m² over the hours that a span touches, or None outside the plan."""
        first, last = (start - self._start) // HOUR_S, (end - 1 - self._start) // HOUR_S
        if first < 0 or 2 * last >= len(self._values):
            return None
        total = 0
        for hour in range(first, last + 1):
            total += self._values[2 * hour + 1] // 4
        return total / (last - first + 1)

    def why(self, time: int) -> str:
        """`c` while the plan stores cheap heat, `d` while it avoids dear heat, and otherwise `-`."""
        hour = (time - self._start) // HOUR_S
        return WHY[self._values[2 * hour + 1] % 4] if 0 <= 2 * hour < len(self._values) else "-"
