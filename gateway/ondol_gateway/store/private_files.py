"""Databases of secrets, which only the data folder's owner may read."""

import os
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from ondol_gateway.store.faults import STORE_ERRORS, check_length, explain
from ondol_gateway.store.files import create_store
from ondol_models.errors import InputError


class PrivateFile(NamedTuple):
    """A new file gets `schema`. `holds` names the contents in errors."""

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
                create_store(path, f"{self.schema}; PRAGMA user_version = {self.version}", 0o600)
            check_length(path)
            if os.name == "posix" and path.stat().st_mode & 0o077:  # as after a restore from a backup
                path.chmod(0o600)
            with closing(sqlite3.connect(path)) as db, db:
                [found] = db.execute("PRAGMA user_version").fetchone()
                if found > self.version:
                    raise InputError(f"{path}: written by a newer ondol. Upgrade ondol; the file is unchanged")
                yield db
        except (OSError, *STORE_ERRORS) as error:
            raise InputError(explain(path, error, f"{self.holds} cannot be used")) from None
