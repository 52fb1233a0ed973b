"""Stores a log's new rows, totals them, and calibrates each zone from the log."""

from collections.abc import Iterator, Mapping
from sqlite3 import Connection

import pandas as pd

from ondol_gateway.control.prices import Prices
from ondol_gateway.energy.totals import EnergyTotals
from ondol_gateway.logs import Log
from ondol_gateway.logs.zones import row_owners
from ondol_gateway.nodes.clock import EARLIEST_TIME
from ondol_gateway.service.importing.rows import only_new, sample_rows, stretches, zone_log
from ondol_gateway.site import Site
from ondol_gateway.site.construction import zone_basis
from ondol_gateway.site.design import design_model
from ondol_gateway.store import imported, models
from ondol_gateway.store.database import Database
from ondol_gateway.store.samples import SCALES
from ondol_models.calibration import calibrate
from ondol_models.errors import InputError
from ondol_models.node_model import node_model
from ondol_models.units import DAY
from ondol_node.documents.models import read_model

MOST_HEAT = 1000  # W/m², several times what any floor gives
LEAST_HEAT = 0.5  # W/m²: a log that has heat, but never this much, is in kilowatts
MOST_RISES = 24  # of a power that never falls
_STORED_AT_ONCE_S = 30 * DAY


def zone_logs(log: Log, site: Site, zone: str | None, now: int) -> tuple[dict[str, pd.DataFrame], list[str]]:
    """The log of each of the site's zones, and notes. Raises InputError for what cannot be this home's history."""
    log = log.filled()
    owners, notes = row_owners(log, site.zones, zone)
    first, last = log.frame.index[[0, -1]]
    if first.timestamp() < EARLIEST_TIME:
        raise InputError(f"{log.files}: begins on {first:%Y-%m-%d}; for elapsed times say when with --start")
    if last.timestamp() > now:
        raise InputError(f"{log.files}: runs to {last:%Y-%m-%dT%H:%MZ}, in the future; see --timezone, --date-order")
    logs = {name: zone_log(log, owners, name) for name in site.zones if (owners == name).any()}
    for name, own in logs.items():
        # In a column named `heat`, the reader only remarks on this.
        if own["heat"].nunique() > MOST_RISES and own["heat"].dropna().is_monotonic_increasing:
            raise InputError(f"{log.files}: heat only rises in {name!r}, as a meter's total does; give --unit heat=kWh")
        if (heat := own["heat"].abs().quantile(0.95) / site.zones[name].area) > MOST_HEAT:
            raise InputError(
                f"{log.files}: heat reaches {heat:,.0f} W/m² in {name!r}, which no floor gives; "
                "check --unit heat=, or leave a whole building's meter out with --column heat="
            )
        if 0 < (most := own["heat"].abs().max()) < LEAST_HEAT * site.zones[name].area:
            raise InputError(
                f"{log.files}: heat is never over {most:.3g} W in {name!r}, which warms no room; "
                "for kilowatts give --unit heat=kW, or leave it out with --column heat="
            )
    return logs, notes


def import_logs(
    database: Database, site: Site, logs: Mapping[str, pd.DataFrame], files: str, now: int, *, events: bool
) -> Iterator[str]:
    """Import what `zone_logs` gave, yielding a line for the user after each step. The rows go in all or none."""
    db, new, lines = database.writer, {}, []
    for zone, own in logs.items():
        rows = sample_rows(own.assign(heat=own["heat"] / site.zones[zone].area), events=events)
        # The node holds what it measured since, and will send it: importing that time would count it twice.
        awaited = rows["time"] > (imported.last_live_time(db, zone) or float("inf"))
        new[zone] = only_new(rows[~awaited], imported.stored_spans(db, zone), imported.totalled_hours(db, zone))
        lines.append(
            f"{zone}: {len(new[zone]):,} samples added, {(~awaited).sum() - len(new[zone]):,} were there already"
            + (f", {awaited.sum():,} left for its node to send" if awaited.any() else "")
        )
    if filled := {zone: rows for zone, rows in new.items() if len(rows)}:
        number = _store(db, site, filled, files, now)
        lines.append(f"This is import {number}. `ondol import --undo {number}` takes it back")
    yield from lines
    update_totals(database, site, now)
    for zone, own in logs.items():
        if len(new[zone]) or models.last_calibration(db, zone, zone_basis(site, zone)) is None:
            # In a log of several rooms the flow is the manifold's, and says nothing of one room's heat.
            yield f"{zone}: {_calibrate(db, site, zone, own.drop(columns='flow') if len(logs) > 1 else own, now)}"


