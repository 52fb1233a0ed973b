"""The options of the log reader, which every command that reads logs takes."""

import inspect
import sys
from collections.abc import Callable, Iterable
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ondol_models.errors import InputError

if TYPE_CHECKING:
    from ondol_gateway.logs import Log, LogOptions

_PANEL = "Reading the log"
Logs = Annotated[list[Path], typer.Argument(metavar="LOG...", help="CSV or xlsx files, from ondol or another system.")]
Columns = Annotated[
    list[str] | None,
    typer.Option(metavar="ROLE=NAME", help="The header or entity that holds a role.", rich_help_panel=_PANEL),
]
Units = Annotated[
    list[str] | None,
    typer.Option(metavar="ROLE=UNIT", help="Such as heat=kW, temperature=F or time=min.", rich_help_panel=_PANEL),
]
Timezone = Annotated[
    str | None, typer.Option(help="Of times without one, such as Europe/Brussels.", rich_help_panel=_PANEL)
]
Zone = Annotated[str | None, typer.Option(help="The zone to take from a log of several.", rich_help_panel=_PANEL)]
DateOrder = Annotated[str | None, typer.Option(help="dmy, mdy or ymd, for 01/02/2025.", rich_help_panel=_PANEL)]
Decimal = Annotated[str | None, typer.Option(help="point or comma, for 1,234.", rich_help_panel=_PANEL)]
Start = Annotated[str | None, typer.Option(help="When elapsed time was zero, in ISO 8601.", rich_help_panel=_PANEL)]
Sheet = Annotated[str | None, typer.Option(help="The one sheet to take from a workbook.", rich_help_panel=_PANEL)]


def with_log_options(command: Callable[..., None]) -> Callable[..., None]:
    """The command as typer is to see it: with the reader's options in place of its parameter `options`."""
    added = inspect.signature(_log_options).parameters
    own = [parameter for name, parameter in inspect.signature(command).parameters.items() if name != "options"]

    @wraps(command)
    def run(**given: Any) -> None:
        options = _log_options(**{name: given.pop(name) for name in added})
        command(options=options, **given)

    vars(run)["__signature__"] = inspect.Signature([*own, *added.values()])
    run.__annotations__ = {parameter.name: parameter.annotation for parameter in (*own, *added.values())}
    return run


def _log_options(
    column: Columns = None,
    unit: Units = None,
    timezone: Timezone = None,
    zone: Zone = None,
    date_order: DateOrder = None,
    decimal: Decimal = None,
    start: Start = None,
    sheet: Sheet = None,
) -> "LogOptions":
    from ondol_gateway.logs import LogOptions

    mark = decimal and {"point": ".", "comma": ","}.get(decimal.lower(), decimal)
    order = date_order and date_order.lower()
    return LogOptions(_pairs("--column", column), _pairs("--unit", unit), timezone, zone, order, mark, start, sheet)


def _pairs(option: str, texts: list[str] | None) -> dict[str, str]:
    pairs: dict[str, str] = {}
    for text in texts or []:
        role, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{option} {text!r}: put a role first, as in {option} air={text}")
        if pairs.setdefault(role.strip().lower(), value) != value:
            raise InputError(f"{option}: {role!r} is given twice")
    return pairs


def read_with_notes(paths: list[Path], options: "LogOptions") -> "Log":
    """Read logs, and tell standard error how they were understood."""
    from ondol_gateway.logs import read_logs

    log = read_logs(paths, options)
    print_notes(log.notes)
    return log


def print_notes(lines: Iterable[str]) -> None:
    """Print remarks where they do not mix with the result."""
    for line in lines:
        print(line, file=sys.stderr)
