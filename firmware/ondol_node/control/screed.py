"""Screed mode: functional heating or drying of uncovered floors, under limits of its own."""

from ondol_node.control.guards import FROST_OFF, FROST_ON, SUPPLY_RETRY_S, is_open
from ondol_node.control.progress import Progress
from ondol_node.fields import in_range, listed, number, whole
from ondol_node.planning.outlook import SUPPLY_HEADROOM_K
from ondol_node.settings import MOST_ZONES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.control.remote import Remote
    from ondol_node.control.zone import Zone
    from ondol_node.fields import Body
    from ondol_node.settings import NodeSettings

HOTTEST_SUPPLY = 55  # °C
MOST_DAYS = 100


class Screed:
    """The ``screed`` document at work. Temperatures are in °C."""

    def __init__(
        self, body: "Body", zone_names: "list[str]", folder: str, running: "Progress | None", restored: bool
    ) -> None:
        name = body["id"]
        if not (isinstance(name, str) and 0 < len(name) <= 40):
            whole(name, "id, unless it is short text,")
        self.zones = listed(body.get("zones"), "zones", 0, MOST_ZONES)
        if not (restored or all(zone in zone_names for zone in self.zones)):
            raise ValueError("zones must be this node's")
        self._max_supply = number(body, "max_supply", 20, HOTTEST_SUPPLY)
        self._days = listed(body.get("days"), "days", 1, MOST_DAYS)
        for supply in self._days:
            in_range(supply, "a day's supply", 10, self._max_supply)
        self._tolerance = number(body, "tolerance", 0.5, 10)
        self.max_floor = number(body, "max_floor", 15, HOTTEST_SUPPLY)
        self.max_air = number(body, "max_air", 10, 50)
        self._most_days = number(body, "most_days", 1, 4 * MOST_DAYS)
        self.progress = running if running and running.name == name else Progress(name, folder, restored)
        self.blind = False  # no supply reading, so no limit can be kept
        self.too_hot = False  # for the other rooms, as measured
        self.others_shut = False  # ahead of such water
        self.frost = False  # in one of the other rooms
        self._hot_s = 0
        self._others: list[Zone] = []

    def begin(
        self,
        time: int | None,
        elapsed_s: int,
        zones: "dict[str, Zone]",
        node: "NodeSettings",
        supply: float | None,
        flushed: bool,
        remote: "Remote | None",
    ) -> "tuple[float, float | None]":
        """Count the step that has ended, and return the supply limit and the supply to ask for."""
        progress, usual = self.progress, node.max_supply
        if not progress.done and progress.day < len(self._days):
            own = [zone for name, zone in zones.items() if name in self.zones]
            self._count(time, elapsed_s, own, supply, flushed)
        if progress.day >= len(self._days):
            progress.end("finished")
        elif progress.is_older(self._most_days):
            progress.end("gave_up")
        if progress.done:
            return usual, None

        self._others = others = [zone for name, zone in zones.items() if name not in self.zones]
        cold = FROST_OFF if self.frost else FROST_ON
        self.frost = any(zone.air.value is not None and zone.air.value < cold for zone in others)
        self.blind = supply is None
        self._hot_s = SUPPLY_RETRY_S if supply is not None and supply > usual else max(self._hot_s - elapsed_s, 0)
        self.too_hot = self._hot_s > 0
        asked = min(self._days[progress.day], self._max_supply - min(SUPPLY_HEADROOM_K, self._tolerance / 2))
        self.others_shut = asked > usual and not (self.blind and node.controls_supply)
        # Until every other room on this water is known to be shut, their limit holds for all of it.
        exposed = self.others_open()
        if remote:
            remote.screed = self
            exposed = exposed or remote.peers_exposed()
        if exposed or self.frost:
            asked = min(asked, usual - min(SUPPLY_HEADROOM_K, self._tolerance / 2))
        return min(usual, self._max_supply) if exposed else self._max_supply, None if self.blind else asked

    def others_open(self) -> bool:
        """Whether water can reach this node's other rooms. A wax actuator takes minutes to shut."""
        return any(zone.valve.on or zone.valve.opening for zone in self._others)

    def _count(self, time: int | None, elapsed_s: int, own: "list[Zone]", supply: float | None, flushed: bool) -> None:
        progress = self.progress
        progress.pass_time(time, elapsed_s)
        if supply is None:
            fault = "no_reading"
        elif not (flushed and any(is_open(zone.valve) for zone in own)):
            fault = "no_flow"
        else:
            error = supply - self._days[progress.day]
            fault = "too_hot" if error > self._tolerance else "too_cold" if error < -self._tolerance else ""
        for guard in ("supply_limit", "floor_limit", "air_limit"):
            if supply is not None and any(zone.reason == guard for zone in own):
                progress.deviate(guard, elapsed_s, None)
        if fault:
            progress.deviate(fault, elapsed_s, supply if fault.startswith("too_") else None)
        progress.count(elapsed_s, not fault)
