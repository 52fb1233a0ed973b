"""All that is stored under a room's name. Writes run inside the caller's transaction."""

import json
from collections.abc import Set
from sqlite3 import Connection

from ondol_gateway.store.rollups import TOTALS

_ID = "(SELECT id FROM zones WHERE name = ?)"
_SHARED_READINGS = 12  # two names for one room meet only at a restart
# The JSON that may name rooms, and the fields in it that never do.
_JSON = (("commissioning", "record"), ("findings", "evidence"), ("findings", "wording"))
_NOT_ROOMS = {"code", "key", "kind", "medium", "node", "role", "roles", "state", "status", "verdict", "who"}


def stored_names(db: Connection) -> set[str]:
    """Every room that has history, choices or models."""
    query = "SELECT name FROM zones UNION SELECT zone FROM choices UNION SELECT zone FROM models"
    return {name for (name,) in db.execute(query)}


def former_names(db: Connection) -> dict[str, str]:
    """The present name of each room that was renamed, by its former ones."""
    return dict(db.execute("SELECT former, zone FROM former_names"))


def were_concurrent(db: Connection, one: str, other: str) -> bool:
    """Whether both were measured at the same times, and so are two rooms."""
    query = (
        f"SELECT 1 FROM readings r WHERE zone = {_ID} AND EXISTS"
        f" (SELECT 1 FROM readings WHERE zone = {_ID} AND time BETWEEN r.time - 150 AND r.time + 150) LIMIT 1 OFFSET ?"
    )
    return bool(db.execute(query, (one, other, _SHARED_READINGS)).fetchone())


def rename(db: Connection, old: str, new: str) -> None:
    """Move everything from one name to the other.

    Where both have something of which a room has only one, such as its choices, the longer history's stays.
    """
    known = stored_names(db) | {old, new}
    count = f"SELECT count(*) FROM readings WHERE zone = {_ID}"
    main, minor = sorted((old, new), key=lambda name: -db.execute(count, (name,)).fetchone()[0])
    names = {"old": old, "new": new, "main": main, "minor": minor}
    ids = dict(db.execute("SELECT name, id FROM zones WHERE name IN (:old, :new)", names))
    if len(ids) == 2:
        _merge_history(db, ids[minor], ids[main])
    db.execute("UPDATE zones SET name = :new WHERE name = :old", names)
    for table in ("choices", "heat_references"):
        db.execute(f"DELETE FROM {table} WHERE zone = :minor AND :main IN (SELECT zone FROM {table})", names)
    db.execute(
        "UPDATE models SET pinned = pinned AND NOT EXISTS (SELECT 1 FROM models WHERE zone = :main AND pinned),"
        " adopted = adopted AND NOT (origin = 'calibration' AND EXISTS"
        " (SELECT 1 FROM models WHERE zone = :main AND origin = 'calibration' AND adopted)) WHERE zone = :minor",
        names,
    )
    db.execute(  # or one of two like findings would stay open for ever
        "UPDATE findings AS f SET cleared = stated WHERE zone = :minor AND cleared IS NULL AND EXISTS"
        " (SELECT 1 FROM findings WHERE zone = :main AND cleared IS NULL AND code = f.code AND subject IS f.subject)",
        names,
    )
    for table in ("choices", "heat_references", "models", "findings", "former_names", "loop_flows"):
        db.execute(f"UPDATE {table} SET zone = :new WHERE zone = :old", names)
    db.execute("UPDATE loop_flows SET follows = :new WHERE follows = :old", names)
    db.execute("DELETE FROM former_names WHERE former = :new", names)
    db.execute("REPLACE INTO former_names VALUES (:old, :new)", names)
    db.execute("UPDATE rolled_up SET basis = ''")  # hours that were counted without the room's area are made again
    for table, column in _JSON:
        for row, text in db.execute(f"SELECT rowid, {column} FROM {table} WHERE {column} IS NOT NULL").fetchall():
            if (changed := _renamed(stored := json.loads(text), old, new, main, known)) != stored:
                db.execute(f"UPDATE {table} SET {column} = ? WHERE rowid = ?", (json.dumps(changed), row))


def _merge_history(db: Connection, source: int, target: int) -> None:
    db.execute(
        f"INSERT INTO hours SELECT ?, start, {', '.join(TOTALS)} FROM hours WHERE zone = ?"
        f" ON CONFLICT DO UPDATE SET {', '.join(f'{name} = {name} + excluded.{name}' for name in TOTALS)}",
        (target, source),
    )
    for table in ("readings", "days", "pruned_readings", "imported_stretches"):
        db.execute(f"UPDATE OR IGNORE {table} SET zone = ? WHERE zone = ?", (target, source))
    for table in ("readings", "hours", "days", "pruned_readings", "imported_stretches"):
        db.execute(f"DELETE FROM {table} WHERE zone = ?", (source,))
    db.execute("DELETE FROM zones WHERE id = ?", (source,))


def _renamed(value: object, old: str, new: str, main: str, rooms: Set[str]) -> object:
    """A key counts as a room only among rooms: one may be called "floor" or "supply", as fields are."""
    if isinstance(value, dict):
        inner = {key: v if key in _NOT_ROOMS else _renamed(v, old, new, main, rooms) for key, v in value.items()}
        if old in inner and inner.keys() <= rooms:
            kept = inner.get(main, inner[old])
            return {new if key == old else key: kept if key in (old, new) else v for key, v in inner.items()}
        return inner
    if isinstance(value, list):
        return [_renamed(item, old, new, main, rooms) for item in value]
    return new if value == old else value
