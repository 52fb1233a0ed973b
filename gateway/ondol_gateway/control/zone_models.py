"""Each zone's model: first from its build-up, then calibrated from its history."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from sqlite3 import Connection

import pandas as pd

from ondol_gateway.control.jobs import Jobs
from ondol_gateway.control.spans import Span
from ondol_gateway.nodes.documents import Document
from ondol_gateway.site import Site
from ondol_gateway.site.construction import zone_basis
from ondol_gateway.site.design import design_model, midweek
from ondol_gateway.store import history, models
from ondol_gateway.store.database import Database
from ondol_models.calibration import Calibration, calibrate, expected_error
from ondol_models.errors import InputError
from ondol_models.first_model import in_season
from ondol_models.network import Vector
from ondol_models.node_model import node_model
from ondol_models.units import DAY, HOUR
from ondol_models.zone_model import Sky, ZoneModel

FIRST_CALIBRATION_S = 2 * DAY + 6 * 3600  # a fit needs two days of usable data to be trusted
LONGEST_INTERVAL_S = 7 * DAY
WINDOW_S = 28 * DAY
LONGEST_AIRING_S = 4.5 * HOUR  # the span of a window that stood open for 45 minutes, with the room's recovery

# Not `heat`, which the node estimates with the very model under test, nor `flow`, which is the whole manifold's.
_MEASURED = ("air", "floor", "supply", "return", "outdoor", "solar", "valve", "opening", "setpoint")

_log = logging.getLogger(__name__)


def next_calibration(history_begins: int, last: int | None) -> int:
    """When to calibrate: after two days of history, then less often as there is more of it, and at last weekly."""
    if last is None:
        return history_begins + FIRST_CALIBRATION_S
    return last + min(max(DAY, (last - history_begins) * 3 // 4), LONGEST_INTERVAL_S)


def measured_log(
    db: Connection, zone: str, start: int, end: int, columns: Sequence[str] = _MEASURED, without: Sequence[Span] = ()
) -> pd.DataFrame:
    """A zone's history as a log, less the columns that hold nothing."""
    rows = history.zone_rows(db, zone, columns, start, end)
    for first, last, _ in without:
        rows = [row for row in rows if not first <= row[0] <= (last or end)]
    log = pd.DataFrame([row[1:] for row in rows], columns=list(columns), dtype=float)
    log.index = pd.to_datetime([row[0] for row in rows], unit="s", utc=True).rename("time")
    return log.dropna(axis="columns", how="all")


def _is_airing(span: Span) -> bool:
    """Whether a window was only briefly open. A gap each morning would leave no daytime to learn from."""
    return span.code == "window_open" and span.end is not None and span.end - span.start <= LONGEST_AIRING_S


