"""The outbox's samples in flash, during an outage. docs/architecture.md has the limits, benchmarks.md the wear.

A segment ``FIRST-LAST.seg`` is the line ``ondol samples 1`` and then frames: a length, a CRC-32 and the content. A
frame whose length has its top bit set is a context, the JSON of ``[boot, zone names]``. The others are packed samples,
whose CRC starts from their context's, so that none is ever read under the wrong names.

Segments are numbered as they are begun. Joining two writes a new one that is named for both, so whatever a power cut
leaves of the two is recognised. Only the first segment is ever sent from, and it is never thinned: the gateway may have
stored some of it already.
"""

import json
import os
import struct
from binascii import crc32

from ondol_node.spool import samples

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from io import BufferedReader
    from typing import Protocol

    from ondol_node.spool.samples import Record

    class Backlog(Protocol):
        """What the outbox holds."""

        folder: str
        fresh: list[Record]
        fresh_sent: int  # so many may be stored already, and must never be merged
        segments: list[tuple[int, int]]
        appendable: bytes | None  # the last segment's context, while its end is known to be sound
        loaded: list[Record]  # from the first segment
        cursor: tuple[int, bytes]  # the offset after them, and the context there
        exhausted: bool  # that segment has no more
        lost: bool  # samples were dropped, which the next one will say


SEGMENT_BYTES = 16384
MOST_SEGMENTS = 16
MOST_FRESH = 6  # in RAM while the flash takes none: the outbox's window, and two to merge
_HEADER = b"ondol samples 1\n"
_FRAME = "<HI"
_FRAME_BYTES = 6
_CONTEXT = 0x8000
_LONGEST_FRAME = 4096  # names come in a document, which is no longer


def recover(box: "Backlog") -> None:
    """Find what earlier boots left."""
    try:
        names = os.listdir(box.folder)
    except OSError:
        return
    found = [(int(name[:7]), int(name[8:15])) for name in names if name[15:] == ".seg" and _is_range(name[:15])]
    for segment in sorted(found, key=lambda segment: (segment[0], -segment[1])):
        if box.segments and segment[1] <= box.segments[-1][1]:
            _remove(_path(box, segment))
        else:
            box.segments.append(segment)
    if "joining.tmp" in names:
        _remove(box.folder + "/joining.tmp")


def store(box: "Backlog") -> "Iterator[None]":
    """Move the fresh samples to flash. If it will not take them, they are thinned where they are."""
    try:
        while box.fresh:
            yield
            _append(box)
            while len(box.segments) > MOST_SEGMENTS:
                yield from _join(box)
    except OSError:
        pass
    finally:
        while len(box.fresh) > MOST_FRESH:
            _thin_fresh(box)


def load(box: "Backlog", count: int) -> None:
    """Top up `loaded` from the first segment, or remove that segment once all of it has been acknowledged."""
    while box.segments:
        path = _path(box, box.segments[0])
        try:
            with open(path, "rb") as file:
                for record in _records(file, *box.cursor):
                    box.loaded.append(record)
                    box.cursor = (file.tell(), record[0])
                    if len(box.loaded) >= count:
                        return
        except OSError:
            box.lost = True
        box.exhausted = bool(box.loaded)
        if box.exhausted:
            return
        _remove(path)
        del box.segments[0]
        box.cursor = (0, b"")
    box.appendable = None


def _append(box: "Backlog") -> None:
    """Write the first fresh samples that share a context. One stays fresh unless its whole frame has arrived."""
    context, packed = box.fresh[0]
    count = 1
    while count < len(box.fresh) and box.fresh[count][0] == context:
        count += 1
    frame_bytes, known, segments = _FRAME_BYTES + len(packed), box.appendable, box.segments
    start = _size(_path(box, segments[-1])) if known else 0
    lead = b"" if known == context else _frame(context)
    if start and start + len(lead) + count * frame_bytes <= SEGMENT_BYTES:
        segment = segments[-1]
    else:
        number = segments[-1][1] + 1 if segments else 0
        segment, start, lead = (number, number), 0, _HEADER + _frame(context)
        try:
            os.mkdir(box.folder)
        except OSError:  # it is there, or opening will say why not
            pass
    path = _path(box, segment)
    try:
        with open(path, "ab" if start else "wb") as file:
            file.write(lead)
            for _, packed in box.fresh[:count]:
                file.write(_frame(context, packed))
    except OSError:
        pass
    size = _size(path)  # a full flash may fail half way, or without saying so
    written = max(size - start - len(lead), 0) // frame_bytes
    del box.fresh[:written]
    box.fresh_sent = max(box.fresh_sent - written, 0)
    box.exhausted = False
    if written and not start:
        segments.append(segment)
    elif not start:
        _remove(path)
    if written == count:
        box.appendable = context
        return
    if written or (start and size != start):
        box.appendable = None
    raise OSError("the flash is full")


