"""``ondol node install`` and ``ondol node scan``."""

import getpass
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path
from typing import Annotated

import typer

from ondol.arguments import DataFolder, SiteFile, data_folder
from ondol_models.errors import InputError

_Port = Annotated[str, typer.Option(help="The board's serial port.", show_default="the first USB one")]


def install(
    site: SiteFile,
    node: Annotated[str, typer.Argument(help="The node's ID in it.", show_default=False)],
    port: _Port = "auto",
    data: DataFolder = None,
    out: Annotated[Path | None, typer.Option(help="Write the files to this new folder, not to a board.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Check and compile, but change nothing.")] = False,
    erase: Annotated[
        bool, typer.Option("--erase", help="Drop the board's stored settings, models and unsent history.")
    ] = False,
) -> None:
    """Put the firmware, its login, its settings and first models on a board, or update it."""
    from ondol_gateway.nodes.install.board import SerialBoard
    from ondol_gateway.nodes.install.image import build_image, check_installable
    from ondol_gateway.nodes.install.transfer import transfer
    from ondol_gateway.site import load_site
    from ondol_gateway.site.capacity import capacity_in_words
    from ondol_gateway.site.doubts import board_doubts

    home = load_site(site, needs_zones=True)
    try:
        check_installable(home, node)
    except InputError as error:
        raise InputError(f"{site}: {error}") from None
    if out and out.exists() and (not out.is_dir() or any(out.iterdir())):
        raise InputError(f"{out}: already exists, and was left as it is; give a new or empty folder")
    board = None if out or dry_run else SerialBoard(port)
    print(f"{node}: {capacity_in_words(home.nodes[node])}.", flush=True)
    for doubt in board_doubts(home, node):
        typer.echo(f"warning: {doubt}", err=True)
    wifi = None if dry_run or home.nodes[node].ethernet else home.wifi
    password = _wifi_password(wifi.ssid, wifi.password) if wifi else ""
    data = data_folder(site, data)

    with tempfile.TemporaryDirectory(prefix="ondol-") as scratch:  # which only its owner can enter
        folder = Path(scratch, "flash")
        image = build_image(home, node, Path(scratch) if dry_run else data, password, folder, time.time())
        sizes = {path.relative_to(folder): path.stat().st_size for path in sorted(folder.rglob("*")) if path.is_file()}
        amount = f"{len(sizes)} files, {sum(sizes.values()) / 1024:.0f} KiB"
        if dry_run:
            print(*(f"{size:7} {path}" for path, size in sizes.items()), sep="\n")
            print(f"{node} is ready to install: {amount}. Nothing was changed.")
            return
        if out:
            try:
                shutil.copytree(folder, out, dirs_exist_ok=True, copy_function=_copy_privately)
            except OSError as error:
                raise InputError(f"{out}: cannot be written: {error.strerror or 'a file failed to copy'}") from None
            print(f"Wrote {amount} to {out}. Its config.json holds passwords: delete it once it is on the board.")
        elif board:
            print(f"Copying {amount}. The node does not heat meanwhile.", flush=True)
            if transfer(image, board, erase=erase):
                print(f"Updated {node}. It kept its rooms' settings, models and unsent history.")
            elif image.heats:
                print(f"Installed {node}. It heats from now on, with or without the gateway.")
                print("If a screed has not cured, run `ondol commission setup SITE --curing` at once.")
            else:
                print(f"Installed {node}. Its rooms are off, so it only protects them from frost.")
    if home.broker.embedded:
        print(f"Its login is kept in {data}, so the gateway must use that folder.")
    else:
        print("The broker must know its login: see `ondol broker --help`.")


def scan(
    site: Annotated[Path | None, typer.Argument(help="A site file, for the node's buses and names.")] = None,
    node: Annotated[str | None, typer.Argument(help="The node's ID, if the site has several.")] = None,
    port: _Port = "auto",
    board: Annotated[str, typer.Option(help="Without a site file: the kind of board.")] = "devkit",
    onewire: Annotated[
        list[int] | None, typer.Option(help="Without a site file: a 1-Wire pin; may be repeated.")
    ] = None,
) -> None:
    """List the probes on a board with their readings, as TOML to paste into the site file."""
    from ondol_gateway.nodes.install.board import SerialBoard
    from ondol_gateway.nodes.install.scanning import bare_board, describe, find, wiring_of
    from ondol_gateway.site import load_site

    if site is None:
        wiring = bare_board(board, onewire)
    elif onewire or board != "devkit":
        raise InputError("--board and --onewire are for use without a site file; set them in the node's table")
    else:
        wiring = wiring_of(load_site(site), node)
    print(*describe(find(SerialBoard(port), wiring), wiring), sep="\n")


def _wifi_password(ssid: str, stated: str | None) -> str:
    from ondol_gateway.site.fields import quoted
    from ondol_gateway.site.schema import wifi_password_fault

    password = os.environ.get("ONDOL_WIFI_PASSWORD", stated)
    if password is None:
        if not sys.stdin.isatty():
            raise InputError("the Wi-Fi password is missing: set ONDOL_WIFI_PASSWORD, or run this in a terminal")
        password = getpass.getpass(f"Password of the Wi-Fi network {quoted(ssid)}: ")
    if fault := wifi_password_fault(password):
        raise InputError(f"the Wi-Fi password {fault}")
    return password


def _copy_privately(source: str, target: str) -> None:
    Path(target).touch(Path(source).stat().st_mode & 0o777, exist_ok=False)  # so a secret is never open to others
    shutil.copyfile(source, target)


def register(app: typer.Typer) -> None:
    """Add the commands."""
    commands = typer.Typer(help="Set up a controller board over its serial port.", no_args_is_help=True)
    commands.command()(install)
    commands.command()(scan)
    app.add_typer(commands, name="node")
