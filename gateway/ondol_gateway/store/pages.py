"""Reads rows straight from the pages of a damaged SQLite file, as https://sqlite.org/fileformat2.html describes them.

SQLite stops at a table's first bad page, and reads nothing behind a bad header. Its own `.recover` is not in Python.
"""

import struct
from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache
from typing import BinaryIO, NamedTuple

Value = int | float | str | bytes | None

_INDEX_INTERIOR, _TABLE_INTERIOR, _INDEX_LEAF, _TABLE_LEAF = 2, 5, 10, 13
_WAL_LITTLE_ENDIAN, _WAL_BIG_ENDIAN = b"\x37\x7f\x06\x82", b"\x37\x7f\x06\x83"
_BAD_BYTES = (ValueError, IndexError, struct.error)


class BtreePage(NamedTuple):
    """The rows that could be read, each with its rowid if it has one. `whole` if that was all of them."""

    rows: list[tuple[int | None, list[Value]]]
    children: list[int]
    whole: bool


class PageReader:
    """A database file, with the commits that are still in its write-ahead log."""

    size = 4096  # bytes of a page: SQLite's default, which ondol never changes

    def __init__(self, file: BinaryIO, log: bytes) -> None:
        self._file, self._logged = file, self._committed(log)
        self.count = max(-(-file.seek(0, 2) // self.size), *self._logged, 0)

    def raw(self, number: int) -> bytes:
        """A page's bytes; fewer or none where the file ends or the disk fails."""
        with suppress(OSError):
            self._file.seek((number - 1) * self.size)
            return self._logged.get(number) or self._file.read(self.size)
        return b""

    def page(self, number: int) -> BtreePage:
        """What a page holds, if it is one of a table or an index."""
        data, start = self.raw(number), 100 if number == 1 else 0
        if len(data) < start + 12 or (kind := data[start]) not in (2, 5, 10, 13):
            return BtreePage([], [], False)
        interior = kind in (_INDEX_INTERIOR, _TABLE_INTERIOR)
        rows, children, whole = [], [_number(data, start + 8)] if interior else [], True
        first = start + (12 if interior else 8)
        end = first + 2 * _number(data, start + 3, 2)
        for pointer in range(first, min(end, self.size), 2):
            try:
                if (at := _number(data, pointer, 2)) < end:
                    raise ValueError("a cell lies in the page's header")
                if interior:
                    children.append(_number(data, at))
                if kind != _TABLE_INTERIOR:
                    rows.append(self._row(data, at + 4 * interior, kind == _TABLE_LEAF))
            except _BAD_BYTES:
                whole = False
        return BtreePage(rows, children, whole)

    def tree(self, root: int) -> Iterator[tuple[int, BtreePage]]:
        """Each page that can be reached from a root, with its number."""
        waiting, seen = [root], set()
        while waiting:
            if (number := waiting.pop()) not in seen:
                seen.add(number)
                yield number, (page := self.page(number))
                waiting += reversed(page.children)

    def free(self) -> set[int]:
        """The pages that are out of use, whose rows were deleted on purpose."""
        pages, trunk = set[int](), _number(self.raw(1), 32)
        while (
            1 < trunk <= self.count and trunk not in pages and 8 + 4 * _number(data := self.raw(trunk), 4) <= self.size
        ):
            pages |= {trunk, *(_number(data, 8 + 4 * index) for index in range(_number(data, 4)))}
            trunk = _number(data, 0)
        return pages

    def _row(self, data: bytes, at: int, has_rowid: bool) -> tuple[int | None, list[Value]]:
        length, at = _varint(data, at)
        rowid, at = _varint(data, at) if has_rowid else (None, at)
        most = self.size - 35 if has_rowid else (self.size - 12) * 64 // 255 - 23
        if length <= most:
            return rowid, _record(data[at : at + length])
        least = (self.size - 12) * 32 // 255 - 23
        local = least + (length - least) % (self.size - 4)
        local = local if local <= most else least
        payload, following, seen = data[at : at + local], _number(data, at + local), set()
        while len(payload) < length and following not in seen:  # the rest is on a chain of overflow pages
            seen.add(following)
            overflow = self.raw(following)
            payload, following = payload + overflow[4:], _number(overflow, 0)
        return rowid, _record(payload[:length])

    def _committed(self, log: bytes) -> dict[int, bytes]:
        """The log's pages up to its last commit whose checksums hold."""
        pages: dict[int, bytes] = {}
        if log[:4] not in (_WAL_LITTLE_ENDIAN, _WAL_BIG_ENDIAN) or len(log) < 32:
            return pages
        words, pending = "<II" if log[:4] == _WAL_LITTLE_ENDIAN else ">II", {}
        low, high = struct.unpack_from(">II", log, 24)
        for at in range(32, len(log) - self.size - 23, self.size + 24):
            data = log[at + 24 : at + 24 + self.size]
            for first, second in struct.iter_unpack(words, log[at : at + 8] + data):
                low = (low + first + high) & 0xFFFFFFFF
                high = (high + second + low) & 0xFFFFFFFF
            if log[at + 8 : at + 24] != log[16:24] + struct.pack(">II", low, high):
                break
            pending[_number(log, at)] = data
            if _number(log, at + 4):
                pages, pending = pages | pending, {}
        return pages


def _number(data: bytes, at: int, size: int = 4) -> int:
    return int.from_bytes(data[at : at + size])


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """The number, and where it ends. Nothing stored needs the ninth byte."""
    value = 0
    for index in range(at, at + 8):
        value = value << 7 | data[index] & 0x7F
        if data[index] < 0x80:
            return value, index + 1
    raise ValueError("too long a number")


@lru_cache(4096)
def _fields(header: bytes) -> list[tuple[int, int, int]]:
    """The serial type, start and end of each of a record's values."""
    fields, at, start = [], _varint(header, 0)[1], len(header)
    while at < len(header):
        kind, at = _varint(header, at)
        size = (kind - 12) // 2 if kind >= 12 else (0, 1, 2, 3, 4, 6, 8, 8, 0, 0)[kind]
        fields.append((kind, start, start := start + size))
    return fields


def _record(payload: bytes) -> list[Value]:
    fields = _fields(payload[: _varint(payload, 0)[0]])
    if fields[-1][2] != len(payload):
        raise ValueError("the record's length differs from its header's")
    values: list[Value] = []
    for kind, start, end in fields:
        if 0 < kind < 7:
            values.append(int.from_bytes(payload[start:end], signed=True))
        elif kind >= 12:
            values.append(payload[start:end].decode() if kind & 1 else payload[start:end])
        else:
            values.append(struct.unpack(">d", payload[start:end])[0] if kind == 7 else kind - 8 if kind else None)
    return values
