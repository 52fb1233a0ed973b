"""The broker's passwords, by login name. Several processes may use them at once."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from sqlite3 import Error

from ondol_gateway.store.database import read_only
from ondol_gateway.store.private_files import PrivateFile

FILE = PrivateFile(
    "credentials.sqlite",
    "the broker's passwords",
    1,
    "CREATE TABLE IF NOT EXISTS logins (name TEXT PRIMARY KEY, password TEXT)",
)


def passwords(folder: Path, defaults: Mapping[str, str]) -> dict[str, str]:
    """Every password, after storing the default of each name that has none. Nothing is written otherwise."""
    with FILE.opened(folder) as db:
        known = dict(db.execute("SELECT name, password FROM logins"))
        if new := [row for row in defaults.items() if row[0] not in known]:
            db.executemany("INSERT OR IGNORE INTO logins VALUES (?, ?)", new)
            known = dict(db.execute("SELECT name, password FROM logins"))
    return known


def set_password(folder: Path, name: str, password: str) -> None:
    """Store or replace a password."""
    with FILE.opened(folder) as db:
        db.execute("REPLACE INTO logins VALUES (?, ?)", (name, password))


def delete(folder: Path, name: str) -> None:
    """Forget a password."""
    with FILE.opened(folder) as db:
        db.execute("DELETE FROM logins WHERE name = ?", (name,))


def stored_password(folder: Path, name: str) -> str | None:
    """A password, or None if it cannot be read. Makes and changes no file."""
    with suppress(Error), read_only(folder / FILE.name) as db:
        for (password,) in db.execute("SELECT password FROM logins WHERE name = ?", (name,)):
            return str(password)
    return None
