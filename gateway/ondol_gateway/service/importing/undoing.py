"""Lists imports, and takes one back: its samples, its share of the totals, and the models that were fitted to it."""

import sqlite3
from collections import Counter
from pathlib import Path

import numpy as np

from ondol_gateway.control.zone_models import WINDOW_S
from ondol_gateway.energy.hours import hour_totals
from ondol_gateway.energy.totals import hour_offset
from ondol_gateway.findings.analysis.summary import local_time
from ondol_gateway.logs.report import quoted
from ondol_gateway.service.importing.loading import update_totals
from ondol_gateway.service.importing.rows import seconds_in_hours
from ondol_gateway.site import Site
from ondol_gateway.store import imported, pruning, rollups
from ondol_gateway.store.database import FILE_NAME, Database, is_held, read_only
from ondol_gateway.store.imported import Import
from ondol_gateway.store.integrity import faults_explained
from ondol_gateway.store.loop_flows import stored_flows
from ondol_models.errors import InputError

_SAMPLES_AT_ONCE = 2000


def import_list(folder: Path, site: Site) -> list[str]:
    """Lines that describe every import. A gateway may be running."""
    with faults_explained(path := folder / FILE_NAME, "cannot be read"):
        if not is_held(folder):
            Database(folder, durable=False).close()  # upgrades it, or says why not
        with read_only(path) as db:
            imports = imported.list_imports(db)
    lines = []
    for each in imports:
        files = f", from {quoted(each.files)}" if each.files else ""
        undone = f", undone {local_time(site, each.undone)}" if each.undone else ""
        lines.append(f"Import {each.id}, made {local_time(site, each.made)}{files}{undone}")
        lines += [f"  {zone}: {_period(site, each, zone)}" for zone in each.stretches]
    return lines or ["Nothing has been imported"]


def undo_import(database: Database, site: Site, number: int, now: int) -> list[str]:
    """Take an import back, all or none, and return lines for the user. What the nodes measured stays as it is."""
    db = database.writer
    if (found := next((each for each in imported.list_imports(db) if each.id == number), None)) is None:
        raise InputError(f"{database.path.parent}: has no import {number}; `ondol import --list` shows them")
    if found.undone:
        return [f"Import {number} was undone already"]
    update_totals(database, site, now)  # so that they hold all of it, counted as the site file now has the zones
    runs, lines = imported.sample_runs(db, found, _SAMPLES_AT_ONCE), []
    with db:
        subtracted = _subtract(db, site, runs)
        for zone, stretches in found.stretches.items():
            mixed = _drop_hours(db, zone, stretches, subtracted)
            # The gateway calibrates from its latest weeks, imported or not.
            models = imported.withdraw_models(db, found, zone, stretches[-1][1] + WINDOW_S)
            lines.append(f"{zone}: removed {_period(site, found, zone)}; models withdrawn: {models}")
            if mixed:
                lines.append(f"{zone}: hours that stay, as their expired samples were partly others': {mixed}")
        imported.remove_rows(db, found, now)
    update_totals(database, site, now)
    if found.files is None and pruning.horizon(db):
        lines.append("An earlier ondol made this import. Hours whose samples expired before the upgrade stay")
    if imported.is_mirrored(db, runs[0][0] if runs else 0):
        lines.append("InfluxDB keeps what it was sent of these times; delete that there")
    return [*lines, f"Import {number} is undone"]


def _subtract(db: sqlite3.Connection, site: Site, runs: list[tuple[int, int]]) -> Counter[tuple[str, int]]:
    """Take these samples out of the hours. Returns the seconds taken from each zone's hours."""
    ids, done = rollups.zone_ids(db), rollups.progress(db)[0]
    names = {number: zone for zone, number in ids.items()}
    offset = hour_offset(site)
    seconds: Counter[tuple[str, int]] = Counter()
    for after, until in runs:
        rows = hour_totals(site, stored_flows(db), ids, rollups.stored_readings(db, after, until), offset)
        rollups.add_hours(db, [[zone, start, *(-total for total in totals)] for zone, start, *totals in rows], done)
        seconds.update({(names[row[0]], row[1]): row[2] for row in rows})
    return seconds


def _drop_hours(
    db: sqlite3.Connection, zone: str, stretches: list[tuple[int, int]], subtracted: Counter[tuple[str, int]]
) -> int:
    """Delete the hours that hold nothing but the import. Counts those in which its expired samples have to stay."""
    starts, left = np.array(imported.totalled_hours(db, zone), np.int64).reshape(-1, 2).T
    expired = seconds_in_hours(np.array(stretches), starts) - [subtracted[zone, start] for start in starts.tolist()]
    imported.drop_hours(db, zone, starts[left <= expired].tolist(), stretches[0][0], stretches[-1][1])
    return int(((expired > 0) & (left > expired)).sum())


def _period(site: Site, of: Import, zone: str) -> str:
    return f"{local_time(site, of.stretches[zone][0][0])} to {local_time(site, of.stretches[zone][-1][1])}"
