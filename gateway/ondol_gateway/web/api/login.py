"""Signing in and out."""

import logging
import math
import threading
from typing import Annotated

from fastapi import APIRouter, HTTPException, Request, Response
from pydantic import BaseModel, Field

from ondol_gateway.web.api.errors import StrictBody
from ondol_gateway.web.login.accounts import MAX_PASSWORD, SignedIn, folded
from ondol_gateway.web.login.attempts import Attempts
from ondol_gateway.web.login.authenticator import Authenticator
from ondol_gateway.web.login.role import Role

MAX_WAITING = 8  # unknown browsers in line for a password check; more would take up the server's threads
COOKIE_LIFE_S = 400 * 86400  # the gateway, not the browser, decides when a session has ended

_log = logging.getLogger(__name__)


class SignIn(StrictBody):
    """An account's name and password."""

    name: Annotated[str, Field(max_length=100)]
    password: Annotated[str, Field(max_length=MAX_PASSWORD, repr=False)]


class Me(BaseModel):
    """Who is asking. `name` is null where no account is involved."""

    name: str | None
    role: Role


def _too_many(wait_s: float) -> HTTPException:
    seconds = math.ceil(wait_s)
    return HTTPException(429, f"Too many tries. Wait {seconds} s and try again.", {"Retry-After": str(seconds)})


def router(authenticator: Authenticator) -> APIRouter:
    """The routes /login, /logout and /me."""
    routes = APIRouter()
    attempts = Attempts()
    line = threading.BoundedSemaphore(MAX_WAITING)
    hashing = threading.Lock()  # each check takes 64 MiB

    def check(given: SignIn, request: Request) -> SignedIn:
        mark = request.cookies.get(authenticator.browser_cookie, "")
        known = authenticator.accounts.knows_browser(given.name, mark)
        who = (authenticator.address(request), folded(given.name), mark if known else None)
        if not known and not line.acquire(blocking=False):
            raise _too_many(2)
        try:
            if wait_s := attempts.begin(*who):
                raise _too_many(wait_s)
            with hashing:
                signed_in = authenticator.accounts.sign_in(given.name, given.password)
        finally:
            if not known:
                line.release()
        if signed_in is None:
            _log.warning("a sign-in from %r failed", who[0])  # without the name, which may be a misplaced password
            raise HTTPException(401, "The name or the password is wrong.", {"WWW-Authenticate": "Bearer"})
        attempts.refund(*who)
        return signed_in

    def set_cookie(request: Request, response: Response, name: str, value: str) -> None:
        secure = authenticator.scheme(request) == "https"
        response.set_cookie(name, value, COOKIE_LIFE_S if value else 0, secure=secure, httponly=True, samesite="lax")

    @routes.post("/login")
    def login(given: SignIn, request: Request, response: Response) -> Me:
        """Start a session, which is kept in a cookie."""
        user, session, mark = check(given, request)
        authenticator.accounts.sign_out(request.cookies.get(authenticator.session_cookie, ""))
        set_cookie(request, response, authenticator.session_cookie, session)
        set_cookie(request, response, authenticator.browser_cookie, mark)
        return Me(name=user.name, role=user.role)

    @routes.post("/logout", status_code=204)
    def logout(request: Request, response: Response) -> None:
        """End this session."""
        authenticator.accounts.sign_out(request.cookies.get(authenticator.session_cookie, ""))
        set_cookie(request, response, authenticator.session_cookie, "")

    @routes.get("/me")
    def me(request: Request) -> Me:
        """Who is signed in."""
        return Me(name=request.state.user.name, role=request.state.user.role)

    return routes
