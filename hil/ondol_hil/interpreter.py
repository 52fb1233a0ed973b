"""Finds the interpreter that runs the firmware on this computer."""

import importlib.util
import os
import re
import shutil
import subprocess
import sys
from dataclasses import dataclass
from pathlib import Path

from ondol_models.errors import InputError

OLDEST_MICROPYTHON = (1, 23)
VARIABLE = "ONDOL_MICROPYTHON"


@dataclass(frozen=True)
class Interpreter:
    """A command that takes ``-c`` and then imports from its working directory."""

    name: str
    command: tuple[str, ...]


CPYTHON = Interpreter("CPython", (sys.executable,))


def find_interpreter() -> Interpreter:
    """The program that ``ONDOL_MICROPYTHON`` names; else a recent MicroPython, the extra's last; else CPython."""
    if chosen := os.environ.get(VARIABLE):
        return _chosen(chosen)
    folders = [*(str(Path(folder).absolute()) for folder in os.get_exec_path()), str(Path(sys.executable).parent)]
    programs = [program for folder in folders if (program := shutil.which("micropython", path=folder))]
    commands: list[tuple[str, ...]] = [(program,) for program in sorted(dict.fromkeys(programs), key=_is_the_extras)]
    if importlib.util.find_spec("micropython_unix"):  # installed, though perhaps with its script off the PATH
        commands.append((sys.executable, "-P", "-m", "micropython_unix"))
    for command in commands:
        version, name = _identify(command)
        if version >= OLDEST_MICROPYTHON:
            return Interpreter(name, command)
    return CPYTHON


def _chosen(text: str) -> Interpreter:
    program = shutil.which(text)
    if program is None:
        raise InputError(f"{VARIABLE}: {text} is not a program that can be run")
    command = (str(Path(program).absolute()),)  # a node runs in a folder of its own
    version, name = _identify(command)
    if version < OLDEST_MICROPYTHON:
        wanted = "MicroPython {}.{} or later".format(*OLDEST_MICROPYTHON)
        cause = f"is {name}, not {wanted}" if name else f"does not answer as {wanted}"
        raise InputError(f"{VARIABLE}: {text} {cause}")
    return Interpreter(f"{name} at {command[0]}", command)


def _is_the_extras(program: str) -> bool:
    try:
        with Path(program).open("rb") as file:
            return b"micropython_unix" in file.read(1024)
    except OSError:
        return False


def _identify(command: tuple[str, ...]) -> tuple[tuple[int, int], str]:
    """The version and the name of a MicroPython, and (0, 0) and no name for anything else."""
    ask = [*command, "-c", "import sys; i = sys.implementation; print(i.name, i.version[0], i.version[1], sys.maxsize)"]
    try:
        answer = subprocess.run(ask, stdin=subprocess.DEVNULL, capture_output=True, timeout=20, check=False).stdout
    except (OSError, subprocess.TimeoutExpired):
        return (0, 0), ""
    if not (match := re.match(rb"micropython (\d+) (\d+) (\d+)", answer)):
        return (0, 0), ""
    major, minor, largest = map(int, match.groups())
    return (major, minor), f"MicroPython {major}.{minor} ({largest.bit_length() + 1}-bit)"
