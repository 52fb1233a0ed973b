"""Copies all that can be read from a damaged store into a sound one, and keeps the damaged file."""

import os
import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory, mkdtemp

from ondol_gateway.store.database import COMPANIONS, FILE_NAME, IMPOSSIBLE_VERSION, exclusive
from ondol_gateway.store.faults import explain
from ondol_gateway.store.files import own_like, sync
from ondol_gateway.store.integrity import SCHEMAS, find_damage, garbled_rows
from ondol_gateway.store.pages import BtreePage, PageReader, Value
from ondol_gateway.store.schema import APPLICATION_ID
from ondol_models.errors import InputError

_TYPES = {"INTEGER": (int, float), "REAL": (int, float), "TEXT": (str,), "BLOB": (bytes,)}
_DERIVED = {"days", "rolled_up", "unsettled", "sessions"}  # made again, so not worth a word
_TABLE_WORDS = {"zones": "room names", "hours": "hourly totals", "choices": "rooms' choices", "users": "accounts"}
_CONSEQUENCES = {
    "choices": "Check each room's setpoint and schedule, and whether it should be off.",
    "logins": "A node whose password is lost is refused: restore a backup, or run `ondol node install` for it.",
    "users": "Check `ondol user list`, and add again any account that is missing.",
}
# Rows that refer to lost ones get a stand-in, and what counted or had sent the lost ones starts again.
_REPAIRS = """
    DELETE FROM samples WHERE time NOT BETWEEN 0 AND 1 << 33 OR span NOT BETWEEN 0 AND 366 * 86400;
    DELETE FROM readings WHERE time NOT BETWEEN 0 AND 1 << 33 OR sample NOT BETWEEN 1 AND 1 << 40
        OR time != (SELECT time FROM samples WHERE id = sample);
    INSERT OR IGNORE INTO samples (id, seq, time, boot, span, alarms, lost)
    SELECT sample, -sample, time, coalesce((SELECT boot FROM samples WHERE id < sample ORDER BY id DESC), 0), 300, 0, 0
    FROM readings WHERE sample NOT IN (SELECT id FROM samples);
    INSERT OR IGNORE INTO boots SELECT boot, '(unknown)', boot, min(time) FROM samples GROUP BY boot;
    INSERT OR IGNORE INTO zones
    SELECT zone, 'unknown room ' || zone FROM (SELECT zone FROM readings UNION SELECT zone FROM hours);
    DELETE FROM notified WHERE finding NOT IN (SELECT id FROM findings);
    DELETE FROM hours WHERE start NOT BETWEEN 0 AND 1 << 33;
    INSERT INTO pruned SELECT coalesce(max(start) + 3600, 0), 0 FROM hours
    WHERE start < (SELECT max(last) FROM pruned_readings);
    INSERT INTO rolled_up SELECT coalesce(max(id), 0), '', '' FROM samples;
    DELETE FROM pruned WHERE rowid > (SELECT min(rowid) FROM pruned);
    DELETE FROM rolled_up WHERE rowid > (SELECT min(rowid) FROM rolled_up);
    UPDATE pruned SET counted = min(counted, (SELECT coalesce(max(id), 0) FROM samples));
    UPDATE rolled_up SET basis = '', sample = min(sample, (SELECT coalesce(max(id), 0) FROM samples));
    DELETE FROM days;
    DELETE FROM unsettled;
    INSERT OR IGNORE INTO unsettled SELECT start FROM hours WHERE start < (SELECT horizon FROM pruned);
    UPDATE mirror SET position = json_set(position,
        '$.sample', min(json_extract(position, '$.sample'), (SELECT coalesce(max(id), 0) FROM samples)),
        '$.model', min(json_extract(position, '$.model'), (SELECT coalesce(max(id), 0) FROM models)),
        '$.finding', min(json_extract(position, '$.finding'), (SELECT coalesce(max(id), 0) FROM findings)));
"""


