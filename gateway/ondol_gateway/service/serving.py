"""Running the gateway and its web server on the real clock."""

import logging
import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import Self

import uvicorn
from fastapi import FastAPI

from ondol_gateway.mqtt import tls
from ondol_gateway.mqtt.built_in import built_in_broker
from ondol_gateway.mqtt.listening import listen, local_address
from ondol_gateway.nodes.clock import ClockReading, read_system_clock
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.service.reloading import Reloading, SwappableApp
from ondol_gateway.site import Site
from ondol_gateway.site.editing import SiteEditor
from ondol_gateway.web import client
from ondol_gateway.web.login.authenticator import Authenticator

POLL_WAIT_S = 0.25  # the longest that a new setpoint or a signal waits
MAX_HEADER_BYTES = 65536

_log = logging.getLogger(__name__)


class WebServer:
    """uvicorn on a thread, for an app from `create_app`. With port 0, `port` is the one chosen once started."""

    def __init__(self, app: FastAPI | SwappableApp, host: str, port: int) -> None:
        self._authenticator: Authenticator = app.state.authenticator
        self._authenticator.prepare(host)
        self.host = host
        self.port = port
        config = uvicorn.Config(
            app,
            log_config=None,
            log_level="error",
            access_log=False,
            ws="none",
            http="h11",
            h11_max_incomplete_event_size=MAX_HEADER_BYTES,
            proxy_headers=False,  # `Authenticator` decides whose to believe
            server_header=False,
            timeout_graceful_shutdown=2,
        )
        config.load()
        web = self._authenticator.settings
        self._certificate = None
        if web.certificate and web.key:
            config.ssl = tls.serving_context(web.certificate, web.key)
            self._certificate = tls.authorities(web.certificate, "web.certificate")[0]
        self._server = uvicorn.Server(config)
        self._thread: threading.Thread | None = None

    @property
    def address(self) -> str:
        """The URL of the first page."""
        scheme = "https" if self._certificate else "http"
        return f"{scheme}://{f'[{self.host}]' if ':' in self.host else self.host}:{self.port}/"

    def start(self) -> None:
        """Return once it answers. Raises InputError if the address cannot be had."""
        listener = listen(self.host, self.port, "the web server")
        self.port = listener.getsockname()[1]
        self._thread = threading.Thread(target=self._server.run, args=([listener],), name="web", daemon=True)
        self._thread.start()
        while not self._server.started:
            self._thread.join(0.01)
            if not self._thread.is_alive():
                listener.close()
                raise RuntimeError("the web server did not start")
        try:
            client.write_address(
                self._authenticator.data_dir, self.host, self.port, self._authenticator.local_token, self._certificate
            )
        except OSError as error:  # a full disk must not stop the heating
            _log.warning("commands will not find this gateway: %s", error)

    def stop(self) -> None:
        """Finish the requests in hand and free the port."""
        if self._thread:
            with suppress(OSError):
                (self._authenticator.data_dir / client.FILE_NAME).unlink()
            self._server.should_exit = True
            self._thread.join(10)
            self._thread = None

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()


def serve(
    site: Site,
    data_dir: str | Path,
    port: int | None,
    mount: Callable[[FastAPI], None],
    announce: Callable[[str], None],
    editor: SiteEditor | None = None,
    read_clock: Callable[[], ClockReading] = read_system_clock,
) -> None:
    """Run a real home until SIGINT or SIGTERM.

    `port` overrides the site file's web port, `mount` adds the pages, and `announce` is given their URL.
    With the `editor` of the site's file, the installer can change the site while it runs.
    """
    with _stop_signals() as signals, ExitStack() as running:
        host, broker_port, access = site.broker.host, site.broker.port, None
        if site.broker.embedded:
            broker = running.enter_context(built_in_broker(site, data_dir))
            broker_port, access = broker.port, broker.access
            host = local_address(host)
        gateway = Gateway(
            site, data_dir, host=host, port=broker_port, background_jobs=True, durable=True, editor=editor
        )
        home = Reloading(gateway, access)
        running.callback(home.stop)
        gateway.open_clock(read_clock)
        web = WebServer(home.app(mount), site.web.host, site.web.port if port is None else port)
        running.enter_context(web)  # before all that may be slow
        gateway.start()
        announce(web.address)
        _go_live(gateway)
        while not signals:
            if home.reload_if_wanted():
                _go_live(home.gateway)
            home.gateway.process(None, expect=home.gateway.transport.taken + 1, timeout=POLL_WAIT_S)


def _go_live(gateway: Gateway) -> None:
    """Open what only a real home has."""
    gateway.open_sources()
    gateway.open_notifications()
    gateway.process(None)
    gateway.open_home_assistant()


@contextmanager
def _stop_signals() -> Iterator[list[int]]:
    """A list to which SIGINT and SIGTERM are added, so that they never interrupt a transaction."""
    caught: list[int] = []
    numbers = (signal.SIGINT, signal.SIGTERM)
    previous = [signal.signal(number, lambda number, _: caught.append(number)) for number in numbers]
    try:
        yield caught
    finally:
        for number, handler in zip(numbers, previous, strict=True):
            signal.signal(number, handler)
