"""Who the gateway is to its broker, on each of its connections."""

from contextlib import suppress
from pathlib import Path

from ondol_gateway.mqtt.credentials import Credentials
from ondol_gateway.mqtt.tls import client_context
from ondol_gateway.site import Site
from ondol_models.errors import InputError


class BrokerIdentity:
    """The site's TLS, and the login of `Credentials` with this name, unless the site file gives one."""

    def __init__(self, site: Site, data_dir: str | Path, name: str) -> None:
        self.client_id = f"ondol-{name}-{site.id}"
        self.tls = client_context(site)
        self.name = name
        self._credentials = None if site.broker.username else Credentials(site, data_dir)
        self._login: tuple[str | None, str | None] = (
            self._credentials.login(name) if self._credentials else (site.broker.username, site.broker.password)
        )

    def login(self) -> tuple[str | None, str | None]:
        """User name and password. Ask before each attempt to connect, since the password may have been rotated."""
        with suppress(InputError):  # the last password is then the best guess
            if self._credentials and self._credentials.path.exists():
                self._login = self._credentials.login(self.name)
        return self._login