@dataclass
class _SalvagedTable:
    """A table of the new file. Its columns are in the order in which a page holds them."""

    name: str
    root: int
    has_rowid: bool
    columns: list[str] = field(default_factory=list)
    types: list[tuple[type, ...]] = field(default_factory=list)
    widths: set[int] = field(default_factory=set)  # a row from before a column was added is shorter
    whole: bool = True

    def fitting(self, page: BtreePage) -> list[list[Value]]:
        """Those of a page's rows that could be this table's, with the rowid first where it has one."""
        return [
            values if rowid is None else [rowid, *values]
            for rowid, values in page.rows
            if (rowid is not None) == self.has_rowid
            and len(values) in self.widths
            and all(map(isinstance, values, self.types))
        ]

    def insert(self, db: sqlite3.Connection, rows: list[list[Value]]) -> None:
        """Store rows from `fitting`."""
        for width in {len(row) for row in rows}:
            names = (["rowid"] * self.has_rowid + self.columns)[:width]
            kept = [at for at, name in enumerate(names) if name]  # a column that is the rowid is stored empty
            db.executemany(
                f"INSERT OR IGNORE INTO {self.name} ({', '.join(names[at] for at in kept)})"
                f" VALUES ({', '.join('?' * len(kept))})",
                ([row[at] for at in kept] for row in rows if len(row) == width),
            )


def salvage(folder: Path) -> Iterator[str]:
    """Replace each damaged store of a data folder, and yield lines for the user. Raises InputError if it cannot."""
    stores = [path for name in SCHEMAS if (path := folder / name).exists()]
    if not stores:
        raise InputError(f"{folder}: holds nothing of ondol's; name the data folder with --data")
    path = stores[0]
    try:
        with exclusive(folder, "a gateway is running on this data folder. Stop it, then salvage"):
            for path in stores:
                if find_damage(path, thorough=True) is None:
                    yield f"{path.name} is sound, and was left as it is."
                    continue
                with TemporaryDirectory(dir=folder, prefix=".salvaging-") as scratch:
                    lines = rebuild(path, Path(scratch, path.name))
                    kept = _put_in_place(Path(scratch, path.name), path)
                yield f"{path.name} was damaged, and is kept in {kept}."
                yield from (f"  {line}" for line in lines)
    except (OSError, sqlite3.Error) as error:
        raise InputError(explain(path, error, "cannot be salvaged")) from None


def rebuild(source: Path, target: Path) -> list[str]:
    """Write a new store from a damaged one that nothing is writing. Returns lines on what was saved and lost."""
    steps, log = SCHEMAS[source.name], source.with_name(f"{source.name}-wal")
    target.touch(0o600, exist_ok=False)
    with source.open("rb") as file, closing(sqlite3.connect(target)) as db:
        reader = PageReader(file, log.read_bytes() if log.exists() else b"")
        header = reader.raw(1)
        version = int.from_bytes(header[60:64]) if header.startswith(b"SQLite format 3\0") else 0
        if len(steps) < version < IMPOSSIBLE_VERSION:
            raise InputError(f"{source}: written by a newer ondol (schema {version}); upgrade ondol")
        version = version if 0 < version < IMPOSSIBLE_VERSION else len(steps)
        db.executescript(f"PRAGMA journal_mode = OFF; PRAGMA synchronous = OFF; PRAGMA user_version = {version}")
        tables = _create_tables(db, steps[:version])
        reached = _copy_tables(db, reader, tables)
        if source.name == FILE_NAME:
            _copy_strays(db, reader, tables, reached)
            for rows in garbled_rows():
                tables[rows.split()[0]].whole &= not db.execute(f"DELETE FROM {rows}").rowcount
        lines = _account(db, [table for table in tables.values() if table.name not in _DERIVED])
        if source.name == FILE_NAME:
            db.executescript(f"{_REPAIRS}; PRAGMA application_id = {APPLICATION_ID}")
            lines += _history_account(db, tables["readings"].whole)
        db.commit()
    sync(target)
    return lines


def _create_tables(db: sqlite3.Connection, steps: Sequence[str]) -> dict[str, _SalvagedTable]:
    tables: dict[str, _SalvagedTable] = {}
    for step in steps:
        db.executescript(step)
        for name, root, sql in db.execute("SELECT name, rootpage, sql FROM sqlite_master WHERE type = 'table'"):
            table = tables.setdefault(name, _SalvagedTable(name, root, "WITHOUT ROWID" not in sql))
            order = "cid" if table.has_rowid else "pk = 0, pk, cid"
            query = f'SELECT name, type, "notnull", pk FROM pragma_table_info(?) ORDER BY {order}'
            columns = db.execute(query, (name,)).fetchall()
            keys = [(column, kind) for column, kind, _, key in columns if key]
            alias = keys[0][0] if table.has_rowid and [kind for _, kind in keys] == ["INTEGER"] else None
            table.columns = ["" if column == alias else f'"{column}"' for column, *_ in columns]
            table.types = [
                (type(None),) if column == alias else _TYPES[kind] + (() if required or key else (type(None),))
                for column, kind, required, key in columns
            ]
            table.widths.add(len(columns))
    for name in tables:
        db.execute(f"DELETE FROM {name}")
    return tables


