"""The tables of a site file, and the rules that hold between them."""

import ipaddress
import re
import unicodedata
import zlib
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Annotated, Any, Literal, Self, get_args

from pydantic import AfterValidator, BeforeValidator, Field, Strict, model_validator

from ondol_gateway.site.broker_access import Guest, TlsTable
from ondol_gateway.site.fields import (
    FieldError,
    Flag,
    Identifier,
    Name,
    Number,
    Setpoint,
    Table,
    between,
    counted,
    nearest,
    one_of,
    quoted,
    unknown,
)
from ondol_gateway.site.floors import MAX_FLOORS, Floor
from ondol_gateway.site.hardware import hardware_document
from ondol_gateway.site.home_assistant import HomeAssistantSettings
from ondol_gateway.site.influxdb import InfluxSettings
from ondol_gateway.site.notify import Targets
from ondol_gateway.site.remote import RemoteTable
from ondol_gateway.site.schedule import Schedule
from ondol_gateway.site.sources import FileName, PriceSettings, WeatherService
from ondol_gateway.site.wiring import MAX_LOOPS, MAX_ZONES_PER_NODE, Wiring
from ondol_models.buildup import BuildUp

MAX_ZONES = 120

SourceKind = Literal["heat_pump", "boiler", "district"]


@cache
def _time_zones() -> dict[str, str]:
    """IANA names by their lower case."""
    return {name.lower(): name for name in files("tzdata").joinpath("zones").read_text("ascii").split()}


def _time_zone(name: str) -> str:
    zones = _time_zones()
    if known := zones.get(name.strip().lower()):
        return known
    cities = {zone.rpartition("/")[2]: zone for zone in zones.values() if "/" in zone}
    # The Etc/GMT names count hours the wrong way round, so an offset gets no suggestion.
    city = None if re.search(r"\d", name) else nearest(name.rpartition("/")[2], cities)
    advice = f"did you mean {quoted(cities[city])}?" if city else 'use an IANA name, such as "Europe/Brussels"'
    raise FieldError(f"unknown time zone {quoted(name)}; {advice}")


def _host(host: str) -> str:
    if not re.fullmatch(r"[\w-]{1,63}(\.[\w-]{1,63}){0,9}\.?", host, re.ASCII):
        try:
            ipaddress.ip_address(host)
        except ValueError:
            raise FieldError("must be a host name or an IP address, without a scheme or a port") from None
    return host


