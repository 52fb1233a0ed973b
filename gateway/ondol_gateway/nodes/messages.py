"""What nodes send, decoded strictly. Fields that a later firmware adds are ignored."""

from contextlib import suppress
from typing import Annotated

import msgspec
from msgspec import Meta, Struct
from pydantic_core import from_json

from ondol_gateway.store.reports import (
    Boot,
    Count,
    FrozenStruct,
    Message,
    Name,
    Report,
    Sample,
    Temperature,
    Time,
    UnreadableSample,
    ZoneReport,
)
from ondol_node.messages import MAX_UP_BYTES


class BadMessageError(ValueError):
    """A message that cannot be used, and why."""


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


class Probes(Message, frozen=True, kw_only=True):
    """Every probe that a node can see during a survey, assigned or not."""

    probes: Annotated[dict[Name, Annotated[float, Meta(ge=-1e4, le=1e4)] | None], Meta(max_length=256)]  # raw °C


class ProgrammeEvent(FrozenStruct, frozen=True, array_like=True):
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
