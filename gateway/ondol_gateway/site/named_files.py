"""The files that a site file names, without which the home does not start as it did."""

import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from ondol_gateway.site.loading import MAX_BYTES
from ondol_gateway.site.positions import too_deep
from ondol_gateway.site.text_files import read_text
from ondol_models.errors import InputError

FILE_SETTINGS = (
    "broker.tls.ca",
    "broker.tls.certificate",
    "broker.tls.key",
    "prices.file",
    "web.certificate",
    "web.key",
)


def named_files(site_file: Path) -> dict[str, str] | None:
    """Each setting that names a file, and that name as written. None if the site file is not even TOML.

    The rest goes unchecked, since a site file with a mistake in it is still worth saving whole.
    """
    with suppress(InputError, ValueError):
        if not too_deep(text := read_text(site_file, MAX_BYTES)):
            document = tomllib.loads(text)
            return {setting: name for setting in FILE_SETTINGS if (name := _name_at(document, setting))}
    return None


def _name_at(value: Any, setting: str) -> str | None:
    for key in setting.split("."):
        value = value.get(key) if isinstance(value, dict) else None
    return value if isinstance(value, str) and value.isprintable() else None
