"""Decides, for one web server, which host names it answers to and who a request comes from."""

import hmac
import ipaddress
import secrets
import socket
from pathlib import Path

from starlette.requests import HTTPConnection

from ondol_gateway.mqtt.listening import is_loopback
from ondol_gateway.site import Site
from ondol_gateway.web.login.accounts import Accounts, User
from ondol_gateway.web.login.role import Role
from ondol_models.errors import InputError

_PROXY_HEADERS = ("forwarded", "via", "x-forwarded-for", "x-forwarded-host", "x-forwarded-proto", "x-real-ip")
_AT_THE_MACHINE = User(None, Role.INSTALLER)


class Authenticator:
    """Open to this computer until there is an account or a way in from elsewhere. Then everyone signs in."""

    def __init__(self, site: Site, data_dir: Path) -> None:
        self.settings = web = site.web
        self.data_dir = data_dir
        self.accounts = Accounts(data_dir)
        self.local_token = secrets.token_hex(32)
        # Cookies ignore the port, and two homes may be served from one computer.
        self.session_cookie, self.browser_cookie = f"ondol-{site.id}", f"ondol-{site.id}.browser"
        self._closed_by = next((f"web.{key}" for key in ("require_login", "proxy", "names") if getattr(web, key)), None)
        machine = socket.gethostname()
        short = machine.partition(".")[0]
        self._names = {_plain(name) for name in (machine, short, f"{short}.local", *web.names)}

    def prepare(self, host: str) -> None:
        """Call before listening on `host`. Raises InputError if that needs a login and nobody has one."""
        if not is_loopback(host):
            self._closed_by = f"web.host = {host!r}"
            if host not in ("0.0.0.0", "::"):
                self._names.add(_plain(host))
        if not self.accounts.roles() and self._closed_by:
            raise InputError(
                f"{self._closed_by} needs a login, and {self.data_dir} has no account."
                " Make one with `ondol user add SITE NAME`"
            )

    def is_open(self) -> bool:
        """Whether programs on this computer need no login."""
        return not self._closed_by and not self.accounts.roles()

    def answers_to(self, name: str, request: HTTPConnection) -> bool:
        """Whether the name in a Host header is this gateway's."""
        if is_loopback(name):
            return True
        arrived_at = (request.scope.get("server") or ("",))[0]
        return _plain(name) in {*self._names, _plain(arrived_at)} and not self.is_open()

    def user(self, request: HTTPConnection) -> User | None:
        """Who is asking, or None if they must sign in."""
        if self.is_open():
            return None if any(header in request.headers for header in _PROXY_HEADERS) else _AT_THE_MACHINE
        scheme, _, token = request.headers.get("authorization", "").partition(" ")
        if scheme.lower() == "bearer":
            if hmac.compare_digest(token.strip().encode(), self.local_token.encode()):
                return _AT_THE_MACHINE
            return self.accounts.token_user(token.strip())
        session = request.cookies.get(self.session_cookie)
        return self.accounts.session_user(session) if session else None

    def address(self, request: HTTPConnection) -> str:
        """Where a request comes from."""
        return self._forwarded(request, "for") or (request.client.host if request.client else "")

    def scheme(self, request: HTTPConnection) -> str:
        """http or https, as the browser sees it."""
        return "https" if (self._forwarded(request, "proto") or request.scope["scheme"]) == "https" else "http"

    def _forwarded(self, request: HTTPConnection, what: str) -> str:
        """What the proxy itself added, which is the last entry. Earlier ones are the client's own claims."""
        if not (self.settings.proxy and request.client and is_loopback(request.client.host)):
            return ""
        return ",".join(request.headers.getlist(f"x-forwarded-{what}")).rpartition(",")[2].strip().lower()[:64]


def _plain(name: str) -> str:
    """One spelling for a name or an address."""
    try:
        return str(ipaddress.ip_address(name))
    except ValueError:
        return name.lower().removesuffix(".")
