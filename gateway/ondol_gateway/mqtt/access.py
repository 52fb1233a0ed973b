"""Who may use the broker, and for which topics. amqtt and Mosquitto both follow this."""

import hmac
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, partial
from pathlib import Path

from paho.mqtt.client import topic_matches_sub

from ondol_gateway.mqtt.credentials import GATEWAY, PRICES, Credentials, Login
from ondol_gateway.mqtt.home_assistant_topics import GATEWAY_LOGIN, GUEST_LOGIN, Topics
from ondol_gateway.mqtt.topics import own_topics, topics_for
from ondol_gateway.site import Site
from ondol_models.errors import InputError
from ondol_node.messages import status_topic, topic

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Rules:
    """The topic filters of one login."""

    publish: tuple[str, ...] = ()
    read: tuple[str, ...] = ()


def site_rules(site: Site) -> dict[str, Rules]:
    """Every login of a site, by its name in `Credentials`."""
    from_nodes = (topic(site.id, "+", "up", "+"), status_topic(site.id, "+"))
    rules = {GATEWAY: Rules((topic(site.id, "+", "down", "+"),), from_nodes)}
    if site.prices.topic:
        rules[PRICES] = Rules(read=(site.prices.topic,))
    for node in site.node_zones():
        publish, read = topics_for(site, node)
        rules[f"node.{node}"] = Rules(tuple(publish), tuple(read))
    for name, guest in site.broker.guests.items():
        rules[f"guest.{name}"] = Rules(guest.publish, guest.subscribe)
    if settings := site.home_assistant:
        topics, more = Topics(site.id, settings), rules.get(GUEST_LOGIN, Rules())
        states, requests = topics.state("+", "+"), (topics.command("+", "+"), settings.birth_topic)
        shown = (f"{settings.discovery_prefix}/#", states, status_topic(site.id, "+"))
        rules[GATEWAY_LOGIN] = Rules((topics.config("+", "+"), states), requests)
        rules[GUEST_LOGIN] = Rules((*requests, *more.publish), (*shown, *more.read))
    return rules


def all_logins(site: Site, credentials: Credentials) -> dict[str, tuple[Login, Rules]]:
    """The site's logins, and those of nodes outside it that have not been revoked, by name.

    A removed node keeps its own topics, so that the gateway can tell it to stop heating.
    """
    rules = site_rules(site)
    logins = {name: (login, rules[name]) for name, login in credentials.logins(rules).items()}
    for name, login in credentials.stored().items():
        if name.startswith("node.") and name not in logins:
            publish, read = own_topics(site.id, name.removeprefix("node."))
            logins[name] = login, Rules(tuple(publish), tuple(read))
    return logins


class Grant:
    """What an admitted client may do. Nodes repeat a few topics all day, so recent answers are remembered."""

    def __init__(self, login: Login, rules: Rules) -> None:
        self.login, self.rules = login, rules
        self.may_publish = lru_cache(64)(partial(_matches_any, rules.publish))
        self.may_read = lru_cache(512)(partial(_matches_any, rules.read))


def _matches_any(filters: tuple[str, ...], name: str) -> bool:
    return any(topic_matches_sub(topic_filter, name) for topic_filter in filters)


class Access:
    """The logins of a site with their passwords, as the built-in broker checks them, and what it has seen of them."""

    def __init__(self, site: Site, data_dir: str | Path) -> None:
        self.attempts: dict[str, tuple[int, bool]] = {}  # each login's last: Unix time, and whether it was admitted
        self.refused_at: int | None = None  # Unix time of the last refusal that the broker gave no name for
        self.program = "amqtt"  # the broker that applies these rules
        self.on_load: Callable[[], None] = lambda: None  # called whenever `logins` may have changed
        self._site = site
        self._credentials = Credentials(site, data_dir)
        self._problem: str | None = None
        self._loading = threading.Lock()
        self._load()

    def admit(self, username: bytes, password: bytes) -> Grant | None:
        """What it may do, if this is a login of the site."""
        login, rules = self.logins.get(username, (None, Rules()))
        if login is None:
            return None
        admitted = hmac.compare_digest(password, login.password.encode())
        self.attempts[login.username] = (int(time.time()), admitted)
        return Grant(login, rules) if admitted else None

    def is_current(self, grant: Grant) -> bool:
        """False once its password has been rotated, or the site has given it other rules or none."""
        return self.logins.get(grant.login.username.encode()) == (grant.login, grant.rules)

    def follow(self, site: Site) -> None:
        """Take on the logins of a changed site."""
        with self._loading:
            self._site = site
        self._load()

    def refresh(self) -> None:
        """Take up logins that another process has made, rotated or revoked. If the file fails, those in use stay."""
        try:
            if self._credentials.path.exists():
                self._load()
        except InputError as error:
            if str(error) != self._problem:
                _log.error("%s", error)
            self._problem = str(error)

    def _load(self) -> None:
        with self._loading:
            logins = all_logins(self._site, self._credentials)
            self.logins = {login.username.encode(): (login, rules) for login, rules in logins.values()}
        self.on_load()
