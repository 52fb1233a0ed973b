"""Runs the node from boot. Whatever ends it, the outputs go off."""

import json

import machine
from utime import sleep_ms, ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Body
    from ondol_node.hardware.esp32 import Esp32Board

CONFIG = "config.json"
FOLDER = "data"
WATCHDOG_MS = 60_000  # longer than a DNS lookup that fails
STEP_OVERDUE_MS = 150_000
_PAUSE_MS = 5000  # before a restart: time for Ctrl-C, or for a receipt to leave
_REST_MS = 10
_CRASH_ALARM_MS = 3_600_000


def main() -> None:
    """Returns only after Ctrl-C, which is how mpremote gets in."""
    board = None
    try:
        try:
            watchdog = machine.WDT(timeout=WATCHDOG_MS)
            from ondol_node.hardware import stored
            from ondol_node.hardware.esp32 import Esp32Board

            config, wiring = read_config()
            board = Esp32Board(wiring)
            board.fit(wiring)
            fingerprint = stored.fingerprint(wiring)
            del wiring
            _run(board, config, fingerprint, watchdog)
        except (Exception, SystemExit) as error:
            if board:
                board.outputs.off()
            cause = repr(error)
            print("ondol crashed:", cause)
            machine.RTC().memory(cause[:100].encode())
            sleep_ms(_PAUSE_MS)
        finally:
            if board:
                board.outputs.off()
    except KeyboardInterrupt:
        from ondol_node.hardware.service import hold

        hold()
    else:
        machine.reset()


def read_config() -> "tuple[Body, Body]":
    """The link's settings and the wiring, as the node boots with them."""
    from ondol_node.hardware.stored import load

    with open(CONFIG) as file:
        config = json.load(file)
    if config.get("version") != 1:
        raise ValueError("config.json is not version 1")
    return config, load(FOLDER, config.pop("hardware", None) or {})


def _run(board: "Esp32Board", config: "Body", fingerprint: int, watchdog: machine.WDT) -> None:
    """Returns when the wiring in flash has changed. The rest of the firmware loads only now, with the outputs off."""
    from ondol_node.hardware import stored
    from ondol_node.node import Node

    if config.get("ethernet"):
        from ondol_node.hardware.ethernet import connect

        board.start(connect, config["ethernet"])
    elif wifi := config.get("wifi"):
        from ondol_node.hardware.wifi import keep_connected

        board.start(keep_connected, wifi["ssid"], wifi.get("password") or "")
    while not board.measured:
        if not board.poll():
            sleep_ms(1)
    node = Node(board, config, FOLDER)
    started = ticks_ms()
    if cause := _last_words():
        print("ondol restarted after:", cause)
        board.crashed = True
    while True:
        if not board.poll() | node.poll():
            sleep_ms(_REST_MS)
        now = ticks_ms()
        if ticks_diff(now, board.stepped_at) > STEP_OVERDUE_MS:
            raise RuntimeError("control stalled")
        watchdog.feed()
        board.crashed = board.crashed and ticks_diff(now, started) < _CRASH_ALARM_MS
        if board.offered_at is not None and ticks_diff(now, board.offered_at) > _PAUSE_MS:
            board.offered_at = None
            if stored.fingerprint(read_config()[1]) != fingerprint:
                node.close()
                return


def _last_words() -> str:
    """Why the node restarted, if something was wrong."""
    clock = machine.RTC()
    cause = clock.memory()
    clock.memory(b"")
    if machine.reset_cause() == machine.WDT_RESET:
        cause = b"the watchdog fired"
    return repr(cause)[2:-1]  # whatever the bytes are
