"""Samples packed into 33 bytes plus 24 a zone. Flash holds them, so a new layout needs a new segment format.

All goes a zone at a time: a list of a whole sample's numbers needs more heap in one piece than there may be.
"""

import struct

from ondol_node.messages import to_json
from ondol_node.reasons import ALARMS, REASONS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    Record = tuple[bytes, bytearray]  # the JSON of [boot, zone names], and a packed sample

NULL = -32768
# What merging two samples does to a field.
LAST = 0
MEAN = 1
SUM = 2
ANY = 3

# Name, struct code, merging, and meaning: the units to one for "h", or the words that a number stands for.
NODE_FIELDS: "tuple[tuple[str, str, int, Any], ...]" = (
    ("seq", "I", LAST, None),  # the outbox reads these first three in place
    ("span", "I", SUM, None),
    ("merged", "I", SUM, None),
    ("uptime", "I", LAST, None),
    ("time", "I", LAST, None),
    ("outdoor", "h", LAST, 100),
    ("supply", "h", LAST, 100),
    ("supply_set", "h", LAST, 100),
    ("flow", "h", MEAN, 100),
    ("pump", "h", MEAN, 10000),
    ("alarms", "H", ANY, ALARMS),
    ("lost", "B", ANY, ("outdoor", "supply", "flow")),
)
ZONE_FIELDS: "tuple[tuple[str, str, int, Any], ...]" = (
    ("air", "h", LAST, 100),
    ("floor", "h", LAST, 100),
    ("return", "h", LAST, 100),
    ("surface", "h", LAST, 100),
    ("setpoint", "h", LAST, 100),
    ("valve", "h", MEAN, 10000),
    ("opening", "h", MEAN, 10000),
    ("heat", "h", MEAN, 10),
    ("reason", "B", LAST, REASONS),
    ("until", "I", LAST, None),
    ("lost", "B", ANY, ("air", "floor", "return")),
    ("rejected", "H", SUM, None),
)
NODE_FORMAT = "<" + "".join([field[1] for field in NODE_FIELDS])
ZONE_FORMAT = "<" + "".join([field[1] for field in ZONE_FIELDS])
_NODE_BYTES, _ZONE_BYTES = struct.calcsize(NODE_FORMAT), struct.calcsize(ZONE_FORMAT)


def packed_size(zone_count: int) -> int:
    """Bytes in a packed sample."""
    return _NODE_BYTES + zone_count * _ZONE_BYTES


def make_record(
    report: "dict[str, Any]", boot: int, seq: int, uptime: int, time: int | None, lost: bool, fresh: "list[Record]"
) -> "Record":
    """A controller's report as a sample, which says if some were `lost`. It shares the last `fresh` one's context."""
    names = sorted(report["zones"])
    context = to_json([boot, names])
    sample = report.copy()
    sample.update(seq=seq, merged=1, uptime=uptime, time=time, alarms=report["alarms"] + ["samples_lost"] * lost)
    return fresh[-1][0] if fresh and fresh[-1][0] == context else context, pack(sample, names)


def pack(sample: "dict[str, Any]", zone_names: "Sequence[str]") -> bytearray:
    """A measurement that is out of range or not a number becomes null."""
    packed = bytearray(packed_size(len(zone_names)))
    struct.pack_into(NODE_FORMAT, packed, 0, *_to_numbers(sample, NODE_FIELDS))
    for index, name in enumerate(zone_names):
        numbers = _to_numbers(sample["zones"][name], ZONE_FIELDS)
        struct.pack_into(ZONE_FORMAT, packed, packed_size(index), *numbers)
    return packed


def unpack(packed: bytearray, zone_names: "Sequence[str]") -> "dict[str, Any]":
    """The inverse of `pack`."""
    sample = _to_values(struct.unpack_from(NODE_FORMAT, packed), NODE_FIELDS)
    sample["zones"] = {
        name: _to_values(struct.unpack_from(ZONE_FORMAT, packed, packed_size(index)), ZONE_FIELDS)
        for index, name in enumerate(zone_names)
    }
    return sample


def _to_numbers(values: "dict[str, Any]", fields: "Sequence[tuple[str, str, int, Any]]") -> list[int]:
    row: list[int] = []
    for name, code, rule, meaning in fields:
        value = values[name]
        if code == "h":
            counts = NULL if value is None else value * meaning
            row.append(round(counts) if -32767 <= counts <= 32767 else NULL)
        elif rule == ANY:
            bits = 0
            for word in value:
                bits |= 1 << meaning.index(word)
            row.append(bits)
        else:
            row.append(meaning.index(value) if meaning else int(value or 0))
    return row


def _to_values(row: "Sequence[int]", fields: "Sequence[tuple[str, str, int, Any]]") -> "dict[str, Any]":
    values: dict[str, Any] = {}
    for number, (name, code, rule, meaning) in zip(row, fields):
        if code == "h":
            values[name] = None if number == NULL else number / meaning
        elif rule == ANY:
            values[name] = [word for bit, word in enumerate(meaning) if number >> bit & 1] if number else []
        elif meaning:
            values[name] = meaning[number]
        else:
            values[name] = None if number == 0 and name in ("time", "until") else number
    return values
