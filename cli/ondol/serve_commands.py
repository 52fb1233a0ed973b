"""`ondol serve`: the gateway for a real home."""

import logging
from typing import Annotated

import typer

from ondol.arguments import DataFolder, SiteFile, data_folder


def serve(
    site: SiteFile,
    data: DataFolder = None,
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="Port of the dashboard.", show_default="the site file's")
    ] = None,
) -> None:
    """Run the gateway and dashboard for a real home, until interrupted."""
    from ondol_dashboards.web import mount
    from ondol_gateway import serving
    from ondol_gateway.site.editing import SiteEditor

    logging.basicConfig(format="%(asctime)s %(levelname)s %(message)s")
    logging.getLogger("ondol_gateway").setLevel(logging.INFO)
    folder = data_folder(site, data)

    def announce(address: str) -> None:
        print(f"Dashboard: {address}\nHistory is kept in {folder}. Press Ctrl+C to stop.", flush=True)

    editor = SiteEditor(site)
    serving.serve(editor.site, folder, port, mount, announce, editor)


def register(app: typer.Typer) -> None:
    """Add the command."""
    app.command()(serve)
