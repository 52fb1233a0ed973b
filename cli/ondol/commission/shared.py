"""How every step's commands reach the gateway, and print its answer."""

import json
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any
from urllib.parse import quote

from ondol.arguments import data_folder
from ondol_models.printable import printable

if TYPE_CHECKING:
    from ondol_gateway.web.client import GatewayClient


View = dict[str, Any]


def connect(site: Path, data: Path | None) -> "GatewayClient":
    """The gateway that serves a site file."""
    from ondol_gateway.web.client import GatewayClient

    return GatewayClient(data_folder(site, data))


def view(site: Path, data: Path | None, step: str) -> View:
    """A step as it stands."""
    answer: View = connect(site, data).get(f"commissioning/{quote(step, safe='')}")
    return answer


def act(site: Path, data: Path | None, step: str, action: str, /, **fields: object) -> View:
    """The step after one of its actions. Fields that are None are left to their defaults."""
    body = {name: value for name, value in fields.items() if value is not None}
    answer: View = connect(site, data).post(f"commissioning/{quote(step, safe='')}/{action}", body)
    return answer


def show(step: View, as_json: bool = False, details: Callable[[View], None] | None = None) -> None:
    """Print a step's state and summary, then its details."""
    if as_json:
        print(json.dumps(step, indent=2))
        return
    print(printable(f"{step['title']}: {step['state'].replace('_', ' ')}. {step['summary']}".strip()))
    if details:
        details(step)


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    """Print aligned columns. None is a dash."""
    lines = [["-" if cell is None else printable(str(cell)) for cell in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(cell.ljust(width) for cell, width in zip(line, widths, strict=True)).rstrip())
