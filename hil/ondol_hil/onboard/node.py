"""The firmware on a bench: sensors and ticks arrive on standard input, and outputs leave on standard output.

A request is a ``HEADER``, then some JSON, then a double for each sensor, NaN standing for no answer. The first
has the ticks at boot and the JSON {config, boot, patience_ms}, and is not answered. Later ones have JSON only when the
sensors change: the list of their names. The node serves its link until the expected number of messages have come, and
then, unless the ticks are ``STILL``, moves its clock and works until it is idle. It answers with one line,
{outputs, supply_set, sent, received, reports}. Once it has had peers, that also has peers: {sent, received, topics},
the topics being those that it hears now.
"""

import gc
import json
import select
import struct
import sys
import time

from ondol_hil.onboard.board import BenchBoard
from ondol_node.node import Node

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

HEADER = "<iiiII"  # messages expected so far from the gateway and from peers, ticks, bytes of JSON, sensors
STILL = -1
_HEADER_BYTES = struct.calcsize(HEADER)
_ON_MICROPYTHON = sys.implementation.name == "micropython"
_NAP_MS = 1  # a message cuts it short


class _ReportingNode(Node):
    """The bench sees each report as it is made, whatever becomes of it on the network."""

    reports: "list[dict[str, Any]]"

    def take_report(self) -> "dict[str, Any]":
        report = super().take_report()
        self.reports.append(report)
        return report


class BenchNode:
    """The real node, run until it has nothing left to do at each of the bench's instants."""

    def __init__(self, board: BenchBoard, config: "dict[str, Any]", patience_ms: int, folder: str) -> None:
        self._board = board
        self._node = _ReportingNode(self._board, config, folder)
        if not self._node.link:
            raise MemoryError("no room for the link")
        self._link, self._node.reports = self._node.link, []
        self._site = config["site"]
        self._remote: object = None
        self._topics: list[str] = []  # of that remote
        self._patience_ms = patience_ms
        self._answered: dict[str, Any] = {}
        self._line = ""

    def answer(
        self, expect: int, from_peers: int, ticks: int, sensors: "list[str] | None", readings: "tuple[float, ...]"
    ) -> str:
        """Carry out one request, and give the line that answers it."""
        board, node, link = self._board, self._node, self._link
        if ticks == STILL or link.received < expect or link.peer_received < from_peers:
            self._run(node.serve_link, expect, from_peers)
        if ticks != STILL:
            while node.controller.plan(node.clock.time(node.clock.uptime)):  # as a real node does between steps
                pass
            if sensors is not None:
                board.fit(sensors)
            board.ticks, board.readings = ticks, readings
            self._run(node.poll, 0, 0)
        answer: dict[str, Any] = {
            "outputs": board.outputs.copy(),
            "supply_set": board.supply_set,
            "sent": link.sent,
            "received": link.received,
            "reports": node.reports,
        }
        remote = node.controller.remote
        if remote or link.peer_sent:
            if remote is not self._remote:
                self._remote, self._topics = remote, remote.topics(self._site) if remote else []
            topics = self._topics if link.ready else []
            answer["peers"] = {"sent": link.peer_sent, "received": link.peer_received, "topics": topics}
        node.reports = []
        if answer != self._answered:
            self._answered, self._line = answer, json.dumps(answer) + "\n"
        return self._line

    def collect_garbage(self) -> None:
        """Collect a sample's garbage while the bench and the plant are at work."""
        if self._answered["reports"] and _ON_MICROPYTHON:
            gc.collect()

    def _run(self, work: "Callable[[], bool]", expect: int, from_peers: int) -> None:
        """Work until idle with nothing on its way, or until patience with the network runs out."""
        link = self._link
        deadline = None
        while True:
            while work():
                pass
            heard = link.peer_received >= from_peers or not link.ready
            if heard and link.received >= expect and not link.connecting:
                return
            now_ms = time.time_ns() // 1_000_000
            if deadline is None:
                deadline = now_ms + self._patience_ms
            elif now_ms > deadline:
                return
            waiting = select.poll()
            if link.socket:
                waiting.register(link.socket, select.POLLIN)
            waiting.poll(_NAP_MS)


def _read_request(read: "Callable[[int], bytes]") -> "Any":
    header = read(_HEADER_BYTES)
    if not header:
        return None
    expect, from_peers, ticks, json_bytes, sensors = struct.unpack(HEADER, header)
    described = json.loads(read(json_bytes)) if json_bytes else None
    return expect, from_peers, ticks, described, struct.unpack(f"<{sensors}d", read(8 * sensors)) if sensors else ()


def serve(
    read: "Callable[[int], bytes]", write: "Callable[[str], None]", folder: str, board: "type[BenchBoard]"
) -> None:
    """Answer requests until there are no more."""
    request = _read_request(read)
    if request is None:
        return
    _, _, ticks, start, _ = request
    node = BenchNode(board(start["boot"], ticks), start["config"], start["patience_ms"], folder)
    while request := _read_request(read):
        write(node.answer(*request))
        node.collect_garbage()


def _print(text: str) -> None:
    sys.stdout.write(text)
    if not _ON_MICROPYTHON:  # which has no buffer to flush
        sys.stdout.flush()


def main(board: "type[BenchBoard]" = BenchBoard) -> None:
    """Serve on standard input and output."""
    serve(sys.stdin.buffer.read, _print, "flash", board)
