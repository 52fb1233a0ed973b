"""The rows of people's accounts, sessions and API tokens. Several processes may use them at once."""

from contextlib import suppress
from pathlib import Path
from sqlite3 import Error
from typing import Any

from ondol_gateway.store.database import read_only
from ondol_gateway.store.private_files import PrivateFile

FILE = PrivateFile(
    "accounts.sqlite",
    "the accounts",
    1,
    """
    CREATE TABLE IF NOT EXISTS users (name TEXT PRIMARY KEY, role TEXT NOT NULL, hash TEXT NOT NULL);
    CREATE TABLE IF NOT EXISTS sessions (digest BLOB PRIMARY KEY, user TEXT NOT NULL, used REAL NOT NULL);
    CREATE TABLE IF NOT EXISTS tokens (digest BLOB PRIMARY KEY, user TEXT NOT NULL, label TEXT NOT NULL)
    """,
)


class AccountStore:
    """Each method is one transaction, and raises InputError if the file cannot be used. Reading makes no file."""

    def __init__(self, folder: Path) -> None:
        self._folder, self.path = folder, folder / FILE.name

    def users(self) -> dict[str, tuple[str, str]]:
        """The role and the password's hash, by name."""
        return {name: (role, hashed) for name, role, hashed in self._read("SELECT * FROM users ORDER BY name")}

    def add_user(self, name: str, role: str, hashed: str) -> None:
        """Store an account."""
        self._write("INSERT INTO users VALUES (?, ?, ?)", name, role, hashed)

    def remove_user(self, name: str) -> None:
        """Delete an account, with its sessions and tokens."""
        with FILE.opened(self._folder) as db:
            for rows in ("users WHERE name", "sessions WHERE user", "tokens WHERE user"):
                db.execute(f"DELETE FROM {rows} = ?", (name,))

    def set_hash(self, name: str, hashed: str) -> None:
        """Replace a password's hash, and delete the account's sessions."""
        with FILE.opened(self._folder) as db:
            db.execute("UPDATE users SET hash = ? WHERE name = ?", (hashed, name))
            db.execute("DELETE FROM sessions WHERE user = ?", (name,))

    def add_session(self, digest: bytes, name: str, hashed: str, now: float, keep: int) -> bool:
        """Store a session and keep the account's latest `keep`. False if its hash is no longer `hashed`."""
        with FILE.opened(self._folder) as db:
            query = "INSERT INTO sessions SELECT ?, name, ? FROM users WHERE name = ? AND hash = ?"
            added = db.execute(query, (digest, now, name, hashed)).rowcount
            latest = "SELECT digest FROM sessions WHERE user = ? ORDER BY used DESC LIMIT -1 OFFSET ?"
            db.execute(f"DELETE FROM sessions WHERE digest IN ({latest})", (name, keep))
        return bool(added)

    def session(self, digest: bytes) -> tuple[str, str, float] | None:
        """A session's account, its role and its last use."""
        rows = self._read("SELECT name, role, used FROM sessions JOIN users ON name = user WHERE digest = ?", digest)
        return rows[0] if rows else None

    def renew_session(self, digest: bytes, now: float) -> None:
        """Record a session's use."""
        self._write("UPDATE sessions SET used = ? WHERE digest = ?", now, digest)

    def remove_session(self, digest: bytes) -> None:
        """Delete a session, if there is one."""
        if self.path.exists():
            self._write("DELETE FROM sessions WHERE digest = ?", digest)

    def token_labels(self, name: str) -> list[str]:
        """The labels of an account's tokens, in order."""
        return [label for [label] in self._read("SELECT label FROM tokens WHERE user = ? ORDER BY label", name)]

    def add_token(self, digest: bytes, name: str, label: str) -> None:
        """Store a token."""
        self._write("INSERT INTO tokens VALUES (?, ?, ?)", digest, name, label)

    def remove_token(self, name: str, label: str) -> None:
        """Delete a token."""
        self._write("DELETE FROM tokens WHERE user = ? AND label = ?", name, label)

    def token(self, digest: bytes) -> tuple[str, str] | None:
        """A token's account and its role."""
        rows = self._read("SELECT name, role FROM tokens JOIN users ON name = user WHERE digest = ?", digest)
        return rows[0] if rows else None

    def _read(self, query: str, *values: object) -> list[Any]:
        if not self.path.exists():
            return []
        with FILE.opened(self._folder) as db:
            return db.execute(query, values).fetchall()

    def _write(self, statement: str, *values: object) -> None:
        with FILE.opened(self._folder) as db:
            db.execute(statement, values)


def has_account(folder: Path) -> bool:
    """Whether any account can be read. Makes and changes no file."""
    with suppress(Error), read_only(folder / FILE.name) as db:
        return bool(db.execute("SELECT 1 FROM users LIMIT 1").fetchone())
    return False
