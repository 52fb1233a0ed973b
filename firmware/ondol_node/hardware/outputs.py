"""The outputs by name, whatever drives them."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ondol_node.hardware.drivers import OutputDriver

    Route = tuple[OutputDriver, Any, bool]  # a driver, its channel, and the level that is off


class Outputs:
    """On means that a valve is open or a motor runs. The mixer's outputs are ``open`` and ``close``."""

    def __init__(self, routes: "dict[str, tuple[Route, ...]]", drivers: "list[OutputDriver]") -> None:
        self._routes = routes
        self._drivers = drivers

    def write(self, name: str, on: bool) -> bool:
        """Switch every loop of an output, if it is wired, and say whether all are known to have followed."""
        done = True
        for driver, channel, off in self._routes.get(name, ()):
            done = driver.write(channel, on != off) and done
        return done

    def off(self) -> None:
        """Stop everything that moves, then shut the valves."""
        for name in ("demand", "pump", "open", "close"):
            self.write(name, False)
        for name in self._routes:
            self.write(name, False)
        self.refresh()

    def refresh(self) -> bool:
        """Write everything again, and say whether all of it is known to have followed."""
        done = True
        for driver in self._drivers:
            done = driver.refresh() and done
        return done
