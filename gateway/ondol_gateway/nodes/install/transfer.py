"""Copies an image to a board. It lands beside what runs there, and replaces that only once all of it has arrived."""

import tempfile
from pathlib import Path
from typing import Any

from ondol_gateway.nodes.install.board import SerialBoard
from ondol_gateway.nodes.install.firmware import compile_into
from ondol_gateway.nodes.install.image import DATA_FOLDER, Image
from ondol_gateway.site.boards import PROFILES
from ondol_gateway.site.fields import quoted
from ondol_gateway.site.wiring import Wiring
from ondol_node.hardware.wiring import chip_of

OLDEST_MICROPYTHON = (1, 28)
PSRAM_HEAP_BYTES = 1_000_000  # no chip has this much without it, and the smallest PSRAM has twice as much
STAGING = "ondol-new"
COPY_S = 540  # within the time for which `hold` puts the watchdog off

# The rest of these run on the board.
HOLD = """
try:
    from ondol_node.hardware.service import hold
except (ImportError, ValueError):
    hold = None
else:
    hold()
"""

_SURVEY = """
import gc, json, os, sys
try:
    with open("config.json") as file:
        config = json.load(file)
    owner = [config["site"], config["node"]]
except Exception:
    owner = None
about = sys.implementation
print(json.dumps({"machine": about._machine, "version": about.version[:2], "mpy": getattr(about, "_mpy", 0) & 255,
                  "owner": owner, "drivers": hold is not None, "heap": gc.mem_free() + gc.mem_alloc()}))
"""

_REMOVE = """
import os
def kind(path):
    try:
        return os.stat(path)[0] & 0xC000
    except OSError:
        return 0
def remove(path):
    if kind(path) == 0x4000:
        for name in os.listdir(path):
            remove(path + "/" + name)
        os.rmdir(path)
    elif kind(path):
        os.remove(path)
"""

_SWITCH_PACKAGE = """
if not kind("lib"):
    os.mkdir("lib")
for package in ("ondol_node", "lib/ondol_node"):
    if kind(package):
        os.rename(package, new + "/was-" + package.replace("/", "-"))
os.rename(new + "/lib/ondol_node", "lib/ondol_node")
"""

_SWITCH_THE_REST = """
if not kind(data):
    os.mkdir(data)
for name in os.listdir(new + "/" + data):
    path = data + "/" + name
    if name in replacing or not (kind(path) or kind(path[:-3] + "old")):
        remove(path[:-3] + "old")
        os.rename(new + "/" + path, path)
for path in ("config.json", "main.py"):
    os.rename(new + "/" + path, path)
"""


def transfer(image: Image, board: SerialBoard, *, erase: bool = False) -> bool:
    """Install and restart. Says whether it was an update, which keeps the node's stored data unless ``erase``."""
    with board.stopped():
        about = board.ask("exec", HOLD + _SURVEY)
        _check_chip(about, image.wiring, board)
        _check_version(about, image.mpy_version, board)
        _check_psram(about, image.wiring, board)
        if about["owner"] not in (None, [image.site_id, image.node_id]) and not erase:
            site, node = (quoted(str(name)) for name in about["owner"])
            raise board.error(
                f"this board is node {node} of {site}, and was left as it is; "
                f"to make it {quoted(image.node_id)} and drop what it has stored, add --erase"
            )
        names = f"data, replacing = {DATA_FOLDER!r}, {image.replacing!r}\n"
        _copy(image.folder, board, names + ("remove(data)" if erase else "") + _SWITCH_THE_REST)
    return about["owner"] is not None and not erase


def provide_drivers(board: SerialBoard, wiring: Wiring) -> None:
    """Give a board that lacks it the package alone, which starts nothing. It must have the wiring's chip."""
    about = board.ask("exec", HOLD + _SURVEY)
    _check_chip(about, wiring, board)
    if not about["drivers"]:
        with tempfile.TemporaryDirectory(prefix="ondol-") as folder:
            _check_version(about, compile_into(Path(folder, "lib")), board)
            _copy(Path(folder), board, "")


def _copy(folder: Path, board: SerialBoard, then: str) -> None:
    board.run(
        *("exec", f"{HOLD}{_REMOVE}new = {STAGING!r}\nremove(new)"),
        *("fs", "cp", "-r", str(folder.absolute()), f":{STAGING}", "+"),
        *("exec", f"{_SWITCH_PACKAGE}{then}remove(new)"),
        timeout_s=COPY_S,
    )


def _check_chip(about: dict[str, Any], wiring: Wiring, board: SerialBoard) -> None:
    if (chip := chip_of(about["machine"])) != wiring.profile.chip:
        fitting = " or ".join(quoted(name) for name, profile in PROFILES.items() if profile.chip == chip)
        raise board.error(
            f"this is a {quoted(about['machine'])}; the pin rules of board {quoted(wiring.board)} are those of the "
            f"{wiring.profile.processor.title}; " + (f"set board to {fitting}" if fitting else "no board has this chip")
        )


def _check_psram(about: dict[str, Any], wiring: Wiring, board: SerialBoard) -> None:
    if wiring.has_psram and about["heap"] < PSRAM_HEAP_BYTES:
        otherwise = ", or take out psram = true" if wiring.profile.psram is None else ""
        raise board.error(
            f"the site counts on PSRAM, but this MicroPython has only {about['heap'] // 1024} KiB of heap; "
            f"flash a build with SPIRAM (SPIRAM_OCT for an ESP32-S3 with 8 MB or more){otherwise}"
        )


def _check_version(about: dict[str, Any], mpy_version: int, board: SerialBoard) -> None:
    version = "{}.{}".format(*about["version"])
    if tuple(about["version"]) < OLDEST_MICROPYTHON:
        raise board.error("the board has MicroPython {}; flash {}.{} or later".format(version, *OLDEST_MICROPYTHON))
    if about["mpy"] != mpy_version:
        raise board.error(
            f"the board loads .mpy version {about['mpy']}, but mpy-cross writes {mpy_version}; "
            f'match them with: pip install "mpy-cross=={version}.*"'
        )
