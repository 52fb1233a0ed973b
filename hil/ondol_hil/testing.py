"""What the pytest fixtures give a test."""

from collections.abc import Sequence
from contextlib import ExitStack, closing
from pathlib import Path

import pytest

from ondol_gateway.site import Site, load_site
from ondol_hil.bench import Bench
from ondol_hil.house import House
from ondol_hil.plants import Plant, PortPlant
from ondol_hil.run import Summary, run
from ondol_hil.scenarios import load_scenario
from ondol_hil.serial_node import ports_by_node
from ondol_hil.weather import generated

START = 1736121600  # 2025-01-06, as for the command


class BenchFixture:
    """``plant`` is an object like ``Plant``, a command that speaks the plant port, or None for the built-in house.

    Benches and plants are closed when the test ends. ``out`` gets the last scenario's log and findings.
    """

    def __init__(self, out: Path, ports: Sequence[str], resources: ExitStack) -> None:
        self.out = out
        self._ports, self._resources = ports, resources

    def check(
        self, site: str | Path, scenario: str | Path, *, plant: Plant | str | None = None, seed: int = 1
    ) -> Summary:
        """Run a scenario file, and fail the test with every expectation that does not hold."""
        __tracebackhide__ = True
        home = load_site(site, needs_zones=True)
        script, ports = load_scenario(scenario, home), ports_by_node(self._ports, home)
        summary = run(home, self._plant(home, plant, seed), self.out, scenario=script, ports=ports)
        if failed := [f"{each.name}: {each.failure}" for each in summary.outcomes if each.failure]:
            pytest.fail("\n".join([*failed, f"The log is in {self.out}"]), pytrace=False)
        return summary

    def start(self, site: str | Path, *, plant: Plant | str | None = None, seed: int = 1) -> Bench:
        """A running bench, for a test that steps it and looks for itself."""
        home = load_site(site, needs_zones=True)
        ports = ports_by_node(self._ports, home)
        return self._resources.enter_context(Bench(home, self._plant(home, plant, seed), ports=ports))

    def _plant(self, site: Site, plant: Plant | str | None, seed: int) -> Plant:
        if plant is None:
            plant = House(site, generated(site, seed), START, None, seed)
        elif isinstance(plant, str):
            plant = PortPlant(plant, list(site.zones))
        return self._resources.enter_context(closing(plant))
