"""Keeps the station connected, without ever waiting for it."""

import network

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator

_PATIENCE_MS = 30_000
_CHECK_MS = 5000
_TRIES_PER_RESTART = 10


def keep_connected(ssid: str, password: str) -> "Iterator[int]":
    """A task that never ends. Every tenth failure in a row restarts the radio."""
    failures = 0
    while True:
        try:
            station = network.WLAN(network.STA_IF)
            if failures % _TRIES_PER_RESTART == _TRIES_PER_RESTART - 1:
                station.active(False)
                yield 1000
            station.active(True)
            station.config(pm=station.PM_NONE)  # a dozing radio drops packets, and the node is on mains
            if not station.isconnected():
                station.disconnect()  # `connect` raises while an attempt is under way
                yield 500
                station.connect(ssid, password)
            for _ in range(_PATIENCE_MS // _CHECK_MS):
                yield _CHECK_MS
                while station.isconnected():
                    failures = 0
                    yield _CHECK_MS
        except (OSError, RuntimeError, MemoryError):  # the heating needs no network
            yield _PATIENCE_MS
        failures += 1
