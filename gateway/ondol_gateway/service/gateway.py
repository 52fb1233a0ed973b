"""The gateway of one home: its parts put together, and driven by `pump` with the time passed in."""

import logging
import sqlite3
import threading
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

from tomlkit import TOMLDocument

from ondol_gateway.commissioning.flow import Commissioning
from ondol_gateway.control.choices import Choices
from ondol_gateway.control.jobs import Jobs
from ondol_gateway.control.planning.making import Request
from ondol_gateway.control.planning.planner import Planner
from ondol_gateway.control.prices import Prices
from ondol_gateway.control.weather import Weather
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_gateway.energy.totals import EnergyTotals
from ondol_gateway.findings import judge
from ondol_gateway.findings.costs import heat_price
from ondol_gateway.findings.installer_tests import FORCED, SCREED
from ondol_gateway.findings.records import list_findings
from ondol_gateway.findings.tracker import Tracker
from ondol_gateway.findings.verdicts import RoomStatus, Situation, Span
from ondol_gateway.findings.watch import Watch, explained_zones
from ondol_gateway.integrations.notifications.notifier import Notifier
from ondol_gateway.integrations.sources.feed import Feed
from ondol_gateway.integrations.sources.live import open_feeds
from ondol_gateway.mqtt.credentials import GATEWAY
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_gateway.mqtt.transport import Incoming, Transport
from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.ingest import Ingest
from ondol_gateway.nodes.messages import NO_READINGS, Sample
from ondol_gateway.nodes.session import STALE_S, NodeSession, ZoneState
from ondol_gateway.nodes.settings import hardware_settings, node_settings, zone_settings
from ondol_gateway.service.defects import Defects
from ondol_gateway.site import Site
from ondol_gateway.site.editing import SiteEditor
from ondol_gateway.store import history
from ondol_gateway.store.database import Database
from ondol_gateway.store.retention import Retention
from ondol_models.errors import InputError
from ondol_models.network import Vector
from ondol_models.zone_model import ZoneModel

CHECK_EVERY_S = 300  # and whenever a sample arrives
BACKLOG_CHECK_S = 5  # old samples may wait this long for it, so that a node's backlog is not checked batch by batch
UPKEEP_EVERY_S = 3600
STEP_BACK_S, STEP_FORWARD_S = 5, 600  # more than this between two pumps is a change of the clock, or a sleep


_log = logging.getLogger(__name__)


