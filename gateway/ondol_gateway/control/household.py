"""Passes the household's choices on to the nodes."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from ondol_gateway.control.choices import Choices
from ondol_gateway.control.home import Home
from ondol_gateway.nodes.distrust import roles_of
from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.session import NodeSession
from ondol_gateway.nodes.settings import zone_settings


class Household:
    """`node_of` has each zone's node, and `on_change` is called whenever a zone's settings differ."""

    def __init__(self, home: Home, node_of: Mapping[str, NodeSession], on_change: Callable[[], None]) -> None:
        self.choices = Choices(home.site, home.database.writer)
        self._home, self._node_of, self._on_change = home, node_of, on_change
        self.publish()

    @contextmanager
    def choosing(self) -> Iterator[Choices]:
        """Change the choices inside this. The documents that differ are sent next."""
        with self._home.lock:
            try:
                yield self.choices
            finally:
                self.publish()

    def set_setpoint(self, zone: str, value: float) -> None:
        """Change a zone's daytime setpoint for good. Raises InputError if it cannot be."""
        with self.choosing() as choices:
            choices.set_setpoint(zone, value, self._home.now)

    def zone_document(self, zone: str) -> dict[str, Any]:
        """The body of the `zone/<name>` document now wanted: the site file with the choices."""
        with self._home.lock:
            chosen, distrust = self.choices[zone], roles_of(self._node_of[zone].distrusted, zone)
            return zone_settings(
                self._home.site,
                zone,
                self.choices.zone(zone),
                off=chosen.off,
                overrides=chosen.overrides,
                distrust=distrust,
            )

    def publish(self) -> None:
        """Have the zones' documents sent, where they have changed."""
        for zone, node in self._node_of.items():
            if node.documents.want(f"zone/{zone}", Document.of(self.zone_document(zone))):
                self._on_change()
