"""The gateway of one home: takes the nodes' messages and runs its tasks, with the time passed in."""

import sqlite3
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

from ondol_gateway.control.home import Home
from ondol_gateway.control.jobs import Jobs
from ondol_gateway.findings.records import list_findings
from ondol_gateway.integrations.home_assistant.bridge import Bridge
from ondol_gateway.integrations.notifications.notifier import Notifier
from ondol_gateway.integrations.opening import open_feeds
from ondol_gateway.mqtt.credentials import GATEWAY
from ondol_gateway.mqtt.identity import BrokerIdentity
from ondol_gateway.mqtt.transport import Incoming, Transport
from ondol_gateway.nodes.clock import EARLIEST_TIME, ClockReading, SiteClock
from ondol_gateway.nodes.ingest import hello_times
from ondol_gateway.service.parts import Parts
from ondol_gateway.service.scheduler import Task
from ondol_gateway.service.tasks import all_tasks
from ondol_gateway.site import Site
from ondol_gateway.site.editing import SiteEditor
from ondol_gateway.store.audit import last_sample_time
from ondol_gateway.store.database import Database
from ondol_gateway.store.integrity import faults_explained

STEP_BACK_S, STEP_FORWARD_S = 5, 600  # more than this between two turns is a change of the clock, or a sleep


