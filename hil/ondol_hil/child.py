"""A child process that speaks in lines, never blocks its parent for ever, and leaves nothing running."""

import os
import select
import signal
import subprocess
import time
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

MAX_LINE_BYTES = 1 << 20
LIVENESS_S = 0.2  # how often a silent child is checked: its own children may hold the pipe open after its death
GRACE_S = 2.0  # from SIGTERM to SIGKILL


class LineTooLongError(Exception):
    """A line passed ``MAX_LINE_BYTES``."""


class ChildProcess:
    """Pipes to a command's standard input and output. Its standard error is ours."""

    def __init__(self, command: Sequence[str], folder: Path | None = None) -> None:
        # In a session of its own, all that it starts can be found, and Ctrl-C is ours alone to handle.
        self._process = subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=0, cwd=folder, start_new_session=True
        )
        assert self._process.stdin and self._process.stdout
        self._stdin, self._stdout = self._process.stdin, self._process.stdout
        os.set_blocking(self._stdin.fileno(), False)
        self._writable, self._readable = select.poll(), select.poll()
        self._writable.register(self._stdin, select.POLLOUT)
        self._readable.register(self._stdout, select.POLLIN)
        self._unread = b""

    def write(self, data: bytes, timeout: float) -> None:
        """Send the bytes, or raise TimeoutError. Those for a dead child are dropped: the next read tells."""
        deadline = time.monotonic() + timeout
        while data:
            try:
                data = data[os.write(self._stdin.fileno(), data) :]
            except BrokenPipeError:
                return
            except BlockingIOError:
                if not self._wait_ready(self._writable, deadline):
                    return

    def read_line(self, timeout: float) -> bytes | None:
        """The next line without its end, or None when there will be no more. Raises TimeoutError."""
        deadline = time.monotonic() + timeout
        while b"\n" not in self._unread and len(self._unread) <= MAX_LINE_BYTES:
            chunk = os.read(self._stdout.fileno(), 1 << 16) if self._wait_ready(self._readable, deadline) else b""
            if not chunk:
                last, self._unread = self._unread, b""
                return last or None
            self._unread += chunk
        line, _, self._unread = self._unread.partition(b"\n")
        if len(line) > MAX_LINE_BYTES:
            raise LineTooLongError
        return line

    def wait(self, timeout: float) -> int | None:
        """Close its input and return its exit status, or None if it runs on. Further output is discarded."""
        self._stdin.close()
        deadline = time.monotonic() + timeout
        while self._process.poll() is None and time.monotonic() < deadline:
            if not (self._readable.poll(0) and os.read(self._stdout.fileno(), 1 << 16)):
                time.sleep(0.005)
        return self._process.poll()

    def close(self) -> None:
        """End it and all that it started."""
        if self._stdout.closed:
            return
        family = _family(self._process.pid)
        try:
            self._signal(family, signal.SIGTERM)
            self.wait(GRACE_S)
        finally:
            self._signal(family | _family(self._process.pid), signal.SIGKILL)
            self._process.wait()
            self._stdin.close()
            self._stdout.close()

    def _wait_ready(self, pipe: "select.poll", deadline: float) -> bool:
        """Whether the pipe became ready before the child died."""
        while time.monotonic() < deadline:
            if pipe.poll(LIVENESS_S * 1000):
                return True
            if self._process.poll() is not None:
                return bool(pipe.poll(0))
        raise TimeoutError

    def _signal(self, family: set[int], number: int) -> None:
        for target in (-self._process.pid, *family):
            with suppress(ProcessLookupError, PermissionError):
                os.kill(target, number)


def describe_exit(status: int | None) -> str:
    """Words for a result of ``ChildProcess.wait``, for a child whose output has ended."""
    if status is None:
        return "closed its output"
    return f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"


def _family(leader: int) -> set[int]:
    """The leader's session and its descendants, which may have left its process group. Empty without /proc."""
    found: list[int] = []
    children: dict[int, list[int]] = {}
    for folder in Path("/proc").glob("[0-9]*"):
        with suppress(OSError, ValueError):
            _, parent, _, session = (folder / "stat").read_bytes().rpartition(b")")[2].split()[:4]
            if int(session) == leader:
                found.append(int(folder.name))
            else:
                children.setdefault(int(parent), []).append(int(folder.name))
    for process in found:
        found.extend(children.pop(process, []))
    return set(found)