class Gateway:
    """Talks to the nodes through the broker at `host` and `port`, and keeps the record in `data_dir`.

    One thread calls `pump`. Others may call the remaining methods, and read `nodes` and `choices` under `lock`.
    Without `background_jobs` calibration runs inside `pump`, so a simulation repeats exactly.
    With `durable` every commit waits for the disk, as a real home needs and a simulation does not.
    With an `editor` the site file can be rewritten, and `Reloading` then replaces this gateway.
    """

    def __init__(
        self,
        site: Site,
        data_dir: str | Path,
        *,
        host: str,
        port: int,
        background_jobs: bool,
        durable: bool = False,
        editor: SiteEditor | None = None,
        transport: Transport | None = None,
    ) -> None:
        self.site = site
        self.editor = editor
        self.reload_problem: str | None = None
        self._site_on_file = editor and editor.site
        self._another = partial(
            Gateway, data_dir=data_dir, host=host, port=port, background_jobs=background_jobs, durable=durable
        )
        self.now = 0  # Unix time of the last pump
        self.pumped_at = time.monotonic()  # for the health check alone
        self.home_assistant_connected: bool | None = None  # None without a bridge
        self.lock = threading.RLock()
        self.storage_problem: str | None = None
        self.defects: Defects | None = None  # None lets an error out, as a simulation or a test should
        self._transport = transport or Transport(site.id, host, port, BrokerIdentity(site, data_dir, GATEWAY))
        self.database = Database(Path(data_dir), durable=durable)
        self.nodes = {name: NodeSession(name, zones, self._transport) for name, zones in site.node_zones().items()}
        self.node_of = {zone: node for node in self.nodes.values() for zone in node.zones}
        self.sent = self._transport.sent  # messages sent to each node
        self.sent.update(dict.fromkeys(self.nodes, 0) | self.sent)
        self.weather = Weather(site.latitude, site.longitude)
        self.prices = Prices(site, self.database)
        self._ledger = EnergyTotals(site, self.database.writer, self.prices)
        self._retention = Retention(site, self.database.writer)
        self.feeds: list[Feed] = []
        self.notifiers: list[Notifier] = []
        self._broker = (host, port)
        self.jobs = Jobs(background=background_jobs)
        self._ingest = Ingest(self.database.writer, self.nodes, self.weather)
        self._listening_since = self._next_check = self._next_upkeep = 0
        try:
            self.choices = Choices(site, self.database.writer)
            self._tracker = Tracker(self.database.writer)
            self.watch = Watch(site)
            self.planner = Planner(site, self.database, self.jobs, self.nodes, self._plan_request)
            self.models = {zone: self._open_zone(zone, node) for zone, node in self.node_of.items()}
            self.commissioning = Commissioning(self)
        except BaseException:
            self.database.close()
            raise

    @property
    def received(self) -> int:
        """How many messages have come from nodes."""
        return self._transport.received

    @property
    def handled(self) -> int:
        """How many of those `pump` has dealt with."""
        return self._transport.taken

    @property
    def broker_problem(self) -> str | None:
        """Why there is no connection to the broker, if there is none."""
        return self._transport.problem

    @property
    def defect_problems(self) -> list[str]:
        """Which parts have lately failed through an error in the program."""
        return self.defects.problems(self.now) if self.defects else []

    @property
    def site_file(self) -> Path | None:
        """The file that `rewrite_site` changes, if there is one."""
        return self.editor.path if self.editor else None

    @property
    def reload_wanted(self) -> bool:
        """Whether the site file has moved on from `site`."""
        return self.editor is not None and self.editor.site is not self._site_on_file

    def require_editor(self) -> SiteEditor:
        """Raises InputError where the site came from no file."""
        if self.editor is None:
            raise InputError("this gateway was started without a site file, so its site cannot be changed")
        return self.editor

    def rewrite_site(self, edit: Callable[[TOMLDocument], None]) -> None:
        """Check and write a change to the site file, and ask for a reload. Raises InputError, with nothing changed."""
        with self.lock:
            self.require_editor().rewrite(edit)

    def hand_over(self) -> None:
        """Stop, but leave the connection to the broker for a `successor`, so that no message is lost."""
        with self.lock:
            for node in self.nodes.values():
                node.deliver(self.now)
            self._attempt("keeping prices", partial(self.prices.save, self.now))
        self._close()

    def successor(self, site: Site) -> "Gateway":
        """The gateway that goes on from `hand_over` with a changed site."""
        new = self._another(site, editor=self.editor, transport=self._transport)
        if (site.latitude, site.longitude) == (self.site.latitude, self.site.longitude):
            new.weather.inherit(self.weather)
        new._attempt("keeping prices", partial(new.prices.recall, self.now))
        ours, theirs = self.commissioning.outputs, new.commissioning.outputs
        theirs.holder, theirs.until = ours.holder, ours.until
        for name, node in self.nodes.items():
            if name in new.nodes and node.is_online(self.now):
                self._transport.send(name, "ask")
        return new

    def start(self) -> None:
        """Return once subscribed, or after a short wait if the broker is down. It keeps trying."""
        self._transport.start()

    def open_sources(self) -> None:
        """Begin to use the site file's weather service and price file or topic, as only a real home should."""
        with self.lock:
            self.feeds = open_feeds(self.site, self.database, self.weather, self.prices, *self._broker)

    def open_notifications(self) -> None:
        """Begin to send findings to the site file's targets, as only a real home should."""
        with self.lock:
            self.notifiers = [Notifier(self.site, target, self.database.writer) for target in self.site.notify]

    def stop(self) -> None:
        """Disconnect and let go of the data folder. Findings and the log can still be read."""
        self._transport.stop()
        self._close()

    def _close(self) -> None:
        for feed in self.feeds:
            feed.stop()
        with self.lock:
            for notifier in self.notifiers:
                self._attempt("notifying", partial(notifier.stop, self.now))
            self.database.close()

    def pump(self, now: float, *, expect: int = 0, timeout: float = 0.0, review: bool = True) -> bool:
        """Handle the queued messages, then do what is due at `now`. True if any message came or went.

        First waits up to `timeout` real seconds for `received` to reach `expect`.
        Without `review`, the caller calls that method before the next pump.
        """
        batch = self._transport.take(expect, timeout)
        with self.lock:
            sent_before = sum(self.sent.values())
            self.pumped_at = time.monotonic()
            self._set_clock(int(now))
            for feed in self.feeds:
                self._attempt("fetching weather or prices", partial(feed.tend, self.now))
            if batch:
                self._attempt("storing samples", partial(self._take, batch))
            if self.now >= self._next_upkeep:
                self._attempt("keeping the models", self._upkeep)
            if review:
                self.review()
            for notifier in self.notifiers:
                self._attempt("notifying", partial(notifier.tend, self.now))
            self._attempt("commissioning", partial(self.commissioning.tend, self.now))
            self._attempt("planning", partial(self.planner.tend, self.now))
            self._attempt("applying a model or plan", self.jobs.collect)
            if self.prices.is_due(self.now):
                self._attempt("keeping prices", partial(self.prices.save, self.now))
            if self._ledger.is_due(self.now):
                self.update_totals()
            if not self._ledger.behind and self._retention.is_due(self.now):
                self._attempt("removing old samples", partial(self._retention.step, self.now))
            if self.weather.is_due(self.now):
                self._attempt("sending the weather", self._want_weather)
            for node in self.nodes.values():
                node.deliver(self.now)
            return bool(batch) or sum(self.sent.values()) > sent_before

    def review(self) -> None:
        """Bring the findings up to the last pump."""
        with self.lock:
            if self.now >= self._next_check:
                self._attempt("checking for faults", self._check)

    def only_acknowledges(self, until: int) -> bool:
        """Whether, given only samples up to then, it would send only acks. A simulation may then pump it late."""
        return (
            until < min(self._next_upkeep, self.planner.due)
            and not self.weather.is_due(until)
            and all(node.is_served(until) for node in self.nodes.values())
            and all(step.state != "running" for step in self.commissioning.steps.values())
        )

    def set_weather(self, now: float, solar: float | None, forecast: Mapping[str, Any] | None) -> None:
        """Take measured irradiance in W/m² and a forecast {start, step, outdoor, solar, price}; either may be None."""
        with self.lock:
            self.weather.update(int(now), solar, forecast)
            if forecast is not None:
                self.prices.offer_forecast(forecast)

    def set_setpoint(self, zone: str, value: float) -> None:
        """Change a zone's daytime setpoint for good. The next pump sends it. Raises InputError if it cannot be."""
        with self.choosing() as choices:
            choices.set_setpoint(zone, value, self.now)

    @contextmanager
    def choosing(self) -> Iterator[Choices]:
        """Change the household's choices inside this. The next pump sends the documents that differ."""
        with self.lock:
            try:
                yield self.choices
            finally:
                for zone in self.node_of:
                    self._want_settings(zone)

    def zone_document(self, zone: str) -> dict[str, Any]:
        """The body of the `zone/<name>` document now wanted: the site file with the household's choices."""
        with self.lock:
            return zone_settings(self.site, zone, self.choices)

    def model(self, zone: str) -> ZoneModel:
        """The zone's model in use."""
        return self.models[zone].model

    def model_error(self, zone: str, lead_hours: Vector) -> Vector:
        """K: the root mean square error to expect of that model's air temperature, so many hours ahead."""
        return self.models[zone].error(lead_hours)

    def findings(self, include_cleared: bool = False) -> list[dict[str, Any]]:
        """The open findings, or all, oldest first."""
        with self.database.reader() as db:
            return list_findings(db, include_cleared)

    def update_totals(self) -> bool:
        """Bring the hourly and daily totals up to the latest sample. True if a backlog remains."""
        with self.lock:
            self._attempt("totalling energy", partial(self._ledger.step, self.now))
            return self._ledger.behind

    def _open_zone(self, zone: str, node: NodeSession) -> ZoneModelKeeper:
        if last := history.last_report(self.database.writer, zone):
            node.states[zone] = ZoneState(*last)
        self._want_settings(zone)
        publish = partial(node.documents.want, f"model/{zone}")
        return ZoneModelKeeper(self.site, zone, self.database, self.jobs, publish, partial(self._suspect_spans, zone))

    def _suspect_spans(self, zone: str) -> list[Span]:
        self.watch.catch_up(self.database.writer)
        return self.watch.suspect_spans(zone)

    def _want_settings(self, zone: str) -> None:
        if self.node_of[zone].documents.want(f"zone/{zone}", Document.of(self.zone_document(zone))):
            self.planner.reconsider()

    def _plan_request(self) -> Request:
        with self.lock:
            settings = {zone: self.zone_document(zone) for zone in self.node_of}
            models = {zone: self.model(zone) for zone in self.node_of}
            return Request.of(self.site, self.now, settings, models, self.weather, self.prices)

    def _want_weather(self) -> None:
        probes = (node.report.outdoor for node in self.nodes.values() if node.report and node.is_online(self.now))
        if document := self.weather.document(self.now, next((value for value in probes if value is not None), None)):
            for node in self.nodes.values():
                node.documents.want("weather", document)

    def _set_clock(self, now: int) -> None:
        if not -STEP_BACK_S <= now - self.now <= STEP_FORWARD_S:  # as on the first pump
            self._listening_since = self._next_check = self._next_upkeep = now
            self._tracker.restart_timers()
            self.planner.reconsider()
            for node in self.nodes.values():
                node.clock_stepped()
        self.now = now

    def _take(self, batch: list[Incoming]) -> None:
        if kept := self._ingest.handle(batch, self.now):
            old = all(isinstance(s, Sample) and s.time is not None and s.time < self.now - STALE_S for s in kept)
            self._next_check = min(self._next_check, self.now + (BACKLOG_CHECK_S if old else 0))
            self.storage_problem = None

    def _upkeep(self) -> None:
        self._next_upkeep = self.now + UPKEEP_EVERY_S
        for node in self.nodes.values():  # its table of UTC offsets moves on with the years
            node.documents.want("node", Document.of(node_settings(self.site, node.id, self.now)))
            if hardware := hardware_settings(self.site, node.id):
                node.documents.want("hardware", Document.of(hardware))
        for keeper in self.models.values():  # first what needs no disk
            keeper.follow_season(self.now)
        for keeper in self.models.values():
            keeper.tend(self.now)

    def _check(self) -> None:
        self._next_check = self.now + CHECK_EVERY_S
        self.watch.catch_up(self.database.writer)
        verdicts = self.watch.verdicts()
        explained = explained_zones(verdicts)
        rooms = []
        for name, node in self.node_of.items():
            state = node.states.get(name)
            if state is None or node.report is None or state.is_stale(self.now):
                report, manifold = NO_READINGS, None
            else:
                report, manifold = state.report, node.report
            zone, excused = self.choices.zone(name), self.choices.is_excused(name, report.air, self.now)
            trials = self.watch.trials(name) | ({report.reason} & {FORCED, SCREED})
            room = RoomStatus(
                name, zone.setpoint, zone.max_floor, report, manifold, excused or bool(trials), zone.max_air
            )
            rooms.append(room._replace(explained=name in explained, curing=SCREED in trials))
        situation = Situation(self.now, self._listening_since, self.broker_problem, list(self.nodes.values()), rooms)
        verdicts = judge(situation, verdicts, lambda zone: self.model(zone).heat_loss)
        self._tracker.update(verdicts, self.now, partial(heat_price, self.site, self.prices, situation))

    def _attempt(self, part: str, work: Callable[[], None]) -> None:
        """Neither a failing disk nor a real home's `defects` may keep the nodes from their time, settings and acks."""
        try:
            work()
        except sqlite3.Error as error:
            problem = f"{self.database.path} cannot be written: {error}"
            if problem != self.storage_problem:
                _log.error("%s. The nodes keep their samples meanwhile", problem)
            self.storage_problem = problem
        except Exception as error:
            if self.defects is None:
                raise
            self.defects.note(part, error, self.now)
