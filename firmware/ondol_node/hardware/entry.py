"""Runs the node from boot. Whatever ends it, the outputs go off."""

import machine
from utime import sleep_ms, ticks_diff, ticks_ms

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Body
    from ondol_node.hardware.esp32 import Esp32Board

FOLDER = "data"
CPU_HZ = 240_000_000  # the stock build starts at 160 MHz
WATCHDOG_MS = 60_000  # longer than a DNS lookup that fails
STEP_OVERDUE_MS = 150_000
_PAUSE_MS = 5000  # before a restart: time for Ctrl-C, or for a receipt to leave
_REST_MS = 200  # at the most, with nothing to do. Up to 10 ms would be a busy wait
_CRASH_ALARM_MS = 3_600_000


def main() -> None:
    """Returns only after Ctrl-C, which is how mpremote gets in."""
    board = None
    try:
        try:
            machine.freq(CPU_HZ)
            watchdog = machine.WDT(timeout=WATCHDOG_MS)
            from ondol_node import heap

            heap.begin(heap.DOCUMENTS)
            from ondol_node.hardware.esp32 import Esp32Board
            from ondol_node.hardware.stored import fingerprint, read_config

            config, wiring, rev = read_config(FOLDER)
            board = Esp32Board(wiring)
            heap.collect()
            board.fit(wiring)
            board.offered = fingerprint(wiring)
            wiring.clear()  # the collector takes any leftover on the stack for a reference
            del fingerprint, read_config
            heap.begin(heap.IDLE)
            _run(board, config, rev, watchdog)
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


def _run(board: "Esp32Board", config: "Body", rev: int | None, watchdog: machine.WDT) -> None:
    """Returns when the wiring in flash has changed. The rest of the firmware loads only now, with the outputs off."""
    from ondol_node.hardware.starting import start_node
    from ondol_node.heap import unload

    fitted, rewired_at = board.offered, None
    node = start_node(board, config, FOLDER, rev)
    del start_node
    unload("hardware.starting hardware.spent")
    started = ticks_ms()
    while True:
        if not board.poll() | node.poll():
            sleep_ms(min(board.idle_ms(), _REST_MS))
        now = ticks_ms()
        if ticks_diff(now, board.stepped_at) > STEP_OVERDUE_MS:
            raise RuntimeError("control stalled")
        watchdog.feed()
        board.crashed = board.crashed and ticks_diff(now, started) < _CRASH_ALARM_MS
        if board.offered == fitted or node.held.get("hardware", rev) == rev:  # the same, or not in flash
            rewired_at = None
        elif rewired_at is None:
            rewired_at = now
        elif ticks_diff(now, rewired_at) > _PAUSE_MS:
            node.close()
            return