def update_totals(database: Database, site: Site, now: int) -> None:
    """Bring the totals up with every sample."""
    ledger = EnergyTotals(site, database.writer, Prices(site, database))
    ledger.run(now)
    while ledger.behind:
        ledger.run(now)


def _store(db: Connection, site: Site, zones: Mapping[str, pd.DataFrame], files: str, now: int) -> int:
    """Commit the rows as one import, and return its number."""
    node_of = {zone: node for node, names in site.node_zones().items() for zone in names}
    first, last = (pick(pick(own["time"].iloc[[0, -1]]) for own in zones.values()) for pick in (min, max))
    with db:
        into = imported.add_import(db, now, files, {zone: stretches(own) for zone, own in zones.items()})
        for start in range(first, last + 1, _STORED_AT_ONCE_S):
            rows = pd.concat(
                own.iloc[slice(*own["time"].searchsorted([start, start + _STORED_AT_ONCE_S]))].assign(
                    zone=zone, node=node_of[zone]
                )
                for zone, own in zones.items()
            )
            for role in (*imported.SHARED, *imported.OWN):
                rows[role] = (rows[role] * SCALES[role]).round()  # SQLite stores these as integers, and NaN as NULL
            # Rooms of one manifold share a sample, as they do from a node, so that its flow is divided among them.
            rows["number"] = rows.groupby(["time", "node", "span", *imported.SHARED], dropna=False).ngroup().to_numpy()
            samples = rows.drop_duplicates("number").sort_values("number")[["number", "time", "span", *imported.SHARED]]
            readings = rows[["number", "zone", "time", *imported.OWN]]
            imported.add_rows(db, into, *(each.itertuples(index=False, name=None) for each in (samples, readings)))
    return into.id


def _calibrate(db: Connection, site: Site, zone: str, log: pd.DataFrame, now: int) -> str:
    try:
        fit = calibrate(log.dropna(axis="columns", how="all"), design_model(site, zone))
    except InputError as error:
        return f"not calibrated: {error}"
    basis, refusal = zone_basis(site, zone), None
    running = models.adopted_calibration(db, zone, basis)
    if not fit.trusted:
        refusal = f"the fit is weak. {' '.join(fit.warnings)}"
    elif running and imported.last_live_time(db, zone) is not None:
        refusal = "the gateway already runs a calibrated one (see `ondol models list`)"
    elif running and (running.fit or {}).get("days", 0) > 1.5 * fit.days:
        refusal = "the one in use was fitted to more data"
    else:
        try:
            read_model(node_model(fit.model.network()))
        except ValueError as error:
            return f"not calibrated: a node could not run the fitted model: {error}"
    model, summary = fit.model.to_json(), fit.summary()
    models.add_model(db, zone, basis, now, model, origin="calibration", adopted=not refusal, fit=summary)
    if refusal:
        return f"model not adopted: {refusal}"
    error_words = f", {fit.trial.rmse:.2f} K RMSE on unseen days" if fit.trial else ""
    pinned = "; the pinned one stays in use" if models.pinned_model(db, zone, basis) else ""
    return f"model adopted, from {fit.days:.0f} days{error_words}{pinned}"
