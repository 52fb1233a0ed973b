"""How far a screed programme has come and what befell it, kept in flash as the document ``programme``."""

from ondol_node import heap
from ondol_node.settings import DAY_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ondol_node.fields import Body
    from ondol_node.flash import Flash

MAY_MISS_S = 4 * 3600  # of a day; less is made up at its end, and more has it repeated
SETTLING_S = 900  # the water may take this long in a day to arrive and settle, without an event
SAVE_EVERY_S = 900
TELL_EVERY_S = 3600
MOST_EVENTS = 24
# An event is [number, kind, day, at_s, time, seconds, value].
_TIME = 4
_SECONDS = 5
_VALUE = 6


class Progress:
    """`day` counts the days held, so it is the place of the present one in the programme."""

    def __init__(self, name: "str | int", folder: str, restored: bool) -> None:
        self.name = name
        self.untold = True
        self._folder = folder
        self._unsaved_s = SAVE_EVERY_S
        self._tally: dict[str, int] = {}  # seconds of each deviation in this day that have no event yet
        self._open: dict[str, list[Any]] = {}  # this day's event for each deviation
        self._cut: list[Any] | None = None  # a power cut whose length is not known yet
        self._time: int | None = None
        saved: Body = {}
        for _, saved in self._flash().copies("programme"):  # noqa: B007
            break
        if saved.get("id") != name:
            if restored:  # it may be an old copy, of a programme that ended before the floor was covered
                raise ValueError("the programme's progress is lost")
            saved = {}
        self.day: int = saved.get("day", 0)
        self.done: bool = saved.get("done", False)
        self._held_s: int = saved.get("held_s", 0)
        self._missed_s: int = saved.get("missed_s", 0)
        self._age_s: int = saved.get("age_s", 0)
        self._repeats: int = saved.get("repeats", 0)
        self._events: list[list[Any]] = saved.get("events", [])
        self._resumed_s = self._age_s
        if self.done:
            self._unsaved_s = 0
        elif saved:
            self._time = saved.get("time")
            cut = self._log("power_cut")
            self._cut, self._time = cut if self._time else None, None

    def pass_time(self, time: int | None, elapsed_s: int) -> None:
        """Grow older. The first time that is known after a power cut tells how long that was."""
        self._time = time
        self._age_s += elapsed_s
        self._unsaved_s += elapsed_s
        if self._age_s % TELL_EVERY_S < elapsed_s:
            self.untold = True
        cut, running_s = self._cut, self._age_s - self._resumed_s
        if cut and time is not None:
            cut[_SECONDS] = lost_s = max(time - running_s - cut[_TIME], 0)
            self._age_s += lost_s
            if running_s <= self._held_s + self._missed_s:  # it is still the same day
                self._missed_s += lost_s
            self._cut, self.untold, self._unsaved_s = None, True, SAVE_EVERY_S

    def deviate(self, kind: str, elapsed_s: int, supply: float | None) -> None:
        """Note a deviation. Each kind has one event in a day, with its total time and the worst supply in °C."""
        event = self._open.get(kind)
        if event is None:
            elapsed_s = self._tally[kind] = self._tally.get(kind, 0) + elapsed_s
            if elapsed_s <= SETTLING_S and not kind.endswith("_limit"):
                return
            event = self._open[kind] = self._log(kind)
        event[_SECONDS] = (event[_SECONDS] or 0) + elapsed_s
        if supply is not None and (event[_VALUE] is None or (supply > event[_VALUE]) == (kind == "too_hot")):
            event[_VALUE] = round(supply, 1)

    def count(self, elapsed_s: int, held: bool) -> None:
        """Count time towards the day or against it, and begin the next day or the same one again when it is over."""
        if held:
            self._held_s += elapsed_s
        else:
            self._missed_s += elapsed_s
        if self._missed_s > MAY_MISS_S and self._held_s + self._missed_s >= DAY_S:
            self._log("day_repeated")[_SECONDS] = self._missed_s
            self._repeats += 1
        elif self._held_s >= DAY_S:
            self._log("day_held")[_SECONDS] = self._missed_s
            self.day += 1
        else:
            return
        self._held_s = self._missed_s = 0
        self._tally, self._open = {}, {}

    def is_older(self, days: float) -> bool:
        """Whether so many days have passed since the start, with the power cuts of known length."""
        return self._age_s >= days * DAY_S

    def end(self, outcome: str) -> None:
        """End for good, unless it has."""
        if not self.done:
            self.done = True
            self._log(outcome)

    def keep(self) -> None:
        """Save, if that is due. A failing flash does not stop the programme, and is tried again later."""
        if self._unsaved_s >= SAVE_EVERY_S:
            self._unsaved_s = 0
            state = self._state()
            state.update(missed_s=self._missed_s, age_s=self._age_s, time=self._time)
            try:
                for rev in range(1 + self.done):  # an end goes in both copies, so that damage cannot undo it
                    self._flash().save("programme", rev, state)
            except (OSError, MemoryError):
                self._unsaved_s = SAVE_EVERY_S * self.done

    def tell(self) -> "Body":
        """The fields of ``up/programme``."""
        self.untold = False
        return self._state()

    def _state(self) -> "Body":
        return {
            "id": self.name,
            "day": self.day,
            "held_s": self._held_s,
            "repeats": self._repeats,
            "done": self.done,
            "events": self._events,
        }

    def _log(self, kind: str) -> "list[Any]":
        events = self._events
        event = [events[-1][0] + 1 if events else 1, kind, self.day, self._age_s, self._time, None, None]
        events.append(event)
        if len(events) > MOST_EVENTS:
            events.pop(0)
        self.untold, self._unsaved_s = True, SAVE_EVERY_S
        return event

    def _flash(self) -> "Flash":
        heap.begin(heap.DOCUMENTS)
        from ondol_node.flash import Flash

        return Flash(self._folder)
