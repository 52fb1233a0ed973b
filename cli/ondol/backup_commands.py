"""`ondol backup`, `restore` and `salvage`."""

import os
import time
from pathlib import Path
from typing import Annotated

import typer

from ondol.arguments import DataFolder, SiteFile, data_folder


def backup(
    site: SiteFile,
    target: Annotated[  # not a Path, which would drop the slash that says a folder is meant
        str,
        typer.Argument(metavar="ARCHIVE", help="A new file, or a folder in which to make one named after the time."),
    ] = ".",
    data: DataFolder = None,
) -> None:
    """Save the site file, the files it names, history, passwords and accounts. The gateway may be running."""
    from ondol_gateway.store.backup import back_up

    archive = Path(target)
    if archive.is_dir() or target.endswith(("/", os.sep)):
        archive /= time.strftime("ondol-backup-%Y%m%d-%H%M%S.zip")
    names = back_up(site, data_folder(site, data), archive, _warn)
    print(f"Wrote and verified {archive} ({archive.stat().st_size / 1e3:,.0f} kB): {', '.join(names)}.")
    print("It holds passwords and keys and is not encrypted, so keep it private.")


def restore(
    site: SiteFile,
    archive: Annotated[Path, typer.Argument(help="An archive from `ondol backup`.", show_default=False)],
    data: DataFolder = None,
    check: Annotated[bool, typer.Option("--check", help="Only check the archive.")] = False,
) -> None:
    """Put a backup in place, keeping aside what was there. The gateway must be stopped."""
    from ondol_gateway.store import backup

    if check:
        print(f"{archive} is whole: {', '.join(backup.verify(archive))}. Nothing was changed.")
        return
    folder = data_folder(site, data)
    aside = backup.restore(archive, site, folder, _warn)
    print(f"Restored {site} and {folder}." + (f" What was there is kept in {aside}." if aside else ""))


def salvage(site: SiteFile, data: DataFolder = None) -> None:
    """Save all that can be read from a damaged data folder, and keep the damaged files. The gateway must be stopped."""
    from ondol_gateway.store import salvage
    from ondol_models.printable import printable

    for line in salvage.salvage(data_folder(site, data)):
        print(printable(line), flush=True)


def _warn(text: str) -> None:
    typer.echo(f"warning: {text}", err=True)


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(backup)
    app.command()(restore)
    app.command()(salvage)
