"""Changes a site file in place, keeping its comments and layout."""

import hashlib
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import tomlkit
from tomlkit import TOMLDocument
from tomlkit.exceptions import TOMLKitError
from tomlkit.items import InlineTable

from ondol_gateway.site.loading import MAX_BYTES, located, parse_site
from ondol_gateway.site.schema import Site
from ondol_gateway.site.text_files import read_text
from ondol_models.errors import InputError

_WIDTH = 80  # a list of tables that is longer gets a line for each


class SiteEditor:
    """A site file as it was last read or written. `site` is a new object after each change."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path)
        self.text = read_text(path, MAX_BYTES)
        self.site = located(parse_site(self.text, str(path)), self.path)
        self._salt = os.urandom(16)  # the file may hold passwords, which a bare hash would let one guess at

    @property
    def revision(self) -> str:
        """Tells a form whether the file is still the one that it was filled from."""
        return hashlib.blake2b(self.text.encode(), digest_size=8, key=self._salt).hexdigest()

    def changed_on_disk(self) -> bool:
        """Whether someone else has changed or removed it."""
        try:
            return read_text(self.path, MAX_BYTES) != self.text
        except InputError:
            return True

    def read_again(self) -> None:
        """Take on changes made by hand. Raises `InputError` if they are wrong, or need a restart."""
        text = read_text(self.path, MAX_BYTES)
        self.site, self.text = self._checked(text), text

    def rewrite(self, edit: Callable[[TOMLDocument], None]) -> None:
        """Write the edited file, and the last one as NAME.bak. After an `InputError` the file is as it was."""
        try:
            document = tomlkit.parse(self.text)
            edit(document)
            text = _with_captions(self.text, document.as_string())
        except TOMLKitError as error:
            raise InputError(f"{self.path.name}: this change has to be made by hand: {error}") from None
        self.replace_text(text)

    def replace_text(self, text: str) -> None:
        """Like `rewrite`, with the whole new text."""
        site = self._checked(text)
        if self.changed_on_disk():
            raise InputError(
                f"{self.path.name} was changed on disk meanwhile, so nothing was saved."
                " Read it again under Set up, or with `ondol commission setup --reload`"
            )
        if text != self.text:
            self._write(text)
            self.site, self.text = site, text

    def _checked(self, text: str) -> Site:
        site = located(parse_site(text, self.path.name), self.path)
        for key in ("id", "broker", "web"):
            if getattr(site, key) != getattr(self.site, key):
                raise InputError(f"{self.path.name}: {key}: a change takes a restart of `ondol serve`")
        return site

    def _write(self, text: str) -> None:
        path = self.path.resolve()  # a link stays a link
        try:
            before = path.read_bytes()
            _replace(path.with_name(f"{path.name}.bak"), before, like=path)
            _replace(path, (text.replace("\n", "\r\n") if b"\r" in before else text).encode(), like=path)
        except OSError as error:
            raise InputError(f"{self.path}: cannot be written: {error.strerror}") from None


def _with_captions(old: str, new: str) -> str:
    """Keep comments above their [heading]. tomlkit counts them to the table before, which may grow or go."""
    for caption, heading in re.findall(r"(?<=\n\n)((?:#.*\n)+)(\[.*\n)", old):
        if caption + heading not in new and new.count(f"\n{heading}") == 1:
            if old.count(caption) == 1:
                new = new.replace(f"\n{caption}", "\n", 1)
            new = new.replace(f"\n{heading}", f"\n{caption}{heading}")
    return new


def _replace(path: Path, data: bytes, like: Path) -> None:
    """All or nothing, and readable by no more people than `like`."""
    handle, draft = tempfile.mkstemp(dir=path.parent, prefix=f".{path.name}.")
    try:
        with os.fdopen(handle, "wb") as file:
            file.write(data)
            file.flush()
            os.fsync(handle)
        shutil.copymode(like, draft)
        if os.name == "posix":
            with suppress(PermissionError):
                os.chown(draft, like.stat().st_uid, like.stat().st_gid)
        Path(draft).replace(path)
    finally:
        Path(draft).unlink(missing_ok=True)


def put(document: TOMLDocument, path: Sequence[str], value: object) -> None:
    """Give a key this plain value, or remove it with None. Whatever is already so stays as it was written."""
    table: Any = document
    for depth, key in enumerate(path[:-1]):
        if not isinstance(table.get(key), dict):
            if value is not None:
                for inner in reversed(path[depth + 1 :]):
                    value = {inner: value}
                _merge(table, tuple(path[: depth + 1]), value)
            return
        table = table[key]
    _merge(table, tuple(path), value)


def _merge(parent: Any, path: tuple[Any, ...], value: object) -> None:
    key = path[-1]
    old = parent[key] if isinstance(parent, list) else parent.get(key)
    if value is None:
        if old is not None:
            del parent[key]
    elif isinstance(old, dict) and isinstance(value, dict):
        for name in {**dict.fromkeys(old), **value}:
            _merge(parent[key], (*path, name), value.get(name))
    elif isinstance(old, list) and isinstance(value, list) and None not in value and _same_kind(old, value):
        _merge_list(old, path, value)
    elif old != value or isinstance(old, bool) != isinstance(value, bool):
        parent[key] = _item(path, value, inline=isinstance(parent, InlineTable | list))


def _same_kind(old: list[Any], new: list[Any]) -> bool:
    return bool(old and new) and len({isinstance(entry, dict) for entry in (*old, *new)}) == 1


def _merge_list(old: Any, path: tuple[Any, ...], new: list[Any]) -> None:
    """Entries come and go where the lists first differ, so that the others keep their comments."""
    while len(old) != len(new):
        at = next((index for index, (a, b) in enumerate(zip(old, new, strict=False)) if a != b), None)
        at = min(len(old), len(new)) if at is None else at
        if len(old) > len(new):
            del old[at]
        else:
            old.insert(at, _item(path, new[at], inline=True) if hasattr(old, "multiline") else new[at])
    for index, entry in enumerate(new):
        _merge(old, (*path, index), entry)


def _item(path: tuple[Any, ...], value: object, *, inline: bool) -> Any:
    """Floors, rooms, nodes and a node's rooms get a [heading]. Smaller tables stay on their line."""
    if isinstance(value, dict):
        inline = inline or not (len(path) <= 2 or (path[2] == "wiring" and len(path) <= 4))
        table = tomlkit.inline_table() if inline else tomlkit.table()
        for key, inner in value.items():
            if inner is not None:
                table[key] = _item((*path, key), inner, inline=inline)
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(_item(path, entry, inline=True) for entry in value)
        return array.multiline(not inline and len(array.as_string()) > _WIDTH)
    return value
