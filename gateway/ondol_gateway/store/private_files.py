"""Databases of secrets, which only the data folder's owner may read."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from ondol_models.errors import InputError


class PrivateFile(NamedTuple):
    """A new file gets `schema`, which must bear repeating. `holds` names the contents in errors."""

    name: str
    holds: str
    version: int
    schema: str

    @contextmanager
    def opened(self, folder: Path) -> Iterator[sqlite3.Connection]:
        """One transaction. Raises InputError if the file cannot be used."""
        path = folder / self.name
        try:
            folder.mkdir(parents=True, exist_ok=True)
            if not path.exists():
                path.touch(0o600)  # SQLite gives its journal the same mode
            if os.name == "posix" and path.stat().st_mode & 0o077:  # as after a restore from a backup
                path.chmod(0o600)
            with closing(sqlite3.connect(path)) as db, db:
                [found] = db.execute("PRAGMA user_version").fetchone()
                if found > self.version:
                    raise InputError(f"{path}: written by a newer ondol. Upgrade ondol; the file is unchanged")
                if found == 0:
                    db.executescript(f"BEGIN IMMEDIATE; {self.schema}; PRAGMA user_version = {self.version}; COMMIT")
                yield db
        except OSError as error:
            raise InputError(f"{path}: cannot hold {self.holds}: {error.strerror}") from None
        except sqlite3.Error as error:
            raise InputError(f"{path}: {self.holds} cannot be used: {error}") from None
