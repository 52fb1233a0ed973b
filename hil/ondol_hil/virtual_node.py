"""A node at the end of a pipe, and the kind whose firmware runs on this computer."""

import json
import math
import shutil
import struct
import sys
from collections.abc import Collection
from pathlib import Path
from typing import Protocol

import ondol_node
from ondol_hil import onboard
from ondol_hil.child import ChildProcess, describe_exit
from ondol_hil.errors import BenchError
from ondol_hil.interpreter import Interpreter
from ondol_hil.onboard.node import HEADER, STILL
from ondol_hil.readings import Message

NODE_TIMEOUT_S = 60.0
_START = "from ondol_hil.onboard import node; node.main()"


def onboard_files(modules: Collection[str] | None = None) -> dict[str, bytes]:
    """The sources of these modules of ``ondol_hil.onboard``, by default all, by their paths beside the firmware."""
    files = {"ondol_hil/__init__.py": b"", "ondol_hil/onboard/__init__.py": b""}
    for path in sorted(Path(onboard.__file__).parent.glob("*.py")):
        if modules is None or path.stem in modules:
            files[f"ondol_hil/onboard/{path.name}"] = path.read_bytes()
    return files


class NodePipe(Protocol):
    """What carries requests and answers: see ``ChildProcess``."""

    def write(self, data: bytes, timeout: float) -> None: ...

    def read_line(self, timeout: float) -> bytes | None: ...

    def close(self) -> None: ...


class PipedNode:
    """The bench's end of the pipe that ``ondol_hil.onboard.node`` describes."""

    _pipe: NodePipe

    def __init__(self, name: str) -> None:
        self.name = name
        self._sensors: list[str] = []
        self._answer_line = b""
        self._answer: Message = {}

    def boot(self, config: Message, boot: int, patience_s: float, ticks: int = 0) -> None:
        """Start the firmware. This has no answer."""
        self._sensors = []
        self._send(0, 0, ticks, {"config": config, "boot": boot, "patience_ms": int(patience_s * 1000)}, ())

    def listen(self, expect: int, from_peers: int) -> None:
        """Have it serve its link until it has had so many messages in all, from the gateway and from peers."""
        self._send(expect, from_peers, STILL, None, ())

    def step(self, expect: int, from_peers: int, ticks: int, readings: dict[str, float | None]) -> None:
        """The same, and then have it move its clock and work with these readings."""
        previous, self._sensors = self._sensors, list(readings)
        self._send(expect, from_peers, ticks, None if previous == self._sensors else self._sensors, readings.values())

    def receive(self) -> Message:
        """The answer to the last request, not to be changed. What else the firmware prints goes to standard error."""
        while True:
            try:
                line = self._pipe.read_line(NODE_TIMEOUT_S)
            except TimeoutError:
                raise self._timeout_error() from None
            if line is None:
                raise BenchError(f"the firmware of {self.name} {self._exit_description()}")
            if line.startswith(b'{"'):
                if line != self._answer_line:
                    self._answer_line, self._answer = line, json.loads(line.decode())
                return self._answer
            print(f"{self.name}: {line.decode(errors='replace')}", file=sys.stderr)

    def close(self) -> None:
        """Cut its power."""
        self._pipe.close()

    def _send(
        self, expect: int, from_peers: int, ticks: int, described: object, readings: Collection[float | None]
    ) -> None:
        text = b"" if described is None else json.dumps(described, ensure_ascii=False).encode()
        numbers = struct.pack(f"<{len(readings)}d", *[math.nan if value is None else value for value in readings])
        header = struct.pack(HEADER, expect, from_peers, ticks, len(text), len(readings))
        try:
            self._pipe.write(header + text + numbers, NODE_TIMEOUT_S)
        except TimeoutError:
            raise self._timeout_error() from None

    def _timeout_error(self) -> BenchError:
        return BenchError(f"the firmware of {self.name} did not answer for {NODE_TIMEOUT_S:g} s")

    def _exit_description(self) -> str:
        return "stopped"


class VirtualNode(PipedNode):
    """Firmware in an interpreter on this computer. ``folder`` stands for the board's flash; ``start`` is code."""

    def __init__(self, name: str, interpreter: Interpreter, folder: Path, start: str = _START) -> None:
        super().__init__(name)
        # A copy, because the package's own parent may be site-packages, whose modules would shadow MicroPython's.
        firmware = Path(ondol_node.__file__).parent
        shutil.copytree(firmware, folder / "ondol_node", ignore=shutil.ignore_patterns("__pycache__"))
        for name, source in onboard_files().items():
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(source)
        (folder / "flash").mkdir()
        self._pipe = self._child = ChildProcess([*interpreter.command, "-c", start], folder)

    def _exit_description(self) -> str:
        return describe_exit(self._child.wait(1.0))
