"""The bench's end of the frames that ``ondol_hil.onboard.serial_line`` describes."""

import socket
import sys
import time

from ondol_hil.console import END, Console, printable
from ondol_hil.errors import BenchError
from ondol_hil.onboard import serial_line as wire

NUDGE_S = 0.5  # of silence, after which a frame may have been lost
SOCKET_TIMEOUT_S = 5.0
_NUDGE = b"\n?\n"
_LINES_KEPT = 8


class SerialPipe:
    """Carries requests and answers as a ``Child`` does, and holds the board's connection to ``broker``."""

    def __init__(self, console: Console, broker: tuple[str, int]) -> None:
        self._console, self._broker = console, broker
        self._requests = self._answers = self._reply = b""
        self._count = 0
        self._socket: socket.socket | None = None
        self._chatter: list[str] = []

    def write(self, data: bytes, timeout: float) -> None:
        """Keep the bytes until the board asks for them."""
        self._requests += data

    def read_line(self, timeout: float) -> bytes:
        """Serve the board until it has written a line. Raises TimeoutError, or BenchError if its program ended."""
        console, deadline = self._console, time.monotonic() + timeout
        nudge_at = time.monotonic() + NUDGE_S
        while b"\n" not in self._answers:
            now = time.monotonic()
            if b"\n" in console.heard:
                line, _, console.heard = console.heard.partition(b"\n")
                if self._take(line):
                    nudge_at = now + NUDGE_S
            elif now > deadline:
                raise TimeoutError
            elif not console.listen() and console.heard.endswith(END + b">"):
                raise BenchError(f"the firmware on {console.port} stopped: {self._last_words()}")
            elif now > nudge_at:
                console.write(_NUDGE)
                nudge_at = now + NUDGE_S
        answer, _, self._answers = self._answers.partition(b"\n")
        return answer

    def close(self) -> None:
        """Drop the board's connection."""
        if self._socket:
            self._socket.close()
            self._socket = None

    def _take(self, line: bytes) -> bool:
        """Handle a line, and say whether it was a question."""
        question = wire.unframe(wire.ASK, line)
        if question is None:
            self._handle_stray_line(line)
            return False
        count, kind, body = question
        if count == (self._count + 1) & 255:
            try:
                outcome, body = wire.OK, self._act(kind, body)
            except OSError:
                outcome, body = wire.FAILED, b""
            self._count, self._reply = count, b"\n" + wire.frame(wire.REPLY, count, outcome, body)
            self._chatter.clear()
        if count == self._count:
            self._console.write(self._reply)
        return True

    def _handle_stray_line(self, line: bytes) -> None:
        """A damaged question, an echo, or something that the board printed."""
        if wire.ASK in line:
            self._console.write(_NUDGE)
        elif wire.REPLY not in line and (text := printable(line)) not in ("", "?"):
            if text.startswith(("rst:0x", "MicroPython ")):  # the ESP32's boot loader, or the REPL's greeting
                raise BenchError(f"the board on {self._console.port} restarted: {text}")
            self._chatter = [*self._chatter[-_LINES_KEPT:], text]
            print(f"{self._console.port}: {text}", file=sys.stderr)

    def _last_words(self) -> str:
        return self._chatter[-1] if self._chatter else "it gave no reason"

    def _act(self, kind: int, body: bytes) -> bytes:
        if kind == wire.INPUT:
            piece, self._requests = self._requests[: body[0]], self._requests[body[0] :]
            return piece
        if kind == wire.OUTPUT:
            self._answers += body
        elif kind == wire.CLOSE:
            self.close()
        elif kind == wire.OPEN:
            self.close()
            self._socket = socket.create_connection(self._broker, SOCKET_TIMEOUT_S)
            self._socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        elif self._socket is None:
            raise ConnectionError
        elif kind == wire.WRITE:
            self._socket.settimeout(SOCKET_TIMEOUT_S)
            self._socket.sendall(body)
        else:
            return _receive(self._socket, body[0])
        return b""


def _receive(connection: socket.socket, size: int) -> bytes:
    connection.setblocking(False)
    try:
        data = connection.recv(size)
    except BlockingIOError:
        return b""
    if not data:
        raise ConnectionError
    return data
