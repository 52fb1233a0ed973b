"""A file for each kind of sensor or output, behind one of the two interfaces below and named in ``table``.

A driver is a class that is made with the node's open buses, by their names in the wiring. One object serves all the
sensors or outputs of its kind, or of its chip if that is an expander, so that each costs only a few bytes. It must not
keep the ``settings`` that it is given, which are that part's entry in the wiring with the defaults filled in.
"""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterator
    from typing import Any, Protocol

    from ondol_node.fields import Body

    Take = Callable[[int, float], None]

    class SensorDriver(Protocol):
        """Reads sensors."""

        def add(self, settings: Body, channel: int) -> None:
            """Read this sensor too, and report it under the number ``channel``."""

        def measure(self, take: Take) -> Iterator[int]:
            """Yield the ms to wait, while giving ``take`` each channel that answers and its reading plus offset."""

        def ids(self) -> dict[int, str]:
            """By channel, the id under which an installer sees each thermometer."""

    class OutputDriver(Protocol):
        """Switches outputs. A ``level`` already allows for ``active_low`` and ``normally_open``."""

        def add(self, settings: Body, level: bool) -> Any:
            """The channel by which ``write`` knows this output, which must never show another level first."""

        def write(self, channel: Any, level: bool) -> bool:
            """Whether the output is known to have followed. It neither blocks nor raises."""

        def refresh(self) -> bool:
            """Whether all outputs are known to be as written. It is called after the last ``add``, and every 2 s."""


BROKEN = -127.0  # a reading outside every sensor's limits, so it is rejected and counted
