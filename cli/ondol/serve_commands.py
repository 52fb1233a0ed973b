"""`ondol serve`: the gateway for a real home."""

import logging
import socket
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

import typer

from ondol.arguments import DataFolder, SiteFile, data_folder

if TYPE_CHECKING:
    from ondol_gateway.site import Site

_TAKEN = "a gateway is running on this data folder already, or an import or a restore is"


def serve(
    site: SiteFile,
    data: DataFolder = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Port of the dashboard.", show_default="the site file's")
    ] = None,
) -> None:
    """Run the gateway and dashboard for a real home, until interrupted."""
    import sqlite3

    from ondol_dashboards.web import mount
    from ondol_gateway.service import serving
    from ondol_gateway.service.renaming import misspelt_rooms
    from ondol_gateway.site.editing import SiteEditor
    from ondol_gateway.store.database import exclusive

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("ondol_gateway").setLevel(logging.INFO)
    folder = data_folder(site, data)

    def announce(address: str) -> None:
        print(*address_lines(editor.site, address, folder), sep="\n", flush=True)

    editor = SiteEditor(site)
    # Asked first, or the running gateway's ports would get the blame. Any other fault of the folder is named later.
    with suppress(sqlite3.Error), exclusive(folder, _TAKEN):
        pass
    for message, advice in misspelt_rooms(editor.site, folder):
        logging.getLogger("ondol_gateway").warning("%s. %s", message, advice)
    serving.serve(editor.site, folder, port, mount, announce, editor)


def address_lines(site: "Site", address: str, folder: Path) -> Iterator[str]:
    """The lines that say where the gateway at `address` can be reached, and by whom."""
    from ondol_gateway.mqtt.listening import is_loopback, local_address

    url = urlsplit(address)
    host = url.hostname or ""
    yield f"Dashboard: {address.replace(host, local_address(host), 1)}"
    if local_address(host) != host:  # it listens on every address, and a browser cannot be given that
        name = site.web.names[0] if site.web.names else f"{socket.gethostname().partition('.')[0]}.local"
        yield f"From a phone: {url.scheme}://{name}:{url.port}/, or this computer's IP address with that port."
    elif is_loopback(host) and not site.web.proxy:
        yield 'Only this computer can open it. For a phone, use `ondol user add` and set web.host = "0.0.0.0".'
    if site.broker.embedded and is_loopback(site.broker.host):
        yield 'No board can reach the broker until you set broker.host = "0.0.0.0".'
    yield f"History is kept in {folder}. Press Ctrl+C to stop."


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(serve)
