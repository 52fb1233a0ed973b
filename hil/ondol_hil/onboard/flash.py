"""A virtual node's flash that can fail.

Files in the working directory are its switches: while ``flash_full`` exists no write succeeds, and ``cut_at`` holds
the number of the flash operation at which the power fails.
"""

import builtins
import os
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

FULL, CUT = "flash_full", "cut_at"
_ENOSPC = 28
_open = open
_operations = 0


def _switch(name: str) -> str | None:
    try:
        with _open(name) as file:
            return file.read()
    except OSError:
        return None


def _power_fails() -> bool:
    global _operations
    if (fatal := _switch(CUT)) is None:
        _operations = 0
        return False
    _operations += 1
    return _operations >= int(fatal)


def _cut_power() -> None:
    os.remove(CUT)  # tells the bench that this was no crash
    raise SystemExit


class _File:
    def __init__(self, file: "Any") -> None:
        self._file = file

    def write(self, data: "Any") -> "Any":
        if _switch(FULL) is not None:
            raise OSError(_ENOSPC, "full") if sys.implementation.name == "cpython" else OSError(_ENOSPC)
        if _power_fails():
            self._file.write(data[: len(data) // 2])
            self._file.flush()
            _cut_power()
        return self._file.write(data)

    def __getattr__(self, name: str) -> "Any":
        return getattr(self._file, name)

    def __enter__(self) -> "_File":
        return self

    def __exit__(self, *_: object) -> None:
        self._file.close()


class _Os:
    def __getattr__(self, name: str) -> "Any":
        if name in ("rename", "remove") and _power_fails():
            _cut_power()
        return getattr(os, name)


def _open_flash(path: "Any", mode: str = "r", *more: "Any", **options: "Any") -> "Any":
    file = _open(path, mode, *more, **options)
    return file if mode in ("r", "rb") else _File(file)


def mount() -> None:
    """Take the file system's place. Call this before the firmware is imported."""
    builtins.open = _open_flash  # type: ignore[assignment]
    sys.modules["os"] = _Os()  # type: ignore[assignment]