def _slug(name: str) -> str:
    """The name in ASCII. If letters had to go, a checksum keeps it apart from other homes' on one broker."""
    bare = "".join(c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    slug = re.sub(r"[^a-z0-9]+", "-", bare)[:31].strip("-")
    if slug and all(c.isascii() for c in bare if c.isalnum()):
        return slug
    return f"{slug or 'site'}-{zlib.crc32(bare.encode()):08x}"


_Host = Annotated[str, AfterValidator(_host)]
_Port = Annotated[int, Strict(), between(0, 65535)]
_Credential = Annotated[str, Field(min_length=1, max_length=256)]


class HeatSourceTable(Table):
    """The heat source. Its own curve runs from 22 °C at 20 °C outside to the design point."""

    kind: Annotated[SourceKind, one_of("heat source", get_args(SourceKind))]
    design_outdoor: Annotated[Number, between(-60, 15, "°C")]
    design_supply: Annotated[Number, between(22, 70, "°C")]
    max_supply: Annotated[Number, between(25, 70, "°C")]
    controls_supply: Flag = False
    min_open_loops: Annotated[int, Strict(), between(1, 100)] = 1

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.design_supply > self.max_supply:
            cause = f"is above max_supply ({self.max_supply:g} °C), so the floors would be shut off in a cold spell"
            raise FieldError(cause, "design_supply")
        return self

    def curve(self, outdoor: float) -> float:
        """The supply temperature that its own curve gives, in °C."""
        return 22 + (self.design_supply - 22) * min(max((20 - outdoor) / (20 - self.design_outdoor), 0), 1)


class ZoneTable(Table):
    """A room, or rooms that share a setpoint. ``stroke_s`` is the time that its actuator takes to open."""

    floor: str
    area: Annotated[Number, between(0.5, 2000, "m²")]
    setpoint: Setpoint
    max_floor: Annotated[Number, between(20, 40, "°C")] = 29.0
    min_floor: Annotated[Number, between(15, 35, "°C")] | None = None
    max_air: Annotated[Number, between(15, 35, "°C")] | None = None
    design_flow: Annotated[Number, between(0.05, 200, "l/min")] | None = None
    design_heat_loss: Annotated[Number, between(0.1, 10_000, "W/K")] | None = None
    stroke_s: Annotated[Number, between(10, 900, "s")] = 300.0
    loops: Annotated[int, Strict(), between(1, MAX_LOOPS)] | None = None
    manifold_distance: Annotated[Number, between(0, 100, "m")] = 5.0
    neighbours: dict[str, Annotated[Number, between(0, 10_000, "W/K")]] = Field(default_factory=dict)
    schedule: Schedule = ()

    @model_validator(mode="after")
    def _limits_agree(self) -> Self:
        limit = f"max_floor ({self.max_floor:g} °C)"
        if self.min_floor is not None and self.min_floor > self.max_floor - 1:
            raise FieldError(f"must be at least 1 K below {limit}, where the valve shuts", "min_floor")
        if self.max_air is not None:
            if self.min_floor is None:
                raise FieldError("only limits the heating for min_floor, which this zone does not have", "max_air")
            if self.max_air > self.max_floor:
                raise FieldError(f"is above {limit}, and a floor cannot make the air warmer than itself", "max_air")
            if self.max_air <= self.setpoint:
                raise FieldError(f"must be above setpoint ({self.setpoint:g} °C), or min_floor does nothing", "max_air")
        return self

    @property
    def setpoints(self) -> list[float]:
        """The usual one, then each period's."""
        return [self.setpoint, *(period.setpoint for period in self.schedule)]


class NodeTable(Wiring):
    """One controller board. Without ``wiring`` it can only be simulated."""

    zones: Annotated[tuple[str, ...], counted(1, MAX_ZONES_PER_NODE, "zones")]

    @model_validator(mode="before")
    @classmethod
    def _wired_zones(cls, table: Any) -> Any:
        if isinstance(table, dict) and "zones" not in table and isinstance(table.get("wiring"), dict):
            return {**table, "zones": list(table["wiring"])}
        return table

    @model_validator(mode="after")
    def _works_on_the_board(self) -> Self:
        for name in self.wiring:
            if name not in self.zones:
                raise FieldError(unknown("zone on this node", name, self.zones), "wiring", name)
        for index, name in enumerate(self.zones):
            if self.wiring and name not in self.wiring:
                raise FieldError(f"zone {quoted(name)} has no wiring, so no valve would open for it", "zones", index)
        hardware_document(self)
        return self


def wifi_password_fault(password: str) -> str | None:
    """Why no WPA network can have this password."""
    if password and not (password.isprintable() and 8 <= len(password.encode()) <= 64):
        return "must be 8 to 64 printable characters, or empty for an open network"
    return None


class Wifi(Table):
    """The nodes' network. ``broker_host`` is the broker's address as they see it."""

    ssid: str
    password: str | None = Field(default=None, repr=False)
    broker_host: _Host | None = None

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if not 1 <= len(self.ssid.encode()) <= 32:
            raise FieldError("must be 1 to 32 bytes long", "ssid")
        if fault := wifi_password_fault(self.password or ""):
            raise FieldError(fault, "password")
        return self


class Broker(Table):
    """Where the embedded broker listens, or where an outside one is found."""

    embedded: Flag = True
    program: Literal["auto", "mosquitto", "amqtt"] = "auto"  # of the embedded one
    host: _Host = "127.0.0.1"
    advertised_host: _Host | None = None  # its address as the nodes see it
    port: _Port = 1883
    username: _Credential | None = None
    password: _Credential | None = Field(default=None, repr=False)
    max_packet_kib: Annotated[int, Strict(), between(32, 4096, "KiB")] = 256
    tls: TlsTable | None = None
    guests: Annotated[dict[Identifier, Guest], counted(0, 200, "guests")] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _usable(self) -> Self:
        if self.username is not None and self.embedded:
            cause = "is only for an outside broker; the embedded one makes its own logins (see `ondol broker login`)"
            raise FieldError(cause, "username")
        if self.tls and self.embedded and not (self.tls.certificate and self.tls.key):
            raise FieldError("needs certificate and key, for the embedded broker to show", "tls")
        if self.tls and self.tls.name is None and self.host in ("0.0.0.0", "::"):
            raise FieldError("is missing: it is the name in the broker's certificate", "tls", "name")
        if self.password is not None and self.username is None:
            raise FieldError("is missing, and MQTT sends no password without one", "username")
        if self.port == 0 and not self.embedded:
            raise FieldError("0 picks a free port, which only the embedded broker can do", "port")
        return self


class Web(Table):
    """Where the pages and the HTTP API are served."""

    host: _Host = "127.0.0.1"
    port: _Port = 8080
    names: Annotated[tuple[_Host, ...], counted(0, 32, "names")] = ()  # beside this computer's own
    require_login: Flag = False
    proxy: Flag = False  # a reverse proxy on this computer passes requests on
    certificate: FileName | None = None
    key: FileName | None = None

    @model_validator(mode="after")
    def _whole_pair(self) -> Self:
        if bool(self.certificate) != bool(self.key):
            raise FieldError("TLS needs both certificate and key", "key" if self.key else "certificate")
        return self

    def beside(self, site_file: Path) -> Self:
        """These settings, with relative paths counted from the site file's folder."""
        given = {key: name for key in ("certificate", "key") if (name := getattr(self, key))}
        return self.model_copy(update={key: str(site_file.absolute().parent / name) for key, name in given.items()})


class History(Table):
    """How long samples are kept. The totals for hours and days are kept for good."""

    # Calibration and the findings look back four weeks, and a screed programme runs for up to 40 days.
    keep_days: Annotated[int, Strict(), between(60, 36500, "days")] | None = None


def _known_version(version: object) -> int:
    if type(version) is not int or version != 1:
        raise FieldError("must be 1, the only format of site file that this ondol reads")
    return 1


class Site(Table):
    """A whole home. It has no zones until it has been set up."""

    version: Annotated[int, BeforeValidator(_known_version)] = 1
    name: Name
    given_id: Identifier | None = Field(default=None, alias="id")
    timezone: Annotated[str, AfterValidator(_time_zone)]
    latitude: Annotated[Number, between(-90, 90, "degrees north")]
    longitude: Annotated[Number, between(-180, 180, "degrees east")]
    source: HeatSourceTable
    floors: Annotated[dict[Name, Floor], counted(0, MAX_FLOORS, "floors")] = Field(default_factory=dict)
    zones: Annotated[dict[Name, ZoneTable], counted(0, MAX_ZONES, "zones")] = Field(default_factory=dict)
    nodes: Annotated[dict[Identifier, NodeTable], counted(0, MAX_ZONES, "nodes")] = Field(default_factory=dict)
    broker: Broker = Broker()
    remote: RemoteTable = RemoteTable()
    wifi: Wifi | None = None
    web: Web = Web()
    history: History = History()
    weather: WeatherService | None = None
    prices: PriceSettings = PriceSettings()
    notify: Targets = ()
    influxdb: InfluxSettings | None = None
    home_assistant: HomeAssistantSettings | None = None

    @model_validator(mode="after")
    def _floors_exist(self) -> Self:
        for name, zone in self.zones.items():
            if zone.floor not in self.floors:
                raise FieldError(unknown("floor", zone.floor, self.floors), "zones", name, "floor")
        return self

    @model_validator(mode="after")
    def _neighbours_agree(self) -> Self:
        for name, zone in self.zones.items():
            for other, conductance in zone.neighbours.items():
                path = ("zones", name, "neighbours", other)
                if other == name or other not in self.zones:
                    raise FieldError(unknown("other zone", other, [each for each in self.zones if each != name]), *path)
                if self.zones[other].neighbours.get(name, conductance) != conductance:
                    raise FieldError(f"differs from the figure in zone {quoted(other)}; state it once", *path)
        return self

    @model_validator(mode="after")
    def _one_node_per_zone(self) -> Self:
        owners: dict[str, str] = {}
        for node_id, node in self.nodes.items():
            for index, name in enumerate(node.zones):
                path = ("nodes", node_id, *(("wiring", name) if node.wiring else ("zones", index)))
                if name not in self.zones:
                    raise FieldError(unknown("zone", name, self.zones), *path)
                if name in owners:
                    raise FieldError(f"zone {quoted(name)} is already on node {owners[name]}", *path)
                owners[name] = node_id
        for name in self.zones:
            if self.nodes and name not in owners:
                raise FieldError("is on no node, so nothing would heat it; add it to a node's zones", "zones", name)
        return self

    @model_validator(mode="after")
    def _remote_fits(self) -> Self:
        self.remote.check(self.node_zones())
        self.remote.check_wiring({node_id: node for node_id, node in self.nodes.items() if node.wiring})
        return self

    @model_validator(mode="after")
    def _wiring_agrees(self) -> Self:
        owners: dict[str, str] = {}
        for node_id, node in self.nodes.items():
            for name, wired in node.wiring.items():
                if self.loops(name) < len(wired.valve):
                    raise FieldError(f"is fewer than the zone's {len(wired.valve)} relays", "zones", name, "loops")
            for sensor in hardware_document(node)["sensors"].values():
                if "rom" in sensor and owners.setdefault(rom := sensor["rom"], node_id) != node_id:
                    raise FieldError(f"probe {rom} is already on node {owners[rom]}", "nodes", node_id)
            if node.mixer and not self.source.controls_supply:
                raise FieldError("would never be steered; set source.controls_supply = true", "nodes", node_id, "mixer")
        if self.zones and self.source.min_open_loops > (loops := sum(map(self.loops, self.zones))):
            raise FieldError(f"is more than the home's {loops} loops", "source", "min_open_loops")
        return self

    @model_validator(mode="after")
    def _one_broker_address(self) -> Self:
        stated = {self.broker.advertised_host, self.wifi and self.wifi.broker_host}
        if len(stated - {None}) > 1:
            raise FieldError(
                "differs from wifi.broker_host, which means the same; state it once", "broker", "advertised_host"
            )
        return self

    def broker_for_nodes(self) -> tuple[str, str]:
        """The key that gives the broker's address as the nodes see it, and that address."""
        if self.broker.advertised_host:
            return "broker.advertised_host", self.broker.advertised_host
        if self.wifi and self.wifi.broker_host:
            return "wifi.broker_host", self.wifi.broker_host
        return "broker.host", self.broker.host

    def loops(self, zone: str) -> int:
        """How many loops a zone has: as stated, or else one for each relay of its valve."""
        relays = (len(node.wiring[zone].valve) for node in self.nodes.values() if zone in node.wiring)
        return self.zones[zone].loops or next(relays, 1)

    @property
    def id(self) -> str:
        """The home's name in MQTT topics."""
        return self.given_id or _slug(self.name)

    def buildup(self, floor_name: str) -> BuildUp:
        """A floor in SI units."""
        return self.floors[floor_name].buildup()

    def node_zones(self) -> dict[str, list[str]]:
        """Each node's zones. Without ``[nodes]``, they fill node1, node2, ... in the file's order."""
        if self.nodes:
            return {node_id: list(node.zones) for node_id, node in self.nodes.items()}
        names = list(self.zones)
        firsts = range(0, len(names), MAX_ZONES_PER_NODE)
        return {f"node{number}": names[first : first + MAX_ZONES_PER_NODE] for number, first in enumerate(firsts, 1)}
