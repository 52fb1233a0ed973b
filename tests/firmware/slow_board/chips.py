"""`machine`, `utime`, `network`, `onewire` and `ds18x20` in one small module, since it shares the heap under test.

The clock runs while the firmware sleeps or waits for a bus or the flash, and `SLOWDOWN` times as fast as the processor
time that it uses. Every `SYNC_MS` the board writes `state` to standard output and reads `readings` back.
"""

import builtins
import gc
import socket
import sys
from array import array

import ffi

SLOWDOWN = 200
SYNC_MS = 2000
MASK = (1 << 30) - 1

# Milliseconds since boot; the expanders' pins; control steps; bytes in use at rest; and since the last exchange the
# worst lateness of a step, gap between uses of the socket and gap between turns of the main loop, in ms.
state = array("i", [0, 0xFFFF, 0, 0, 0, 0, 0])
readings = array("h", [0] * 40)  # in 1/16 K, by the second byte of a probe's id. The first asks for the bytes in use
_cpu = array("i", [0, 0])
_read_cpu = ffi.open("libc.so.6").func("i", "clock_gettime", "ip")
_open, _socket = open, socket.socket
_cpu_ns = _synced = _fed = _origin = _due = 0
_me = sys.modules[__name__]


def ticks_ms():
    global _cpu_ns
    _read_cpu(3, _cpu)
    spent_ms = (_cpu[1] - _cpu_ns) % 1_000_000_000 // (1_000_000 // SLOWDOWN)
    _cpu_ns = (_cpu_ns + spent_ms * (1_000_000 // SLOWDOWN)) % 1_000_000_000
    state[0] = (state[0] + spent_ms) & MASK
    return state[0]


def ticks_add(ticks, delta):
    return (ticks + delta) & MASK


def ticks_diff(later, earlier):
    gap = (later - earlier) & MASK
    return gap - MASK - 1 if gap >> 29 else gap


def sleep_ms(ms):
    state[0] = (state[0] + ms) & MASK
    _sync(ms > 20)


def _sync(resting):
    global _synced, _cpu_ns
    if (ticks_ms() - _synced) & MASK >= SYNC_MS:
        _synced = state[0]
        if readings[0] and resting:
            gc.collect()
            state[3] = gc.mem_alloc()
        sys.stdout.buffer.write(b"\0")
        sys.stdout.buffer.write(state)
        if not sys.stdin.buffer.readinto(readings):
            raise KeyboardInterrupt
        state[3] = state[4] = state[5] = state[6] = 0
        _read_cpu(3, _cpu)
        _cpu_ns = _cpu[1]


def _worst(place, since):
    state[place] = max(state[place], ticks_diff(ticks_ms(), since))
    return state[0]


def _open_flash(path, mode="r"):
    state[0] += 10 if "r" in mode else 150  # a write may erase three sectors
    return _open(path, mode)


class Chip:
    """Any of the chips, and the socket."""

    IN = OUT = PULL_UP = PM_NONE = 1
    buf = b"\1"

    def __init__(self, *_, **__):
        pass

    value = active = config = connect = disconnect = convert_temp = __init__

    def isconnected(self):
        return True

    def memory(self, data=b""):
        return b""

    def writeto(self, address, data):
        shift = 8 * (address & 1)
        state[1] = state[1] & ~(255 << shift) | data[0] << shift
        return 1

    def read_temp(self, rom):
        state[0] += 12
        return readings[rom[1]] / 16

    def feed(self):
        global _fed
        _fed = _worst(6, _fed) if _fed else ticks_ms()
        _sync(False)


class Socket:
    def __init__(self, *arguments):
        self._real, self._at = _socket(*arguments), 0

    def __getattr__(self, name):
        return getattr(self._real, name)

    def readinto(self, space):
        self._at = _worst(5, self._at or state[0])
        return self._real.readinto(space)

    def write(self, data):
        self._at = _worst(5, self._at or state[0])
        return self._real.write(data)


class Poll:
    def register(self, *_):
        pass

    def poll(self, _):
        return True  # loopback connects at once


Pin = I2C = WDT = RTC = WLAN = OneWire = DS18X20 = Chip
WDT_RESET, STA_IF, POLLOUT = 3, 0, 4
AF_INET, SOCK_STREAM, getaddrinfo = socket.AF_INET, socket.SOCK_STREAM, socket.getaddrinfo
socket, poll = Socket, Poll
reset_cause = int
reset = sys.exit


def freq(hertz):
    assert hertz == 240_000_000  # for which SLOWDOWN holds


def _watch_steps():
    """A step is due a minute after the one before was, and its guards have acted when it returns."""
    from ondol_node.clock import Clock
    from ondol_node.control.controller import Controller

    start, step = Clock.__init__, Controller.step

    def started(clock, ticks):
        global _origin
        _origin = ticks
        start(clock, ticks)

    def stepped(controller, uptime, time):
        global _due
        step(controller, uptime, time)
        _due = min(uptime, _due + 60) if state[2] else uptime
        _worst(4, _origin + 1000 * _due)
        state[2] += 1

    Clock.__init__, Controller.step = started, stepped


def boot():
    global _cpu_ns
    for name in ("machine", "utime", "network", "onewire", "ds18x20", "socket", "select"):
        sys.modules[name] = _me
    builtins.open = _open_flash
    sys.stdin.buffer.readinto(readings)
    _watch_steps()
    _me._watch_steps = _me.boot = None
    _read_cpu(3, _cpu)
    _cpu_ns = _cpu[1]
    __import__("main")
