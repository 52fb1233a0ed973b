"""Every kind of finding. A new one is a module in this folder, and its name in `MODULES`.

The module has a `Rule` for each of its codes, and one or more of these functions:

- `checks(situation)` yields verdicts on the present. It needs no database.
- `detectors(manifold)` yields the `Detector`s that follow a manifold's rows.
- `alarm_detectors(manifold)` does the same for those that read only a node's alarms. While the stored rows are behind,
  a second set of them follows the node's latest reports.
"""

from collections.abc import Callable, Iterable, Iterator
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

from ondol_gateway.findings.verdicts import Rule

# Detectors are made and fed in this order, so one may use those before it. But the sensors' is fed first, as
# the others must not see what it doubts.
MODULES = [
    "water.source",
    "water.loops",
    "sensors.detector",
    "water.supply",
    "water.flows",
    "glitches",
    "floor_feel",
    "node_alarms",
    "windows",
    "heat_loss.detector",
    "equipment",
    "comfort",
    "storage",
]


@cache
def rules() -> dict[str, Rule]:
    """The rule of each code. Its variants differ only in severity and waiting times."""
    return {code: rule for name in MODULES for code, rule in _rules_of(_module(name)).items()}


def functions(*names: str) -> Iterator[tuple[Callable[..., Iterable[Any]], set[str]]]:
    """The modules' functions of these names, each with its module's codes."""
    for module in map(_module, MODULES):
        yield from ((getattr(module, name), set(_rules_of(module))) for name in names if hasattr(module, name))


def _module(name: str) -> ModuleType:
    return import_module(f"{__package__}.{name}")


def _rules_of(module: ModuleType) -> dict[str, Rule]:
    return {rule.code: rule for rule in vars(module).values() if isinstance(rule, Rule)}
