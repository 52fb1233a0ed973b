"""The record of each step of commissioning, as JSON."""

import json
from sqlite3 import Connection
from typing import Any


def load_record(db: Connection, step: str) -> dict[str, Any]:
    """A step's record, which is empty before its first change."""
    rows = db.execute("SELECT record FROM commissioning WHERE step = ?", (step,))
    return next((json.loads(record) for (record,) in rows), {})


def save_record(db: Connection, step: str, record: dict[str, Any]) -> None:
    """Replace a step's record, and commit."""
    with db:
        db.execute("REPLACE INTO commissioning VALUES (?, ?)", (step, json.dumps(record, allow_nan=False)))
