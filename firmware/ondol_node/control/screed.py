"""Screed mode: functional heating or drying of uncovered floors, under limits of its own."""

from ondol_node.control.guards import FROST_OFF, FROST_ON, SUPPLY_RETRY_S
from ondol_node.planning.outlook import SUPPLY_HEADROOM_K

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from ondol_node.control.remote import Remote
    from ondol_node.control.zone import Zone
    from ondol_node.fields import Body
    from ondol_node.settings import NodeSettings

SAVE_EVERY_S = 900


class Progress:
    """How far a programme has come. `journal` keeps it."""

    name: str | int
    day: int  # the days held, which is the place of the present one in the programme
    done: bool
    held_s: int  # of this day
    missed_s: int
    age_s: int
    resumed_s: int  # its age at this boot
    repeats: int
    time: int | None
    events: "list[list[Any]]"
    open_events: "dict[str, list[Any]]"  # this day's for each deviation
    tally: "dict[str, int]"  # seconds of each deviation in this day that have no event yet
    cut: "list[Any] | None"  # the event of a power cut whose length is not known yet
    unsent: bool
    unsaved_s: int

    def summary(self) -> "Body":
        """The fields of ``up/programme``."""
        return {
            "id": self.name,
            "day": self.day,
            "held_s": self.held_s,
            "repeats": self.repeats,
            "done": self.done,
            "events": self.events,
        }


class ScreedOrder:
    """The ``screed`` document at work. Temperatures are in °C."""

    zones: list[str]
    days: list[float]  # the supply for each
    tolerance: float
    max_supply: float
    max_floor: float
    max_air: float
    most_days: float
    progress: Progress
    blind = False  # no supply reading, so no limit can be kept
    too_hot = False  # for the other rooms, as measured
    others_shut = False  # ahead of such water
    _frost = False  # in one of the other rooms
    _hot_s = 0
    _others: "Sequence[Zone]" = ()

    def begin(
        self, elapsed_s: int, others: "list[Zone]", node: "NodeSettings", supply: float | None, remote: "Remote | None"
    ) -> "tuple[float, float | None]":
        """The supply limit for this step, and the supply to ask for. `others` are the zones outside the programme."""
        self._others, usual = others, node.max_supply
        cold = FROST_OFF if self._frost else FROST_ON
        self._frost = any(zone.air.value is not None and zone.air.value < cold for zone in others)
        self.blind = supply is None
        self._hot_s = SUPPLY_RETRY_S if supply is not None and supply > usual else max(self._hot_s - elapsed_s, 0)
        self.too_hot = self._hot_s > 0
        headroom = min(SUPPLY_HEADROOM_K, self.tolerance / 2)
        asked = min(self.days[self.progress.day], self.max_supply - headroom)
        self.others_shut = asked > usual and not (self.blind and node.controls_supply)
        # Until every other room on this water is known to be shut, their limit holds for all of it.
        exposed = self._others_open()
        if remote:
            remote.is_exposed = lambda: self._frost or self._others_open()
            exposed = exposed or remote.peers_exposed()
        if exposed or self._frost:
            asked = min(asked, usual - headroom)
        return min(usual, self.max_supply) if exposed else self.max_supply, None if self.blind else asked

    def _others_open(self) -> bool:
        """Whether water can reach this node's other rooms. A wax actuator takes minutes to shut."""
        return any(zone.valve.on or zone.valve.opening for zone in self._others)
