"""Keeps strangers, and other web sites open in the same browser, from reading or changing the heating."""

import logging
import re

from fastapi import HTTPException, Request
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers, MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from ondol_gateway.web.api.errors import error_response
from ondol_gateway.web.login.authenticator import Authenticator
from ondol_gateway.web.login.role import Role
from ondol_models.errors import InputError

MAX_BODY_BYTES = 65536

_HOST = re.compile(r"(?:\[(?P<v6>[0-9a-fA-F:]+)\]|(?P<name>[\w.-]+))(?::\d+)?")
_PUBLIC = re.compile(r"/healthz|/login|/api/log(in|out)|/static/.*")  # all else needs a login, whoever adds it

_log = logging.getLogger(__name__)


def require_installer(request: Request) -> None:
    """A dependency for the installer's routes. It passes where the gateway needs no login."""
    if request.state.user is None or request.state.user.role != Role.INSTALLER:
        raise HTTPException(403, "this needs the installer's login")


def _foreign(authenticator: Authenticator, request: HTTPConnection) -> tuple[int, str] | None:
    headers = request.headers
    host = headers.get("host", "")
    # A foreign name that resolves to this computer (DNS rebinding) would count as the same origin.
    if not (parts := _HOST.fullmatch(host)) or not authenticator.answers_to(parts["v6"] or parts["name"], request):
        return 403, "this gateway does not answer to that host name; see web.names in its site file"
    own = f"{authenticator.scheme(request)}://{host}".lower()
    # An image or a script comes without an Origin. A link from elsewhere may be followed.
    embedded = headers.get("sec-fetch-site") in ("cross-site", "same-site") and (
        headers.get("sec-fetch-mode") != "navigate"
    )
    if embedded or headers.get("origin", own).lower() != own:
        return 403, "requests from other web sites are refused"
    return None


def _unfit_body(method: str, headers: Headers) -> tuple[int, str] | None:
    if method in ("GET", "HEAD", "OPTIONS"):
        return None
    # A form cannot send this type, and a foreign script must first ask for a permission that is never given.
    if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        return 415, "send the body as application/json"
    length = headers.get("content-length", "")
    if not length.isdecimal() or "transfer-encoding" in headers:
        return 411, "send a Content-Length"
    if int(length) > MAX_BODY_BYTES:
        return 413, f"the body is longer than {MAX_BODY_BYTES} bytes"
    return None


class AccessMiddleware:
    """ASGI middleware in front of the API and the pages."""

    def __init__(self, app: ASGIApp, authenticator: Authenticator) -> None:
        self._app = app
        self._authenticator = authenticator

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self._app(scope, receive, send)
            return

        async def send_guarded(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                headers.setdefault("X-Content-Type-Options", "nosniff")
                headers.setdefault("X-Frame-Options", "DENY")
                if scope["path"].startswith("/api/"):
                    headers.setdefault("Cache-Control", "no-store")
            await send(message)

        refusal = await run_in_threadpool(self._refusal, HTTPConnection(scope))
        await (refusal or self._app)(scope, receive, send_guarded)

    def _refusal(self, request: HTTPConnection) -> Response | None:
        path = request.scope["path"]
        try:
            if objection := _foreign(self._authenticator, request) or _unfit_body(
                request.scope["method"], request.headers
            ):
                return error_response(*objection)
            request.state.user = None
            if _PUBLIC.fullmatch(path):
                return None
            request.state.user = self._authenticator.user(request)
        except InputError as error:
            _log.error("%s", error)
            return error_response(503, "the accounts cannot be read; the gateway's log says why")
        if request.state.user:
            return None
        if path == "/":
            return RedirectResponse("login", 303, {"Cache-Control": "no-store"})  # the browser keeps the #fragment
        response = error_response(401, "sign in, or send a token as `Authorization: Bearer TOKEN`")
        response.headers["WWW-Authenticate"] = "Bearer"
        return response
