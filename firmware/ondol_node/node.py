"""The whole firmware as one polled object: control first, then the network."""

from ondol_node import heap
from ondol_node.clock import Clock
from ondol_node.control.controller import Controller
from ondol_node.documents.revisions import Documents
from ondol_node.messages import SAMPLE_S, STEP_S
from ondol_node.mqtt.link import Link
from ondol_node.spool.outbox import Outbox

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ondol_node.board import Board

_LOOKUP_WINDOW_S = 10  # DNS blocks, so it may only start this soon after a step


class Node:
    """A node that keeps its files in ``folder``. Call ``poll`` for ever, resting whenever it returns False.

    ``config`` has site, node and host, and optionally port, username, password, keepalive_s and live_s.
    Only an exception in control itself escapes, for the entry point to switch the outputs off and restart.
    """

    def __init__(self, board: "Board", config: "dict[str, Any]", folder: str) -> None:
        self._board = board
        boot = board.boot_id()
        self.outbox = Outbox(boot, str(folder))
        self.clock = Clock(board.ticks_ms())
        self.controller = Controller(board)
        self.documents = Documents(self.controller, board, str(folder))
        self.link = Link(config, boot, self.clock, self.documents, self.outbox)
        self._work: Iterator[object] | None = None
        self._stepped_at: int | None = None
        self._sampled_at = 0
        self._live_s: int = config.get("live_s", 0)
        self._live_at: int | None = None

    @property
    def connecting(self) -> bool:
        """Whether the node is waiting for the broker."""
        return self.link.connecting

    @property
    def sent(self) -> int:
        """How many up messages have been written."""
        return self.link.sent

    @property
    def received(self) -> int:
        """How many down messages have been handled, counting those dropped as invalid."""
        return self.link.received

    def poll(self) -> bool:
        """Do one short piece of whatever is due, and say whether there may be more to do at once."""
        now = self.clock.update(self._board.ticks_ms())
        if self._work is None and self._step_due(now):
            self._work = self._step(now)
        if self._work is not None:
            try:
                next(self._work)
            except StopIteration:
                self._work = None
            return True
        if self._live_at is not None and now >= self._live_at and self.link.ready:
            self._send_live(now)
            return True
        orders, link = self.controller.orders, self.link
        if orders and link.ready and (due := orders.message(now, self.clock.time(now), link.greetings)):
            link.send(*due)
            return True
        return self._serve(now)

    def serve_link(self) -> bool:
        """Like ``poll``, but only network work. That waits while a step is half done: settings must not change."""
        return self._work is None and self._serve(self.clock.update(self._board.ticks_ms()))

    def close(self) -> None:
        """Drop the connection."""
        self.link.close()

    def _serve(self, now: int) -> bool:
        self.link.remote = self.controller.remote
        return self.link.serve(now, self._stepped_at is None or now - self._stepped_at <= _LOOKUP_WINDOW_S)

    def _step_due(self, now: int) -> bool:
        """Steps fall on whole minutes. When the clock is set they get there by shorter gaps, never a longer one."""
        last = self._stepped_at
        if last is None:
            return True
        if now - last < STEP_S // 2:
            return False
        gap = STEP_S - self.clock.phase(last, STEP_S)
        return now - last >= (gap if gap >= STEP_S // 2 else (gap + STEP_S) // 2)

    def _step(self, now: int) -> "Iterator[object]":
        last, self._stepped_at = self._stepped_at, now
        time = self.clock.time(now)
        yield from self.controller.step(now, time)
        if self.controller.orders:
            yield None
            self.controller.orders.keep()
        if self.documents.zone_changed or (last is None and self._live_s):
            self.documents.zone_changed = False
            self._live_at = now
        if last is None:
            self._sampled_at = now
        elif self.clock.phase(now, SAMPLE_S) < now - last and now - self._sampled_at >= STEP_S:
            yield None
            self._sampled_at = now
            try:
                self._sample(now, time)
                yield from self.outbox.store()
            except Exception as error:  # a lost sample must not cost the heating
                self.link.error = repr(error)

    def _sample(self, now: int, time: int | None) -> None:
        heap.begin(heap.SAMPLES)
        report = self.controller.report()
        if report["zones"]:
            self.outbox.add(report, now, time)

    def _send_live(self, now: int) -> None:
        self._live_at = now + self._live_s if self._live_s else None
        try:
            heap.begin(heap.SAMPLES)
            message = self.controller.live()
            message.update(uptime=now, time=self.clock.time(now))
        except Exception as error:
            self.link.error = repr(error)
        else:
            self.link.send("live", message)
