"""The bench on a board: its requests, its answers and its MQTT connection all cross the console.

A frame is a line: ``ASK`` from the board or ``REPLY`` from the bench, then base64 of a count, a kind, a body and
their CRC-32. It holds no control character, and whatever else is on the line is skipped. The board asks and the bench
replies, one short frame at a time, because an ESP32 drops input beyond 260 unread bytes. After any other line the
board asks again, and the bench repeats its reply without acting twice.
"""

import os
import struct
import sys
from binascii import a2b_base64, b2a_base64, crc32

from ondol_hil.onboard import node
from ondol_hil.onboard.board import BenchBoard
from ondol_node.mqtt import stream

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

ASK, REPLY = b"~<", b"~>"
INPUT, OUTPUT, OPEN, READ, WRITE, CLOSE = range(6)  # a reply's kind is OK or FAILED
OK, FAILED = 0, 1
BODY_BYTES = 168  # makes a line of 236
FOLDER = "ondol-bench"  # holds the bench's code for the length of a run
FLASH = FOLDER + "/data"  # the node's real documents are elsewhere


def frame(mark: bytes, count: int, kind: int, body: bytes) -> bytes:
    """A line to send."""
    data = bytes((count, kind)) + body
    return mark + b2a_base64(data + struct.pack("<I", crc32(data)))


def unframe(mark: bytes, line: bytes) -> "tuple[int, int, bytes] | None":
    """Count, kind and body, unless the line holds no intact frame."""
    start = line.rfind(mark)
    try:
        data = a2b_base64(line[start + 2 :]) if start >= 0 else b""
    except ValueError:
        return None
    if len(data) < 6 or data[-4:] != struct.pack("<I", crc32(data[:-4])):
        return None
    return data[0], data[1], data[2:-4]


class BoardConsole:
    """The board's end of the line."""

    def __init__(self) -> None:
        self._count = 0

    def ask(self, kind: int, body: bytes = b"") -> bytes:
        """The bench's reply. OSError if the bench's socket failed."""
        self._count = (self._count + 1) & 255
        question, reply = "\n" + frame(ASK, self._count, kind, body).decode(), None
        while not reply or reply[0] != self._count:
            if not reply:  # a stale reply needs no answer, or the two ends would repeat each other for ever
                sys.stdout.write(question)
            reply = unframe(REPLY, self._line())
        if reply[1] != OK:
            raise OSError(104)
        return reply[2]

    def read(self, size: int) -> bytes:
        """So many bytes of the bench's requests."""
        data = b""
        while len(data) < size:
            data += self.ask(INPUT, bytes((min(size - len(data), BODY_BYTES),)))
        return data

    def write(self, text: str) -> None:
        """Send an answer."""
        data = text.encode()
        for start in range(0, len(data), BODY_BYTES):
            self.ask(OUTPUT, data[start : start + BODY_BYTES])

    def _line(self) -> bytes:
        line = bytearray()
        while True:
            byte = sys.stdin.buffer.read(1)
            if not byte:
                raise SystemExit  # not an Exception, which the link would swallow
            if byte not in b"\r\n":
                if len(line) < 2 * BODY_BYTES:
                    line.extend(byte)
            elif line:
                return bytes(line)


class Tunnel:
    """Stands in for ``stream.Stream``. The socket is the bench's."""

    socket = None

    def __init__(self, console: BoardConsole) -> None:
        self._ask = console.ask
        self._ask(OPEN)

    def read_into(self, space: memoryview) -> int:
        data = self._ask(READ, bytes((min(len(space), BODY_BYTES),)))
        space[: len(data)] = data
        return len(data)

    def write(self, data: memoryview) -> int:
        piece = bytes(data[:BODY_BYTES])
        self._ask(WRITE, piece)
        return len(piece)

    def close(self) -> None:
        self._ask(CLOSE)


def wipe(folder: str) -> None:
    """Remove a folder and all in it, if it is there."""
    try:
        names = os.listdir(folder)
    except OSError:
        return
    for name in names:
        path = f"{folder}/{name}"
        if os.stat(path)[0] & 0x4000:
            wipe(path)
        else:
            os.remove(path)
    os.rmdir(folder)


def relays_off() -> None:
    """An expander keeps its outputs through a reset, and Ctrl-C may have come before the firmware got to them."""
    from ondol_node.hardware import esp32, stored

    if "config.json" in os.listdir():
        esp32.Esp32Board(stored.read_config("data")[1]).outputs.off()


def main() -> None:
    """Serve the bench until Ctrl-C. If the bench falls silent, the watchdog restarts the board's own program."""
    from ondol_node.hardware.service import hold

    def write(text: str) -> None:
        hold()
        console.write(text)

    console = BoardConsole()
    network: Any = stream
    network.resolve = lambda *_: True
    network.Stream = lambda *_: Tunnel(console)
    node.serve(console.read, write, FLASH, BenchBoard)
