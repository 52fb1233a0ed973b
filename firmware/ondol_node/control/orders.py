"""What an installer has ordered: forced outputs, a survey of the probes, a screed programme.

It is loaded with the first such document. An order replaces a zone's wish, never a guard's verdict.
"""

from ondol_node import heap
from ondol_node.control.screed import SAVE_EVERY_S
from ondol_node.control.zone import FOR_FROST
from ondol_node.planning.outlook import SUPPLY_HEADROOM_K

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.board import Board
    from ondol_node.control.guards import Facts
    from ondol_node.control.remote import Remote
    from ondol_node.control.screed import ScreedOrder
    from ondol_node.control.zone import Zone
    from ondol_node.fields import Body
    from ondol_node.planning.outlook import Outlook

LONGEST_S = 3600
FORCED_CUT_OFF = 26  # °C of air, so that a room that is warm enough can be tested
SURVEY_EVERY_S = 3


class Timed:
    """Ends at `until`, and by uptime too, so that no change of the clock makes it last longer."""

    def __init__(self, until: int) -> None:
        self._until = until
        self._end: int | None = None

    def is_over(self, uptime: int, time: int | None) -> bool:
        if time is None:
            return True
        if self._end is None:
            self._end = uptime + min(self._until - time, LONGEST_S)
        return time >= self._until or uptime >= self._end


class ForceOrder(Timed):
    """Outputs that are held on or off. None leaves one to the controller."""

    valves: "dict[str, bool | None]"
    pump: bool | None
    demand: bool | None
    supply: float | None  # °C


class Orders:
    """The controller calls `begin`, `for_zone` and `drive` in each step, and the node `keep` after it."""

    def __init__(self, board: "Board", folder: str) -> None:
        self._board = board
        self._folder = folder
        self.force: ForceOrder | None = None
        self.survey: Timed | None = None
        self.screed: ScreedOrder | None = None
        self._survey_at = self._answered_hellos = 0
        self._frost = False

    def begin(
        self,
        uptime: int,
        time: int | None,
        elapsed_s: int,
        zones: "dict[str, Zone]",
        outlook: "Outlook",
        supply: float | None,
        flushed: bool,
        remote: "Remote | None",
    ) -> float:
        """Move on in time, choose the supply to ask for, and return the supply limit in °C."""
        if self.force and self.force.is_over(uptime, time):
            self.force = None
        limit, outlook.ordered = outlook.node.max_supply, None
        screed = self.screed
        if screed and not screed.progress.done:
            heap.begin(heap.JOURNAL)
            from ondol_node.control.journal import count_step

            own = [zones[name] for name in screed.zones if name in zones]
            count_step(screed, time, elapsed_s, own, supply, flushed)
            if not screed.progress.done:
                others = [zone for zone in zones.values() if zone not in own]
                limit, outlook.ordered = screed.begin(elapsed_s, others, outlook.node, supply, remote)
        if self.force and self.force.supply and not self._frost:
            outlook.ordered = min(self.force.supply, min(limit, outlook.node.max_supply) - SUPPLY_HEADROOM_K)
        return limit

    def for_zone(self, name: str, facts: "Facts") -> "tuple[bool, str] | None":
        """The order for a zone's valve and its reason, if there is one. Changes the facts to the limits that hold."""
        forced, screed = self.force.valves.get(name) if self.force else None, self.screed
        order = None if forced is None else (forced, "forced")
        if screed and not screed.progress.done:
            if name in screed.zones:
                facts.max_floor, facts.cut_off, facts.supply_doubtful = screed.max_floor, screed.max_air, screed.blind
                return order or (True, "screed")
            facts.supply_hot, facts.supply_doubtful = facts.supply_hot or screed.too_hot, screed.others_shut
        if order:
            facts.cut_off = max(facts.cut_off, FORCED_CUT_OFF)
        return order

    def drive(self, zones: "list[Zone]", pump: bool, demand: bool) -> "tuple[bool, bool]":
        """Pump and demand, given the controller's choice. Neither is forced in a frost."""
        force, self._frost = self.force, any(zone.purpose == FOR_FROST for zone in zones)
        if force and not self._frost:
            return pump if force.pump is None else force.pump, demand if force.demand is None else force.demand
        return pump, demand

    def unsaved(self) -> bool:
        """Whether a programme's progress is due to be written."""
        return self.screed is not None and self.screed.progress.unsaved_s >= SAVE_EVERY_S

    def keep(self) -> None:
        """Write a programme's progress to flash, if that is due."""
        if self.screed and self.unsaved():
            heap.begin(heap.JOURNAL)
            from ondol_node.control.journal import save

            save(self.screed.progress, self._folder)

    def message(self, uptime: int, time: int | None, answered_hellos: int) -> "tuple[str, Body] | None":
        """The kind and fields of an up message that is due."""
        if self.survey and uptime >= self._survey_at:
            if not self.survey.is_over(uptime, time):
                self._survey_at = uptime + SURVEY_EVERY_S
                return "probes", {"probes": self._board.probes()}
            self.survey = None
        if (
            self.screed
            and answered_hellos
            and (self.screed.progress.unsent or answered_hellos != self._answered_hellos)
        ):
            self._answered_hellos, self.screed.progress.unsent = answered_hellos, False
            return "programme", self.screed.progress.summary()
        return None
