"""Keeps the controller, the flash and the list of revisions that the gateway sees in agreement."""

from binascii import crc32

from ondol_node import heap
from ondol_node.control.zone import Zone
from ondol_node.planning.outlook import Outlook

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Generator
    from typing import Any

    from ondol_node.control.controller import Controller
    from ondol_node.control.remote import Remote
    from ondol_node.flash import Flash
    from ondol_node.settings import NodeSettings

_ORDERS = ("force", "survey", "screed")
_FOR_PLANNING = ("model", "weather", "plan")  # which make way for any other document
_SPARE_BYTES = 5000  # to be left while a model is read and all this code is loaded, or it is not worth its room


def apply_document(controller: "Controller", key: str, body: "Any", page_path: str | None = None) -> None:
    """Give the controller its settings, a model, the weather or a plan, or raise ValueError and change nothing.

    A model is kept in the file at `page_path`, if there is one.
    """
    kind, _, name = key.partition("/")
    zone, outlook = controller.zones.get(name), controller.outlook
    if key == "node" or (kind == "zone" and zone):
        from ondol_node.documents.distrust import distrust_in_node, distrust_in_zone
        from ondol_node.documents.settings import read_node, read_zone

        roles = body.get("distrust", [])
        if not isinstance(roles, list):
            raise ValueError("distrust must be a list")
        if zone and name:
            from ondol_node.documents.floors import read_floor

            settings, zone.witness = read_zone(body), read_floor(body, zone.witness)
            zone.set_settings(settings)
            return distrust_in_zone(zone, roles)
        node, remote = read_node(body), body.get("remote")
        if remote is not None:
            from ondol_node.control.remote import Remote

            remote = Remote(controller.wired, remote)
        _set_node(controller, node, remote)
        return distrust_in_node(controller, roles)
    if kind == "model" and zone:
        from ondol_node.documents.models import read_model, set_model

        if not (zone.model or heap.has_room(_SPARE_BYTES)):
            raise MemoryError
        return set_model(zone, read_model(body), page_path)
    from ondol_node.documents.forecasts import read_plan, read_weather

    if key == "weather" and outlook:
        outlook.weather = read_weather(body)
    elif key == "plan" and outlook:
        outlook.advice, parts = read_plan(body)
        for name, zone in controller.zones.items():
            zone.advice = parts.get(name)
    else:
        raise ValueError("this node has no use for " + key)
    return None


def _set_node(controller: "Controller", node: "NodeSettings", remote: "Remote | None") -> None:
    """Take the manifold's settings. The valves of zones that it no longer has are shut."""
    node.zones = [heap.intern(name) for name in node.zones]
    zones = {name: controller.zones.get(name) or Zone(name) for name in node.zones}
    controller.outlook = outlook = controller.outlook or Outlook(node)
    for name, zone in controller.zones.items():
        if name not in zones:
            controller.board.write(zone.valve.output, False)
    controller.sensed = controller.sensed and node.zones == controller.zone_names
    controller.zones, controller.zone_names, outlook.node = zones, node.zones, node
    before = controller.remote
    if (remote and remote.checksum) != (before and before.checksum):  # else keep what has been heard
        controller.remote, controller.board = remote, remote or controller.wired


class Documents:
    """``held`` has the rev of each document that the gateway need not send."""

    def __init__(self, controller: "Controller", folder: str, held: "dict[str, int]") -> None:
        self._controller = controller
        self._folder = folder
        self._held = held

    def restore_settings(self) -> None:
        """Start the controller from flash with all that it needs to heat. The wiring is the entry point's to read."""
        self._restore("node")
        for name in self._controller.zone_names:
            self._restore("zone/" + name)
        self._restore("screed")

    def restore_model(self, name: str) -> None:
        """Give a zone its model from flash, if there is room for it. Otherwise the gateway will offer it again."""
        self._held.pop("model/" + name, None)
        self._restore("model/" + name)

    def put(self, key: str, rev: int, body: "Any") -> "Generator[None, None, str | None]":
        """Returns what went wrong, if anything did, in applying and storing a document. It yields between the two."""
        held, controller = self._held, self._controller
        if held.get(key) == rev:
            return None
        try:
            try:
                self._apply(key, body, False)
            except MemoryError:
                if key.partition("/")[0] in _FOR_PLANNING or not controller.drop_models():
                    raise
                controller.low_memory = True
                self._apply(key, body, False)
            held.pop(key, None)
            controller.changed = controller.changed or key.startswith("zone/") or key in ("force", "screed")
            for other in list(held) if key == "node" else ():
                if "/" in other and other.split("/", 1)[1] not in controller.zones:
                    del held[other]
            yield
            heap.unload(heap.READING)
            flash, names = self._flash(), controller.zone_names
            if key == "node":
                flash.remove_pages([self._page_path("model/" + name) for name in names])
            cause = flash.update(key, rev, body, names)
        except ValueError as error:
            return str(error) or "refused"
        except MemoryError:
            controller.low_memory = True
            return "the node has too little memory for it"
        if cause is None:
            held[heap.intern(key)] = rev
        return cause

    def _apply(self, key: str, body: "Any", restored: bool) -> None:
        controller = self._controller
        if not isinstance(body, dict):
            raise ValueError("a document must be an object")
        if key == "hardware":
            controller.wired.check_hardware(body)  # it takes effect from flash, at the next start
        elif key not in _ORDERS:
            apply_document(controller, key, body, self._page_path(key) if heap.SMALL else None)
        elif not restored or body.get("id") is not None:  # a stopped programme needs no code
            from ondol_node.documents.orders import apply_order

            apply_order(controller, key, body, self._folder, restored)

    def _flash(self) -> "Flash":
        from ondol_node.flash import Flash

        return Flash(self._folder)

    def _page_path(self, key: str) -> str:
        return heap.intern(f"{self._folder}/{crc32(key.encode()):08x}.bin")

    def _restore(self, key: str) -> None:
        heap.collect()
        try:
            for rev, body in self._flash().copies(key):
                try:
                    self._apply(key, body, True)
                except ValueError:  # or a bad document would stop every boot
                    continue
                self._held[heap.intern(key)] = rev
                return
        except MemoryError:  # an older copy is no smaller, and is out of date
            self._controller.low_memory = True
