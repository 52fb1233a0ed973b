"""What can go wrong on a bench, as plain data, and how a TOML table names it."""

import re
from collections.abc import Mapping
from dataclasses import MISSING, dataclass, field, fields
from typing import Any, ClassVar, get_args

from ondol_gateway.site import Site
from ondol_hil.lies import LieKind
from ondol_hil.readings import HOME_SENSORS, STEP_S, ZONE_SENSORS
from ondol_models.errors import InputError

LONGEST_S = 3660 * 86400
SCREED_MAX_SUPPLY = 55.0  # °C
_UNITS = {"d": 86400, "h": 3600, "min": 60, "m": 60, "s": 1}
_PART = r"(\d{1,9}(?:\.\d{1,9})?) ?(d|h|min|m|s) ?"


def _between(low: float, high: float, default: object = MISSING) -> Any:
    return field(default=default, metadata={"range": (low, high)})


def _one_of(*words: str, default: object = MISSING) -> Any:
    return field(default=default, metadata={"words": words})


@dataclass(frozen=True, kw_only=True)
class Fault:
    """Holds from ``at`` to ``until``, in seconds after the run's start. Without ``until`` it never ends."""

    kind: ClassVar[str]
    at: int
    until: int | None = None

    def holds(self, elapsed_s: int, after_s: int = 0) -> bool:
        """Whether it is in force, or ended less than ``after_s`` ago."""
        return self.at <= elapsed_s and (self.until is None or elapsed_s < self.until + after_s)

    def __str__(self) -> str:
        given = ((each.name, getattr(self, each.name)) for each in fields(self)[2:])
        details = "".join(f" {name}={value}" for name, value in given if value is not None)
        return f"{clock(self.at)} to {'the end' if self.until is None else clock(self.until)} {self.kind}{details}"


@dataclass(frozen=True, kw_only=True)
class SensorFault(Fault):
    """A sensor reads ``value``, or without one is silent."""

    kind = "sensor"
    sensor: str = _one_of(*ZONE_SENSORS, *HOME_SENSORS)
    zone: str | None = None
    value: float | None = _between(-1e6, 1e6, None)


@dataclass(frozen=True, kw_only=True)
class SensorLie(Fault):
    """A thermometer gives plausible readings that are false, as `ondol_hil.lies.Lie` describes."""

    kind = "sensor_lie"
    lie: LieKind = field(metadata={"words": get_args(LieKind)})
    sensor: str = _one_of(*ZONE_SENSORS, "outdoor", "supply")
    zone: str | None = None
    size: float = _between(-100, 100, 0.0)
    other: str | None = None


@dataclass(frozen=True, kw_only=True)
class StuckValve(Fault):
    """A valve stays at an opening, whatever its actuator does."""

    kind = "stuck_valve"
    zone: str
    opening: float = _between(0, 1, 0.0)


@dataclass(frozen=True, kw_only=True)
class ThrottledValve(Fault):
    """A loop gets a share of its usual flow."""

    kind = "throttled_valve"
    zone: str
    share: float = _between(0, 3, 0.2)


@dataclass(frozen=True, kw_only=True)
class SwappedLoops(Fault):
    """Each of two rooms' outputs moves the other's valve."""

    kind = "swapped_loops"
    zone: str
    other: str


@dataclass(frozen=True, kw_only=True)
class OpenWindow(Fault):
    """So many more air changes an hour."""

    kind = "open_window"
    zone: str
    air_changes: float = _between(0, 30, 5.0)


@dataclass(frozen=True, kw_only=True)
class AirLeak(OpenWindow):
    """The same, but slight."""

    kind = "air_leak"
    air_changes: float = _between(0, 30, 0.5)


@dataclass(frozen=True, kw_only=True)
class HotSupply(Fault):
    """The source gives water of this many °C, as when a diverter valve lets cylinder water through."""

    kind = "hot_supply"
    temperature: float = _between(10, 95, 65.0)


