"""Takes on a changed site file behind a web server and a broker that keep running."""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from fastapi import FastAPI
from starlette.types import Receive, Scope, Send

from ondol_gateway.mqtt.access import Access
from ondol_gateway.service.app import create_app
from ondol_gateway.service.gateway import Gateway
from ondol_gateway.site import Site

FINISH_S = 5.0  # for the requests in hand

_log = logging.getLogger(__name__)


class SwappableApp:
    """An ASGI application whose requests wait while the one behind it is replaced."""

    def __init__(self, app: FastAPI) -> None:
        self.inner = app
        self.state = app.state
        self._change = threading.Condition()
        self._paused = False
        self._in_hand = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.inner(scope, receive, send)
            return
        while not self._admit():
            await asyncio.sleep(0.02)
        try:
            await self.inner(scope, receive, send)
        finally:
            with self._change:
                self._in_hand -= 1
                self._change.notify()

    @contextmanager
    def paused(self) -> Iterator[None]:
        """Let the requests in hand finish, and hold new ones."""
        with self._change:
            self._paused = True
            self._change.wait_for(lambda: not self._in_hand, FINISH_S)
        try:
            yield
        finally:
            self._paused = False

    def _admit(self) -> bool:
        with self._change:
            admitted = not self._paused
            self._in_hand += admitted
            return admitted


class Reloading:
    """Holds the gateway of the latest site. `access` is the embedded broker's, and `adapt` is applied to each site."""

    def __init__(self, gateway: Gateway, access: Access | None, adapt: Callable[[Site], Site] = lambda s: s) -> None:
        self.gateway = gateway
        self._access, self._adapt = access, adapt
        self._app: SwappableApp | None = None

    def app(self, mount: Callable[[FastAPI], None]) -> SwappableApp:
        """The application to serve, which follows the gateway. `mount` adds the pages."""
        self._mount = mount
        self._app = SwappableApp(create_app(self.gateway, self._access))
        mount(self._app.inner)
        return self._app

    def reload_if_wanted(self) -> bool:
        """Replace the gateway if its site file was rewritten, and say so. Call it between two turns of `process`."""
        if not self.gateway.site_updates.reload_wanted:
            return False
        if self._app is None:
            self._replace()
        else:
            with self._app.paused():
                self._replace()
                self._app.inner = create_app(self.gateway, self._access, self._app.state.authenticator)
                self._mount(self._app.inner)
        return True

    def stop(self) -> None:
        """Stop the gateway."""
        self.gateway.stop()

    def _replace(self) -> None:
        old = self.gateway
        with old.home.lock:
            site = self._adapt(old.site_updates.require_editor().site)
            old.close_for_reload()
        try:
            if self._access:
                self._access.follow(site)
            self.gateway = old.reopen(site)
        except Exception as error:  # whatever is wrong with the new site, the home must not lose its gateway
            _log.exception("the changed site file cannot be used, so the earlier settings stay")
            if self._access:
                self._access.follow(old.home.site)
            self.gateway = old.reopen(old.home.site)
            self.gateway.site_updates.problem = (
                f"The site file was saved, but the earlier settings are still in use: {error}"
            )
        if old.home.now:
            self.gateway.process(old.home.now)  # so that no request finds it without the time
