"""What nodes send, decoded strictly. Fields that a later firmware adds are ignored.

These are msgspec's structs, since pydantic takes six times as long over a sample.
"""

from contextlib import suppress
from typing import Annotated

import msgspec
from msgspec import Meta, Struct, field
from pydantic_core import from_json

from ondol_node.messages import MAX_UP_BYTES, PROTOCOL_VERSION

LATEST_TIME = 2**33 - 1

Name = Annotated[str, Meta(max_length=200)]
Count = Annotated[int, Meta(ge=0, lt=2**32)]
Time = Annotated[int, Meta(ge=0, le=LATEST_TIME)]  # Unix seconds
Boot = Annotated[int, Meta(ge=0, le=2**63 - 1)] | Annotated[str, Meta(min_length=1, max_length=40)]
Temperature = Annotated[float, Meta(ge=-100, le=200)]
Share = Annotated[float, Meta(ge=0, le=1.001)]


class BadMessageError(ValueError):
    """A message that cannot be used, and why."""


class _Record(Struct, frozen=True, gc=False):
    """It holds no cycle, so the garbage collector need not visit a backlog of them."""


class Message(_Record, frozen=True, kw_only=True):
    """What every message from a node holds."""

    v: Annotated[float, Meta(ge=PROTOCOL_VERSION, le=PROTOCOL_VERSION)]  # some encoders write 1.0
    boot: Boot


class Hello(Message, frozen=True, kw_only=True):
    """A node introduces itself and lists the revisions of the documents it holds."""

    uptime: Count
    time: Time | None = None
    firmware: Name
    held: Annotated[dict[Name, Count], Meta(max_length=200)]


class Receipt(Message, frozen=True, kw_only=True):
    """A node has taken a document, or refused it with `error`."""

    key: Name
    rev: Count
    error: str | None = None


class ZoneReport(_Record, frozen=True, kw_only=True):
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


class Probes(Message, frozen=True, kw_only=True):
    """Every probe that a node can see during a survey, assigned or not."""

    probes: Annotated[dict[Name, Annotated[float, Meta(ge=-1e4, le=1e4)] | None], Meta(max_length=256)]  # raw °C


class ProgrammeEvent(_Record, frozen=True, array_like=True):
    """Something that befell a screed programme (docs/mqtt.md). A later message may give it more `seconds`.

    A node sends the fields as a list, which spares its heap.
    """

    number: Count  # from 1
    kind: Name
    day: Count  # from 0
    at_s: Count  # since the programme began
    time: Time | None = None
    seconds: Count | None = None
    value: Temperature | None = None  # the worst supply


class Programme(Message, frozen=True, kw_only=True):
    """How far a screed programme has come, with its latest events."""

    id: Boot
    day: Count  # days held, and so the present day's place in `days`
    held_s: Count  # of the present day
    repeats: Count
    done: bool  # the last event says how: finished, gave_up or stopped
    events: Annotated[tuple[ProgrammeEvent, ...], Meta(max_length=200)] = ()


class _Zones(Struct):
    zones: dict[str, msgspec.Raw]


_DECODERS: dict[str, msgspec.json.Decoder[Message]] = {
    "hello": msgspec.json.Decoder(Hello),
    "receipt": msgspec.json.Decoder(Receipt),
    "live": msgspec.json.Decoder(Report),
    "sample": msgspec.json.Decoder(Sample),
    "probes": msgspec.json.Decoder(Probes),
    "programme": msgspec.json.Decoder(Programme),
}
_UNREADABLE = (msgspec.DecodeError, ValueError, RecursionError)


def decode(kind: str, payload: bytes) -> Message:
    """The message of topic `up/<kind>`, or BadMessageError."""
    if kind not in _DECODERS:
        raise BadMessageError(f"unknown kind of message {kind[:40]!r}")
    if len(payload) > MAX_UP_BYTES:
        raise BadMessageError(f"{kind} is longer than {MAX_UP_BYTES} bytes")
    try:
        return _DECODERS[kind].decode(payload.decode())  # msgspec would skip bad UTF-8 in a key or an unknown field
    except _UNREADABLE as error:
        cause = str(error)
        if "$.zones[...]" in cause:  # msgspec does not say which
            cause = cause.replace("$.zones[...]", f"$.zones[{_first_bad_zone(payload)[:80]!r}]")
        raise BadMessageError(f"{kind}: {cause[:200]}") from None


def _first_bad_zone(payload: bytes) -> str:
    with suppress(*_UNREADABLE):
        for name, zone in msgspec.json.decode(payload, type=_Zones).zones.items():
            try:
                msgspec.json.decode(zone, type=ZoneReport)
            except _UNREADABLE:
                return name
    return "?"


def salvage(kind: str, payload: bytes) -> UnreadableSample | None:
    """The number of a sample that `decode` refused, if it has one."""
    if kind != "sample" or len(payload) > MAX_UP_BYTES:
        return None
    try:
        return msgspec.convert(from_json(payload), UnreadableSample)  # this parser lets NaN pass
    except _UNREADABLE:
        return None


def encode_ack(boot: Boot, sample: Sample | UnreadableSample) -> bytes:
    """The payload that tells a node, in its present `boot`, that it may forget a sample."""
    return msgspec.json.encode({"boot": boot, "of": sample.boot, "seq": sample.seq, "v": PROTOCOL_VERSION})
