"""Topics, limits and encoding of the MQTT protocol (docs/mqtt.md). Pure, and shared by node and gateway."""

import json
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

PROTOCOL_VERSION = 1
MAX_DOWN_BYTES = 4096  # a payload to a node, which must hold it in RAM
MAX_UP_BYTES = 16384  # larger, as a sample names all its zones and names may be long
MAX_TOPIC_BYTES = 256
STEP_S = 60
SAMPLE_S = 300

_ON_MICROPYTHON = sys.implementation.name == "micropython"


def topic(site: str, node: str, direction: str, kind: str) -> str:
    """The topic of a kind of message, whose direction is ``up`` or ``down``. Any part may be the wildcard ``+``."""
    return f"ondol/{site}/{node}/{direction}/{kind}"


def status_topic(site: str, node: str) -> str:
    """Where the broker retains ``online`` or ``offline``."""
    return f"ondol/{site}/{node}/status"


def peer_topic(site: str, node: str) -> str:
    """Where a node tells other nodes its readings and what it needs of a shared pump."""
    return f"ondol/{site}/{node}/peer"


def encode(message: "dict[str, Any]") -> bytes:
    """The payload of a message, with the protocol's version added."""
    return b"".join(encode_pieces(message))


def encode_pieces(message: "dict[str, Any]") -> "Iterator[bytes]":
    """The same in short pieces, since a node's heap may have no room for it whole."""
    message = message.copy()
    message["v"] = PROTOCOL_VERSION
    return json_pieces(message)


def decode(payload: "bytes | memoryview", limit: int = MAX_UP_BYTES) -> "dict[str, Any]":
    """The message in a payload. Raises ValueError if there is none."""
    if len(payload) > limit:
        raise ValueError(f"a message of {len(payload)} bytes is over the limit of {limit}")
    try:
        message = json.loads(payload if _ON_MICROPYTHON else bytes(payload))  # type: ignore[arg-type]
    except RuntimeError:
        raise ValueError("the message is nested too deeply") from None
    if not isinstance(message, dict):
        raise ValueError("the message is not a JSON object")
    if message.get("v") != PROTOCOL_VERSION:
        raise ValueError(f"the message is not of protocol version {PROTOCOL_VERSION}")
    return message


def json_pieces(value: object, levels: int = 2) -> "Iterator[bytes]":
    """JSON, with objects cut at each of their members for so many levels."""
    if not (value and isinstance(value, dict)):
        yield to_json(value)
        return
    lead = b"{"
    for key, member in value.items():
        if levels > 1 and isinstance(member, dict):
            yield lead + to_json(key) + b":"
            yield from json_pieces(member, levels - 1)
        else:
            yield lead + to_json(key) + b":" + to_json(member)
        lead = b","
    yield b"}"


def to_json(value: object) -> bytes:
    """Compact JSON in plain UTF-8: MicroPython does not join escaped surrogate pairs, so emoji would not survive."""
    if _ON_MICROPYTHON:
        return json.dumps(value, separators=(",", ":")).encode()
    return json.dumps(value, separators=(",", ":"), ensure_ascii=False, allow_nan=False).encode()
