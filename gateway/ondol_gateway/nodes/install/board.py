"""A board on a serial port, reached through the mpremote program."""

import importlib.util
import json
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any

from ondol_gateway.nodes.install.firmware import MISSING_TOOL
from ondol_gateway.site.fields import quoted
from ondol_models.errors import InputError
from ondol_models.printable import printable

ANSWER_S = 60


class SerialBoard:
    """``port`` is a device's name, or whatever else ``mpremote connect`` takes."""

    def __init__(self, port: str) -> None:
        self.port = port
        if program := os.environ.get("ONDOL_MPREMOTE"):
            self._command = [program]
        elif importlib.util.find_spec("mpremote"):
            self._command = [sys.executable, "-P", "-m", "mpremote"]
        elif program := shutil.which("mpremote"):
            self._command = [program]
        else:
            raise InputError(MISSING_TOOL.format("mpremote"))

    def run(self, *commands: str, timeout_s: float = ANSWER_S) -> str:
        """What mpremote prints for these commands. Other users can see them, so they must hold no secret."""
        try:
            done = subprocess.run(
                [*self._command, "connect", self.port, *commands],
                stdin=subprocess.DEVNULL,
                capture_output=True,
                encoding="utf-8",
                errors="replace",
                timeout=timeout_s,
                check=False,
            )
        except subprocess.TimeoutExpired:
            raise self.error(f"the board did not answer within {timeout_s:g} s") from None
        except OSError as error:
            raise InputError(f"mpremote cannot be started: {error.strerror}") from None
        if done.returncode:
            cause = (done.stderr.strip() or done.stdout.strip() or "no reason given").splitlines()[-1]
            advice = "; is MicroPython on the board?" if "raw repl" in cause else ""
            raise self.error(printable(cause[:300]) + advice)
        return done.stdout

    def ask(self, *commands: str) -> Any:
        """The last line of JSON that the commands make the board print."""
        output = self.run(*commands)
        for line in reversed(output.splitlines()):
            if line.startswith("{"):
                with suppress(ValueError):
                    return json.loads(line)
        raise self.error(f"the board's answer makes no sense: {quoted(output.strip())}")

    @contextmanager
    def stopped(self) -> Iterator[None]:
        """Talking to a board stops its firmware. Whatever happens inside this, it is started again."""
        try:
            yield
        except BaseException:
            with suppress(InputError):
                self.run("reset")
            raise
        self.run("reset")

    def error(self, cause: str) -> InputError:
        """The error to raise about this board."""
        return InputError(f"{'serial port' if self.port == 'auto' else self.port}: {cause}")
