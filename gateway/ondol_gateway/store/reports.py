"""A node's reports, as they are decoded and stored."""

from typing import Annotated

from msgspec import Meta, Struct, field

from ondol_node.messages import PROTOCOL_VERSION

LATEST_TIME = 2**33 - 1

Name = Annotated[str, Meta(max_length=200)]
Count = Annotated[int, Meta(ge=0, lt=2**32)]
Time = Annotated[int, Meta(ge=0, le=LATEST_TIME)]  # Unix seconds
Boot = Annotated[int, Meta(ge=0, le=2**63 - 1)] | Annotated[str, Meta(min_length=1, max_length=40)]
Temperature = Annotated[float, Meta(ge=-100, le=200)]
Share = Annotated[float, Meta(ge=0, le=1.001)]


class FrozenStruct(Struct, frozen=True, gc=False):
    """It holds no cycle, so the garbage collector need not visit a backlog of them."""


class Message(FrozenStruct, frozen=True, kw_only=True):
    """What every message from a node holds."""

    v: Annotated[float, Meta(ge=PROTOCOL_VERSION, le=PROTOCOL_VERSION)]  # some encoders write 1.0
    boot: Boot


class ZoneReport(FrozenStruct, frozen=True, kw_only=True):
    """One zone's part of a report."""

    air: Temperature | None = None
    floor: Temperature | None = None
    return_: Temperature | None = field(default=None, name="return")
    surface: Temperature | None = None
    setpoint: Temperature | None = None
    valve: Share | None = None
    opening: Share | None = None
    heat: Annotated[float, Meta(ge=-1e4, le=1e4)] | None = None  # W/m²
    reason: Name | None = None
    until: Time | None = None
    lost: tuple[Name, ...] = ()
    rejected: Count = 0


NO_READINGS = ZoneReport()


class Report(Message, frozen=True, kw_only=True):
    """A node's readings and outputs. As a `live` message it is shown and not stored."""

    uptime: Count
    time: Time | None = None
    span: Count = 0
    outdoor: Temperature | None = None
    supply: Temperature | None = None
    supply_set: Temperature | None = None
    flow: Annotated[float, Meta(ge=-1e4, le=1e4)] | None = None  # l/min through the whole manifold
    pump: Share | None = None
    alarms: tuple[Name, ...] = ()
    lost: tuple[Name, ...] = ()
    zones: Annotated[dict[Name, ZoneReport], Meta(max_length=64)]


class Sample(Report, frozen=True, kw_only=True):
    """A numbered report, which the node keeps until it is acknowledged."""

    seq: Count
    merged: Count = 1  # how many samples the node averaged into this one, for lack of room


class UnreadableSample(Message, frozen=True, kw_only=True):
    """A sample whose number can be read although its contents cannot."""

    seq: Count