def _copy_tables(db: sqlite3.Connection, reader: PageReader, tables: dict[str, _SalvagedTable]) -> set[int]:
    """Copy what each table's root leads to. Returns the pages that gave rows."""
    listed = [values for _, page in reader.tree(1) for _, values in page.rows if len(values) == 5]
    roots = {name: root for _, name, _, root, _ in listed if isinstance(root, int)}
    reached = set()
    for table in tables.values():
        # Where the list of tables is lost, most begin on the same page as in any new file.
        for number, page in reader.tree(roots.get(table.name, table.root)):
            table.insert(db, rows := table.fitting(page))
            table.whole &= page.whole and len(rows) == len(page.rows)
            if rows:
                reached.add(number)
    if (zones := tables.get("zones")) and not zones.whole:  # all history hangs on these names, which an index repeats
        names = [row for _, row in reader.page(zones.root + 1).rows if [type(value) for value in row] == [str, int]]
        db.executemany("INSERT OR IGNORE INTO zones (name, id) VALUES (?, ?)", names)
    return reached


def _copy_strays(db: sqlite3.Connection, reader: PageReader, tables: dict[str, _SalvagedTable], done: set[int]) -> None:
    """Copy the pages that a lost one led to, where their rows fit one table alone."""
    # An index's rows look like those of a narrow table without rowids.
    known = [table for table in tables.values() if table.has_rowid or len(table.columns) > 4]
    for number in sorted(set(range(2, reader.count + 1)) - done - reader.free()):
        page = reader.page(number)
        fits = [table for table in known if table.fitting(page._replace(rows=page.rows[:3]))]
        if len(fits) == 1 and not fits[0].whole:
            fits[0].insert(db, fits[0].fitting(page))


def _account(db: sqlite3.Connection, tables: list[_SalvagedTable]) -> list[str]:
    def words(table: _SalvagedTable) -> str:
        return _TABLE_WORDS.get(table.name, table.name.replace("_", " "))

    counts = [(words(table), db.execute(f"SELECT count(*) FROM {table.name}").fetchone()[0]) for table in tables]
    saved = ", ".join(f"{name} {count:,}" for name, count in counts if count)
    harmed = [table for table in tables if not table.whole]
    if not saved:
        lines = ["Nothing could be read, so the new file is empty. If there is a backup, use `ondol restore`."]
    else:
        lost = f"Rows may be lost from: {', '.join(map(words, harmed))}." if harmed else "No row is known to be lost."
        lines = [f"Rows saved: {saved}.", lost]
    return lines + [_CONSEQUENCES[table.name] for table in harmed if table.name in _CONSEQUENCES]


def _history_account(db: sqlite3.Connection, whole: bool) -> list[str]:
    lines = []
    for zone, name in db.execute("SELECT id, name FROM zones ORDER BY name").fetchall():
        first, last, missing = db.execute(
            "SELECT min(r.time), max(r.time), max(r.time) - min(r.time - span) - sum(span)"
            " FROM readings r JOIN samples s ON s.id = sample WHERE zone = ?",
            (zone,),
        ).fetchone()
        if first is not None and (not whole or name.startswith("unknown room")):
            days = " to ".join(f"{datetime.fromtimestamp(at, UTC):%Y-%m-%d %H:%M}" for at in (first, last))
            lines.append(f"{name}: history from {days} UTC, with gaps of {max(missing, 0) / 3600:,.1f} h in all.")
    if any(line.startswith("unknown room") for line in lines):
        lines.append('Give each unknown room its name with `ondol rename SITE "unknown room 1" NAME`.')
    return lines


def _put_in_place(new: Path, place: Path) -> Path:
    """The place is never empty, since a gateway would then begin a new history. Returns where the old file is."""
    aside = Path(mkdtemp(dir=place.parent, prefix=time.strftime("damaged-%Y%m%d-%H%M%S-")))
    for path in (aside, new):
        own_like(path, place.parent)
    try:
        os.link(place, aside / place.name)
    except OSError:  # a file system without links
        place.replace(aside / place.name)
    for end in COMPANIONS:
        if (path := place.with_name(place.name + end)).exists():
            path.replace(aside / path.name)
    new.replace(place)
    for folder in (aside, place.parent):
        sync(folder)
    return aside
