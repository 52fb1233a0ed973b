"""`ondol backup` and `ondol restore`."""

import time
from pathlib import Path
from typing import Annotated

import typer

_Site = Annotated[Path, typer.Argument(help="The site file.", show_default=False)]
_Data = Annotated[Path | None, typer.Option(help="The data folder.", show_default="ondol-data beside the site file")]


def backup(
    site: _Site,
    archive: Annotated[
        Path, typer.Argument(help="A new file, or a folder in which to make one named after the time.")
    ] = Path(),
    data: _Data = None,
) -> None:
    """Save the site file, the files it names, history, passwords and accounts. The gateway may be running."""
    from ondol_gateway.backup import back_up

    if archive.is_dir():
        archive /= time.strftime("ondol-backup-%Y%m%d-%H%M%S.zip")
    names = back_up(site, data or site.parent / "ondol-data", archive, _warn)
    print(f"Wrote and verified {archive} ({archive.stat().st_size / 1e6:.1f} MB): {', '.join(names)}.")
    print("It holds passwords and keys and is not encrypted, so keep it private.")


def restore(
    site: _Site,
    archive: Annotated[Path, typer.Argument(help="An archive from `ondol backup`.", show_default=False)],
    data: _Data = None,
    check: Annotated[bool, typer.Option("--check", help="Only check the archive.")] = False,
) -> None:
    """Put a backup in place, keeping aside what was there. The gateway must be stopped."""
    from ondol_gateway import backup

    if check:
        print(f"{archive} is whole: {', '.join(backup.verify(archive))}. Nothing was changed.")
        return
    folder = data or site.parent / "ondol-data"
    aside = backup.restore(archive, site, folder, _warn)
    print(f"Restored {site} and {folder}." + (f" What was there is kept in {aside}." if aside else ""))


def _warn(text: str) -> None:
    typer.echo(f"warning: {text}", err=True)


def register(app: typer.Typer) -> None:
    """Add the commands."""
    app.command()(backup)
    app.command()(restore)
