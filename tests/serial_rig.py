"""A board on a pseudo-terminal: the host's MicroPython, with its real REPL, behind a cable that can misbehave."""

import json
import os
import pty
import random
import select
import shutil
import subprocess
import sys
import threading
import tty

from ondol_gateway.nodes.install.firmware import PACKAGE, compile_into, entry_point, modules
from support import ROOT, free_port, require

PUMP_PIN = 26  # active low, so 1 is off
INPUT_BYTES = 260  # of an ESP32
CHATTER = b"ets Jul 29 2019 12:21:46\r\n\r\nrst:0x1 (POWERON_RESET),boot:0x13\r\n\xff\x00\xfe>OK\r\n"
_TAKE_TERMINAL = "import os, sys; os.login_tty(0); os.execv(sys.argv[1], sys.argv[1:])"  # so that Ctrl-C interrupts


class PtyBoard:
    """Installed as a real one is. It echoes and translates line ends, and ``noise`` spoils that share of frames."""

    def __init__(self, folder, noise=0.0, compiled=False):
        self.flash, self.noise, self.spoilt, self.longest = folder / "flash", noise, 0, 0
        self._log = folder / "machine.log"
        if compiled:
            compile_into(self.flash)
        else:
            for module in modules():
                (self.flash / module).parent.mkdir(parents=True, exist_ok=True)
                shutil.copy(PACKAGE.parent / module, self.flash / module)
        shutil.copy(entry_point(), self.flash)
        shutil.copy(ROOT / "tests/hil/serial_board/machine.py", self.flash)
        hardware = {"outputs": {"pump": [{"gpio": PUMP_PIN, "active_low": True}]}}
        config = {"version": 1, "site": "home", "node": "real", "host": "127.0.0.1", "port": free_port()}
        (self.flash / "config.json").write_text(json.dumps(config | {"hardware": hardware}))
        (self.flash / "data").mkdir()
        (self.flash / "data" / "mine").write_text("the household's settings")
        self._interpreter, self._random = require("micropython"), random.Random(1)
        self._cable, self._plug = pty.openpty()
        tty.setraw(self._plug)
        os.set_blocking(self._cable, False)
        self.port = os.ttyname(self._plug)
        self._on = True
        self._thread = threading.Thread(target=self._live)

    def __enter__(self):
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._on = False
        self._thread.join()
        os.close(self._cable)
        os.close(self._plug)

    def events(self):
        return self._log.read_text().splitlines() if self._log.exists() else []

    def files(self):
        return {path: path.read_bytes() for path in self.flash.rglob("*") if path.is_file()}

    def _live(self):
        soft = False
        while self._on:
            soft = self._boot(soft) == 0

    def _boot(self, soft):
        """One life of the interpreter, which exits where a board would reset."""
        inner, terminal = pty.openpty()
        command = [sys.executable, "-S", "-c", _TAKE_TERMINAL, self._interpreter, *([] if soft else ["-i", "main.py"])]
        process = subprocess.Popen(command, stdin=terminal, cwd=self.flash)
        self._say(b"MPY: soft reboot\r\n" if soft else CHATTER)
        try:
            while self._on and process.poll() is None:
                for end in select.select([inner] if soft else [inner, self._cable], [], [], 0.02)[0]:
                    data = os.read(end, 4096)
                    if end == self._cable:
                        self.longest = max(self.longest, len(data))
                        os.write(inner, self._spoil(data[:INPUT_BYTES]))
                    elif not soft:
                        self._say(self._spoil(data))
                    elif data.endswith(b">>> "):  # a board comes back from a soft reset in the raw REPL
                        os.write(inner, b"\x01")
                        soft = False
            return process.poll()
        finally:
            process.kill()
            process.wait()
            os.close(inner)
            os.close(terminal)

    def _say(self, data):
        if select.select([], [self._cable], [], 0)[1]:
            os.write(self._cable, data)

    def _spoil(self, data):
        if b"~" not in data or self._random.random() >= self.noise:
            return data
        self.spoilt += 1
        place = self._random.randrange(len(data))
        damaged = data[:place] + b"A" + data[place + 1 :]
        return self._random.choice([damaged, damaged, data[:place], data * 2, b"W (99) wifi: chatter\r\n" + data])