class ZoneModelKeeper:
    """Keeps one zone's models, and hands the one in use to `publish` as the node's document.

    That is the pinned model if there is one, or else the last trusted calibration, or else the first model.
    Calibration leaves out the `suspect_spans`, so that a fault is not learned as normal. Brief airing is normal.
    """

    def __init__(
        self,
        site: Site,
        zone: str,
        database: Database,
        jobs: Jobs,
        publish: Callable[[Document], object],
        suspect_spans: Callable[[], Sequence[Span]],
    ) -> None:
        self._zone = zone
        self._database = database
        self._jobs = jobs
        self._publish = publish
        self._suspect_spans = suspect_spans
        self.basis = zone_basis(site, zone)  # a model learned for another construction no longer counts
        self._place = (site.latitude, site.longitude)
        self._first = design_model(site, zone)
        self._first_stored = False
        self._season: int | None = None
        self._disregarded = 0  # Unix time up to which nothing is learned
        self._last_attempt = models.last_calibration(database.writer, zone, self.basis)
        self._choose()

    @property
    def model_id(self) -> int | None:
        """The stored model in use; None until the first one is on record."""
        if self._chosen:
            return self._chosen.id
        return models.find_model(self._database.writer, self._zone, self.basis, self._first.to_json())

    def error(self, lead_hours: Vector) -> Vector:
        """K: the error to expect of the model in use."""
        return expected_error(self._chosen.fit if self._chosen else None, lead_hours)

    def pin(self, model_id: int | None) -> None:
        """Use a stored model until another is pinned, or None releases it. Calibration goes on meanwhile."""
        db = self._database.writer
        if model_id is not None:
            stored = models.get_model(db, self._zone, model_id)
            if stored is None:
                raise InputError(f"{self._zone!r} has no model {model_id}")
            if stored.basis != self.basis:
                raise InputError(f"model {model_id} is of {self._zone!r} with another floor, area or design figures")
            ZoneModel.from_json(stored.model)  # a damaged one must not be pinned
        models.pin_model(db, self._zone, model_id)
        self._choose()

    def disregard(self, until: int) -> None:
        """Use neither the history up to this time nor a calibration made by then, unless it is pinned."""
        self._disregarded = until
        if self._last_attempt is not None and self._last_attempt <= until:
            self._last_attempt = None
        self._choose()

    def follow_season(self, now: int) -> None:
        """Keep the model's sun at the height that it has this week."""
        season = midweek(now)
        if season != self._season:
            self._season = season
            self._use()

    def calibrate_if_due(self, now: int) -> None:
        """Start a calibration if one is due."""
        db = self._database.writer
        if not self._first_stored:
            first = self._first.to_json()
            if models.find_model(db, self._zone, self.basis, first) is None:
                models.add_model(db, self._zone, self.basis, now, first, origin="build-up", adopted=not self._best)
            self._first_stored = True
        if self._last_attempt is not None and self._last_attempt > now:  # the clock stepped back
            self._last_attempt = now
        begins = history.first_time(db, self._zone)
        if begins is not None and now >= next_calibration(max(begins, self._disregarded), self._last_attempt):
            self._last_attempt = now
            running = ZoneModel.from_json(self._best.model) if self._best else None
            work = partial(self._calibrate, running, self._suspect_spans(), now)
            self._jobs.submit(f"calibrating {self._zone!r}", work, partial(self._consider, now), lock_free=True)

    def offer(self, now: int, result: Calibration) -> bool:
        """Record the fit to an experiment. It is adopted if trusted, unless a fit to clearly more data is."""
        longer = self._best is not None and (self._best.fit or {}).get("days", 0) > 1.5 * result.days
        self._record(now, result, adopted=result.trusted and not longer)
        return result.trusted and not longer

    def _choose(self) -> None:
        db = self._database.writer
        best = models.adopted_calibration(db, self._zone, self.basis)
        self._best = None if best and best.created <= self._disregarded else best
        self._chosen = models.pinned_model(db, self._zone, self.basis) or self._best
        self._use()

    def _use(self) -> None:
        model = ZoneModel.from_json(self._chosen.model) if self._chosen else self._first
        if model.sky:  # the site file's place may have been corrected since
            model = replace(model, sky=Sky(*self._place, model.sky.time))
        self.model: ZoneModel = model if self._season is None else in_season(model, self._season)
        if self._season is not None:  # or `follow_season` would replace it at once, and reducing a model is slow
            self._publish(Document.of(node_model(self.model.network())))

    def _calibrate(self, running: ZoneModel | None, suspect: Sequence[Span], now: int) -> Calibration | None:
        faults = [span for span in suspect if not _is_airing(span)]
        with self._database.reader() as db:
            log = measured_log(db, self._zone, max(now - WINDOW_S, self._disregarded), now, without=faults)
        try:
            result = calibrate(log, self._first, running=running)
        except InputError as error:
            _log.info("%r cannot be calibrated yet: %s", self._zone, error)
            return None
        if result.trusted:
            node_model(result.model.network())  # if no node could run it, only this job fails
        return result

    def _consider(self, now: int, result: Calibration | None) -> None:
        if result is not None:
            self._record(now, result, adopted=result.trusted)

    def _record(self, now: int, result: Calibration, *, adopted: bool) -> None:
        models.add_model(
            self._database.writer,
            self._zone,
            self.basis,
            now,
            result.model.to_json(),
            origin="calibration",
            adopted=adopted,
            fit=result.summary(),
        )
        _log.info("calibrated %r: the new model is %s", self._zone, "trusted" if result.trusted else "not trusted")
        if adopted:
            self._choose()