class Gateway(Parts):
    """Talks to the nodes through the broker at `host` and `port`, and keeps the record in `data_dir`.

    One thread calls `process`. Others may call the remaining methods, and use the parts under `home.lock`.
    Without `background_jobs` calibration runs inside `process`, so that a run repeats exactly.
    With `durable` every commit waits for the disk. With an `editor` the site file can be rewritten, and `Reloading`
    then replaces this gateway. A task's error is logged and shown, unless `strict` lets it out.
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
        strict: bool = False,
        editor: SiteEditor | None = None,
        transport: Transport | None = None,
        clock: SiteClock | None = None,
    ) -> None:
        options: dict[str, Any] = {"background_jobs": background_jobs, "durable": durable, "strict": strict}
        self._another: Callable[..., Gateway] = partial(
            Gateway, data_dir=data_dir, host=host, port=port, editor=editor, **options
        )
        self._broker = (host, port)
        self.clock = clock  # None while the caller of `process` vouches for the time
        self._connections = transport.connections if transport else 0
        self.processed_at = time.monotonic()  # for the health check alone
        transport = transport or Transport(site.id, host, port, BrokerIdentity(site, data_dir, GATEWAY))
        transport.sent.update(dict.fromkeys(site.node_zones(), 0) | transport.sent)
        database = Database(Path(data_dir), durable=durable)
        try:
            with faults_explained(database.path, "cannot be used"):
                super().__init__(Home(site, database), transport, Jobs(background=background_jobs), editor)
        except BaseException:
            database.close()
            raise
        self.scheduler.strict = strict
        self.scheduler.tasks = all_tasks(self)

    def start(self) -> None:
        """Return once subscribed, or after a short wait if the broker is down. It keeps trying."""
        self.transport.start()

    def open_clock(self, read: Callable[[], ClockReading]) -> None:
        """Begin to find the time from this computer's clock and the evidence for it, for `process(None)`."""
        last_stored = None
        with self.home.lock:
            with suppress(sqlite3.Error):
                last_stored = last_sample_time(self.home.database.writer)
            self.clock = SiteClock(last_stored, read)
            self._set_clock(self.clock.now, None)

    def open_sources(self) -> None:
        """Begin to use the site file's weather service and price file or topic, and its InfluxDB."""
        with self.home.lock:
            self.feeds += open_feeds(self.home.site, self.home.database, self.weather, self.prices, *self._broker)
            self.scheduler.tasks = all_tasks(self)

    def open_notifications(self) -> None:
        """Begin to send findings to the site file's targets."""
        site, findings = self.home.site, self.monitor.store
        with self.home.lock:
            self.notifiers += [Notifier(site, target, findings) for target in site.notify]
            self.scheduler.tasks = all_tasks(self)

    def open_home_assistant(self) -> None:
        """Begin to show the home in Home Assistant, if the site file asks for that."""
        if settings := self.home.site.home_assistant:
            with self.home.lock:
                self.bridge = Bridge(self.home, settings, self.household, self.nodes, self.findings, self._broker)
                self.bridge.client.start()
                self.scheduler.tasks = all_tasks(self)

    def stop(self) -> None:
        """Disconnect and let go of the data folder. Findings and the log can still be read."""
        self.transport.stop()
        self._close()

    def process(self, now: float | None, *, expect: int = 0, timeout: float = 0.0) -> bool:
        """Handle the queued messages, then run the tasks that are due at `now`. True if any message came or went.

        With None, `clock` gives the time. First waits up to `timeout` real seconds for the transport to have received
        `expect` messages in all.
        """
        batch, sent = self.transport.take(expect, timeout), self.transport.sent
        with self.home.lock:
            sent_before = sum(sent.values())
            self.processed_at = time.monotonic()
            if now is not None:
                self._set_clock(int(now), None)
            elif self.clock:
                step_s = self.clock.update(hello_times(batch, self.nodes))
                self._set_clock(self.clock.now, step_s)
                self._ask_after_connecting()
            if batch:
                self.scheduler.attempt("storing samples", self.home.now, partial(self._take, batch))
            if not self.clock or self.home.now >= EARLIEST_TIME:
                self.scheduler.run(self.home.now)
            return bool(batch) or sum(sent.values()) > sent_before

    def set_weather(self, now: float, solar: float | None, forecast: Mapping[str, Any] | None) -> None:
        """Take measured irradiance in W/m² and a forecast {start, step, outdoor, solar, price}; either may be None."""
        with self.home.lock:
            self.weather.update(int(now), solar, forecast)
            if forecast is not None:
                self.prices.offer_forecast(forecast)

    def set_setpoint(self, zone: str, value: float) -> None:
        """Change a zone's daytime setpoint for good. Raises InputError if it cannot be."""
        self.household.set_setpoint(zone, value)

    def findings(self, include_cleared: bool = False) -> list[dict[str, Any]]:
        """The open findings, or all, oldest first."""
        return list_findings(self.monitor.store, include_cleared)

    def update_totals(self) -> bool:
        """Bring the hourly and daily totals up to the latest sample. True if a backlog remains."""
        with self.home.lock:
            self.scheduler.attempt(self.totals.activity, self.home.now, self.totals.run)
            return self.totals.behind

    def close_for_reload(self) -> None:
        """Stop, but leave the connection to the broker for `reopen`, so that no message is lost."""
        with self.home.lock:
            unfinished: list[Task] = [*self.nodes.values(), self.prices]
            for task in unfinished:
                self.scheduler.attempt(task.activity, self.home.now, task.run)
        self._close()

    def reopen(self, site: Site) -> "Gateway":
        """The gateway that goes on from `close_for_reload` with a changed site."""
        new, old = self._another(site, transport=self.transport, clock=self.clock), self.home
        if (site.latitude, site.longitude) == (old.site.latitude, old.site.longitude):
            new.weather.inherit(self.weather)
        new.scheduler.attempt(new.prices.activity, old.now, new.prices.recall)
        ours, theirs = self.commissioning.outputs, new.commissioning.outputs
        theirs.holder, theirs.until = ours.holder, ours.until
        for node in self.ingest.sessions():
            if node.is_online(old.now):
                self.transport.send(node.id, "ask")
        return new

    def _close(self) -> None:
        for feed in self.feeds:
            feed.stop()
        if self.bridge:
            self.bridge.stop()
        with self.home.lock:
            self.monitor.save()
            for notifier in self.notifiers:
                self.scheduler.attempt(notifier.activity, self.home.now, notifier.stop)
            self.home.database.close()

    def _set_clock(self, now: int, step_s: int | None) -> None:
        if step_s is not None or not -STEP_BACK_S <= now - self.home.now <= STEP_FORWARD_S:  # as on the first turn
            self.monitor.clock_stepped(now)
            self.planner.plan_again()
            for node in self.ingest.sessions():
                node.clock_stepped(now, step_s)
        self.home.now = now

    def _ask_after_connecting(self) -> None:
        """Nodes that stayed connected to another broker would not say hello by themselves."""
        if self._connections != self.transport.connections:
            self._connections = self.transport.connections
            for node in self.ingest.sessions():
                self.transport.send(node.id, "ask")

    def _take(self, batch: list[Incoming], now: int) -> None:
        if self.clock and not self.clock.usable:
            self.ingest.show_only(batch, now)
        elif kept := self.ingest.handle(batch, now):
            self.monitor.note_samples(kept, now)
            self.scheduler.note_stored()
