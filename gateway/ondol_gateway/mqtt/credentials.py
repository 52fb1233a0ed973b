"""The broker's passwords: made on first use, and kept in the data folder for its owner alone."""

import base64
import secrets
import time
from collections.abc import Collection
from pathlib import Path
from typing import Any, NamedTuple

from ondol_gateway.mqtt import tls
from ondol_gateway.site import Site
from ondol_gateway.store import logins
from ondol_models.errors import InputError

GATEWAY, PRICES = "gateway", "gateway.prices"  # a login has one connection, and the gateway makes two


class Login(NamedTuple):
    """What a client gives to the broker."""

    username: str
    password: str


class Credentials:
    """Logins by name: `GATEWAY`, `PRICES`, ``node.ID`` or ``guest.ID``. Several processes may use them at once."""

    def __init__(self, site: Site, data_dir: str | Path) -> None:
        self.path = Path(data_dir).absolute() / logins.FILE.name
        self._site_id = site.id

    def logins(self, names: Collection[str]) -> dict[str, Login]:
        """These logins, of which any that is new is made. Nothing is written otherwise."""
        known = logins.passwords(self.path.parent, {name: _new_password() for name in names})
        return {name: Login(f"{self._site_id}.{name}", known[name]) for name in names}

    def login(self, name: str) -> Login:
        """One login."""
        return self.logins([name])[name]

    def stored(self) -> dict[str, Login]:
        """Every login that has been made and not revoked."""
        known = logins.passwords(self.path.parent, {})
        return {name: Login(f"{self._site_id}.{name}", password) for name, password in known.items()}

    def revoke(self, name: str) -> None:
        """Delete a login."""
        logins.delete(self.path.parent, name)

    def rotate(self, name: str) -> Login:
        """Replace a password, and return the new login."""
        logins.set_password(self.path.parent, name, _new_password())
        return self.login(name)


def node_login(site: Site, data_dir: str | Path, node_id: str) -> Login:
    """A node's user name and password."""
    if node_id not in site.node_zones():
        raise InputError(f"the site has no node {node_id!r}; it has {', '.join(site.node_zones())}")
    return Credentials(site, data_dir).login(f"node.{node_id}")


def node_tls(site: Site) -> dict[str, Any] | None:
    """The ``tls`` of a node's configuration, as ``ondol_node.mqtt.secure`` reads it. None without TLS."""
    if site.broker.tls is None:
        return None
    trusted = [base64.b64encode(certificate).decode() for certificate in tls.authorities(site.broker.tls.ca)]
    return {"ca": trusted, "name": tls.server_name(site), "time": int(time.time())}


def _new_password() -> str:
    return secrets.token_hex(16)  # safe to paste into YAML or a shell
