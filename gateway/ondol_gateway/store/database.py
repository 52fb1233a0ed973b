"""Opening the database: one gateway per folder, an up-to-date schema, one writer and any number of readers."""

import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path

from ondol_gateway.store.schema import APPLICATION_ID, MIGRATIONS
from ondol_models.errors import InputError

FILE_NAME, LOCK_NAME = "ondol.sqlite", "gateway.lock"


class Database:
    """The SQLite file of a data folder. `with database.writer:` is a transaction; callers take turns at it.

    A commit always survives the death of the process. With `durable` it survives a power cut too.
    """

    def __init__(self, folder: Path, *, durable: bool, migrations: Sequence[str] = MIGRATIONS) -> None:
        self.path = folder.absolute() / FILE_NAME
        with ExitStack() as opened:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                opened.enter_context(exclusive(folder))
                self.writer = opened.enter_context(closing(sqlite3.connect(self.path, check_same_thread=False)))
                self._migrate(migrations)
                self.writer.execute("PRAGMA journal_mode = WAL")
                self.writer.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            except OSError as error:
                raise InputError(f"{folder}: cannot be used as the data folder: {error.strerror}") from None
            except sqlite3.Error as error:
                raise InputError(f"{self.path}: cannot be opened: {error}") from None
            self._opened = opened.pop_all()

    @contextmanager
    def reader(self) -> Iterator[sqlite3.Connection]:
        """A connection for one thread, which neither waits for the writer nor holds it up."""
        with closing(sqlite3.connect(self.path)) as connection:
            connection.execute("PRAGMA query_only = ON")
            yield connection

    def close(self) -> None:
        """Let go of the folder. Readers still work."""
        self._opened.close()

    def _migrate(self, migrations: Sequence[str]) -> None:
        version, owner, tables = self.writer.execute(
            "SELECT *, (SELECT count(*) FROM sqlite_master) FROM pragma_user_version, pragma_application_id"
        ).fetchone()
        if tables and owner != APPLICATION_ID:
            raise InputError(f"{self.path}: this database belongs to another program")
        if version > len(migrations):
            raise InputError(
                f"{self.path}: written by a newer ondol (schema {version}; this one knows up to {len(migrations)})."
                " Upgrade ondol; the file is unchanged"
            )
        if version == len(migrations):
            return
        if version:
            draft = self.path.with_suffix(".draft")
            draft.unlink(missing_ok=True)
            try:
                snapshot(self.path, draft)
                draft.replace(self.path.with_suffix(f".schema-{version}.bak"))
            except (OSError, sqlite3.Error) as error:
                draft.unlink(missing_ok=True)
                raise InputError(f"{self.path}: not upgraded, since it cannot be copied first: {error}") from None
        marks = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {len(migrations)}"
        try:  # all steps or none, so that the release before can still open the file
            self.writer.executescript("\n;".join(["BEGIN", *migrations[version:], marks, "COMMIT"]))
        except sqlite3.Error as error:
            self.writer.rollback()
            raise InputError(
                f"{self.path}: cannot be brought to schema {len(migrations)}: {error}. The file is unchanged"
            ) from None


def snapshot(source: Path, target: Path) -> None:
    """Copy a database as it is at one moment into one new, owner-only file. Its writer may go on meanwhile."""
    target.touch(0o600, exist_ok=False)
    with closing(sqlite3.connect(source)) as live, closing(sqlite3.connect(target)) as copy:
        live.execute("BEGIN")
        live.execute("SELECT count(*) FROM sqlite_master").fetchall()  # gives up on a lock, as `backup` never would
        live.backup(copy)
        copy.execute("PRAGMA journal_mode = DELETE")


@contextmanager
def exclusive(folder: Path, refusal: str = "another ondol gateway is using this data folder") -> Iterator[None]:
    """Hold the data folder, or raise InputError with `refusal`."""
    # SQLite's own file lock works on every system, and ends with the process however that ends.
    with closing(sqlite3.connect(folder / LOCK_NAME, timeout=0, check_same_thread=False)) as lock:
        try:
            lock.executescript("PRAGMA journal_mode = OFF; BEGIN EXCLUSIVE")
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode == sqlite3.SQLITE_BUSY:
                raise InputError(f"{folder}: {refusal}") from None
            raise
        yield
