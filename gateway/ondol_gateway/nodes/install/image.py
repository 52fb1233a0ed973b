"""All that a node's flash holds after a first install, as a folder on this computer."""

import ipaddress
import shutil
import socket
import sqlite3
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ondol_gateway.mqtt.credentials import node_login, node_tls
from ondol_gateway.nodes.documents import Document
from ondol_gateway.nodes.install import firmware
from ondol_gateway.nodes.settings import hardware_settings, node_settings, zone_settings
from ondol_gateway.site import Site
from ondol_gateway.site.design import design_model, midweek
from ondol_gateway.site.fields import unknown
from ondol_gateway.site.wiring import Wiring
from ondol_gateway.store.database import FILE_NAME, read_only
from ondol_gateway.store.state import rooms_off
from ondol_models.errors import InputError
from ondol_models.first_model import in_season
from ondol_models.node_model import node_model
from ondol_node.flash import Flash
from ondol_node.messages import to_json

CONFIG_VERSION = 1
DATA_FOLDER = "data"


@dataclass(frozen=True)
class Image:
    """A built folder. ``replacing`` names the documents' files that supersede the board's own even in an update."""

    folder: Path
    site_id: str
    node_id: str
    wiring: Wiring
    mpy_version: int
    replacing: tuple[str, ...]
    heats: bool  # unless all its rooms are off


def check_installable(site: Site, node_id: str) -> None:
    """Raise `InputError` unless the site says all that a real board needs."""
    if node_id not in site.node_zones():
        raise InputError(unknown("node", node_id, site.node_zones()))
    if hardware_settings(site, node_id) is None:
        raise InputError(
            f"nodes.{node_id}: has no wiring, so the board could open no valve; "
            f"add a [nodes.{node_id}.wiring.ZONE] table with a valve for each zone"
        )
    node = site.nodes[node_id]
    if site.wifi is None and not node.ethernet:
        cable = f", or set nodes.{node_id}.ethernet = true" if node.profile.ethernet else ""
        raise InputError(f"wifi: is missing; add a [wifi] table with the ssid of the nodes' network{cable}")
    if site.broker.port == 0:
        raise InputError("broker.port: 0 picks another port at each start, where no board could find it")
    if site.broker.embedded and _is_loopback(site.broker.host):
        raise InputError(
            f"broker.host: the broker listens on {site.broker.host}, a loopback address that no board can reach; "
            "give this computer's address on the home's network"
        )
    key, host = site.broker_for_nodes()
    if _is_loopback(host) or ((address := _address(host)) and address.is_unspecified):
        kind = "a loopback address, which on a board is the board itself" if _is_loopback(host) else "no one machine"
        usual = "broker.advertised_host" if node.ethernet else "wifi.broker_host"
        advice = f"set {usual if key == 'broker.host' else key} to the broker's address on the home's network"
        raise InputError(f"{key}: {host} is {kind}; {advice}")


def build_image(site: Site, node_id: str, data_dir: Path, wifi_password: str, folder: Path, now: float) -> Image:
    """Fill an empty folder, for a node that `check_installable` accepts."""
    hardware = hardware_settings(site, node_id) or {}
    config = {
        "version": CONFIG_VERSION,
        "site": site.id,
        "node": node_id,
        "host": site.broker_for_nodes()[1],
        "port": site.broker.port,
        **node_login(site, data_dir, node_id)._asdict(),
        "tls": node_tls(site),
        **_network(site, node_id, wifi_password),
        "hardware": hardware,
    }
    mpy_version = firmware.compile_into(folder / "lib")
    shutil.copyfile(firmware.entry_point(), folder / "main.py")
    (folder / "config.json").touch(0o600, exist_ok=False)
    (folder / "config.json").write_bytes(to_json(config))

    flash = Flash(str(folder / DATA_FOLDER))

    def seed(key: str, body: Mapping[str, Any]) -> None:
        flash.save(key, Document.of(body).rev, body)  # the gateway's own rev, so that it need not send it again

    seed("node", node_settings(site, node_id, now))
    seed("hardware", hardware)
    replacing = tuple(sorted(path.name for path in (folder / DATA_FOLDER).iterdir()))
    zones, off = site.node_zones()[node_id], _rooms_off(data_dir / FILE_NAME)
    for zone in zones:
        seed(f"zone/{zone}", zone_settings(site, zone) | {"off": zone in off})
        seed(f"model/{zone}", node_model(in_season(design_model(site, zone), midweek(int(now))).network()))
    return Image(folder, site.id, node_id, site.nodes[node_id], mpy_version, replacing, heats=not off.issuperset(zones))


def _rooms_off(database: Path) -> set[str]:
    """A board must know these before it first hears the gateway: one may have a screed that is still curing."""
    if not database.exists():
        return set()
    try:
        with read_only(database) as db:
            return rooms_off(db)
    except sqlite3.Error as error:
        raise InputError(f"{database}: cannot be read, so it is not known which rooms are off: {error}") from None


def _network(site: Site, node_id: str, wifi_password: str) -> dict[str, Any]:
    if port := site.nodes[node_id].ethernet_port:
        return {"ethernet": port.model_dump(exclude_unset=True)}
    assert site.wifi is not None
    return {"wifi": {"ssid": site.wifi.ssid, "password": wifi_password}}


def _address(host: str) -> ipaddress.IPv4Address | ipaddress.IPv6Address | None:
    try:
        return ipaddress.IPv4Address(socket.inet_aton(host))  # which also reads short forms such as 127.1
    except OSError:
        try:
            address = ipaddress.IPv6Address(host)
        except ValueError:
            return None
    return address.ipv4_mapped or address


def _is_loopback(host: str) -> bool:
    address = _address(host)
    return address.is_loopback if address else "localhost" in host.lower().split(".")
