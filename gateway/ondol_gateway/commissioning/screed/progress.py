"""From what a node says of its programme to the days in its journal."""

from typing import Any

from ondol_gateway.commissioning.screed.journal import begin_day
from ondol_gateway.nodes.messages import Programme, ProgrammeEvent
from ondol_models.units import DAY

_NEXT_DAY = {"day_held": 1, "day_repeated": 0}


def has_changed(journal: dict[str, Any], live: Programme) -> bool:
    """Whether `follow` has yet to see this."""
    known = (journal["day"], journal["repeats"], journal["held_s"])
    return live.done or (live.day, live.repeats, live.held_s) != known


def follow(journal: dict[str, Any], live: Programme, length: int, now: int) -> None:
    """Enter the days begun since the node was last heard, and its end. The profile has `length` days."""
    if not has_changed(journal, live):
        return
    attempts = journal["attempts"]

    def time_of(event: ProgrammeEvent) -> int:
        return min(event.time or attempts[0]["start"] + event.at_s, now)

    def reach(day: int, by: int) -> None:
        """A node keeps only its last events, so days that ended in a long outage are spread over it."""
        while (missing := min(day, length - 1) - attempts[-1]["day"]) > 0:
            last = attempts[-1]
            begin_day(journal, last["day"] + 1, last["start"] + (by - last["start"]) // missing)

    if live.day < journal["day"]:
        begin_day(journal, live.day, now - live.held_s)
        journal["event"] = max((event.number for event in live.events), default=0)
    for event in live.events:
        if event.number > journal["event"] and event.kind in _NEXT_DAY:
            reach(event.day, time_of(event) - DAY)
            if (day := event.day + _NEXT_DAY[event.kind]) < length:
                begin_day(journal, day, time_of(event))
            journal["event"] = event.number
    reach(live.day, now - live.held_s)
    journal |= {"day": live.day, "repeats": live.repeats, "held_s": live.held_s, "day_ends": now + DAY - live.held_s}
    if live.done:
        journal |= {"ended": time_of(live.events[-1]) if live.events else now, "complete": live.day >= length}
