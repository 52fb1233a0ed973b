"""The parts of one home's gateway, made and connected. Each is handed only what it uses."""

import sqlite3
from functools import partial

from ondol_gateway.commissioning.flow import Commissioning
from ondol_gateway.control.home import Home
from ondol_gateway.control.household import Household
from ondol_gateway.control.jobs import Jobs
from ondol_gateway.control.planning.making import Request
from ondol_gateway.control.planning.planner import Planner
from ondol_gateway.control.prices import Prices
from ondol_gateway.control.weather import Weather
from ondol_gateway.control.zone_models import ZoneModelKeeper
from ondol_gateway.energy.totals import EnergyTotals
from ondol_gateway.findings.monitor import FindingsMonitor
from ondol_gateway.integrations.feed import Feed
from ondol_gateway.integrations.home_assistant.bridge import Bridge
from ondol_gateway.integrations.notifications.notifier import Notifier
from ondol_gateway.mqtt.transport import Transport
from ondol_gateway.nodes.ingest import Ingest
from ondol_gateway.nodes.session import NodeSession, ZoneState
from ondol_gateway.service.scheduler import Scheduler
from ondol_gateway.site.editing import SiteEditor
from ondol_gateway.site.updates import SiteUpdates
from ondol_gateway.store import history


class Parts:
    """`feeds`, `notifiers` and `bridge` stay empty unless the gateway opens them."""

    def __init__(self, home: Home, transport: Transport, jobs: Jobs, editor: SiteEditor | None) -> None:
        site, database = home.site, home.database
        self.home, self.transport, self.jobs = home, transport, jobs
        self.scheduler = Scheduler(database.path)
        self.site_updates = SiteUpdates(editor, home.lock)
        self.nodes = {name: NodeSession(name, zones, transport) for name, zones in site.node_zones().items()}
        self.node_of = {zone: node for node in self.nodes.values() for zone in node.zones}
        self.weather = Weather(site.latitude, site.longitude)
        self.prices = Prices(site, database)
        self.ingest = Ingest(database.writer, self.nodes, self.weather.over, transport)
        self.totals = EnergyTotals(site, database.writer, self.prices)
        self.planner = Planner(site, database, jobs, self.nodes, self._plan_request)
        self.household = Household(home, self.node_of, self.planner.plan_again)
        self.monitor = FindingsMonitor(
            home,
            self.nodes,
            self.household.choices,
            self.prices,
            heat_loss=lambda zone: self.models[zone].model.heat_loss,
            broker_problem=lambda: transport.problem,
            storage_problem=lambda: self.scheduler.storage_problem,
            on_error=self.scheduler.contain,
            record_flows=self.totals.record_flows,
            in_pieces=jobs.background,
        )
        self.models: dict[str, ZoneModelKeeper] = {zone: self._open_zone(zone) for zone in self.node_of}
        self.commissioning = Commissioning(home, self.nodes, self.household, self.models, jobs, self.site_updates)
        self.feeds: list[Feed] = []
        self.notifiers: list[Notifier] = []
        self.bridge: Bridge | None = None

    def _open_zone(self, zone: str) -> ZoneModelKeeper:
        home, node = self.home, self.node_of[zone]
        try:
            if last := history.last_report(home.database.writer, zone):
                node.states[zone] = ZoneState(*last)
        except sqlite3.Error as error:  # damaged history must not keep the alarms from starting
            self.scheduler.contain("reading the last reports", error, home.now)
        publish, suspect = partial(node.documents.want, f"model/{zone}"), partial(self.monitor.suspect_spans, zone)
        return ZoneModelKeeper(home.site, zone, home.database, self.jobs, publish, suspect)

    def _plan_request(self) -> Request:
        with self.home.lock:
            settings = {zone: self.household.zone_document(zone) for zone in self.node_of}
            models = {zone: keeper.model for zone, keeper in self.models.items()}
            return Request.of(self.home.site, self.home.now, settings, models, self.weather, self.prices)
