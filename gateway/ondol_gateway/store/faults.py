"""Tells a damaged file from a full or failing disk, so that nobody discards a sound database."""

import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path

FULL_BYTES = 1 << 20
SALVAGE = "With the gateway stopped, `ondol salvage SITE` saves all that can be read"
STORE_ERRORS = (sqlite3.Error, UnicodeDecodeError)  # the second, when SQLite's message quotes a damaged schema

_SMALLEST_BYTES = 512  # one page


class DamageError(sqlite3.DatabaseError):
    """Damage that SQLite itself would pass over."""


def check_length(path: Path) -> None:
    """Raise DamageError for a file that SQLite would take for a new one. A store appears only once it has tables."""
    with suppress(FileNotFoundError, NotADirectoryError):
        if (size := path.stat().st_size) < _SMALLEST_BYTES:
            raise DamageError(f"it holds only {size} bytes" if size else "it is empty")


def is_damage(error: BaseException) -> bool:
    """Whether an error comes from what a file holds, and not from its disk or a lock."""
    return (
        isinstance(error, DamageError | UnicodeDecodeError)
        or getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
        or str(error).startswith(("unsupported file format", "Could not decode to UTF-8"))
    )


def is_disk_full(path: Path) -> bool:
    """Whether the disk that holds this file's folder has next to no room."""
    with suppress(OSError):
        return shutil.disk_usage(path.parent).free < FULL_BYTES
    return False


def explain(path: Path, error: BaseException, failed: str) -> str:
    """The file, the cause and the remedy, without a full stop. `failed` is such as "cannot be opened"."""
    if is_damage(error):
        cause = "its text is garbled" if "decode" in str(error) else " ".join(str(error).split())[:200]
        return f"{path}: {failed}, as it is damaged ({cause}). {SALVAGE}"
    if is_disk_full(path):
        return f"{path}: {failed}, as its disk is full. Free some space there, and keep this file"
    return f"{path}: {failed}: {getattr(error, 'strerror', None) or error}"