@dataclass(frozen=True, kw_only=True)
class Setpoint(Fault):
    """Someone chooses a daytime setpoint in °C. It waits for a gateway that can store it."""

    kind = "setpoint"
    zone: str
    value: float = _between(5, 30)


@dataclass(frozen=True, kw_only=True)
class WrongModel(Fault):
    """The gateway sends a model that ignores the sensors and imagines ``gains`` W/m²; below 0 it wants heat."""

    kind = "wrong_model"
    zone: str
    gains: float = _between(-200, 200, -150.0)


@dataclass(frozen=True, kw_only=True)
class Force(Fault):
    """An installer forces a valve, and the pump and the call for heat with it unless that is ``auto``."""

    kind = "force"
    zone: str
    valve: str = _one_of("open", "shut", default="open")
    pump: str = _one_of("auto", "on", "off", default="auto")


@dataclass(frozen=True, kw_only=True)
class Screed(Fault):
    """An installer runs a screed programme in a room at a steady ``supply``, under these limits, all in °C."""

    kind = "screed"
    zone: str
    supply: float = _between(10, 55, 45.0)
    max_floor: float = _between(15, 55, 45.0)
    max_air: float = _between(10, 50, 35.0)


@dataclass(frozen=True, kw_only=True)
class GatewayKill(Fault):
    """SIGKILL for the gateway and its broker: at once, or at that point in handling the next sample."""

    kind = "gateway_kill"
    point: str = _one_of("idle", "before_commit", "before_ack", default="idle")


@dataclass(frozen=True, kw_only=True)
class GatewayDiskFull(Fault):
    """The operating system refuses the gateway's writes."""

    kind = "gateway_disk_full"


@dataclass(frozen=True, kw_only=True)
class ClockJump(Fault):
    """The gateway's clock, from which the nodes take theirs, is wrong by so many seconds."""

    kind = "clock_jump"
    seconds: float = _between(-LONGEST_S, LONGEST_S)


@dataclass(frozen=True, kw_only=True)
class StaleClock(Fault):
    """The gateway's computer restarts with a clock that is wrong by so many seconds, until a time service sets it."""

    kind = "stale_clock"
    seconds: float = _between(-LONGEST_S, LONGEST_S, -6 * 3600)


@dataclass(frozen=True, kw_only=True)
class DamagedPage(Fault):
    """A page of the gateway's database, which every new sample needs, holds rubbish until it is put back."""

    kind = "damaged_page"


@dataclass(frozen=True, kw_only=True)
class NodeFault(Fault):
    """One that strikes a node, or without ``node`` all of them."""

    node: str | None = None

    def strikes(self, node: str) -> bool:
        """Whether it concerns this node."""
        return self.node in (None, node)


@dataclass(frozen=True, kw_only=True)
class BrokerLoss(NodeFault):
    """The connection to the broker is closed, and so is each new one."""

    kind = "broker_loss"


@dataclass(frozen=True, kw_only=True)
class SilentBroker(NodeFault):
    """Connections stay open and new ones are accepted, but nothing passes."""

    kind = "silent_broker"


@dataclass(frozen=True, kw_only=True)
class BadMessages(NodeFault):
    """Each minute the node and the gateway both get a malformed, oversized or stale message."""

    kind = "bad_messages"


@dataclass(frozen=True, kw_only=True)
class PowerCut(NodeFault):
    """The node dies with its outputs off: at once, or halfway through its ``mid_write``-th flash operation."""

    kind = "power_cut"
    mid_write: float | None = _between(1, 1000, None)


@dataclass(frozen=True, kw_only=True)
class FlashFull(NodeFault):
    """Each write to the node's flash fails."""

    kind = "flash_full"


@dataclass(frozen=True, kw_only=True)
class TickWrap(NodeFault):
    """The board's millisecond counter wraps at ``at``."""

    kind = "tick_wrap"


