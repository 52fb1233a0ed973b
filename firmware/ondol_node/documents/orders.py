"""Checks an installer's orders. A bad one raises ValueError, and changes nothing."""

from ondol_node import heap
from ondol_node.control.orders import ForceOrder, Orders, Timed
from ondol_node.fields import in_range, listed, number, whole
from ondol_node.flash import Flash
from ondol_node.settings import MOST_ZONES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.control.controller import Controller
    from ondol_node.control.screed import Progress, ScreedOrder
    from ondol_node.fields import Body

HOTTEST_SUPPLY = 55  # °C
MOST_DAYS = 100


def apply_order(controller: "Controller", key: str, body: "Body", folder: str, restored: bool) -> None:
    """Take a ``force``, ``survey`` or ``screed`` document, from flash if `restored`."""
    orders = controller.orders or Orders(controller.wired, folder)
    if key == "force":
        orders.force = _read_force(body, controller.zone_names)
    elif key == "survey":
        orders.survey = Timed(whole(body.get("until"), "until"))
    elif body.get("id") is not None:
        screed, running = _read_screed(body), orders.screed
        if not (restored or all(zone in controller.zones for zone in screed.zones)):
            raise ValueError("zones must be this node's")
        same = running and running.progress.name == body["id"]
        screed.progress = running.progress if running and same else _find_progress(body["id"], folder, restored)
        orders.screed = screed
    elif orders.screed:
        from ondol_node.control.journal import end

        end(orders.screed.progress, "stopped")
    controller.orders = orders
    if orders.screed and orders.unsaved():
        from ondol_node.control.journal import save

        save(orders.screed.progress, folder)


def _read_force(body: "Body", zone_names: "list[str]") -> ForceOrder:
    force, valves = ForceOrder(whole(body.get("until"), "until")), body.get("valves", {})
    if not isinstance(valves, dict):
        raise ValueError("valves must be an object")
    for name in valves:
        if name not in zone_names:
            raise ValueError("this node has no zone " + name)
    force.valves, force.pump, force.demand = valves, body.get("pump"), body.get("demand")
    for on in list(valves.values()) + [force.pump, force.demand]:
        if not (on is None or isinstance(on, bool)):
            raise ValueError("an output must be true, false or null")
    force.supply = None if body.get("supply") is None else number(body, "supply", 10, 90)
    return force


def _read_screed(body: "Body") -> "ScreedOrder":
    from ondol_node.control.screed import ScreedOrder

    screed, name = ScreedOrder(), body["id"]
    if not (isinstance(name, str) and 0 < len(name) <= 40):
        whole(name, "id, unless it is short text,")
    zones = listed(body.get("zones"), "zones", 0, MOST_ZONES)
    screed.zones = [heap.intern(zone) if isinstance(zone, str) else "" for zone in zones]
    screed.max_supply = number(body, "max_supply", 20, HOTTEST_SUPPLY)
    days = [
        in_range(day, "a day's supply", 10, screed.max_supply) for day in listed(body.get("days"), "days", 1, MOST_DAYS)
    ]
    screed.days = [day if day % 1 else int(day) for day in days]  # which takes no heap
    screed.tolerance = number(body, "tolerance", 0.5, 10)
    screed.max_floor = number(body, "max_floor", 15, HOTTEST_SUPPLY)
    screed.max_air = number(body, "max_air", 10, 50)
    screed.most_days = number(body, "most_days", 1, 4 * MOST_DAYS)
    return screed


def _find_progress(name: "str | int", folder: str, restored: bool) -> "Progress":
    """What flash has of this programme, or else its beginning."""
    from ondol_node.control.journal import log
    from ondol_node.control.screed import SAVE_EVERY_S, Progress

    saved: Body = {}
    for _, saved in Flash(folder).copies("programme"):  # noqa: B007
        break
    if saved.get("id") != name:
        if restored:  # it may be an old copy, of a programme that ended before the floor was covered
            raise ValueError("the programme's progress is lost")
        saved = {}
    progress = Progress()
    progress.name, progress.done, progress.events = name, saved.get("done", False), saved.get("events", [])
    progress.day, progress.repeats = saved.get("day", 0), saved.get("repeats", 0)
    progress.held_s, progress.missed_s = saved.get("held_s", 0), saved.get("missed_s", 0)
    progress.age_s = progress.resumed_s = saved.get("age_s", 0)
    progress.tally, progress.open_events, progress.cut = {}, {}, None
    progress.unsent, progress.unsaved_s = True, 0 if progress.done else SAVE_EVERY_S
    if saved and not progress.done:
        progress.time = saved.get("time")
        cut = log(progress, "power_cut")
        progress.cut = cut if progress.time else None
    progress.time = None
    return progress
