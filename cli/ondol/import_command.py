"""`ondol import`."""

import time
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ondol.arguments import DataFolder, data_folder
from ondol.log_reading import print_notes, read_with_notes, with_log_options
from ondol_models.errors import InputError

if TYPE_CHECKING:
    from ondol_gateway.logs import LogOptions
    from ondol_gateway.store.database import Database

_STOP_IT = "a gateway or another import is using this data folder; stop it first. The nodes go on heating meanwhile"


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command("import")(with_log_options(import_history))


def import_history(
    site: Annotated[Path, typer.Option(help="The site file of the home that was logged.", show_default=False)],
    logs: Annotated[
        list[Path] | None, typer.Argument(metavar="LOG...", help="CSV or xlsx files.", show_default=False)
    ] = None,
    data: DataFolder = None,
    listing: Annotated[bool, typer.Option("--list", help="Show the imports made so far.")] = False,
    undo: Annotated[int | None, typer.Option(metavar="N", help="Take that import back, with its models.")] = None,
    replace: Annotated[int | None, typer.Option(metavar="N", help="Import these logs in place of that import.")] = None,
    *,
    options: "LogOptions",
) -> None:
    """Load logs into the gateway's history, and calibrate the rooms from them. Stop the gateway first."""
    from ondol_gateway.service.importing.loading import import_logs, zone_logs
    from ondol_gateway.service.importing.undoing import import_list, undo_import
    from ondol_gateway.site import load_site
    from ondol_gateway.store.database import FILE_NAME

    if bool(logs) + listing + (undo is not None) != 1 or (replace is not None and not logs):
        raise InputError("give the logs to import (with --replace N in place of an earlier import), --list or --undo N")
    home, now = load_site(site, needs_zones=True), int(time.time())
    folder = data_folder(site, data)
    if not (folder / FILE_NAME).is_file():
        if not logs or replace is not None:
            raise InputError(f"{folder}: holds no history, so no import; name the data folder with --data")
    elif listing:
        return _print(import_list(folder, home))
    else:
        with _opened(folder) as database:  # before the logs are read, which may take minutes
            if undo is not None:
                return _print(undo_import(database, home, undo, now))
    log = read_with_notes(logs or [], options)
    by_zone, notes = zone_logs(log, home, options.zone, now)
    print_notes(f"{log.files}: {note}" for note in notes)
    files, events = log.files, log.held is not None
    del log  # years of rows
    with _opened(folder) as database:
        if replace is not None:
            _print(undo_import(database, home, replace, now))
        return _print(import_logs(database, home, by_zone, files, now, events=events))


@contextmanager
def _opened(folder: Path) -> Iterator["Database"]:
    import sqlite3

    from ondol_gateway.store.database import Database

    try:
        database = Database(folder, durable=False)
    except InputError as error:
        if "another ondol gateway" not in str(error):
            raise
        raise InputError(f"{folder}: {_STOP_IT}") from None
    with closing(database):
        try:
            yield database
        except sqlite3.Error as error:
            raise InputError(f"{database.path}: cannot be written: {error}; it is safe to try again") from None


def _print(lines: Iterable[str]) -> None:
    for line in lines:
        print(line, flush=True)
