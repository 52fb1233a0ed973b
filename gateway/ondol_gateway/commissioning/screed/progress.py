"""From what a node says of its programme to the days in its journal."""

from typing import Any

from ondol_gateway.commissioning.screed.journal import begin_day
from ondol_gateway.nodes.messages import Programme, ProgrammeEvent
from ondol_models.units import DAY

_NEXT_DAY = {"day_held": 1, "day_repeated": 0}


def is_news(journal: dict[str, Any], said: Programme) -> bool:
    """Whether `follow` has yet to see this."""
    known = (journal["day"], journal["repeats"], journal["held_s"])
    return said.done or (said.day, said.repeats, said.held_s) != known


def follow(journal: dict[str, Any], said: Programme, length: int, now: int) -> None:
    """Enter the days begun since the node was last heard, and its end. The profile has `length` days."""
    if not is_news(journal, said):
        return
    attempts = journal["attempts"]

    def time_of(event: ProgrammeEvent) -> int:
        return min(event.time or attempts[0]["start"] + event.at_s, now)

    def reach(day: int, by: int) -> None:
        """A node keeps only its last events, so days that ended in a long outage are spread over it."""
        while (missing := min(day, length - 1) - attempts[-1]["day"]) > 0:
            last = attempts[-1]
            begin_day(journal, last["day"] + 1, last["start"] + (by - last["start"]) // missing)

    if said.day < journal["day"]:
        begin_day(journal, said.day, now - said.held_s)
        journal["event"] = max((event.number for event in said.events), default=0)
    for event in said.events:
        if event.number > journal["event"] and event.kind in _NEXT_DAY:
            reach(event.day, time_of(event) - DAY)
            if (day := event.day + _NEXT_DAY[event.kind]) < length:
                begin_day(journal, day, time_of(event))
            journal["event"] = event.number
    reach(said.day, now - said.held_s)
    journal |= {"day": said.day, "repeats": said.repeats, "held_s": said.held_s, "day_ends": now + DAY - said.held_s}
    if said.done:
        journal |= {"ended": time_of(said.events[-1]) if said.events else now, "complete": said.day >= length}
