"""Lends the manifold to one step at a time, which sets its outputs for a while. The nodes' guards stay in force."""

from collections.abc import Mapping

from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.session import NodeSession
from ondol_models.errors import InputError

LONGEST_S = 3600  # a longer test renews its order, so that a lost gateway soon gives the floor back


class OutputLease:
    """Sends the ``force`` document."""

    def __init__(self, nodes: Mapping[str, NodeSession]) -> None:
        self._nodes = nodes
        self.holder: str | None = None
        self.until = 0

    def require_free(self, holder: str, now: int) -> None:
        """Raise InputError if another holder has the outputs."""
        if self.holder not in (None, holder) and now < self.until:
            raise InputError(f"the outputs are in use for {self.holder}; stop that first")

    def force(
        self,
        holder: str,
        now: int,
        seconds: int,
        valves: Mapping[str, bool],
        *,
        pump: bool | None = None,
        demand: bool | None = None,
        supply: float | None = None,
    ) -> None:
        """Rooms that `valves` leaves out, and outputs left at None, stay under the nodes' own control."""
        self.require_free(holder, now)
        self.holder, self.until = holder, now + min(seconds, LONGEST_S)
        for node in self._nodes.values():
            own = {zone: on for zone, on in valves.items() if zone in node.zones}
            body = {"until": self.until, "valves": own, "pump": pump, "demand": demand, "supply": supply}
            node.documents.want("force", Document.of(body, expires=self.until))

    def release(self, holder: str, now: int) -> None:
        """Give the outputs back, if this holder has them."""
        if self.holder == holder:
            self.holder, self.until = None, now
            for node in self._nodes.values():
                node.documents.want("force", Document.of({"until": now, "valves": {}}, expires=now + LONGEST_S))
