"""Opening the database: one gateway per folder, an up-to-date schema, one writer and any number of readers."""

import os
import sqlite3
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path

from ondol_gateway.store.faults import STORE_ERRORS, DamageError, check_length, explain
from ondol_gateway.store.files import create_store
from ondol_gateway.store.schema import APPLICATION_ID, MIGRATIONS
from ondol_models.errors import InputError

FILE_NAME, LOCK_NAME = "ondol.sqlite", "gateway.lock"
COMPANIONS = ("-wal", "-shm", "-journal")  # left behind, an old log would be replayed into a new file
# SQLite cannot even read without this much room for its log's index. Held while the gateway is stopped.
RESERVE_NAME, RESERVE_BYTES = "reserve", 32768
IMPOSSIBLE_VERSION = 1 << 16  # from here on a schema number comes from damage, not from a later release


class Database:
    """The SQLite file of a data folder. `with database.writer:` is a transaction; callers take turns at it.

    A commit always survives the death of the process. With `durable` it survives a power cut too, and the
    file opens again on a disk that has filled up meanwhile.
    """

    def __init__(self, folder: Path, *, durable: bool, migrations: Sequence[str] = MIGRATIONS) -> None:
        self.path = folder.absolute() / FILE_NAME
        with ExitStack() as opened:
            try:
                folder.mkdir(parents=True, exist_ok=True)
                opened.enter_context(exclusive(folder))
                if not self.path.exists():
                    for end in COMPANIONS:
                        (folder / (FILE_NAME + end)).unlink(missing_ok=True)
                    create_store(self.path, _upgrade(migrations, 0), 0o644)
                check_length(self.path)
                if durable:
                    (folder / RESERVE_NAME).unlink(missing_ok=True)
                    opened.callback(_reserve, folder / RESERVE_NAME)
                self.writer = opened.enter_context(closing(sqlite3.connect(self.path, check_same_thread=False)))
                self._migrate(migrations)
                self.writer.execute("PRAGMA journal_mode = WAL")
                self.writer.execute(f"PRAGMA synchronous = {'FULL' if durable else 'NORMAL'}")
            except OSError as error:
                raise InputError(f"{folder}: cannot be used as the data folder: {error.strerror}") from None
            except STORE_ERRORS as error:
                raise InputError(explain(self.path, error, "cannot be opened")) from None
            self._opened = opened.pop_all()

    @contextmanager
    def reader(self, *, one_moment: bool = False) -> Iterator[sqlite3.Connection]:
        """A connection for one thread, which neither waits for the writer nor holds it up.

        With `one_moment`, all its queries see the same state.
        """
        with closing(sqlite3.connect(self.path)) as connection:
            connection.execute("PRAGMA query_only = ON")
            if one_moment:
                connection.execute("BEGIN")
            yield connection

    def close(self) -> None:
        """Let go of the folder. Readers still work."""
        self._opened.close()

    def _migrate(self, migrations: Sequence[str]) -> None:
        if (version := schema_version(self.writer)) is None:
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
                raise InputError(explain(self.path, error, "not upgraded, since it cannot be copied first")) from None
        try:  # all steps or none, so that the release before can still open the file
            self.writer.executescript(f"BEGIN; {_upgrade(migrations, version)}; COMMIT")
        except sqlite3.Error as error:
            self.writer.rollback()
            failed = f"cannot be brought to schema {len(migrations)}"
            raise InputError(f"{explain(self.path, error, failed)}. The file is unchanged") from None


def _upgrade(migrations: Sequence[str], version: int) -> str:
    marks = f"PRAGMA application_id = {APPLICATION_ID}; PRAGMA user_version = {len(migrations)}"
    return "\n;".join([*migrations[version:], marks])


def _reserve(path: Path) -> None:
    with suppress(OSError):
        path.write_bytes(os.urandom(RESERVE_BYTES))  # zeros would take no room on a disk that compresses


def schema_version(db: sqlite3.Connection) -> int | None:
    """The number of migration steps that a file has had, or None if it is another program's."""
    version, owner, tables, ours = db.execute(
        "SELECT user_version, application_id, count(name), total(name = 'rolled_up')"
        " FROM pragma_user_version, pragma_application_id LEFT JOIN sqlite_master"
    ).fetchone()
    if ours and not (owner == APPLICATION_ID and 0 < version < IMPOSSIBLE_VERSION):
        raise DamageError("its header is overwritten")
    return None if tables and owner != APPLICATION_ID else version


def read_only(path: Path) -> "closing[sqlite3.Connection]":
    """A connection that changes nothing and leaves no file behind. A gateway may be running. Raises sqlite3.Error."""
    check_length(path)  # SQLite would delete the log of an empty file
    # Even a read-only connection would create a missing write-ahead log.
    mode = "mode=ro" if path.with_name(f"{path.name}-wal").exists() else "mode=ro&immutable=1"
    return closing(sqlite3.connect(f"{path.absolute().as_uri()}?{mode}", uri=True))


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


def is_held(folder: Path) -> bool:
    """Whether a process holds the data folder, or may do so. Makes no file."""
    lock = folder.absolute() / LOCK_NAME
    try:
        lock.stat()
        with closing(sqlite3.connect(f"{lock.as_uri()}?mode=ro", uri=True, timeout=0)) as db:
            db.execute("PRAGMA schema_version")
    except (OSError, sqlite3.Error) as error:
        return not isinstance(error, FileNotFoundError | NotADirectoryError)
    return False
