"""Keeps the controller, the flash and the list of revisions that the gateway sees in agreement."""

from ondol_node import heap
from ondol_node.messages import stored_keys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ondol_node.board import Board
    from ondol_node.control.controller import Controller
    from ondol_node.flash import Flash


class Documents:
    """Starts the controller from flash. ``held`` has the rev of each document that the gateway need not send."""

    def __init__(self, controller: "Controller", board: "Board", folder: str) -> None:
        self.held: dict[str, int] = {}
        self.zone_changed = False  # for the node to clear
        self._controller = controller
        self._board = board
        self._folder = folder
        self._restore("hardware")
        self._restore("node")
        for key in stored_keys(controller.zone_names)[1:] + ["screed"]:
            self._restore(key)

    def put(self, key: str, rev: int, body: "Any") -> str | None:
        """Apply and store a document. Returns what went wrong, if anything did."""
        if self.held.get(key) == rev:
            return None
        try:
            self._apply(key, body)
        except ValueError as error:
            return str(error) or "refused"
        except MemoryError:
            return "the node has too little memory for it"
        self.held.pop(key, None)
        if key.startswith("zone/") or key in ("force", "screed"):
            self.zone_changed = True
        names = self._controller.zone_names
        if key == "node":
            self.held = {k: r for k, r in self.held.items() if "/" not in k or k.split("/", 1)[1] in names}
        if (cause := self._flash().update(key, rev, body, names)) is None:
            self.held[heap.intern(key)] = rev
        return cause

    def _apply(self, key: str, body: "Any", restored: bool = False) -> None:
        heap.begin(heap.DOCUMENTS)
        controller = self._controller
        if key not in ("hardware", "force", "survey", "screed"):
            controller.apply(key, body)
        elif not isinstance(body, dict):
            raise ValueError("a document must be an object")
        elif key == "hardware":
            self._board.check_hardware(body)  # it takes effect from flash, at the next start
        elif not restored or body.get("id") is not None:  # a stopped programme needs no code
            from ondol_node.control.orders import Orders

            controller.orders = controller.orders or Orders(self._board, self._folder)
            controller.orders.apply(key, body, controller.zone_names, restored)

    def _flash(self) -> "Flash":
        heap.begin(heap.DOCUMENTS)
        from ondol_node.flash import Flash

        return Flash(self._folder)

    def _restore(self, key: str) -> None:
        heap.tidy()
        for rev, body in self._flash().copies(key):
            try:
                self._apply(key, body, True)
            except (ValueError, MemoryError):  # or a bad document would stop every boot
                continue
            self.held[heap.intern(key)] = rev
            return
