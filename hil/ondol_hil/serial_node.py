"""A node whose firmware runs on a board at the end of a serial line."""

import sys
from base64 import b64encode
from binascii import crc32
from collections.abc import Sequence

from ondol_gateway.site import Site
from ondol_gateway.site.fields import unknown
from ondol_hil.console import Console
from ondol_hil.errors import BenchError
from ondol_hil.onboard.serial_line import FLASH, FOLDER
from ondol_hil.readings import Message
from ondol_hil.serial_pipe import SerialPipe
from ondol_hil.virtual_node import PipedNode, onboard_files
from ondol_models.errors import InputError
from ondol_node import VERSION

_IDENTIFY = "import ondol_node; print(ondol_node.VERSION)"
_HOLD = "from ondol_node.hardware.service import hold; hold()"
_LOAD = f"import sys; sys.path.insert(0, {FOLDER!r}); from ondol_hil.onboard import serial_line"
_MODULES = ("board", "node", "serial_line")
_COPIED_BYTES = 150  # at a time
_RESTART = "import machine; machine.reset()"


def ports_by_node(given: Sequence[str], site: Site) -> dict[str, str]:
    """From texts of the form ``NODE=PORT``, or ``PORT`` for the site's first node."""
    nodes, ports = list(site.node_zones()), dict[str, str]()
    for text in given:
        node, _, port = text.partition("=") if "=" in text else (nodes[0], "", text)
        if node not in nodes:
            raise InputError(f"serial port {port}: {unknown('node', node, nodes)}")
        if not port or node in ports or port in ports.values():
            raise InputError("each board needs a node and a serial port of its own, given as NODE=PORT")
        ports[node] = port
    return ports


class SerialNode(PipedNode):
    """Borrows an installed board: stops its program, runs the firmware with no drivers, and restarts it at the end."""

    def __init__(self, name: str, port: str) -> None:
        super().__init__(name)
        self._console = Console(port)
        self._line: SerialPipe | None = None
        self._borrowed = False
        try:
            self._console.interrupt()
            self._borrowed = True
            self._console.soft_reset()
            version = self._run(_IDENTIFY)
            if version != VERSION:
                raise self._unusable_error(f"it has firmware {version[:40]}, not {VERSION}")
            self._run(_HOLD)
            self._copy_bench()
            self._run(f"{_LOAD}; serial_line.relays_off(); serial_line.wipe({FLASH!r})")
        except BaseException:
            self.close()
            raise

    def boot(self, config: Message, boot: int, patience_s: float, ticks: int = 0) -> None:
        """Start the firmware afresh, keeping what it has stored in this run."""
        if self._line:
            self._line.close()
            self._console.interrupt()
        self._console.soft_reset()
        self._run(_HOLD)
        self._console.start(f"{_LOAD}; serial_line.main()")
        self._pipe = self._line = SerialPipe(self._console, (config["host"], config["port"]))
        super().boot(config, boot, patience_s, ticks)

    def close(self) -> None:
        """Remove the run's files and hand the board back to its own program."""
        if self._line:
            self._line.close()
        try:
            if self._borrowed:
                self._borrowed = False
                self._console.interrupt()
                self._console.soft_reset()  # a run that ran out of memory has none left to tidy up with
                self._console.run(f"{_LOAD}; serial_line.wipe({FOLDER!r})")
                self._console.write(_RESTART.encode() + b"\x04")
        except (BenchError, InputError):
            print(f"ondol: could not restart the board on {self._console.port}: reset it by hand", file=sys.stderr)
        finally:
            self._console.close()

    def _copy_bench(self) -> None:
        self._run("import os, binascii as b")
        for folder in FOLDER, f"{FOLDER}/ondol_hil", f"{FOLDER}/ondol_hil/onboard":
            self._run(f"try: os.mkdir({folder!r})\nexcept OSError: pass")  # left by a run that was killed
        for name, source in onboard_files(_MODULES).items():
            target = f"{FOLDER}/{name}"
            self._run(f"f = open({target!r}, 'wb')")
            for start in range(0, len(source), _COPIED_BYTES):
                self._run(f"f.write(b.a2b_base64({b64encode(source[start : start + _COPIED_BYTES])!r}))")
            checksum = self._run(f"f.close(); f = open({target!r}, 'rb'); print(b.crc32(f.read())); f.close()")
            if checksum != str(crc32(source)):
                raise BenchError(f"{name} reached the board on {self._console.port} damaged: check the cable")

    def _run(self, code: str) -> str:
        output, error = self._console.run(code)
        if error:
            raise self._unusable_error(error)
        return output

    def _unusable_error(self, cause: str) -> InputError:
        return InputError(f"the board on {self._console.port} cannot run the bench: {cause}. Run `ondol node install`")
