"""Numbered samples, kept until the gateway says that it has committed them: in RAM, and in flash once they pile up."""

import json
import struct

from ondol_node import heap

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any

    from ondol_node.spool.samples import Record

WINDOW = 4  # samples sent and not yet acknowledged
_BATCH = 2  # so many waiting samples mean an outage, and go to flash together
_FIRST_RESEND_S = 30
_LAST_RESEND_S = 600


class Outbox:
    """Samples leave oldest first: those in flash, which may be from earlier boots, and then the `fresh` ones.

    It is a `Backlog` to `segments`, which is in memory only during and after an outage.
    """

    def __init__(self, boot: int, folder: str) -> None:
        self.folder = folder
        self.fresh: list[Record] = []
        self.fresh_sent = 0
        self.segments: list[tuple[int, int]] = []
        self.appendable: bytes | None = None
        self.loaded: list[Record] = []
        self.cursor: tuple[int, bytes] = (0, b"")
        self.exhausted = False
        self.lost = False
        self.paused = False  # so `take` offers nothing
        self._boot = boot
        self._seq = 0
        self._in_flight = 0
        self._resend_s = _FIRST_RESEND_S
        self._resend_at = 0
        self._spool().recover(self)

    @property
    def count(self) -> int:
        """How many samples in RAM and segments in flash are waiting."""
        return len(self.fresh) + len(self.segments)

    def add(self, report: "dict[str, Any]", uptime: int, time: int | None) -> None:
        """Number and keep a controller's report. Follow it with `store`."""
        heap.begin(heap.HISTORY)
        from ondol_node.spool.samples import make_record

        self._seq += 1
        self.fresh.append(make_record(report, self._boot, self._seq, uptime, time, self.lost, self.fresh))
        self.lost = False

    def store(self) -> "Iterator[None]":
        """Move a pile of samples to flash, in short pieces of work. Keep the outbox `paused` meanwhile."""
        if len(self.fresh) >= _BATCH:
            yield
            yield from self._spool().store(self)
            self._in_flight = min(self._in_flight, len(self._queue()))

    def take(self, now: int) -> "dict[str, Any] | None":
        """The sample to send now, if any. It is offered again, ever less often, until it is acknowledged."""
        if self.paused:
            return None
        if self._in_flight and now >= self._resend_at:
            self._in_flight = 0
            self._resend_s = min(2 * self._resend_s, _LAST_RESEND_S)
        queue = self._queue()
        if self._in_flight >= len(queue) or self._in_flight >= WINDOW:
            return None
        if not self._in_flight:
            self._resend_at = now + self._resend_s
        context, packed = queue[self._in_flight]
        self._in_flight += 1
        if queue is self.fresh:
            self.fresh_sent = max(self.fresh_sent, self._in_flight)
        heap.begin(heap.HISTORY)
        from ondol_node.spool.samples import unpack

        boot, names = json.loads(context)
        sample = unpack(packed, names)
        sample["boot"] = boot
        return sample

    def acknowledge(self, boot: object, seq: object, now: int) -> None:
        """Forget that one sample, if it may have been sent."""
        queue = self.loaded if self.segments else self.fresh
        for index in range(self.fresh_sent if queue is self.fresh else len(queue)):
            context, packed = queue[index]
            if struct.unpack_from("<I", packed)[0] == seq and json.loads(context)[0] == boot:
                del queue[index]
                self.fresh_sent -= queue is self.fresh
                self._in_flight -= index < self._in_flight
                self._resend_s = _FIRST_RESEND_S
                self._resend_at = now + _FIRST_RESEND_S
                return

    def rewind(self) -> None:
        """Offer all unacknowledged samples again at once, as the gateway is back."""
        self._in_flight = 0
        self._resend_s = _FIRST_RESEND_S

    def _queue(self) -> "list[Record]":
        count = WINDOW if self._resend_s == _FIRST_RESEND_S else 1  # for a silent gateway, one is enough to hold
        if self.segments and len(self.loaded) < (1 if self.exhausted else count):
            self._spool().load(self, count)
        return self.loaded if self.segments else self.fresh

    def _spool(self) -> "Any":
        heap.begin(heap.HISTORY)
        from ondol_node.spool import segments as spool

        return spool
