"""Counts a screed programme's days and notes what befell it. Flash holds that as the document ``programme``."""

from ondol_node.control.guards import GUARDS, is_open
from ondol_node.control.screed import SAVE_EVERY_S
from ondol_node.settings import DAY_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ondol_node.control.screed import Progress, ScreedOrder
    from ondol_node.control.zone import Zone

MAY_MISS_S = 4 * 3600  # of a day; less is made up at its end, and more has it repeated
SETTLING_S = 900  # the water may take this long in a day to arrive and settle, without an event
TELL_EVERY_S = 3600
MOST_EVENTS = 24
# An event is [number, kind, day, at_s, time, seconds, value].
_TIME = 4
_SECONDS = 5
_VALUE = 6


def count_step(
    screed: "ScreedOrder", time: int | None, elapsed_s: int, own: "list[Zone]", supply: float | None, flushed: bool
) -> None:
    """Count the step that has ended in the programme's own zones, and end the programme if its time has come."""
    progress = screed.progress
    if progress.day < len(screed.days):
        _pass_time(progress, time, elapsed_s)
        if supply is None:
            fault = "no_reading"
        elif not (flushed and any(is_open(zone.valve) for zone in own)):
            fault = "no_flow"
        else:
            error = supply - screed.days[progress.day]
            fault = "too_hot" if error > screed.tolerance else "too_cold" if error < -screed.tolerance else ""
        for guard in ("supply_limit", "floor_limit", "air_limit"):
            if supply is not None and any(_ruling_guard(zone) == guard for zone in own):
                _deviate(progress, guard, elapsed_s, None, 0)
        if fault:
            _deviate(progress, fault, elapsed_s, supply if fault.startswith("too_") else None, SETTLING_S)
        _count_day(progress, elapsed_s, not fault)
    if progress.day >= len(screed.days):
        end(progress, "finished")
    elif progress.age_s >= screed.most_days * DAY_S:  # with the power cuts of known length
        end(progress, "gave_up")


def end(progress: "Progress", outcome: str) -> None:
    """End for good, unless it has."""
    if not progress.done:
        progress.done = True
        log(progress, outcome)


def log(progress: "Progress", kind: str) -> "list[Any]":
    """A new event, which is to be told and saved."""
    events = progress.events
    event = [events[-1][0] + 1 if events else 1, kind, progress.day, progress.age_s, progress.time, None, None]
    events.append(event)
    if len(events) > MOST_EVENTS:
        events.pop(0)
    progress.unsent, progress.unsaved_s = True, SAVE_EVERY_S
    return event


def save(progress: "Progress", folder: str) -> None:
    """A failing flash does not stop the programme, and is tried again later."""
    progress.unsaved_s = 0
    try:
        from ondol_node.flash import Flash

        state = progress.summary()
        state.update(missed_s=progress.missed_s, age_s=progress.age_s, time=progress.time)
        for rev in range(1 + progress.done):  # an end goes in both copies, so that damage cannot undo it
            Flash(folder).save("programme", rev, state)
    except (OSError, MemoryError):
        progress.unsaved_s = SAVE_EVERY_S * progress.done


def _ruling_guard(zone: "Zone") -> str | None:
    for rank, row in enumerate(GUARDS):
        if zone.tripped >> rank & 1:
            return row[0]
    return None


def _pass_time(progress: "Progress", time: int | None, elapsed_s: int) -> None:
    """The first time that is known after a power cut tells how long that was."""
    progress.time = time
    progress.age_s += elapsed_s
    progress.unsaved_s += elapsed_s
    if progress.age_s % TELL_EVERY_S < elapsed_s:
        progress.unsent = True
    cut, running_s = progress.cut, progress.age_s - progress.resumed_s
    if cut and time is not None:
        cut[_SECONDS] = lost_s = max(time - running_s - cut[_TIME], 0)
        progress.age_s += lost_s
        if running_s <= progress.held_s + progress.missed_s:  # it is still the same day
            progress.missed_s += lost_s
        progress.cut, progress.unsent, progress.unsaved_s = None, True, SAVE_EVERY_S


def _deviate(progress: "Progress", kind: str, elapsed_s: int, supply: float | None, grace_s: int) -> None:
    """Each kind of deviation has one event in a day, with its total time and the worst supply in °C."""
    event = progress.open_events.get(kind)
    if event is None:
        elapsed_s = progress.tally[kind] = progress.tally.get(kind, 0) + elapsed_s
        if grace_s and elapsed_s <= grace_s:
            return
        event = progress.open_events[kind] = log(progress, kind)
    event[_SECONDS] = (event[_SECONDS] or 0) + elapsed_s
    if supply is not None and (event[_VALUE] is None or (supply > event[_VALUE]) == (kind == "too_hot")):
        event[_VALUE] = round(supply, 1)


def _count_day(progress: "Progress", elapsed_s: int, held: bool) -> None:
    """Count time towards the day or against it, and begin the next day or the same one again when it is over."""
    if held:
        progress.held_s += elapsed_s
    else:
        progress.missed_s += elapsed_s
    if progress.missed_s > MAY_MISS_S and progress.held_s + progress.missed_s >= DAY_S:
        log(progress, "day_repeated")[_SECONDS] = progress.missed_s
        progress.repeats += 1
    elif progress.held_s >= DAY_S:
        log(progress, "day_held")[_SECONDS] = progress.missed_s
        progress.day += 1
    else:
        return
    progress.held_s = progress.missed_s = 0
    progress.tally, progress.open_events = {}, {}
