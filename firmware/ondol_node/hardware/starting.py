"""Starts the network and the node on a fitted board."""

import machine
from utime import sleep_ms

from ondol_node import heap
from ondol_node.node import Node

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ondol_node.fields import Body
    from ondol_node.hardware.esp32 import Esp32Board


def start_node(board: "Esp32Board", config: "Body", folder: str, rev: int | None) -> Node:
    """The node, once every sensor has had a turn. `rev` is that of the wiring in flash. The `config` is emptied."""
    if config.get("ethernet"):
        from ondol_node.hardware.ethernet import connect

        board.start(connect, config["ethernet"])
    elif wifi := config.get("wifi"):
        from ondol_node.hardware.wifi import keep_connected

        board.start(keep_connected, wifi["ssid"], wifi.get("password") or "")
    node = Node(board, config, folder)
    config.clear()
    if rev is not None:
        node.held["hardware"] = rev
    while not board.measured:
        if not board.poll():
            sleep_ms(board.idle_ms())
    if cause := _last_words():
        print("ondol restarted after:", cause)
        board.crashed = True
    if heap.SMALL:
        heap.begin(heap.IDLE)
        try:
            from ondol_node.hardware.spent import free_spent_code

            free_spent_code()
        except MemoryError:  # no reason not to heat
            pass
    return node


def _last_words() -> str:
    """Why the node restarted, if something was wrong."""
    clock = machine.RTC()
    cause = clock.memory()
    clock.memory(b"")
    if machine.reset_cause() == machine.WDT_RESET:
        cause = b"the watchdog fired"
    return repr(cause)[2:-1]  # whatever the bytes are
