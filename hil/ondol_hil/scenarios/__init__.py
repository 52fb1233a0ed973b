"""Scenario files: faults and choices at set times, and what should follow. See docs/bench.md."""

from ondol_hil.scenarios.schema import Scenario, load_scenario, parse_scenario

__all__ = ["Scenario", "load_scenario", "parse_scenario"]
