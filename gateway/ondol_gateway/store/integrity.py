"""Searches a store for damage."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ondol_gateway.store import accounts, logins
from ondol_gateway.store.database import FILE_NAME, read_only, schema_version
from ondol_gateway.store.faults import STORE_ERRORS, DamageError, explain, is_damage
from ondol_gateway.store.schema import MIGRATIONS
from ondol_models.errors import InputError

# The steps that build each store. Their number is its latest `user_version`.
SCHEMAS = {FILE_NAME: MIGRATIONS, **{file.name: (file.schema,) for file in (logins.FILE, accounts.FILE)}}
# SQLite keeps no checksums, so garbled text shows only in the columns that hold JSON.
_JSON = {
    "choices": "chosen",
    "commissioning": "record",
    "findings": "evidence",
    "heat_references": "memory",
    "mirror": "position",
    "models": "model",
}


def find_damage(path: Path, *, thorough: bool = False) -> Exception | None:
    """What is wrong with a file's contents, or None. Raises sqlite3.Error if the disk or a lock prevents the search.

    It reads the whole file, and changes nothing. `thorough` also holds each index against its table.
    """
    try:
        with read_only(path) as db:
            [verdict] = db.execute(f"PRAGMA {'integrity' if thorough else 'quick'}_check(1)").fetchone()
            if verdict != "ok":
                return DamageError(verdict.removeprefix("*** in database main ***"))
            if path.name == FILE_NAME and 0 < (schema_version(db) or 0) <= len(MIGRATIONS):
                for rows in garbled_rows():
                    if db.execute(f"SELECT 1 FROM {rows}").fetchone():
                        return DamageError(f"a row of its {rows.split()[0]} is garbled")
    except STORE_ERRORS as error:
        if not is_damage(error) and getattr(error, "sqlite_errorcode", None) != sqlite3.SQLITE_ERROR:
            raise
        return error if is_damage(error) else DamageError(str(error))  # such as a table that has gone
    return None


def garbled_rows() -> list[str]:
    """Each table that holds JSON, with the WHERE clause for its rows that cannot be parsed."""
    return [f"{table} WHERE NOT json_valid({column})" for table, column in _JSON.items()]


@contextmanager
def faults_explained(path: Path, failed: str) -> Iterator[None]:
    """Turn an error into InputError if this file or its disk is the cause."""
    try:
        yield
    except InputError:
        raise
    except Exception as error:
        try:
            cause = error if is_damage(error) else find_damage(path) or error
        except sqlite3.Error:
            cause = error
        if isinstance(cause, STORE_ERRORS):
            raise InputError(explain(path, cause, failed)) from None
        raise
