"""Every task of a gateway. A module here has a function `tasks(parts)`, and its name in `ORDER`."""

from importlib import import_module

from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Task

ORDER = ("feeds", "models", "checks", "node_settings", "home_assistant", "planning", "history", "delivery")


def all_tasks(parts: Parts) -> list[Task]:
    """In the order in which they run when several are due."""
    return [task for name in ORDER for task in import_module(f"{__name__}.{name}").tasks(parts)]
