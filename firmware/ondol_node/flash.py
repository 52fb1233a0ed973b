"""Documents in flash, written so that a power cut at any moment leaves the old or the new one.

A file is the line ``ondol 1 CRC``, with the format's version and the CRC-32 of the rest, then ``[key, rev, body]``
as JSON. ``NAME.doc`` is the present copy and ``NAME.old`` the good one before it.
"""

import errno
import json
import os
from binascii import crc32, hexlify
from hashlib import sha256

from ondol_node.messages import json_pieces, to_json

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable, Iterator
    from typing import Any

FORMAT_VERSION = 1
_ENOSPC = 28  # MicroPython has no name for it
_SUFFIXES = (".doc", ".old", ".new")


class Flash:
    """The documents in one folder, which is made when first needed."""

    def __init__(self, folder: str) -> None:
        self._folder = folder

    def copies(self, key: str) -> "Iterator[tuple[int, Any]]":
        """The rev and body of each intact copy of a document, newest first."""
        for suffix in (".doc", ".old"):
            if copy := _read(f"{self._folder}/{_stem(key)}{suffix}", key):
                yield copy

    def remove_pages(self, but: list[str]) -> None:
        """Remove the packed copies of models, except at these paths. One that stays does no harm."""
        try:
            for name in os.listdir(self._folder):
                if name.endswith(".bin") and f"{self._folder}/{name}" not in but:
                    os.remove(f"{self._folder}/{name}")
        except OSError:
            pass

    def update(self, key: str, rev: int, body: object, zone_names: list[str]) -> str | None:
        """Store a document if a node with these zones keeps it. Returns what went wrong, if anything did."""
        stored = [kind + name for name in zone_names for kind in ("zone/", "model/")]
        stored += ["node", "hardware", "screed", "programme"]
        try:
            if key == "node":
                self.keep_only(stored)
            if key in stored:
                self.save(key, rev, body)
        except OSError as error:
            cause = "the flash is full" if error.errno == _ENOSPC else f"the flash cannot be written ({error})"
            return cause if key == "hardware" else "in use, but will not survive a restart: " + cause
        return None

    def save(self, key: str, rev: int, body: object) -> None:
        """Store a document, unless it is there already. After an OSError the last good copy is still there."""
        path = f"{self._folder}/{_stem(key)}"
        checksum = 0
        for piece in _content(key, rev, body):
            checksum = crc32(piece, checksum)
        header = _header(checksum)
        present = _checked_header(path + ".doc")
        if present == header:
            return
        try:
            os.mkdir(self._folder)
        except OSError as error:
            if error.errno != errno.EEXIST:
                raise
        try:
            with open(path + ".new", "wb") as file:
                file.write(header)
                for piece in _content(key, rev, body):
                    file.write(piece)
            if _checked_header(path + ".new") != header:  # a full or worn flash may fail without saying so
                raise OSError(errno.EIO)
            if present:  # a corrupt copy must not displace the last good one
                os.rename(path + ".doc", path + ".old")
            os.rename(path + ".new", path + ".doc")
        except OSError:
            try:
                os.remove(path + ".new")
            except OSError:
                pass
            raise

    def keep_only(self, keys: "Iterable[str]") -> None:
        """Remove all other documents. Files that are not documents stay."""
        stems = [_stem(key) for key in keys]
        try:
            names = os.listdir(self._folder)
        except OSError:
            return
        for name in names:
            if len(name) == 20 and name[16:] in _SUFFIXES and name[:16] not in stems:
                os.remove(f"{self._folder}/{name}")


def _stem(key: str) -> str:
    """Keys hold users' zone names, which may be anything but a file name."""
    return hexlify(sha256(key.encode()).digest()[:8]).decode()


def _content(key: str, rev: int, body: object) -> "Iterator[bytes]":
    yield b"[" + to_json(key) + b"," + to_json(rev) + b","
    yield from json_pieces(body)
    yield b"]"


def _header(checksum: int) -> bytes:
    return f"ondol {FORMAT_VERSION} {checksum:08x}\n".encode()


def _checked_header(path: str) -> bytes | None:
    """The first line of an intact file. It is read in pieces, as a fragmented heap may have no room for it whole."""
    try:
        with open(path, "rb") as file:
            header, checksum = file.readline(32), 0
            while piece := file.read(128):
                checksum = crc32(piece, checksum)
    except OSError:
        return None
    return header if header == _header(checksum) else None


def _read(path: str, key: str) -> "tuple[int, Any] | None":
    if _checked_header(path) is None:
        return None
    try:
        with open(path, "rb") as file:
            file.readline()
            stored_key, rev, body = json.load(file)
    except (OSError, ValueError):
        return None
    return (rev, body) if stored_key == key else None
