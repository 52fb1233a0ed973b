"""The one place that turns users' text files into text."""

import codecs
import os
import re
from pathlib import Path

from ondol_models.errors import InputError

# UTF-32 comes first because its little-endian mark begins with UTF-16's.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_NOT_WESTERN = re.compile(
    rb"[\x80-\xff]{4}"  # a whole word of another script
    rb"|[\xc2\xc3][\x80-\xbf]|\xe2[\x80-\x82][\x80-\xbf]"  # UTF-8 in a file that is not UTF-8 throughout
    rb"|[\xa3\xa5\xb9\xbc\xbe][a-z]|[a-z]\xb3[a-z]{2}"  # Central European letters, which would read as signs
)
_SAVE_AS = "save the file as UTF-8"


def read_text(path: str | Path, limit_bytes: int) -> str:
    """The file's text, without a byte-order mark and with every line ending as ``\\n``.

    Takes UTF-8, UTF-16 with or without a mark, marked UTF-32 and Windows-1252. Raises `InputError` for a file that
    cannot be read, is longer than ``limit_bytes``, is not text or looks like some other code page.
    """
    try:
        with Path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size  # 0 for a pipe
            data = b"" if size > limit_bytes else file.read(limit_bytes + 1)
    except FileNotFoundError:
        raise InputError(f"{path}: no such file") from None
    except IsADirectoryError:
        raise InputError(f"{path}: is a folder, not a file") from None
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    if max(size, len(data)) > limit_bytes:
        raise InputError(f"{path}: is larger than the limit of {limit_bytes:,} bytes")
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise InputError(f"{path}: is an archive or an office document, not plain text")

    text = _decode(data, str(path)).lstrip("\ufeff").removesuffix("\x1a")
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if (zero := text.find("\0")) >= 0:
        line = text.count("\n", 0, zero) + 1
        raise InputError(f"{path}, line {line}: holds a zero byte, so it is damaged or is not text")
    return text


def _decode(data: bytes, name: str) -> str:
    if encoding := _declared_encoding(data):
        try:
            return data.decode(encoding)
        except UnicodeDecodeError as error:
            line = error.object[: error.start].decode(error.encoding, "replace").count("\n") + 1
            raise InputError(f"{name}, line {line}: is not valid {error.encoding.upper()}; {_SAVE_AS}") from None
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError as error:
        position = error.start
    if not _NOT_WESTERN.search(data):
        try:
            return data.decode("cp1252")
        except UnicodeDecodeError as error:
            position = error.start
    line = data.count(b"\n", 0, position) + 1
    raise InputError(f"{name}, line {line}: is not UTF-8, and its encoding cannot be told; {_SAVE_AS}")


def _declared_encoding(data: bytes) -> str | None:
    """The encoding that a byte-order mark names, or that zeros in every other byte give away."""
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 8:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
