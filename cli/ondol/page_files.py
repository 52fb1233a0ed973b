"""Writing the page that ``--html`` asks for."""

from collections.abc import Iterable
from pathlib import Path

import typer

from ondol_models.errors import InputError


def check_page_path(path: Path, *inputs: Path, option: str = "--html", what: str = "page") -> None:
    """Refuse a place where the page cannot go, or where it would replace a site file or one of the inputs."""
    try:
        if path.suffix.lower() == ".toml" or (path.exists() and any(p.exists() and path.samefile(p) for p in inputs)):
            raise InputError(f"{path}: {option} takes the {what} to write, and not a site file or input")
        if path.is_dir() or not path.parent.is_dir():
            raise InputError(f"{path}: cannot be written: {'it is a folder' if path.is_dir() else 'no such folder'}")
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def write_page(path: Path, page: str | Iterable[str]) -> None:
    """Save the page, given whole or in pieces, and say so."""
    try:
        with path.open("w", encoding="utf-8", errors="replace") as file:
            file.writelines([page] if isinstance(page, str) else page)
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None
    typer.echo(f"Wrote {path}", err=True)