KINDS: dict[str, type[Fault]] = {
    each.kind: each for each in list(globals().values()) if isinstance(each, type) and hasattr(each, "kind")
}


def clock(seconds: int) -> str:
    """A time after the start, in the form that ``parse_duration`` reads."""
    return f"{seconds // 3600}h{seconds % 3600 // 60:02d}min"


def parse_duration(value: object, place: str) -> int:
    """Seconds in a text such as ``"90min"`` or ``"1d 6h"``. A bare number other than 0 has no unit, and is refused."""
    if value == 0 and not isinstance(value, bool):
        return 0
    if not (isinstance(value, str) and re.fullmatch(f"(?:{_PART}){{1,4}}", text := value.strip().lower())):
        raise InputError(f'{place} must be a time with its unit, such as "90min" or "1d 6h", not {_shown(value)}')
    seconds = round(sum(float(number) * _UNITS[unit] for number, unit in re.findall(_PART, text)))
    if seconds > LONGEST_S:
        raise InputError(f"{place} must be at most {LONGEST_S // 86400} days")
    return seconds


def parse_fault(table: Mapping[str, object], site: Site, place: str) -> Fault:
    """The fault in a table of ``kind``, ``at``, perhaps ``until``, and its parameters. ``place`` starts any error."""
    kind = table.get("kind")
    if not isinstance(kind, str) or kind not in KINDS:
        raise InputError(f"{place}: kind must be one of {', '.join(sorted(KINDS))}, not {_shown(kind)}")
    known = {each.name: each for each in fields(KINDS[kind])}
    if unknown := [key for key in table if key != "kind" and key not in known]:
        raise InputError(f"{place}: {kind} has no {_shown(unknown[0])}; it takes {', '.join(known)}")
    names = {"zone": tuple(site.zones), "other": tuple(site.zones), "node": tuple(site.node_zones())}
    values: dict[str, Any] = {}
    for name, entry in known.items():
        if name not in table:
            if entry.default is MISSING:
                raise InputError(f"{place}: {kind} needs {name}")
            continue
        value = table[name]
        if name in ("at", "until"):
            value = parse_duration(value, f"{place}: {name}")
        elif words := entry.metadata.get("words") or names.get(name):
            if value not in words:
                raise InputError(f"{place}: {name} must be one of {', '.join(map(repr, words))}, not {_shown(value)}")
        else:
            low, high = entry.metadata["range"]
            if isinstance(value, bool) or not isinstance(value, int | float) or not low <= value <= high:
                raise InputError(f"{place}: {name} must be a number from {low:g} to {high:g}, not {_shown(value)}")
        values[name] = value
    fault = KINDS[kind](**values)
    if fault.until is not None and fault.until < fault.at + STEP_S:
        raise InputError(f"{place}: until must be at least a minute after at")
    if isinstance(fault, SensorFault | SensorLie) and (fault.sensor in ZONE_SENSORS) != (fault.zone is not None):
        raise InputError(f"{place}: the {fault.sensor} sensor {'has no' if fault.zone else 'needs a'} zone")
    if isinstance(fault, SensorLie):
        _check_lie(fault, place)
    if isinstance(fault, SwappedLoops | SensorLie) and fault.other and fault.zone == fault.other:
        raise InputError(f"{place}: zone and other must differ")
    return fault


def _check_lie(fault: SensorLie, place: str) -> None:
    if (fault.lie == "crossed") != bool(fault.other) or (fault.other and not fault.zone):
        raise InputError(f"{place}: a crossed sensor, and no other, needs both zone and other")
    if fault.lie == "offset" and not fault.size:
        raise InputError(f"{place}: an offset needs its size in K")
    if fault.lie == "fallen_off" and fault.sensor not in ("air", "floor") and not fault.size:
        raise InputError(f"{place}: size must give the °C at which the fallen {fault.sensor} sensor lies")


def _shown(value: object) -> str:
    return repr(value)[:60]
