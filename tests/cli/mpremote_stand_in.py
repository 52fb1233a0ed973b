"""The real mpremote with its serial port replaced: the "port" is a folder, served by the host's MicroPython.

Arguments are appended to ``calls`` beside that folder. ``BOARD`` is JSON that changes what the board is.
"""

import json
import os
import subprocess
import sys
from pathlib import Path

from mpremote import commands, main
from mpremote.transport import Transport, TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

BOARD = json.loads(os.environ.get("BOARD", "{}"))

REPL = """
import json, sys, time, chips
from chips import esp32, i2c_chips, one_wire
chips.install()
board = json.loads(sys.argv[1])
for probe in board.get("probes", ()):
    one_wire.Probe(*probe)
for chip in board.get("shts", ()):
    i2c_chips.Sht(*chip)
class Sys:
    modules = sys.modules
    class implementation:
        _machine = board.get("machine", "Generic ESP32 module with ESP32")
        version = board.get("version", sys.implementation.version)
        _mpy = board.get("mpy", sys.implementation._mpy)
class Gc:
    mem_free = lambda: board.get("heap", 160_000)
    mem_alloc = lambda: 4000
if "S3" in Sys.implementation._machine:
    esp32.state["chip"] = "esp32s3"
sys.modules.update(sys=Sys, gc=Gc)
scope = {}
while line := sys.stdin.readline():
    try:
        exec(json.loads(line), scope)
        error = ""
    except esp32.Reset:
        error = ""
    except Exception as raised:
        error = type(raised).__name__ + ": " + str(raised)
    print("\\x04" + error)
"""


class FolderTransport(Transport):
    in_raw_repl = mounted = False
    eval = SerialTransport.eval

    def __init__(self, device, baudrate):
        if not Path(device).is_dir():
            raise TransportError("failed to access " + device)
        self._writes_left = BOARD.get("unplugged_after", -1)
        self._child = subprocess.Popen(
            [os.environ["MICROPYTHON"], "-c", REPL, json.dumps(BOARD)],
            cwd=device,
            env={"MICROPYPATH": f":.frozen:lib:{Path(__file__).parents[1] / 'firmware'}"},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def enter_raw_repl(self, soft_reset):
        self.in_raw_repl = True

    def exit_raw_repl(self):
        self.in_raw_repl = False

    def exec_raw_no_follow(self, code):
        self._writes_left -= code.startswith("w(")
        if self._writes_left == 0:
            raise TransportError("the cable came out")
        self._child.stdin.write(json.dumps(code).encode() + b"\n")
        self._child.stdin.flush()

    def follow(self, timeout=None, data_consumer=None):
        output = b""
        while b"\x04" not in output:
            output += self._child.stdout.readline() or b"\x04the interpreter ended"
        output, error = output.split(b"\x04")
        if data_consumer:
            data_consumer(output)
        return output, error.strip()

    def exec(self, code, data_consumer=None):
        self.exec_raw_no_follow(code)
        output, error = self.follow(data_consumer=data_consumer)
        if error:
            raise TransportExecError(output, error.decode())
        return output

    def close(self):
        self._child.communicate()


if __name__ == "__main__":
    with (Path(sys.argv[2]).parent / "calls").open("a") as calls:
        print(json.dumps(sys.argv[1:]), file=calls)
    commands.SerialTransport = FolderTransport
    sys.exit(main.main())
