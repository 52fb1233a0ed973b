"""The arguments and options that many commands take."""

from pathlib import Path
from typing import Annotated

import typer

SiteFile = Annotated[Path, typer.Argument(metavar="SITE", help="The site file.", show_default=False)]
DataFolder = Annotated[
    Path | None, typer.Option(help="The gateway's data folder.", show_default="ondol-data beside the site file")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON instead.")]


def data_folder(site: Path, given: Path | None) -> Path:
    """The folder that `DataFolder` means."""
    return given or site.parent / "ondol-data"
