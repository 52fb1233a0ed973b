"""Putting files in place so that they outlast a power cut, and stay their owner's."""

import os
import sqlite3
from contextlib import closing, suppress
from pathlib import Path
from tempfile import TemporaryDirectory


def create_store(path: Path, script: str, mode: int) -> None:
    """Make a database that appears whole or not at all, unless another process is first."""
    with TemporaryDirectory(dir=path.parent, prefix=".new-") as scratch:
        (draft := Path(scratch, path.name)).touch(mode)
        with closing(sqlite3.connect(draft)) as db:
            db.executescript(f"PRAGMA journal_mode = OFF; BEGIN; {script}\n; COMMIT")
        with suppress(OSError):
            os.link(draft, path)
        if not path.exists():  # a file system without links
            draft.replace(path)


def own_like(path: Path, like: Path) -> None:
    """After a command under `sudo`, the service's account must still be able to use its files."""
    if os.name == "posix":
        with suppress(PermissionError):
            os.chown(path, like.stat().st_uid, like.stat().st_gid)


def sync(path: Path) -> None:
    """Wait until a file or a folder is on the disk."""
    if os.name == "posix":
        handle = os.open(path, os.O_RDONLY)
        try:
            os.fsync(handle)
        finally:
            os.close(handle)