def _join(box: "Backlog") -> "Iterator[None]":
    """Make two neighbours one: any that fit as they are, else the oldest of the least thinned, with less detail."""
    segments = box.segments
    sizes = [_size(_path(box, segment)) for segment in segments]
    thin, _, at = min(
        (sizes[at] + sizes[at + 1] > SEGMENT_BYTES, segments[at + 1][1] - segments[at][0], at)
        for at in range(1, len(segments) - 2)
    )
    pair, joined, scratch = segments[at : at + 2], (segments[at][0], segments[at + 1][1]), box.folder + "/joining.tmp"
    paths, unthinned_bytes = [_path(box, segment) for segment in pair], 0
    for _, packed in _thinned(paths if thin else [], 1):
        yield
        unthinned_bytes += _originals(packed) * (_FRAME_BYTES + len(packed))
    try:
        with open(scratch, "wb") as file:
            size, known, dropped = file.write(_HEADER), b"", False
            for context, packed in _thinned(paths, 1 + unthinned_bytes // SEGMENT_BYTES):
                yield
                if size > SEGMENT_BYTES * 5 // 4:  # boots or zones changed so often that little could be merged
                    dropped = True
                    break
                frames = (b"" if context == known else _frame(context)) + _frame(context, packed)
                file.write(frames)
                size, known = size + len(frames), context
        if _size(scratch) != size:
            raise OSError("the flash is full")
        os.rename(scratch, _path(box, joined))
    except OSError:
        _remove(scratch)
        raise
    segments[at : at + 2] = [joined]
    box.lost = box.lost or dropped
    for path in paths:
        yield
        _remove(path)


def _thinned(paths: list[str], originals: int) -> "Iterator[Record]":
    """The files' samples, each merged with those that follow until it stands for so many originals."""
    held = None
    for path in paths:
        with open(path, "rb") as file:
            for record in _records(file, 0, b""):
                if held and not (_originals(held[1]) < originals and _merge(held, record)):
                    yield held
                held = record
    if held:
        yield held


def _originals(packed: bytearray) -> int:
    return int(struct.unpack_from("<III", packed)[2])


def _thin_fresh(box: "Backlog") -> None:
    fresh = box.fresh
    spans = [struct.unpack_from("<II", packed)[1] for _, packed in fresh]
    for at in sorted(range(box.fresh_sent, len(fresh) - 1), key=lambda at: spans[at] + spans[at + 1]):
        if _merge(fresh[at], fresh[at + 1]):
            break
    else:
        at, box.lost = box.fresh_sent, True
    del fresh[at]


def _merge(older: "Record", newer: "Record") -> bool:
    """Fold a sample into the next: instants from the newer, means over both spans, and every fault of either."""
    old_seq, old_s = struct.unpack_from("<II", older[1])
    new_seq, new_s, originals = struct.unpack_from("<III", newer[1])
    if older[0] != newer[0] or old_seq != new_seq - originals:  # not neighbours
        return False
    span, start, layout, fields = old_s + new_s or 1, 0, samples.NODE_FORMAT, samples.NODE_FIELDS
    while start < len(newer[1]):
        numbers = list(struct.unpack_from(layout, newer[1], start))
        for index, old in enumerate(struct.unpack_from(layout, older[1], start)):
            new, (_, code, rule, _) = numbers[index], fields[index]
            if rule == samples.SUM:
                numbers[index] = min(old + new, 0xFFFF) if code == "H" else old + new
            elif rule == samples.ANY:
                numbers[index] = old | new
            elif rule == samples.MEAN and old != samples.NULL:
                numbers[index] = old if new == samples.NULL else (old * old_s + new * new_s + span // 2) // span
        struct.pack_into(layout, newer[1], start, *numbers)
        start, layout, fields = start + struct.calcsize(layout), samples.ZONE_FORMAT, samples.ZONE_FIELDS
    return True


def _records(file: "BufferedReader", offset: int, context: bytes) -> "Iterator[Record]":
    """The intact samples from an offset on. A damaged frame is passed over, and a torn one is the end."""
    if not offset and file.read(len(_HEADER)) != _HEADER:
        return
    file.seek(offset or len(_HEADER))
    while len(head := file.read(_FRAME_BYTES)) == _FRAME_BYTES:
        length, checksum = struct.unpack(_FRAME, head)
        start = file.tell()
        content = file.read(min(length & ~_CONTEXT, _LONGEST_FRAME))
        if length & _CONTEXT and crc32(content) == checksum:
            context = content
        elif context and crc32(content, crc32(context)) == checksum:
            yield context, bytearray(content)
        elif context:  # the damage may be in its length
            file.seek(start + samples.packed_size(len(json.loads(context)[1])))


def _frame(context: bytes, packed: bytearray | None = None) -> bytes:
    if packed is None:
        return struct.pack(_FRAME, _CONTEXT | len(context), crc32(context)) + context
    return struct.pack(_FRAME, len(packed), crc32(packed, crc32(context))) + packed


def _is_range(stem: str) -> bool:
    return stem[7] == "-" and (stem[:7] + stem[8:]).isdigit()


def _path(box: "Backlog", segment: tuple[int, int]) -> str:
    return f"{box.folder}/{segment[0]:07d}-{segment[1]:07d}.seg"


def _size(path: str) -> int:
    try:
        return os.stat(path)[6]
    except OSError:
        return 0


def _remove(path: str) -> None:
    try:
        os.remove(path)
    except OSError:  # at worst it is sent again after a restart, and the gateway stores a sample once
        pass
