"""The whole firmware as one polled object. The guards come first, then the link, then estimates, history and plans.

Short of memory it gives things up in the opposite order, and goes on heating.
"""

from ondol_node import heap
from ondol_node.clock import Clock
from ondol_node.control.controller import Controller
from ondol_node.messages import SAMPLE_S, STEP_S

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ondol_node.board import Board
    from ondol_node.documents.revisions import Documents
    from ondol_node.mqtt.link import Link

_LOOKUP_WINDOW_S = 10  # DNS blocks, so it may only start this soon after a step
_LONGEST_SPAN_S = 86400  # that goes unreported, before its sums could overflow
_LINK_BYTES = 26_000  # free, for the link's code and buffer and then a step
_PLANNING_BYTES = 22_000  # free, for it to be worth trying a model again
_LINK_MODULES = "mqtt.link mqtt.client mqtt.packets mqtt.stream mqtt.secure spool.outbox"


class Node:
    """A node that keeps its files in ``folder``. Call ``poll`` for ever, resting whenever it returns False.

    ``config`` has site, node and host, and optionally port, username, password, keepalive_s and live_s.
    Only an exception in control itself escapes, for the entry point to switch the outputs off and restart.
    """

    def __init__(self, board: "Board", config: "dict[str, Any]", folder: str) -> None:
        self._board = board
        self._folder = str(folder)
        self.clock = Clock(board.ticks_ms())
        self.controller = Controller(board)
        self.held: dict[str, int] = {}  # the rev of each document that the gateway need not send
        self.link: Link | None = None  # None only without the memory for it
        self._recording: Iterator[None] | None = None
        self._stepped_at: int | None = None
        self._sampled_at = 0
        self._live_s: int = config.get("live_s", 0)
        self._live_at: int | None = None
        self.documents().restore_settings()
        heap.begin(heap.IDLE)
        try:
            if heap.has_room(_LINK_BYTES):
                self._open_link(config)
            for name in self.controller.zone_names:
                self.documents().restore_model(name)
        except MemoryError:
            self.controller.low_memory = True
        if not self.link:
            self._drop_link()

    def documents(self) -> "Documents":
        """What takes documents. Use it at once and keep no hold on it, as its code is soon unloaded."""
        self.controller.planning = None  # its settings may be about to change
        heap.begin(heap.DOCUMENTS)
        from ondol_node.documents.revisions import Documents

        return Documents(self.controller, self._folder, self.held)

    def poll(self) -> bool:
        """Do one short piece of whatever is due, and say whether there may be more to do at once."""
        now = self.clock.update(self._board.ticks_ms())
        try:
            if self.link and self.link.out_of_memory:
                self._shed(False)
            elif self._step_due(now):
                self._step(now)
            elif not (
                self._send_reports(now) or self._serve(now) | self._work() or self.controller.plan(self.clock.time(now))
            ):
                heap.begin(heap.IDLE)
                return False
        except MemoryError:
            self._shed(self._step_due(now))
        return True

    def take_report(self) -> "dict[str, Any]":
        """What has happened since the last sample."""
        report: dict[str, Any] = self._reports().take_report(self.controller)
        return report

    def serve_link(self) -> bool:
        """Like ``poll``, but only network work."""
        return self._serve(self.clock.update(self._board.ticks_ms()))

    def close(self) -> None:
        """Drop the connection."""
        if self.link:
            self.link.close()

    def _open_link(self, config: "dict[str, Any]") -> None:
        from ondol_node.mqtt.link import Link
        from ondol_node.spool.outbox import Outbox

        boot = self._board.boot_id()
        self.link = Link(config, boot, self.clock, self.held, self.documents, Outbox(boot, self._folder))

    def _drop_link(self) -> None:
        self.close()
        self.link = None
        heap.unload(_LINK_MODULES)
        print("ondol: too little memory for the network; heating goes on without it")

    def _shed(self, for_step: bool) -> None:
        """Give up the work in hand; the second time, the models; and for a step, the link. Beyond that it raises."""
        controller = self.controller
        if controller.low_memory and not controller.drop_models() and for_step and not heap.job:
            if not self.link:
                raise MemoryError
            self._drop_link()
        controller.low_memory = True
        controller.planning = self._recording = None
        if self.link:
            self.link.out_of_memory, self.link.storing = False, None
        heap.begin(heap.IDLE)

    def _serve(self, now: int) -> bool:
        link = self.link
        if not link:
            return False
        link.outbox.paused, link.remote = self._must_defer_reports(link), self.controller.remote
        return link.serve(now, self._stepped_at is None or now - self._stepped_at <= _LOOKUP_WINDOW_S)

    def _send_reports(self, now: int) -> bool:
        """Send a live report or an order's message, if one is due."""
        link, orders = self.link, self.controller.orders
        if not (link and link.ready) or self._must_defer_reports(link):
            return False
        if self._live_at is not None and now >= self._live_at:
            self._live_at = now + self._live_s if self._live_s else None
            message = self._reports().live_report(self.controller)
            message.update(uptime=now, time=self.clock.time(now))
            link.send("live", message)
        elif orders and (due := orders.message(now, self.clock.time(now), link.answered_hellos)):
            link.send(*due)
        else:
            return False
        return True

    def _must_defer_reports(self, link: "Link") -> bool:
        """Whether reports must wait a moment: a small heap has no room for their code beside another job's."""
        return bool(self._recording or link.storing or (heap.SMALL and self.controller.planning))

    def _step_due(self, now: int) -> bool:
        """Steps fall on whole minutes. When the clock is set they get there by shorter gaps, never a longer one."""
        last = self._stepped_at
        if last is None:
            return True
        if now - last < STEP_S // 2:
            return False
        gap = STEP_S - self.clock.phase(last, STEP_S)
        return now - last >= (gap if gap >= STEP_S // 2 else (gap + STEP_S) // 2)

    def _step(self, now: int) -> None:
        controller, last, time = self.controller, self._stepped_at, self.clock.time(now)
        unplanned = controller.changed and controller.next_to_plan() is not None
        alarm = controller.supply_limit.alarm
        controller.step(now, time)
        self._stepped_at = now
        if controller.supply_limit.alarm > alarm:
            self._live_at = now
        if controller.changed or (last is None and self._live_s):
            controller.changed, self._live_at = unplanned, now  # told again once the plan has followed
        if last is None:
            self._sampled_at = now
        elif not self._recording:
            sampled = self.clock.phase(now, SAMPLE_S) < now - last and now - self._sampled_at >= STEP_S
            if sampled or (controller.orders and controller.orders.unsaved()):
                controller.planning = None
                self._recording = self._record(now, time, sampled)

    def _work(self) -> bool:
        """A piece of the estimating and recording that follow a step, which a busy link must not hold up."""
        if self.link and self.link.storing:
            return False
        if self.controller.estimate():
            return True
        if self._recording is None:
            return False
        try:
            next(self._recording)
        except StopIteration:
            self._recording = None
        return True

    def _record(self, now: int, time: int | None, sampled: bool) -> "Iterator[None]":
        """The work with the flash that follows a step."""
        controller, link = self.controller, self.link
        if controller.orders:
            controller.orders.keep()
            yield
        if not sampled:
            return
        self._sampled_at = now
        if link:
            try:
                self._sample(link, now, time)
                yield from link.outbox.store()
            except Exception as error:  # a lost sample must not cost the heating
                link.outbox.lost = True
                link.note(error)
        if controller.span_s >= _LONGEST_SPAN_S:
            controller.start_span()
        for name, zone in controller.zones.items():
            if not zone.model and "model/" + name in self.held:  # it was shed, or its page was damaged
                if heap.has_room(_PLANNING_BYTES):
                    self.documents().restore_model(name)
                else:
                    controller.low_memory = True
                break

    def _sample(self, link: "Link", now: int, time: int | None) -> None:
        report = self.take_report()
        if report["zones"]:
            if link.ready and link.answered_hellos and link.outbox.count:  # it must wait, so tell the present
                self._live_at = now
            link.outbox.add(report, now, time)

    def _reports(self) -> "Any":
        heap.begin(heap.HISTORY)
        from ondol_node.control import reports

        return reports
