"""What an installer has ordered: forced outputs, a survey of the probes, a screed programme.

It is loaded with the first such document. An order replaces a zone's wish, never a guard's verdict.
"""

from ondol_node.fields import number, whole
from ondol_node.planning.outlook import SUPPLY_HEADROOM_K

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.board import Board
    from ondol_node.control.remote import Remote
    from ondol_node.control.screed import Screed
    from ondol_node.control.zone import Zone
    from ondol_node.fields import Body
    from ondol_node.planning.outlook import Outlook

LONGEST_S = 3600
FORCED_CUT_OFF = 26  # °C of air, so that a room that is warm enough can be tested
SURVEY_EVERY_S = 3


class _Timed:
    """Ends at `until`, and by uptime too, so that no change of the clock makes it last longer."""

    def __init__(self, body: "Body") -> None:
        self._until = whole(body.get("until"), "until")
        self._end: int | None = None

    def is_over(self, uptime: int, time: int | None) -> bool:
        if time is None:
            return True
        if self._end is None:
            self._end = uptime + min(self._until - time, LONGEST_S)
        return time >= self._until or uptime >= self._end


class _Force(_Timed):
    def __init__(self, body: "Body", zone_names: "list[str]") -> None:
        super().__init__(body)
        valves = body.get("valves", {})
        if not isinstance(valves, dict):
            raise ValueError("valves must be an object")
        for name in valves:
            if name not in zone_names:
                raise ValueError("this node has no zone " + name)
        self.valves: dict[str, bool | None] = valves
        self.pump: bool | None = body.get("pump")
        self.demand: bool | None = body.get("demand")
        for on in list(valves.values()) + [self.pump, self.demand]:
            if not (on is None or isinstance(on, bool)):
                raise ValueError("an output must be true, false or null")
        self.supply = None if body.get("supply") is None else number(body, "supply", 10, 90)


class Orders:
    """The controller calls `begin`, `act` and `drive` in each step, and the node `keep` after it."""

    def __init__(self, board: "Board", folder: str) -> None:
        self._board = board
        self._folder = folder
        self._force: _Force | None = None
        self._survey: _Timed | None = None
        self._screed: Screed | None = None
        self._survey_at = self._greetings = 0
        self._frost = False

    def apply(self, key: str, body: "Body", zone_names: "list[str]", restored: bool) -> None:
        """Take a document, from flash if `restored`, or raise ValueError and change nothing."""
        screed = self._screed
        if key == "force":
            self._force = _Force(body, zone_names)
        elif key == "survey":
            self._survey = _Timed(body)
        elif body.get("id") is not None:
            from ondol_node.control.screed import Screed

            self._screed = Screed(body, zone_names, self._folder, screed.progress if screed else None, restored)
        elif screed:
            screed.progress.end("stopped")
        self.keep()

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
        if self._force and self._force.is_over(uptime, time):
            self._force = None
        limit, outlook.ordered = outlook.node.max_supply, None
        if self._screed:
            limit, outlook.ordered = self._screed.begin(time, elapsed_s, zones, outlook.node, supply, flushed, remote)
        if self._force and self._force.supply and not self._frost:
            outlook.ordered = min(self._force.supply, min(limit, outlook.node.max_supply) - SUPPLY_HEADROOM_K)
        return limit

    def act(self, zones: "dict[str, Zone]", elapsed_s: int, supply_blocked: bool) -> None:
        """Decide each zone's wish, in place of the controller."""
        screed = self._screed if self._screed and not self._screed.progress.done else None
        self._frost = False
        for name, zone in zones.items():
            wish, reason = self._force.valves.get(name) if self._force else None, "forced"
            if screed and name in screed.zones:
                verdict = zone.act(elapsed_s, supply_blocked, screed.max_floor, screed.max_air)
                if screed.blind and verdict != "frost":
                    verdict = "supply_limit"
                if wish is None:
                    wish, reason = True, "screed"
            else:
                cut_off = None if wish is None else max(zone.cut_off, FORCED_CUT_OFF)
                verdict = zone.act(elapsed_s, supply_blocked or bool(screed and screed.too_hot), None, cut_off)
                if screed and screed.others_shut and verdict != "frost":
                    verdict, wish = "supply_limit", bool(wish is None or wish)
            self._frost = self._frost or verdict == "frost"
            if wish is not None and zone.settings:
                zone.barred = True  # from being opened for the minimum flow
                if verdict == "frost" or (wish and verdict and verdict != "window_open"):
                    zone.wish, zone.reason = verdict == "frost", verdict
                else:
                    zone.wish, zone.reason = wish, reason

    def drive(self, open_loops: int, pump: bool, demand: bool) -> "tuple[bool, bool]":
        """Pump and demand, given the controller's choice. Neither runs against shut valves, or stops in a frost."""
        force = self._force
        if force and not self._frost:
            if force.pump is not None:
                pump = force.pump and open_loops > 0
            demand = pump and (demand if force.demand is None else force.demand)
        return pump, demand

    def keep(self) -> None:
        """Write a programme's progress to flash, if that is due."""
        if self._screed:
            self._screed.progress.keep()

    def message(self, uptime: int, time: int | None, greetings: int) -> "tuple[str, Body] | None":
        """The kind and fields of an up message that is due. `greetings` counts the hellos that were answered."""
        if self._survey and uptime >= self._survey_at:
            if not self._survey.is_over(uptime, time):
                self._survey_at = uptime + SURVEY_EVERY_S
                return "probes", {"probes": self._board.probes()}
            self._survey = None
        if self._screed and greetings and (self._screed.progress.untold or greetings != self._greetings):
            self._greetings = greetings
            return "programme", self._screed.progress.tell()
        return None
